/*
 * unit.h
 *	  The harness of the engine's unit tests.
 *
 * A program test_<topic>.c defines its tests and no main():
 *
 *	  TEST(sum_of_nothing_is_zero)
 *	  {
 *		  CHECK_EQUAL(sum(NULL, 0), 0);
 *	  }
 *
 * Tests run in the order written; arguments to the program select those whose names contain one of
 * them.  A failed check, on any thread, reports its place and ends the program.
 */
#ifndef RDBE_TEST_UNIT_H
#define RDBE_TEST_UNIT_H

#include <stdint.h>
#include <string.h>

#define TEST(name)                                                                                 \
	static void test_##name(void);                                                                 \
	__attribute__((constructor)) static void register_##name(void)                                 \
	{                                                                                              \
		unit_register(#name, test_##name);                                                         \
	}                                                                                              \
	static void test_##name(void)

/* Fails with a message in the manner of printf. */
#define CHECK_THAT(condition, ...)                                                                 \
	((condition) ? (void) 0 : unit_fail(__FILE__, __LINE__, __VA_ARGS__))

#define CHECK(condition) CHECK_THAT(condition, "%s", #condition)

/* Compares two integers, and shows both if they differ. */
#define CHECK_EQUAL(actual, expected)                                                              \
	do                                                                                             \
	{                                                                                              \
		long long actual_ = (long long) (actual), expected_ = (long long) (expected);              \
		CHECK_THAT(actual_ == expected_, "%s is %lld, not %lld", #actual, actual_, expected_);     \
	} while (0)

/* Compares two C strings, and shows both if they differ. */
#define CHECK_STRING(actual, expected)                                                             \
	do                                                                                             \
	{                                                                                              \
		const char *actual_ = (actual), *expected_ = (expected);                                   \
		CHECK_THAT(strcmp(actual_, expected_) == 0, "%s is \"%s\", not \"%s\"", #actual, actual_,  \
		           expected_);                                                                     \
	} while (0)

#define LENGTH_OF(array) (sizeof(array) / sizeof((array)[0]))

/* Random numbers for the main thread.  Every test starts from the seed: $SEED, or else 1. */
extern uint64_t random_u64(void);
extern uint64_t random_below(uint64_t bound);

extern void unit_register(const char *name, void (*test)(void));
extern void unit_fail(const char *file, int line, const char *format, ...)
    __attribute__((noreturn, format(printf, 3, 4)));

#endif
