/*
 * accumulator.c
 *	  What several kinds of accumulator do alike.
 */
#include "engine/aggregate/accumulator.h"

void
state_keep_value(Row group, const RowColumn *column, Word word, StateArenas arenas)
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

void
state_combine_as_value(const Accumulator *accumulator, const Row *groups, const Row *others,
                       int count, StateArenas arenas)
{
	Row targets[BATCH_ROWS];
	Word values[BATCH_ROWS];
	const RowColumn *state = accumulator->state;
	int nvalues = 0;

	for (int i = 0; i < count; i++)
	{
		targets[nvalues] = groups[i];
		values[nvalues] = row_value(others[i], state);
		nvalues += !row_is_null(others[i], state);
	}
	if (nvalues)
		accumulator->methods->update(accumulator, targets, &(Vector){values}, nvalues, arenas);
}

Vector
state_first_column(const Accumulator *accumulator, const Row *groups, const RowIndex *picks,
                   int count, Arena *arena)
{
	return rows_gather(accumulator->state, groups, picks, count, arena);
}
