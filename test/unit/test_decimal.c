/*
 * test_decimal.c
 *	  Decimals of all sizes against 128-bit integers.
 */
#include "engine/functions/wide.h"
#include "unit.h"

#define TRIALS 30000

/* Up to so many digits, among which zeros and nines are common. */
static WideDecimal
any_wide(int max_digits, int max_scale)
{
	Wide mantissa = 0;

	for (uint64_t digits = random_below(max_digits + 1); digits; digits--)
		mantissa = mantissa * 10 + "0123456789000099"[random_below(16)] - '0';
	return (WideDecimal){random_below(2) ? mantissa : -mantissa, (int) random_below(max_scale + 1)};
}

static Wide
at_scale(WideDecimal wide, int scale)
{
	return wide.mantissa * wide_power_of_ten(scale - wide.scale);
}

static void
check_holds(Word word, WideDecimal expected)
{
	WideDecimal wide;
	bool can_be_small = expected.scale <= DECIMAL_MAX_SCALE &&
	                    expected.mantissa >= -DECIMAL_MAX_MANTISSA - 1 &&
	                    expected.mantissa <= DECIMAL_MAX_MANTISSA;

	CHECK(decimal_widen(word, &wide));
	CHECK(wide.mantissa == expected.mantissa && wide.scale == expected.scale);
	CHECK_EQUAL(decimal_is_big(word), !can_be_small);
}

static void
repeat(void (*trial)(Arena *arena))
{
	Memory *memory = memory_create();
	Arena arena;

	arena_init(&arena, memory);
	for (int t = 0; t < TRIALS; t++, arena_reset(&arena))
		trial(&arena);
	memory_destroy(memory);
}

static void
convert(Arena *arena)
{
	WideDecimal wide = any_wide(WIDE_MAX_DIGITS, random_below(8) ? 70 : 16383);
	Word word = decimal_narrow(wide, arena);

	check_holds(word, wide);
	check_holds(decimal_from_numeric(decimal_to_numeric(word, arena)), wide);
}

TEST(conversions_lose_nothing)
{
	repeat(convert);
}

static void
compare_and_add(Arena *arena)
{
	WideDecimal x = any_wide(25, 12), y = any_wide(25, 12);
	int scale = GREATER(x.scale, y.scale);
	Wide left = at_scale(x, scale), right = at_scale(y, scale);
	Word a = decimal_narrow(x, arena), b = decimal_narrow(y, arena), sum;

	CHECK_EQUAL(decimal_compare(a, b), (left > right) - (left < right));
	CHECK(decimal_rank(a) == decimal_rank(b) ||
	      (left != right && (decimal_rank(a) < decimal_rank(b)) == (left < right)));
	sum = decimal_add(a, b, arena);
	check_holds(sum, (WideDecimal){left + right, scale});

	/* The same from PostgreSQL's form, and by way of a running total. */
	a = decimal_from_numeric(decimal_to_numeric(a, arena));
	CHECK_EQUAL(decimal_compare(a, b), (left > right) - (left < right));
	sum =
	    decimal_accumulate(decimal_accumulate(decimal_accumulate(0, a, arena), b, arena), a, arena);
	check_holds(decimal_settle(sum, arena), (WideDecimal){2 * left + right, scale});
}

TEST(order_and_sums_are_exact)
{
	repeat(compare_and_add);
}

static void
total_beyond_128_bits(Arena *arena)
{
	Word total = 0, sum = 0;

	for (uint64_t terms = random_below(12); terms; terms--)
	{
		Word value = decimal_narrow(any_wide(WIDE_MAX_DIGITS, 30), arena);

		if (!random_below(8))
			value = decimal_multiply(value, value, arena);
		total = decimal_accumulate(total, value, arena);
		sum = decimal_add(sum, value, arena);
	}

	const uint8_t *ours = decimal_to_numeric(decimal_settle(total, arena), arena);
	const uint8_t *expected = decimal_to_numeric(sum, arena);

	CHECK(bytes_compare(varlena_bytes(ours), varlena_bytes(expected)) == 0);
}

TEST(running_totals_equal_sums)
{
	repeat(total_beyond_128_bits);
}

static void
canonicalize(Arena *arena)
{
	WideDecimal wide = any_wide(WIDE_MAX_DIGITS, 70);
	Word canonical = decimal_canonical(decimal_narrow(wide, arena), arena);

	for (; wide.scale && wide.mantissa % 10 == 0; wide.scale--)
		wide.mantissa /= 10;
	check_holds(canonical, wide);
}

TEST(canonical_form_has_the_least_scale)
{
	repeat(canonicalize);
}
