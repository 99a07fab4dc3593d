/*
 * sum_accumulator.c
 *	  Counts, and the sums of integers and decimals.
 *
 * A decimal sum has two columns: a small decimal that takes nearly every addition, and a running
 * total of any size that takes the rest.
 */
#include "engine/aggregate/accumulators.h"

#include "engine/types/decimal.h"

/* The columns of a spread: a decimal sum, another of the squares, and a count. */
#define SPREAD_SQUARES 2
#define SPREAD_COUNT 4

static StateShape
integer_shape(const ValueType *arguments)
{
	static const ValueType total = {FORM_WORD, 8};

	return (StateShape){1, &total, total};
}

/* Without values, it adds 1 for each row. */
static void
add_integers(const RowColumn *state, const Row *groups, const Word *values, int count)
{
	int offset = state->offset, null_offset = state->null_offset;
	uint8_t keep = (uint8_t) ~state->null_mask;

	if (!values)
		for (int i = 0; i < count; i++)
			store_u64(groups[i] + offset, load_u64(groups[i] + offset) + 1);
	else
		for (int i = 0; i < count; i++)
		{
			Row group = groups[i];

			store_u64(group + offset, load_u64(group + offset) + (uint64_t) values[i]);
			if (group[null_offset] & ~keep)
				group[null_offset] &= keep;
		}
}

/* The groups that some rows have, with the sum of each one's values or the number of its rows. */
typedef struct Subtotals
{
	int count;
	Row groups[FEW_GROUPS];
	Word sums[FEW_GROUPS];
} Subtotals;

/* Neighbouring rows add to different copies of a sum, so that neither waits for the other. */
static void
find_subtotals(FewGroups few, const Word *values, int count, Subtotals *totals)
{
	uint64_t sums[FEW_GROUPS][4];
	int i = 0;

	memset(sums, 0, sizeof(sums[0]) * (size_t) few.limit);
	for (; values && i + 4 <= count; i += 4)
#pragma GCC unroll 4
		for (int copy = 0; copy < 4; copy++)
			sums[few.numbers[i + copy]][copy] += (uint64_t) values[i + copy];
	for (; values && i < count; i++)
		sums[few.numbers[i]][0] += (uint64_t) values[i];
	totals->count = 0;
	for (int n = 0; n < few.limit; n++)
		if (few.sizes[n])
		{
			totals->groups[totals->count] = few.groups[n];
			totals->sums[totals->count++] =
			    values ? (Word) (sums[n][0] + sums[n][1] + sums[n][2] + sums[n][3]) : few.sizes[n];
		}
}

static bool
update_few_integer_sums(const Accumulator *accumulator, FewGroups few, const Vector *arguments,
                        int count, StateArenas arenas)
{
	Subtotals totals;

	find_subtotals(few, accumulator->methods->ignores_values ? NULL : arguments->values, count,
	               &totals);
	add_integers(accumulator->state, totals.groups, totals.sums, totals.count);
	return true;
}

static void
update_counts(const Accumulator *accumulator, const Row *groups, const Vector *arguments, int count,
              StateArenas arenas)
{
	add_integers(accumulator->state, groups, NULL, count);
}

static void
update_one_count(const Accumulator *accumulator, const Row *groups, const Vector *arguments,
                 int count, StateArenas arenas)
{
	add_integers(accumulator->state, groups, &(Word){count}, 1);
}

static void
combine_count_column(const RowColumn *column, const Row *groups, const Row *others, int count)
{
	int offset = column->offset;

	for (int i = 0; i < count; i++)
		store_u64(groups[i] + offset, load_u64(groups[i] + offset) + load_u64(others[i] + offset));
}

static void
combine_counts(const Accumulator *accumulator, const Row *groups, const Row *others, int count,
               StateArenas arenas)
{
	combine_count_column(accumulator->state, groups, others, count);
}

const AccumulatorMethods count_accumulator = {
    .shape = integer_shape,
    .update = update_counts,
    .update_one = update_one_count,
    .update_few = update_few_integer_sums,
    .combine = combine_counts,
    .results = state_first_column,
    .ignores_values = true,
};

static void
update_integer_sums(const Accumulator *accumulator, const Row *groups, const Vector *arguments,
                    int count, StateArenas arenas)
{
	add_integers(accumulator->state, groups, arguments->values, count);
}

VECTORIZED static void
update_one_integer_sum(const Accumulator *accumulator, const Row *groups, const Vector *arguments,
                       int count, StateArenas arenas)
{
	const Word *values = arguments->values;
	uint64_t sum = 0;

	for (int i = 0; i < count; i++)
		sum += (uint64_t) values[i];
	add_integers(accumulator->state, groups, &(Word){(Word) sum}, 1);
}

