/*
 * extreme_accumulator.c
 *	  The least and the greatest value.
 */
#include "engine/aggregate/accumulators.h"

#include <math.h>

#include "engine/types/decimal.h"

static StateShape
extreme_shape(const ValueType *arguments)
{
	return (StateShape){1, arguments, arguments[0]};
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

/* NaN is the greatest, and of two zeros the later one wins. */
ALWAYS_INLINE void
keep_extreme_floats(const RowColumn *state, bool greatest, const Row *groups, const Word *values,
                    int count)
{
	int offset = state->offset, null_offset = state->null_offset;
	uint8_t mask = state->null_mask;

	for (int i = 0; i < count; i++)
	{
		Row group = groups[i];
		Word kept = (Word) load_u64(group + offset);
		double best = word_to_double(kept), value = word_to_double(values[i]);
		double high = greatest ? value : best, low = greatest ? best : value;
		bool wins = ((group[null_offset] & mask) != 0) | (high >= low) | (isnan(high) != 0);

		store_u64(group + offset, (uint64_t) (kept ^ ((kept ^ values[i]) & -(Word) wins)));
		group[null_offset] &= (uint8_t) ~mask;
	}
}

static void
keep_extremes(const Accumulator *accumulator, bool greatest, const Row *groups, const Word *values,
              int count, StateArenas arenas)
{
	const RowColumn *state = accumulator->state;

	if (accumulator->ordering.kind == ORDER_SIGNED && state->width == 8)
		keep_extreme_words(state, 8, greatest, groups, values, count);
	else if (accumulator->ordering.kind == ORDER_SIGNED && state->width == 4)
		keep_extreme_words(state, 4, greatest, groups, values, count);
	else if (accumulator->ordering.kind == ORDER_FLOAT8 && greatest)
		keep_extreme_floats(state, true, groups, values, count);
	else if (accumulator->ordering.kind == ORDER_FLOAT8)
		keep_extreme_floats(state, false, groups, values, count);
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
			state_keep_value(groups[i], state, values[i], arenas);
		}
}

/* Finds the extreme by the order of words, and tells whether that is the order of these values. */
VECTORIZED static bool
find_extreme_word(OrderingKind kind, bool greatest, const Word *values, int count, Word *extreme)
{
	Word low = values[0], high = values[0], differences = 0;

	for (int i = 0; i < count; i++)
	{
		low = LESSER(low, values[i]);
		high = GREATER(high, values[i]);
		differences |= values[i] ^ values[0];
	}
	*extreme = greatest ? high : low;
	return kind == ORDER_SIGNED ||
	       (kind == ORDER_FLOAT8 && low >= 0 && high <= word_from_double(INFINITY)) ||
	       (kind == ORDER_DECIMAL && !decimal_scale(differences) && !decimal_is_big(low));
}

static void
keep_one_extreme(const Accumulator *accumulator, bool greatest, const Row *groups,
                 const Word *values, int count, StateArenas arenas)
{
	Word extreme;

	if (find_extreme_word(accumulator->ordering.kind, greatest, values, count, &extreme))
		keep_extremes(accumulator, greatest, groups, &extreme, 1, arenas);
	else
		keep_extremes(accumulator, greatest, groups, values, count, arenas);
}

#define DEFINE_EXTREME(name, greatest)                                                             \
	static void name##_update(const Accumulator *accumulator, const Row *groups,                   \
	                          const Vector *arguments, int count, StateArenas arenas)              \
	{                                                                                              \
		keep_extremes(accumulator, greatest, groups, arguments->values, count, arenas);            \
	}                                                                                              \
	static void name##_update_one(const Accumulator *accumulator, const Row *groups,               \
	                              const Vector *arguments, int count, StateArenas arenas)          \
	{                                                                                              \
		keep_one_extreme(accumulator, greatest, groups, arguments->values, count, arenas);         \
	}                                                                                              \
	const AccumulatorMethods name##_accumulator = {                                                \
	    .shape = extreme_shape,                                                                    \
	    .update = name##_update,                                                                   \
	    .update_one = name##_update_one,                                                           \
	    .combine = state_combine_as_value,                                                         \
	    .results = state_first_column,                                                             \
	    .starts_null = true,                                                                       \
	    .copies_values = true,                                                                     \
	    .ignores_duplicates = true,                                                                \
	};

DEFINE_EXTREME(min, false)
DEFINE_EXTREME(max, true)
