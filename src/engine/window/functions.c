/*
 * functions.c
 *	  Ranks, which follow from positions, and the functions that read another row.
 */
#include "engine/window/functions.h"

/* Defines a function by its value for row i of the frames. */
#define EACH_ROW(name, value)                                                                      \
	static Vector name(const WindowCall *call, const Frames *frames, Arena *arena)                 \
	{                                                                                              \
		Word *values = ARENA_ARRAY(arena, Word, frames->count);                                    \
                                                                                                   \
		for (int i = 0; i < frames->count; i++)                                                    \
			values[i] = (value);                                                                   \
		return (Vector){values, NULL};                                                             \
	}

#define ROWS_BEFORE(position) ((position) - (frames->partition_starts[i]))
#define PARTITION_SIZE ROWS_BEFORE(frames->partition_ends[i])

ALWAYS_INLINE Word
fraction(int64_t part, int64_t whole)
{
	return word_from_double(whole ? (double) part / (double) whole : 0);
}

/* The first tiles have a row more than the others, until the remainder is used up. */
ALWAYS_INLINE Word
tile_of(int64_t row, int64_t rows, int64_t tiles)
{
	int64_t size = rows / tiles, larger = rows % tiles;

	return 1 + (row < larger * (size + 1) ? row / (size + 1) : (row - larger) / size);
}

EACH_ROW(row_numbers, ROWS_BEFORE(frames->first + i) + 1)
EACH_ROW(ranks, ROWS_BEFORE(frames->group_starts[i]) + 1)
EACH_ROW(percent_ranks, fraction(ROWS_BEFORE(frames->group_starts[i]), PARTITION_SIZE - 1))
EACH_ROW(distribution, fraction(ROWS_BEFORE(frames->group_ends[i]), PARTITION_SIZE))
EACH_ROW(tiles, tile_of(ROWS_BEFORE(frames->first + i), PARTITION_SIZE, call->number))

static Vector
dense_ranks(const WindowCall *call, const Frames *frames, Arena *arena)
{
	Word *values = ARENA_ARRAY(arena, Word, frames->count);

	values[0] = marks_number(frames->groups, frames->first) -
	            marks_number(frames->groups, frames->partition_starts[0]) + 1;
	for (int i = 1; i < frames->count; i++)
		values[i] = frames->partition_starts[i] == frames->first + i
		                ? 1
		                : values[i - 1] + (frames->group_starts[i] == frames->first + i);
	return (Vector){values, NULL};
}

/* The arguments are the value, and perhaps a distance and a default, both of the current row. */
static Vector
shifted(const WindowCall *call, const Frames *frames, int direction, Arena *arena)
{
	const RowLayout *layout = frames->reader->tape->layout;
	const RowColumn *distance = call->narguments > 1 ? &layout->columns[call->arguments[1]] : NULL;
	const uint8_t *row = tape_row(frames->reader, frames->first);
	int64_t positions[BATCH_ROWS], outside[BATCH_ROWS];

	for (int i = 0; i < frames->count; i++, row += layout->width)
	{
		int64_t own = frames->first + i;
		int64_t other = own + direction * (distance ? row_value(row, distance) : 1);
		bool is_within = other >= frames->partition_starts[i] && other < frames->partition_ends[i];

		positions[i] = is_within && !(distance && row_is_null(row, distance)) ? other : NO_ROW;
		outside[i] = is_within ? NO_ROW : own;
	}

	Vector values =
	    tape_gather(frames->reader, call->arguments[0], positions, frames->count, arena);

	if (call->narguments < 3 || !values.nulls)
		return values;

	Vector defaults =
	    tape_gather(frames->reader, call->arguments[2], outside, frames->count, arena);

	for (int i = 0; i < frames->count; i++)
		if (!vector_is_null(defaults, i))
		{
			values.values[i] = defaults.values[i];
			values.nulls[i] = 0;
		}
	return values;
}

static Vector
lagged(const WindowCall *call, const Frames *frames, Arena *arena)
{
	return shifted(call, frames, -1, arena);
}

static Vector
led(const WindowCall *call, const Frames *frames, Arena *arena)
{
	return shifted(call, frames, 1, arena);
}

static Vector
nth_values(const WindowCall *call, const Frames *frames, Arena *arena)
{
	int64_t positions[BATCH_ROWS];

	for (int i = 0; i < frames->count; i++)
	{
		int64_t skipped = call->number - 1;

		positions[i] = NO_ROW;
		for (int c = 0; c < frames->ncuts && skipped >= 0; c += 2)
		{
			int64_t position = frames->cuts[c][i] + skipped;

			skipped = position - frames->cuts[c + 1][i];
			positions[i] = skipped < 0 ? position : NO_ROW;
		}
	}
	return tape_gather(frames->reader, call->arguments[0], positions, frames->count, arena);
}

static Vector
last_values(const WindowCall *call, const Frames *frames, Arena *arena)
{
	int64_t positions[BATCH_ROWS];

	for (int i = 0; i < frames->count; i++)
	{
		positions[i] = NO_ROW;
		for (int c = 0; c < frames->ncuts; c += 2)
			if (frames->cuts[c][i] < frames->cuts[c + 1][i])
				positions[i] = frames->cuts[c + 1][i] - 1;
	}
	return tape_gather(frames->reader, call->arguments[0], positions, frames->count, arena);
}

const WindowFunction row_number_function = {row_numbers};
const WindowFunction rank_function = {ranks, .needs_peers = true};
const WindowFunction dense_rank_function = {dense_ranks, .needs_peers = true};
const WindowFunction percent_rank_function = {percent_ranks, .needs_peers = true};
const WindowFunction cume_dist_function = {distribution, .needs_peers = true};
const WindowFunction ntile_function = {tiles, .takes_number = true};
const WindowFunction lag_function = {lagged};
const WindowFunction lead_function = {led};
const WindowFunction first_value_function = {nth_values, .needs_frame = true};
const WindowFunction last_value_function = {last_values, .needs_frame = true};
const WindowFunction nth_value_function = {nth_values, .needs_frame = true, .takes_number = true};