const AccumulatorMethods integer_sum_accumulator = {
    .shape = integer_shape,
    .update = update_integer_sums,
    .update_one = update_one_integer_sum,
    .update_few = update_few_integer_sums,
    .combine = state_combine_as_value,
    .results = state_first_column,
    .starts_null = true,
};

static StateShape
decimal_sum_shape(const ValueType *arguments)
{
	static const ValueType columns[] = {{FORM_DECIMAL, 8}, {FORM_DECIMAL, 8}};

	return (StateShape){2, columns, DECIMAL_TYPE};
}

/* Adds a value that is big, has another scale than the small sum, or would overflow it. */
static void
add_decimal_slowly(const RowColumn *state, Row group, Word value, StateArenas arenas)
{
	Word small = row_value(group, state);
	int shift = decimal_scale(small) - decimal_scale(value);
	int64_t mantissa;

	if (!decimal_is_big(value) && shift > 0 && shift <= 18 &&
	    !__builtin_mul_overflow(decimal_mantissa(value), powers_of_ten[shift], &mantissa) &&
	    decimal_fits(mantissa) && decimal_fits(mantissa + decimal_mantissa(small)))
	{
		small = decimal_small(mantissa + decimal_mantissa(small), decimal_scale(small));
		store_u64(group + state->offset, (uint64_t) small);
		return;
	}

	/* The small sum keeps the larger scale, which later values can be brought to. */
	if (!decimal_is_big(value) && shift <= 0)
	{
		store_u64(group + state->offset, (uint64_t) value);
		value = small;
	}

	Word carry = row_value(group, state + 1),
	     sum = decimal_accumulate(carry, value, arenas.scratch);

	if (sum != carry)
		state_keep_value(group, state + 1, sum, arenas);
}

static void
add_decimals(const RowColumn *state, const Row *groups, const Word *values, int count,
             StateArenas arenas)
{
	int offset = state->offset, null_offset = state->null_offset;
	uint8_t keep = (uint8_t) ~state->null_mask;

	for (int i = 0; i < count; i++)
	{
		Row group = groups[i];
		Word scale = decimal_scale(values[i]);
		Word small = (Word) load_u64(group + offset);

		small |= scale & -(Word) (small == 0);
		if (LIKELY(decimal_scale(small) == scale && scale != DECIMAL_BIG &&
		           !__builtin_add_overflow(small, values[i] - scale, &small)))
			store_u64(group + offset, (uint64_t) small);
		else
			add_decimal_slowly(state, group, values[i], arenas);
		group[null_offset] &= keep;
	}
}

static void
update_decimal_sums(const Accumulator *accumulator, const Row *groups, const Vector *arguments,
                    int count, StateArenas arenas)
{
	add_decimals(accumulator->state, groups, arguments->values, count, arenas);
}

/* Sums decimals of one scale whose mantissas leave room for a batch, or returns false. */
VECTORIZED static bool
sum_small_decimals(const Word *values, int count, Word *result)
{
	const int64_t limit = (DECIMAL_MAX_MANTISSA + 1) / BATCH_ROWS;
	int scale = decimal_scale(values[0]);
	uint64_t sum = 0, misfits = 0;

	for (int i = 0; i < count; i++)
	{
		sum += (uint64_t) decimal_mantissa(values[i]);
		misfits |= (uint64_t) ((values[i] ^ scale) & DECIMAL_BIG) |
		           (uint64_t) (decimal_mantissa(values[i]) + limit) / (uint64_t) (2 * limit);
	}
	*result = decimal_small((int64_t) sum, scale);
	return !misfits && scale != DECIMAL_BIG;
}

static void
update_one_decimal_sum(const Accumulator *accumulator, const Row *groups, const Vector *arguments,
                       int count, StateArenas arenas)
{
	Word sum;

	if (sum_small_decimals(arguments->values, count, &sum))
		add_decimals(accumulator->state, groups, &sum, 1, arenas);
	else
		add_decimals(accumulator->state, groups, arguments->values, count, arenas);
}

/* The sum of such words is that of the mantissas, with the scale once for each. */
static bool
update_few_decimal_sums(const Accumulator *accumulator, FewGroups few, const Vector *arguments,
                        int count, StateArenas arenas)
{
	Word scale = decimal_scale(arguments->values[0]), ignored;
	Subtotals totals;

	if (!sum_small_decimals(arguments->values, count, &ignored))
		return false;
	find_subtotals(few, arguments->values, count, &totals);
	for (int n = 0, t = 0; n < few.limit; n++)
		if (few.sizes[n])
			totals.sums[t++] -= scale * (few.sizes[n] - 1);
	add_decimals(accumulator->state, totals.groups, totals.sums, totals.count, arenas);
	return true;
}

