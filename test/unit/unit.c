/*
 * unit.c
 *	  Runs the tests that a program has registered.
 */
#include <inttypes.h>
#include <stdarg.h>
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>

#include "unit.h"

static struct
{
	const char *name;
	void (*run)(void);
} tests[256];
static size_t test_count;
static size_t current;
static int passed;

static uint64_t seed = 1;
static uint64_t random_state;

void
unit_register(const char *name, void (*test)(void))
{
	if (test_count == LENGTH_OF(tests))
		unit_fail(__FILE__, __LINE__, "too many tests in one program");
	tests[test_count].name = name;
	tests[test_count++].run = test;
}

void
unit_fail(const char *file, int line, const char *format, ...)
{
	va_list arguments;

	printf("%s:%d: ", file, line);
	va_start(arguments, format);
	vprintf(format, arguments);
	va_end(arguments);
	printf("\nnot ok - %s (SEED=%" PRIu64 ")\n%d passed, 1 failed\n", tests[current].name, seed,
	       passed);
	_Exit(EXIT_FAILURE);
}

/* SplitMix64 (Steele, Lea and Flood, 2014). */
uint64_t
random_u64(void)
{
	uint64_t bits = random_state += UINT64_C(0x9E3779B97F4A7C15);

	bits = (bits ^ (bits >> 30)) * UINT64_C(0xBF58476D1CE4E5B9);
	bits = (bits ^ (bits >> 27)) * UINT64_C(0x94D049BB133111EB);
	return bits ^ (bits >> 31);
}

/* A number from 0 to bound - 1. */
uint64_t
random_below(uint64_t bound)
{
	return (uint64_t) (((unsigned __int128) random_u64() * bound) >> 64);
}

/* Whether the program's arguments ask for a test. */
static bool
selected(const char *name, int argc, char **argv)
{
	for (int i = 1; i < argc; i++)
		if (strstr(name, argv[i]))
			return true;
	return argc == 1;
}

int
main(int argc, char **argv)
{
	const char *given_seed = getenv("SEED");

	if (given_seed)
		seed = strtoull(given_seed, NULL, 0);
	setvbuf(stdout, NULL, _IOLBF, 0);
	for (current = 0; current < test_count; current++)
	{
		if (!selected(tests[current].name, argc, argv))
			continue;
		random_state = seed;
		tests[current].run();
		printf("ok - %s\n", tests[current].name);
		passed++;
	}
	printf("%d passed, 0 failed\n", passed);
	return passed > 0 ? EXIT_SUCCESS : EXIT_FAILURE;
}
