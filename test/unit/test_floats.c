/*
 * test_floats.c
 *	  The accumulators of floats: the same bits in any order and any division, and the right ones.
 */
#include <float.h>
#include <math.h>

#include "engine/aggregate/accumulators.h"
#include "mock_host.h"
#include "unit.h"

#define MOST_VALUES 3000
#define MOST_PARTS 9

/* One aggregation, whose values are dealt out to some partial states. */
typedef struct Trial
{
	const AccumulatorMethods *kind;
	Word *values;
	int count;
	int nparts;
	int repeats; /* of all values */
	Memory *memory;
	bool is_null;
	Word result;
	size_t kept_bytes;
} Trial;

static void
run_trial(Command *command, void *arg)
{
	Trial *trial = arg;
	StateShape shape = trial->kind->shape(&WORD_TYPE(8));
	RowLayout *layout = row_layout_create(0, shape.ncolumns, shape.columns, trial->memory);
	Accumulator accumulator = {trial->kind, .state = layout->columns};
	Row parts[MOST_PARTS] = {0}, groups[BATCH_ROWS];
	RowStore store;
	Arena kept, scratch;
	StateArenas arenas = {&kept, &scratch, &trial->kept_bytes};

	arena_init(&kept, trial->memory);
	arena_init(&scratch, trial->memory);
	row_store_init(&store, layout, trial->memory, 64 * KILOBYTE);
	for (int p = 0; p < trial->nparts; p++)
		parts[p] = arena_alloc_zero(&scratch, (size_t) layout->width);
	for (int r = 0; r < trial->repeats; r++)
		for (int done = 0, count; done < trial->count; done += count)
		{
			count = 1 + (int) random_below((uint64_t) LESSER(trial->count - done, BATCH_ROWS));
			for (int i = 0; i < count; i++)
				groups[i] = parts[random_below((uint64_t) trial->nparts)];
			trial->kind->update(&accumulator, groups, &(Vector){trial->values + done}, count,
			                    arenas);
		}

	/* As when spilling, the rows move to pages with all that they refer to. */
	rows_copy(&store, NULL, parts, trial->nparts, groups);
	arena_release(&kept);
	for (int last = trial->nparts - 1; last > 0; last--)
		trial->kind->combine(&accumulator, &groups[random_below((uint64_t) last)], &groups[last], 1,
		                     arenas);

	Vector result = trial->kind->results(&accumulator, groups, ALL_ROWS, 1, &scratch);

	trial->is_null = vector_is_null(result, 0);
	trial->result = result.values[0];
}

/* Returns false if the result overflows. */
static bool
attempt(Trial *trial)
{
	trial->memory = memory_create();

	bool succeeded = mock_run(1, run_trial, trial);

	memory_destroy(trial->memory);
	CHECK(succeeded || mock.error == FAILURE_FLOAT_OVERFLOW);
	return succeeded;
}

typedef enum Outcome
{
	GIVES_VALUE,
	GIVES_NULL,
	OVERFLOWS
} Outcome;

/* Aggregates in several orders and divisions, which must all agree. */
static Outcome
aggregate(const AccumulatorMethods *kind, const double *values, int count, double *result)
{
	static Word words[MOST_VALUES];
	Outcome first = GIVES_VALUE;

	for (int i = 0; i < count; i++)
		words[i] = word_from_double(values[i]);
	for (int nparts = 1; nparts <= MOST_PARTS; nparts += nparts < 3 ? 1 : 3)
	{
		Trial trial = {kind, words, count, nparts, 1};
		Outcome outcome = !attempt(&trial) ? OVERFLOWS : trial.is_null ? GIVES_NULL : GIVES_VALUE;

		if (nparts == 1)
		{
			first = outcome;
			*result = word_to_double(trial.result);
		}
		CHECK_EQUAL(outcome, first);
		CHECK_EQUAL(trial.result, word_from_double(*result));
		for (int i = 1; i < count; i++)
		{
			uint64_t other = random_below((uint64_t) i + 1);
			Word word = words[i];

			words[i] = words[other];
			words[other] = word;
		}
	}
	return first;
}

#define LOWEST_BIT (-1126) /* of a denormal's fraction as frexp() gives it */
#define SUM_BITS 2240

/* Writes out sign * the sum bit by bit, or returns false if that is negative. */
static bool
sum_bits(const double *values, int count, int sign, uint8_t *bits)
{
	__int128 columns[SUM_BITS] = {0}, carry = 0;

	for (int i = 0; i < count; i++)
	{
		int exponent;
		int64_t integer = (int64_t) ldexp(frexp(values[i], &exponent), DBL_MANT_DIG);

		columns[exponent - DBL_MANT_DIG - LOWEST_BIT] += sign * integer;
	}
	for (int b = 0; b < SUM_BITS; b++, carry >>= 1)
		bits[b] = (carry += columns[b]) & 1;
	return carry == 0;
}