/* Adds both columns of the others' sums, each as one more value. */
static void
combine_decimal_columns(const RowColumn *sum, const Row *groups, const Row *others, int count,
                        StateArenas arenas)
{
	Row targets[BATCH_ROWS];
	Word values[BATCH_ROWS];
	int nvalues = 0;

	for (int i = 0; i < count; i++)
	{
		targets[nvalues] = groups[i];
		values[nvalues] = row_value(others[i], sum);
		nvalues += !row_is_null(others[i], sum);
	}
	if (nvalues)
		add_decimals(sum, targets, values, nvalues, arenas);

	nvalues = 0;
	for (int i = 0; i < count; i++)
	{
		Word total = row_value(others[i], sum + 1);

		if (!total)
			continue;
		targets[nvalues] = groups[i];
		values[nvalues++] = decimal_settle(total, arenas.scratch);
	}
	if (nvalues)
		add_decimals(sum, targets, values, nvalues, arenas);
}

static void
combine_decimal_sums(const Accumulator *accumulator, const Row *groups, const Row *others,
                     int count, StateArenas arenas)
{
	combine_decimal_columns(accumulator->state, groups, others, count, arenas);
}

ALWAYS_INLINE Word
decimal_total(const uint8_t *group, const RowColumn *sum, Arena *arena)
{
	Word small = (Word) load_u64(group + sum->offset),
	     carry = (Word) load_u64(group + sum[1].offset);

	return UNLIKELY(carry) ? decimal_add(decimal_settle(carry, arena), small, arena) : small;
}

static Vector
decimal_sum_results(const Accumulator *accumulator, const Row *groups, const RowIndex *picks,
                    int count, Arena *arena)
{
	Vector results = state_first_column(accumulator, groups, picks, count, arena);

	for (int i = 0; i < count; i++)
		results.values[i] =
		    decimal_confine(decimal_total(groups[picks[i]], accumulator->state, arena), arena);
	return results;
}

const AccumulatorMethods decimal_sum_accumulator = {
    .shape = decimal_sum_shape,
    .update = update_decimal_sums,
    .update_one = update_one_decimal_sum,
    .update_few = update_few_decimal_sums,
    .combine = combine_decimal_sums,
    .results = decimal_sum_results,
    .starts_null = true,
    .copies_values = true,
};

static StateShape
spread_shape(const ValueType *arguments)
{
	static const ValueType columns[] = {
	    {FORM_DECIMAL, 8}, {FORM_DECIMAL, 8}, {FORM_DECIMAL, 8}, {FORM_DECIMAL, 8}, {FORM_WORD, 8}};

	return (StateShape){SPREAD_COUNT + 1, columns, DECIMAL_TYPE};
}

static void
update_spreads(const Accumulator *accumulator, const Row *groups, const Vector *arguments,
               int count, StateArenas arenas)
{
	const RowColumn *state = accumulator->state;
	const Word *values = arguments->values;
	Word *squares = ARENA_ARRAY(arenas.scratch, Word, count);

	for (int i = 0; i < count; i++)
		squares[i] = decimal_multiply(values[i], values[i], arenas.scratch);
	add_decimals(state, groups, values, count, arenas);
	add_decimals(state + SPREAD_SQUARES, groups, squares, count, arenas);
	add_integers(state + SPREAD_COUNT, groups, NULL, count);
}

static void
combine_spreads(const Accumulator *accumulator, const Row *groups, const Row *others, int count,
                StateArenas arenas)
{
	combine_decimal_columns(accumulator->state, groups, others, count, arenas);
	combine_decimal_columns(accumulator->state + SPREAD_SQUARES, groups, others, count, arenas);
	combine_count_column(accumulator->state + SPREAD_COUNT, groups, others, count);
}

static Word
spread_of(const uint8_t *group, const RowColumn *state, Arena *arena)
{
	Word sum = decimal_total(group, state, arena);
	Word count = decimal_small(row_value(group, state + SPREAD_COUNT), 0);
	Word negated = decimal_multiply(sum, decimal_small(-1, 0), arena);

	return decimal_add(
	    decimal_multiply(count, decimal_total(group, state + SPREAD_SQUARES, arena), arena),
	    decimal_multiply(sum, negated, arena), arena);
}

static Vector
spread_results(const Accumulator *accumulator, const Row *groups, const RowIndex *picks, int count,
               Arena *arena)
{
	Vector results = state_first_column(accumulator, groups, picks, count, arena);

	for (int i = 0; i < count; i++)
		results.values[i] =
		    decimal_confine(spread_of(groups[picks[i]], accumulator->state, arena), arena);
	return results;
}

const AccumulatorMethods spread_accumulator = {
    .shape = spread_shape,
    .update = update_spreads,
    .combine = combine_spreads,
    .results = spread_results,
    .starts_null = true,
    .copies_values = true,
};
