/*
 * accumulator.c
 *	  The running states of aggregates, kept in columns of a group's row.
 *
 * A decimal sum has two columns: a small decimal that takes nearly every addition, and a running
 * total of any size that takes the rest.  Floats are in float_accumulator.c.
 */
#include "engine/aggregate/accumulator.h"

#include "engine/aggregate/float_accumulator.h"
#include "engine/decimal.h"

/* The columns of a spread: a decimal sum, another of the squares, and a count. */
#define SPREAD_SQUARES 2
#define SPREAD_COUNT 4

int
accumulator_columns(AccumulatorKind kind, ValueType argument, ValueType *types)
{
	if (float_accumulator(kind))
		return float_accumulator(kind)->columns(types);
	for (int c = 0; c < MAX_STATE_COLUMNS; c++)
		types[c] = kind == ACCUMULATE_COUNT ? WORD_TYPE(8) : argument;
	if (kind == ACCUMULATE_INTEGER_SUM)
		types[0] = WORD_TYPE(8);
	if (kind == ACCUMULATE_SPREAD)
	{
		types[SPREAD_COUNT] = WORD_TYPE(8);
		return SPREAD_COUNT + 1;
	}
	return kind == ACCUMULATE_DECIMAL_SUM ? 2 : 1;
}

bool
accumulator_starts_null(AccumulatorKind kind)
{
	return kind != ACCUMULATE_COUNT && !float_accumulator(kind);
}

/* Sets a state's column, taking a copy of what the value refers to; in place if that fits. */
static void
keep_value(Row group, const RowColumn *column, Word word, StateArenas arenas)
{
	ValueType type = column->type;
	const uint8_t *reference = value_reference(type.form, word);

	if (reference)
	{
		uint8_t *place = (uint8_t *) value_reference(type.form, row_value(group, column));
		size_t size = value_reference_size(type, reference);

		if (!place || ROUND_UP(value_reference_size(type, place), 8) < size)
		{
			place = arena_alloc(arenas.kept, size);
			*arenas.kept_bytes += ROUND_UP(size, 8);
		}
		word = value_moved(type.form, word, memcpy(place, reference, size));
	}
	memcpy(group + column->offset, &word, (size_t) column->width);
	group[column->null_offset] &= (uint8_t) ~column->null_mask;
}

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
		keep_value(group, state + 1, sum, arenas);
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
add_to_spread(const RowColumn *state, const Row *groups, const Word *values, int count,
              StateArenas arenas)
{
	Word *squares = ARENA_ARRAY(arenas.scratch, Word, count);

	for (int i = 0; i < count; i++)
		squares[i] = decimal_multiply(values[i], values[i], arenas.scratch);
	add_decimals(state, groups, values, count, arenas);
	add_decimals(state + SPREAD_SQUARES, groups, squares, count, arenas);
	add_integers(state + SPREAD_COUNT, groups, NULL, count);
}

ALWAYS_INLINE void
keep_extreme_words(const RowColumn *state, int width, bool greatest, const Row *groups,
                   const Word *values, int count)
{
	int offset = state->offset, null_offset = state->null_offset;
	uint8_t mask = state->null_mask;

	for (int i = 0; i < count; i++)
	{
		Row group = groups[i];
		Word best = word_load(group + offset, width);

		if ((group[null_offset] & mask) || (greatest ? values[i] > best : values[i] < best))
		{
			memcpy(group + offset, &values[i], (size_t) width);
			group[null_offset] &= (uint8_t) ~mask;
		}
	}
}

static void
keep_extremes(const Accumulator *accumulator, const Row *groups, const Word *values, int count,
              StateArenas arenas)
{
	const RowColumn *state = accumulator->state;
	bool greatest = accumulator->kind == ACCUMULATE_MAX;

	if (accumulator->ordering.kind == ORDER_SIGNED && state->width == 8)
		keep_extreme_words(state, 8, greatest, groups, values, count);
	else if (accumulator->ordering.kind == ORDER_SIGNED && state->width == 4)
		keep_extreme_words(state, 4, greatest, groups, values, count);
	else
		for (int i = 0; i < count; i++)
		{
			if (!row_is_null(groups[i], state))
			{
				Word best = row_value(groups[i], state);
				int order = best == values[i]
				                ? 0
				                : ordering_compare(accumulator->ordering, values[i], best);

				if (best == values[i] || (greatest ? order : -order) < accumulator->first_wins)
					continue;
			}
			keep_value(groups[i], state, values[i], arenas);
		}
}

