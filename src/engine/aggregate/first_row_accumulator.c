/*
 * first_row_accumulator.c
 *	  Keeping each group's first row in some order, for DISTINCT ON.
 *
 * That row is the group's carried columns, which lie just before the state.  The state is the row's
 * position in the input, and decides ties.
 */
#include "engine/aggregate/accumulators.h"
#include "engine/aggregate/aggregate.h"
#include "engine/sort/sorter.h"

static StateShape
position_shape(const ValueType *arguments)
{
	static const ValueType words[POSITION_VALUES] = {{FORM_WORD, 8}, {FORM_WORD, 8}};

	return (StateShape){POSITION_VALUES, words, words[0]};
}

ALWAYS_INLINE bool
comes_first(const Accumulator *accumulator, const Vector *values, int row, Row group)
{
	const SortOrder *order = accumulator->row_order;
	const RowColumn *position = accumulator->state, *columns = position - accumulator->ncarried;

	if (row_is_null(group, position))
		return true;
	for (const SortKey *key = order->keys; key < order->keys + order->nkeys; key++)
	{
		Word ours = values[key->column].values[row], kept = row_value(group, columns + key->column);
		int nulls =
		    vector_is_null(values[key->column], row) - row_is_null(group, columns + key->column);

		if (nulls)
			return (nulls > 0) == key->nulls_first;

		int sign = ours == kept ? 0 : ordering_compare(key->ordering, ours, kept);

		if (sign)
			return (sign > 0) == key->descending;
	}
	for (int p = 0; p < POSITION_VALUES; p++)
	{
		uint64_t ours = (uint64_t) values[accumulator->ncarried + p].values[row];
		uint64_t kept = (uint64_t) row_value(group, position + p);

		if (ours != kept)
			return ours < kept;
	}
	return false;
}

static void
keep_first_rows(const Accumulator *accumulator, const Row *groups, const Vector *arguments,
                int count, StateArenas arenas)
{
	RowColumn *columns = (RowColumn *) accumulator->state - accumulator->ncarried;

	for (int i = 0; i < count; i++)
	{
		if (!comes_first(accumulator, arguments, i, groups[i]))
			continue;
		for (int c = 0; c < accumulator->ncarried + POSITION_VALUES; c++)
		{
			state_keep_value(groups[i], &columns[c], arguments[c].values[i], arenas);
			if (!vector_is_null(arguments[c], i))
				continue;
			groups[i][columns[c].null_offset] |= columns[c].null_mask;
			if (!columns[c].has_nulls)
				columns[c].has_nulls = true;
		}
	}
}

static void
combine_first_rows(const Accumulator *accumulator, const Row *groups, const Row *others, int count,
                   StateArenas arenas)
{
	int ncolumns = accumulator->ncarried + POSITION_VALUES, found = 0;
	Vector *values = ARENA_ARRAY(arenas.scratch, Vector, ncolumns);
	RowIndex picks[BATCH_ROWS];
	Row targets[BATCH_ROWS];

	/* A group that abandoned work has made may have been spilled without a row. */
	for (int i = 0; i < count; i++)
	{
		picks[found] = (RowIndex) i;
		targets[found] = groups[i];
		found += !row_is_null(others[i], accumulator->state);
	}
	for (int c = 0; c < ncolumns; c++)
		values[c] = rows_gather(accumulator->state - accumulator->ncarried + c, others, picks,
		                        found, arenas.scratch);
	keep_first_rows(accumulator, targets, values, found, arenas);
}

const AccumulatorMethods first_row_accumulator = {
    .shape = position_shape,
    .update = keep_first_rows,
    .combine = combine_first_rows,
    .results = state_first_column,
    .starts_null = true,
    .copies_values = true,
};
