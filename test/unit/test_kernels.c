/*
 * test_kernels.c
 *	  The kernels' quick paths against their thorough ones, and the calendar.
 *
 * sql/functions.sql compares whole batches of edge values with PostgreSQL, and such a batch takes
 * the thorough path.  Here each of its rows must give the same alone, where the quick path decides.
 */
#include "engine/expr/tree.h"
#include "engine/functions/calendar.h"
#include "engine/functions/wide.h"
#include "unit.h"

#define ROWS 1000

typedef Word (*Generator)(Arena *arena);

/* Near a power of two, of either sign. */
static Word
any_integer(Arena *arena)
{
	uint64_t value = (UINT64_C(1) << random_below(64)) + random_below(3) - 1;

	if (random_below(2))
		value = random_u64() >> random_below(64);
	return (Word) (random_below(2) ? value : -value);
}

static Word
any_int4(Arena *arena)
{
	return (int32_t) any_integer(arena);
}

static Word
any_decimal(Arena *arena)
{
	int scale = (int) random_below(random_below(4) ? 3 : 66);

	return wide_word(any_integer(arena), scale, arena);
}

static Word
any_string(Arena *arena)
{
	return string_make((Bytes){(const uint8_t *) "aaaaaaaaab" + random_below(2), random_below(10)},
	                   arena);
}

static Call
run(Kernel kernel, int option, const Word *a, const Word *b, int count, Arena *arena)
{
	Call call = {.count = count,
	             .option = option,
	             .nargs = 2,
	             .args = (CallArgument[]){{a}, {b}},
	             .out = ARENA_ARRAY(arena, Word, count),
	             .arena = arena};

	kernel(&call);
	return call;
}

static void
check_rows_alone(Kernel kernel, int option, Generator generate, Form result)
{
	Memory *memory = memory_create();
	Word a[ROWS], b[ROWS];
	Arena arena;

	arena_init(&arena, memory);
	for (int round = 0; round < 20; round++)
	{
		for (int i = 0; i < ROWS; i++)
		{
			a[i] = generate(&arena);
			b[i] = generate(&arena);
		}

		Call all = run(kernel, option, a, b, ROWS, &arena);

		for (int i = 0; i < ROWS; i++)
		{
			Call one = run(kernel, option, &a[i], &b[i], 1, &arena);

			CHECK_EQUAL(one.deferred != NULL, all.deferred && all.deferred[i]);
			if (!one.deferred && value_reference(result, all.out[i]))
				CHECK(decimal_is_big(*one.out) && decimal_compare(*one.out, all.out[i]) == 0);
			else if (!one.deferred)
				CHECK_EQUAL(*one.out, all.out[i]);
		}
		arena_reset(&arena);
	}
	memory_destroy(memory);
}

TEST(integer_paths_agree)
{
	const Kernel kernels[] = {integer_multiply, integer_divide, integer_modulo};

	for (size_t k = 0; k < LENGTH_OF(kernels); k++)
	{
		check_rows_alone(kernels[k], 4, any_int4, FORM_WORD);
		check_rows_alone(kernels[k], 8, any_integer, FORM_WORD);
	}
}

TEST(numeric_paths_agree)
{
	check_rows_alone(numeric_plus, 0, any_decimal, FORM_DECIMAL);
	check_rows_alone(numeric_minus, 0, any_decimal, FORM_DECIMAL);
	check_rows_alone(numeric_times, 0, any_decimal, FORM_DECIMAL);
	check_rows_alone(numeric_from_integer, 0, any_integer, FORM_DECIMAL);
	for (int outcomes = IS_LESS; outcomes <= IS_GREATER; outcomes *= 2)
		check_rows_alone(numeric_compare, outcomes, any_decimal, FORM_WORD);
}

TEST(string_paths_agree)
{
	check_rows_alone(string_equality, IS_EQUAL, any_string, FORM_WORD);
	check_rows_alone(string_equality, IS_LESS | IS_GREATER, any_string, FORM_WORD);
}

/* The first or the last microsecond of a day. */
static Word
any_midnight(Arena *arena)
{
	return any_integer(arena) / MICROS_PER_DAY * MICROS_PER_DAY - (Word) random_below(2);
}

TEST(calendar_paths_agree)
{
	const Unit units[] = {UNIT_DAY, UNIT_MONTH, UNIT_YEAR};

	check_rows_alone(date_to_timestamp, 0, any_int4, FORM_WORD);
	for (size_t u = 0; u < LENGTH_OF(units); u++)
	{
		check_rows_alone(date_extract, units[u], any_int4, FORM_WORD);
		check_rows_alone(timestamp_truncate, units[u], any_midnight, FORM_WORD);
	}
}

TEST(calendar_counts_every_day)
{
	int32_t day = FIRST_ORDINARY_DAY;

	for (int32_t year = 1; year <= 2500; year++)
		for (int32_t month = 1; month <= 12; month++)
		{
			bool leap = year % 4 == 0 && (year % 100 != 0 || year % 400 == 0);
			int32_t length = month == 2 ? 28 + leap : 30 + (month + month / 8) % 2;

			CHECK_EQUAL(month_start(year, month), day);
			for (int32_t in_month = 1; in_month <= length; in_month++, day++)
			{
				Civil civil = civil_of(day);

				CHECK(civil.year == year && civil.month == month && civil.day == in_month);
			}
		}
	CHECK_EQUAL(month_start(2000, 1), 0);
}

TEST(rows_are_listed_at_any_count)
{
	for (int count = 0; count <= BATCH_ROWS; count += 1 + count / 8 * (count < 900))
		for (int wanted = 0; wanted < 2; wanted++)
		{
			Word words[BATCH_ROWS];
			RowIndex rows[BATCH_ROWS];
			int next = 0;

			for (int i = 0; i < count; i++)
				words[i] = (Word) (random_below(2) << random_below(64));

			int found = rows_by_word(words, wanted, count, rows);

			for (int i = 0; i < count; i++)
				if ((words[i] != 0) == wanted)
					CHECK_EQUAL(rows[next++], i);
			CHECK_EQUAL(found, next);
		}
}