void
accumulator_update(const Accumulator *accumulator, const Row *groups, const Word *values, int count,
                   StateArenas arenas)
{
	const RowColumn *state = accumulator->state;

	switch (accumulator->kind)
	{
		case ACCUMULATE_COUNT:
			add_integers(state, groups, NULL, count);
			break;
		case ACCUMULATE_INTEGER_SUM:
			add_integers(state, groups, values, count);
			break;
		case ACCUMULATE_DECIMAL_SUM:
			add_decimals(state, groups, values, count, arenas);
			break;
		case ACCUMULATE_SPREAD:
			add_to_spread(state, groups, values, count, arenas);
			break;
		case ACCUMULATE_MIN:
		case ACCUMULATE_MAX:
			keep_extremes(accumulator, groups, values, count, arenas);
			break;
		default:
			float_accumulator(accumulator->kind)
			    ->update(accumulator, groups, values, count, arenas);
	}
}

/* Sums decimals of one scale whose mantissas leave room for a batch, or returns false. */
ALWAYS_INLINE bool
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

/* Finds one value that changes a state as all of these would, or returns false. */
VECTORIZED static bool
condense(const Accumulator *accumulator, const Word *values, int count, Word *result)
{
	Word least = values[0], greatest = values[0];
	uint64_t sum = 0;

	switch (accumulator->kind)
	{
		case ACCUMULATE_INTEGER_SUM:
			for (int i = 0; i < count; i++)
				sum += (uint64_t) values[i];
			*result = (Word) sum;
			return true;
		case ACCUMULATE_DECIMAL_SUM:
			return sum_small_decimals(values, count, result);
		case ACCUMULATE_MIN:
		case ACCUMULATE_MAX:
			if (accumulator->ordering.kind != ORDER_SIGNED)
				return false;
			for (int i = 0; i < count; i++)
			{
				least = LESSER(least, values[i]);
				greatest = GREATER(greatest, values[i]);
			}
			*result = accumulator->kind == ACCUMULATE_MIN ? least : greatest;
			return true;
		default:
			return false;
	}
}

void
accumulator_update_one(const Accumulator *accumulator, const Row *groups, const Word *values,
                       int count, StateArenas arenas)
{
	Word condensed = count;

	if (accumulator->kind == ACCUMULATE_COUNT)
		add_integers(accumulator->state, groups, &condensed, 1);
	else if (condense(accumulator, values, count, &condensed))
		accumulator_update(accumulator, groups, &condensed, 1, arenas);
	else
		accumulator_update(accumulator, groups, values, count, arenas);
}

void
accumulator_combine(const Accumulator *accumulator, const Row *groups, const Row *others, int count,
                    StateArenas arenas)
{
	const RowColumn *state = accumulator->state;
	Row targets[BATCH_ROWS];
	Word values[BATCH_ROWS];

	if (float_accumulator(accumulator->kind))
	{
		float_accumulator(accumulator->kind)->combine(accumulator, groups, others, count, arenas);
		return;
	}

	/*
	 * The other states' columns are just more values: carries go to the sums that they belong to.
	 */
	AccumulatorKind kind = accumulator->kind;
	ValueType types[MAX_STATE_COLUMNS];
	int ncolumns = accumulator_columns(kind, state->type, types);

	for (int c = 0; c < ncolumns; c++)
	{
		int nvalues = 0;

		for (int i = 0; i < count; i++)
		{
			targets[nvalues] = groups[i];
			values[nvalues] = row_value(others[i], state + c);
			nvalues += c == 0 ? !row_is_null(others[i], state) : values[nvalues] != 0;
		}
		for (int i = 0; c % 2 && i < nvalues; i++)
			values[i] = decimal_settle(values[i], arenas.scratch);
		if (kind == ACCUMULATE_COUNT || c == SPREAD_COUNT)
			add_integers(state + c, targets, values, nvalues);
		else if (ncolumns > 1)
			add_decimals(state + c - c % 2, targets, values, nvalues, arenas);
		else
			accumulator_update(accumulator, targets, values, nvalues, arenas);
	}
}

ALWAYS_INLINE Word
decimal_total(const uint8_t *group, const RowColumn *sum, Arena *arena)
{
	Word small = (Word) load_u64(group + sum->offset),
	     carry = (Word) load_u64(group + sum[1].offset);

	return UNLIKELY(carry) ? decimal_add(decimal_settle(carry, arena), small, arena) : small;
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

Vector
accumulator_results(const Accumulator *accumulator, const Row *groups, const RowIndex *picks,
                    int count, Arena *arena)
{
	if (float_accumulator(accumulator->kind))
		return float_accumulator(accumulator->kind)
		    ->results(accumulator, groups, picks, count, arena);

	Vector results = rows_gather(accumulator->state, groups, picks, count, arena);

	for (int i = 0; accumulator->kind == ACCUMULATE_DECIMAL_SUM && i < count; i++)
		results.values[i] =
		    decimal_confine(decimal_total(groups[picks[i]], accumulator->state, arena), arena);
	for (int i = 0; accumulator->kind == ACCUMULATE_SPREAD && i < count; i++)
		results.values[i] =
		    decimal_confine(spread_of(groups[picks[i]], accumulator->state, arena), arena);
	return results;
}
