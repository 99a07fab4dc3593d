/*
 * range.c
 *	  A lane's reading of a range of heap pages from the column cache.
 *
 * The sieves go on until a batch is nearly full, so that the operators above do not work on a few
 * rows at a time however selective the conditions are.
 */
#include "engine/cache/range.h"

#define NEARLY_FULL (BATCH_ROWS / 4 * 3)
#define ROWS_PER_CALL 8 /* asking the host takes as long as fetching so many rows */

void
range_cursor_init(RangeCursor *cursor, int ncolumns, Memory *memory)
{
	cursor->memory = memory;
	cursor->ncolumns = ncolumns;
	cursor->pieces = memory_alloc_zero(memory, sizeof(LoadedPiece) * (size_t) ncolumns);
	cursor->next = cursor->end = 0;
	cursor->name = 0;
	cursor->removed[0] = cursor->removed[1] = 0;
}

static void
free_buffer(const RangeCursor *cursor, LoadedPiece *loaded)
{
	if (loaded->buffer)
		memory_free(cursor->memory, loaded->buffer, loaded->capacity);
	*loaded = (LoadedPiece){0};
}

void
range_cursor_free(RangeCursor *cursor)
{
	for (int c = 0; c < cursor->ncolumns; c++)
		free_buffer(cursor, &cursor->pieces[c]);
	memory_free(cursor->memory, cursor->pieces, sizeof(LoadedPiece) * (size_t) cursor->ncolumns);
}

void
range_cursor_seek(RangeCursor *cursor, const CachedRange *range, const Sieves *sieves,
                  uint32_t first, uint32_t end)
{
	if (cursor->name != range->name)
		cursor->spent = 0;
	cursor->name = range->name;
	cursor->range = range;
	cursor->sieves = sieves;
	cursor->next = range->starts[first - range->first_block];
	cursor->end = range->starts[end - range->first_block];
}

const Piece *
range_cursor_piece(RangeCursor *cursor, int column)
{
	CachedColumn *cached = &cursor->range->columns[column];
	LoadedPiece *loaded = &cursor->pieces[column];
	uint64_t name = cursor->range->name + (uint64_t) column;

	if (!cached->section.file)
		return NULL;
	if (loaded->name != name)
	{
		if (loaded->capacity < cached->section.size)
		{
			free_buffer(cursor, loaded);
			loaded->buffer = memory_alloc(cursor->memory, memory_block_size(cached->section.size));
			loaded->capacity = memory_block_size(cached->section.size);
		}
		cursor->spent += cached->section.size + OPENING_BYTES;
		loaded->name = name;
		loaded->is_good = cache_file_read(cached->section, loaded->buffer);
		if (!loaded->is_good)
			cached->is_lost = true;
	}
	return loaded->is_good ? loaded->buffer : NULL;
}

bool
range_cursor_prefers_heap(RangeCursor *cursor, int column, int rows)
{
	const CachedRange *range = cursor->range;
	size_t cost = rows ? (size_t) (rows + ROWS_PER_CALL) * range->row_bytes : 0;

	if (cursor->pieces[column].name == range->name + (uint64_t) column ||
	    range->columns[column].summary.has_externals ||
	    (rows && cursor->spent + cost > range->bytes))
		return false;
	cursor->spent += cost;
	return true;
}

Places
range_cursor_places(const RangeCursor *cursor, const RowIndex *rows, int count, Arena *arena)
{
	Places all = cursor->places;

	if (rows == ALL_ROWS)
		return (Places){all.first, all.list, count};

	uint32_t *list = ARENA_ARRAY(arena, uint32_t, count);

	if (all.list)
		for (int i = 0; i < count; i++)
			list[i] = all.list[rows[i]];
	else
		for (int i = 0; i < count; i++)
			list[i] = all.first + rows[i];
	return (Places){0, list, count};
}

VECTORIZED static int
count_flags(const uint8_t *flags, int count)
{
	uint16_t total = 0;

	for (int i = 0; i < count; i++)
		total += flags[i];
	return total;
}

/* Flags those of the next rows that pass, and returns their number. */
static int
apply_sieves(RangeCursor *cursor, int count, uint8_t *flags)
{
	const Sieves *sieves = cursor->sieves;
	int left = count;

	memset(flags, 1, (size_t) count);
	for (int s = 0; s < sieves->count && left; s++)
	{
		const Piece *piece = range_cursor_piece(cursor, sieves->items[s].column);
		int before = left;

		if (!piece)
		{
			cursor->proven = 0;
			continue;
		}
		piece_sieve(piece, sieves->items[s].range, cursor->next, count, flags);
		left = count_flags(flags, count);
		cursor->removed[s >= sieves->of_conditions] += (uint64_t) (before - left);
	}
	return left;
}

VECTORIZED static void
append_places(uint32_t *restrict list, const RowIndex *restrict rows, int count, uint32_t first)
{
	for (int i = 0; i < count; i++)
		list[i] = first + rows[i];
}

/* Takes rows up to "end", or until the batch is nearly full. */
static void
take_rows(RangeCursor *cursor, uint32_t end)
{
	Places *places = &cursor->places;
	uint8_t flags[BATCH_ROWS];
	RowIndex rows[BATCH_ROWS];

	*places = (Places){cursor->next, cursor->list, 0};
	while (cursor->next < end && places->count < NEARLY_FULL)
	{
		int count = (int) LESSER(end - cursor->next, (uint32_t) (BATCH_ROWS - places->count));
		int passed = cursor->sieves->count ? apply_sieves(cursor, count, flags) : count;

		if (passed == count && !places->count)
			*places = (Places){cursor->next, NULL, 0};
		else if (passed)
			append_places(cursor->list + places->count, rows,
			              rows_by_flag(flags, true, count, rows), cursor->next);
		places->count += passed;
		cursor->next += (uint32_t) count;
	}
}

/* How many rows a batch may have, so that their values out of line are not too many bytes. */
static int
limit_externals(RangeCursor *cursor)
{
	Places ahead = {cursor->next, NULL, (int) LESSER(cursor->end - cursor->next, BATCH_ROWS)};
	uint64_t sizes[BATCH_ROWS] = {0}, total = 0;
	int taken = 0;
	Arena arena;

	arena_init(&arena, cursor->memory);
	for (int c = 0; c < cursor->ncolumns; c++)
	{
		if (!cursor->range->columns[c].summary.has_externals)
			continue;

		const Piece *piece = range_cursor_piece(cursor, c);
		const Word *values = piece ? piece_values(piece, ahead, &arena).values : NULL;

		for (int i = 0; i < ahead.count; i++)
		{
			const uint8_t *varlena = piece ? value_reference((Form) piece->form, values[i]) : NULL;

			if (!piece)
				sizes[i] += EXPANDED_BYTES / 16;
			else if (varlena && varlena_is_external(varlena))
				sizes[i] += varlena_expanded_length(varlena);
		}
	}
	arena_release(&arena);
	while (taken < ahead.count && total < EXPANDED_BYTES)
		total += sizes[taken++];
	return taken;
}

int
range_cursor_next(RangeCursor *cursor)
{
	cursor->proven = cursor->sieves->proven;
	take_rows(cursor, cursor->range->has_externals
	                      ? cursor->next + (uint32_t) limit_externals(cursor)
	                      : cursor->end);
	return cursor->places.count;
}