/* The true sum, rounded to the nearest double and ties to even. */
static double
reference_sum(const double *values, int count)
{
	uint8_t bits[SUM_BITS];
	int sign = sum_bits(values, count, 1, bits) ? 1 : -1, top = SUM_BITS - 1;
	int64_t integer = 0;

	sum_bits(values, count, sign, bits);
	while (top > DBL_MANT_DIG && !bits[top])
		top--;

	int half = top - DBL_MANT_DIG;

	for (int b = top; b > half; b--)
		integer = 2 * integer + bits[b];
	integer += bits[half] && (integer % 2 || memchr(bits, 1, (size_t) half));
	return ldexp((double) (sign * integer), half + 1 + LOWEST_BIT);
}

/* The sum of squared deviations, in two passes, with more digits and a wider range. */
static long double
reference_deviations(const double *values, int count)
{
	long double mean = 0, squares = 0, lost = 0;

	for (int i = 0; i < count; i++)
		mean += (long double) values[i] - values[0];
	mean /= count;
	for (int i = 0; i < count; i++)
	{
		long double deviation = (long double) values[i] - values[0] - mean;
		long double term = deviation * deviation - lost, next = squares + term;

		lost = next - squares - term;
		squares = next;
	}
	return squares;
}

static void
check_against_references(const double *values, int count)
{
	double sum = reference_sum(values, count), result = 0;
	long double deviations = reference_deviations(values, count);
	bool overflows = isinf(sum) || deviations > DBL_MAX;

	CHECK_EQUAL(aggregate(&float_sum_accumulator, values, count, &result),
	            isinf(sum) ? OVERFLOWS : GIVES_VALUE);
	CHECK_THAT(isinf(sum) || result == sum, "the sum is %a, not %a", result, sum);
	CHECK_EQUAL(aggregate(&float_mean_accumulator, values, count, &result),
	            overflows ? OVERFLOWS : GIVES_VALUE);
	CHECK_THAT(overflows || result == sum / count, "the mean is %a, not %a", result, sum / count);
	CHECK_EQUAL(aggregate(&var_pop_accumulator, values, count, &result),
	            overflows ? OVERFLOWS : GIVES_VALUE);

	long double variance = deviations / count;

	CHECK_THAT(overflows || fabsl(result - variance) <= variance * 1.1 * DBL_EPSILON + DBL_TRUE_MIN,
	           "the variance is %a, not %La", result, variance);
}

/* A value with so many random leading bits of fraction, and a biased exponent in a range. */
static double
random_double(int lowest, int span, int bits, bool either_sign)
{
	uint64_t exponent = (uint64_t) lowest + random_below((uint64_t) span + 1);
	uint64_t fraction = random_u64() >> 12 >> (52 - bits) << (52 - bits);

	return word_to_double(
	    (Word) ((either_sign ? random_u64() << 63 : 0) | exponent << 52 | fraction));
}

static int
random_count(void)
{
	return 1 + (int) random_below(random_below(3) ? 12 : MOST_VALUES);
}

TEST(values_of_any_range)
{
	static const int spans[] = {0, 3, 20, 40, 50, 70, 200, 1400, 2046};
	double values[MOST_VALUES];

	for (int round = 0; round < 900; round++)
	{
		int span = spans[round % LENGTH_OF(spans)], count = random_count();
		int lowest = (int) random_below((uint64_t) (2047 - span));
		int bits = random_below(2) ? 52 : (int) random_below(52);
		bool either_sign = random_below(2);

		if (round % 7 < 2)
			lowest = round % 7 ? 0 : 2046 - span;
		for (int i = 0; i < count; i++)
			values[i] = random_below(20) ? random_double(lowest, span, bits, either_sign) : 0;
		check_against_references(values, count);
	}
}

TEST(large_values_that_cancel_leave_the_small_ones)
{
	double values[MOST_VALUES];

	for (int round = 0; round < 100; round++)
	{
		int count = random_count(), span = 1 + (int) random_below(1200);

		for (int i = 0; i < count; i++)
			values[i] = i % 3 == 2   ? -values[i - 1]
			            : i % 3 == 1 ? random_double(800, span, 52, true)
			                         : random_double(790, 10, 52, true);
		check_against_references(values, count);
	}
}

TEST(a_small_spread_around_a_large_mean)
{
	double values[MOST_VALUES], result = 1;

	for (int round = 0; round < 100; round++)
	{
		int count = random_count();
		double mean = random_double(1, 2000, 52, true);

		for (int i = 0; i < count; i++)
			values[i] = mean;
		CHECK_EQUAL(aggregate(&stddev_pop_accumulator, values, count, &result), GIVES_VALUE);
		CHECK_EQUAL(word_from_double(result), 0);
		for (int i = 0; i < count; i++)
			values[i] = word_to_double(word_from_double(mean) + (Word) random_below(4));
		check_against_references(values, count);
	}
}

/* The first values place the window, and the last are at its top. */
TEST(a_full_window_goes_to_the_annex)
{
	static const AccumulatorMethods *const kinds[] = {
	    &float_sum_accumulator, &float_mean_accumulator, &var_pop_accumulator};
	const int repeats = 256, count = 2048;
	double values[MOST_VALUES];
	Word words[MOST_VALUES];

	for (int sign = -1; sign <= 1; sign += 2)
	{
		for (int i = 0; i < count; i++)
			words[i] = word_from_double(
			    values[i] = sign * random_double(i < 64 ? 1030 : 1041, 0, 52, false));

		double sum = reference_sum(values, count);
		double expected[] = {sum * repeats, sum / count,
		                     (double) (reference_deviations(values, count) / count)};

		for (size_t k = 0; k < LENGTH_OF(kinds); k++)
			for (int nparts = 1; nparts <= MOST_PARTS; nparts += MOST_PARTS - 1)
			{
				Trial trial = {kinds[k], words, count, nparts, repeats};

				CHECK(attempt(&trial) && trial.kept_bytes > 0);
				CHECK(fabs(word_to_double(trial.result) / expected[k] - 1) <=
				      (kinds[k] == &var_pop_accumulator ? DBL_EPSILON : 0));
			}
	}
}

TEST(ordinary_values_need_no_annex)
{
	Word prices[MOST_VALUES];

	for (int i = 0; i < MOST_VALUES; i++)
		prices[i] = word_from_double((double) random_below(1000000) * 0.01);

	Trial trial = {&var_samp_accumulator, prices, MOST_VALUES, MOST_PARTS, 1};

	CHECK(attempt(&trial));
	CHECK_EQUAL(trial.kept_bytes, 0);
}

static bool
gives(const AccumulatorMethods *kind, const double *values, int count, double expected)
{
	double result = 0;

	return aggregate(kind, values, count, &result) == GIVES_VALUE &&
	       word_from_double(result) == word_from_double(expected);
}

#define VALUES(...)                                                                                \
	(double[]){__VA_ARGS__}, (int) (sizeof((double[]){__VA_ARGS__}) / sizeof(double))

/* The first rows of the batch are all of an old group, so the update expects no new one. */
TEST(a_zero_is_a_value_in_a_group_that_comes_late)
{
	Memory *memory = memory_create();
	StateShape shape = float_sum_accumulator.shape(&WORD_TYPE(8));
	Accumulator sum = {&float_sum_accumulator,
	                   .state =
	                       row_layout_create(0, shape.ncolumns, shape.columns, memory)->columns};
	uint8_t early[64] = {0}, late[64] = {0};
	Word zeros[100] = {0};
	Row groups[100];
	Arena arena;

	arena_init(&arena, memory);
	for (int i = 0; i < 100; i++)
		groups[i] = i < 99 ? early : late;
	sum.methods->update(&sum, groups, &(Vector){zeros}, 1, (StateArenas){0});
	sum.methods->update(&sum, groups, &(Vector){zeros}, 100, (StateArenas){0});

	Vector result = sum.methods->results(&sum, &groups[99], ALL_ROWS, 1, &arena);

	CHECK(!vector_is_null(result, 0) && result.values[0] == 0);
	memory_destroy(memory);
}

TEST(special_values)
{
	static const AccumulatorMethods *const kinds[] = {
	    &float_sum_accumulator, &float_mean_accumulator, &var_pop_accumulator,
	    &var_samp_accumulator,  &stddev_pop_accumulator, &stddev_samp_accumulator};
	double result = 0;

	for (size_t k = 0; k < LENGTH_OF(kinds); k++)
	{
		const AccumulatorMethods *kind = kinds[k];
		bool is_spread = kind != &float_sum_accumulator && kind != &float_mean_accumulator;

		CHECK_EQUAL(aggregate(kind, &result, 0, &result), GIVES_NULL);
		CHECK(gives(kind, VALUES(1, -NAN, 1e300), NAN));
		CHECK(gives(kind, VALUES(INFINITY, 2, -INFINITY), NAN));
		CHECK(gives(kind, VALUES(INFINITY, -1e308, INFINITY), is_spread ? NAN : INFINITY));
		CHECK(gives(kind, VALUES(5e-324, -INFINITY), is_spread ? NAN : -INFINITY));
		CHECK(gives(kind, VALUES(-0.0, -0.0), kind == &float_sum_accumulator ? -0.0 : 0.0));
		CHECK(gives(kind, VALUES(-0.0, 0.0, -0.0), 0.0));
		CHECK_EQUAL(aggregate(kind, VALUES(DBL_MAX, 0x1p970), &result), OVERFLOWS);
	}
	CHECK(gives(&float_sum_accumulator, VALUES(-0.0, -1e-310, 1e-310), 0.0));
	CHECK(gives(&float_sum_accumulator, VALUES(DBL_MAX, DBL_MAX, -DBL_MAX, 0x1p969), DBL_MAX));
	CHECK(gives(&float_sum_accumulator, VALUES(1, 0x1p-53), 1));
	CHECK(gives(&float_sum_accumulator, VALUES(1, 0x1p-53, 5e-324), 1 + DBL_EPSILON));
	CHECK(gives(&var_samp_accumulator, VALUES(1, 3, 5), 4));
	CHECK(gives(&stddev_samp_accumulator, VALUES(1, 3, 5), 2));
	CHECK_EQUAL(aggregate(&var_samp_accumulator, VALUES(NAN), &result), GIVES_NULL);
}
