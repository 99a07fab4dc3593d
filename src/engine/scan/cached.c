/*
 * cached.c
 *	  The batches of a heap scan that come from the column cache.
 *
 * A column whose piece is not there, or cannot be read, comes from the heap after all, for the rows
 * that are still wanted.  So does one of which very few rows are wanted.  The lanes count what they
 * are asked for, so that the host knows which columns and fields are worth caching.
 */
#include "engine/scan/lane.h"

#include "engine/pool/command.h"

#define FEW_ROWS (BATCH_ROWS / 16) /* more in one batch suggest many more in its range */

static bool
is_same_origin(Origin a, Origin b)
{
	return a.column == b.column && (a.field == b.field || !strcmp(a.field->path, b.field->path));
}

static void
count_field(ScanUse *use, FieldUse more)
{
	int f = 0;

	while (f < use->nfields && !is_same_origin(use->fields[f].origin, more.origin))
		f++;
	if (f == MAX_FIELDS)
		return;
	if (f == use->nfields)
		use->fields[use->nfields++] = (FieldUse){more.origin};
	use->fields[f].rows += more.rows;
	use->fields[f].computed += more.computed;
}

/* The number of a column or field among those of a cached range, or -1. */
static int
number_of(const PageScan *scan, Origin origin)
{
	if (!origin.field)
		return origin.column;
	for (int f = 0; f < scan->nfields; f++)
		if (is_same_origin(scan->fields[f], origin))
			return scan->layout.nattributes + f;
	return -1;
}

static Located
scan_locate(Batch *batch, const Sought *sought)
{
	ScanLane *lane = (ScanLane *) batch;
	Origin origin = sought->origin;

	if (origin.column >= lane->scan->layout.nattributes)
		return (Located){0};

	int number = lane->is_cached ? number_of(lane->scan, origin) : -1;
	Located found = {number < 0 ? NULL : range_cursor_piece(&lane->cursor, number)};

	if (origin.field && sought->count && (sought->rows || !found.piece))
		count_field(&lane->use, (FieldUse){origin, (uint64_t) sought->count,
		                                   found.piece ? 0 : (uint64_t) sought->count});
	else if (sought->rows)
		lane->use.rows[origin.column] += (uint64_t) sought->count;
	if (!found.piece)
		return found;
	found.name = lane->cursor.range->name + (uint64_t) number;
	found.limit = piece_few_codes(found.piece);
	if (sought->rows)
		found.places =
		    range_cursor_places(&lane->cursor, sought->rows, sought->count, sought->arena);
	if (sought->rows && sought->by_code)
	{
		found.codes = ARENA_ARRAY(sought->arena, uint32_t, sought->count);
		piece_codes(found.piece, found.places, found.codes);
	}
	return found;
}

static size_t
counts_size(const ScanLane *lane)
{
	return sizeof(uint64_t) * (size_t) lane->scan->layout.nattributes;
}

void
cached_init(ScanLane *lane, Memory *memory)
{
	const PageScan *scan = lane->scan;

	lane->batch.locate = scan_locate;
	lane->is_cached = false;
	lane->use.rows = memory_alloc_zero(memory, counts_size(lane));
	lane->use.nfields = 0;
	arena_init(&lane->fetched, memory);
	arena_init(&lane->walked, memory);
	range_cursor_init(&lane->cursor, scan->layout.nattributes + scan->nfields, memory);
}

void
cached_free(ScanLane *lane, Memory *memory)
{
	range_cursor_free(&lane->cursor);
	arena_release(&lane->fetched);
	arena_release(&lane->walked);
	memory_free(memory, lane->use.rows, counts_size(lane));
}

void
cached_next(ScanLane *lane)
{
	lane->batch.count = range_cursor_next(&lane->cursor);
	lane->batch.proven = lane->cursor.proven;
	lane->has_fetched = false;
	lane->ndeformed = 0;
}

/* Makes sure that the lane has the tuples of the listed rows. */
static void
fetch_tuples(ScanLane *lane, const RowIndex *rows, int count)
{
	uint8_t lacking[BATCH_ROWS] = {0};
	RowIndex listed[BATCH_ROWS];

	if (!lane->has_fetched)
	{
		memset(lane->tuples, 0, sizeof(lane->tuples));
		arena_reset(&lane->fetched);
		lane->has_fetched = true;
	}
	for (int i = 0; i < count; i++)
		lacking[rows[i]] = !lane->tuples[rows[i]];

	int nlisted = rows_by_flag(lacking, true, lane->cursor.places.count, listed);

	if (!nlisted)
		return;

	LateFetch fetch = {lane->scan->fetch_arg, lane->cursor.range,
	                   range_cursor_places(&lane->cursor, listed, nlisted, &lane->fetched),
	                   ARENA_ARRAY(&lane->fetched, const uint8_t *, nlisted), &lane->fetched};

	engine_call_host(lane->scan->fetch_late, &fetch);
	for (int i = 0; i < nlisted; i++)
		lane->tuples[listed[i]] = fetch.tuples[i];
}

/* The same rows are mostly wanted for column after column, and are then walked only once. */
static Vector
fetch_late(ScanLane *lane, int attribute, const RowIndex *rows, int count, Arena *arena)
{
	if (count && count == lane->ndeformed &&
	    !memcmp(rows, lane->deformed, sizeof(RowIndex) * count))
		return deformer_fetch(&lane->deformer, attribute, ALL_ROWS, count, arena);
	fetch_tuples(lane, rows, count);
	lane->ndeformed = 0;
	arena_reset(&lane->walked);

	const uint8_t **tuples = ARENA_ARRAY(&lane->walked, const uint8_t *, count);
	Vector out = {ARENA_ARRAY(arena, Word, count), arena_alloc_zero(arena, (size_t) count)};

	for (int i = 0; i < count; i++)
		tuples[i] = lane->tuples[rows[i]];
	for (int done = 0, taken; done < count; done += taken)
	{
		taken = deformer_start(&lane->deformer, tuples + done, count - done, &lane->walked);
		lane->ndeformed = taken == count ? count : 0;
		memcpy(lane->deformed, rows, sizeof(RowIndex) * lane->ndeformed);

		Vector part = deformer_fetch(&lane->deformer, attribute, ALL_ROWS, taken, arena);

		memcpy(out.values + done, part.values, sizeof(Word) * (size_t) taken);
		if (part.nulls)
			memcpy(out.nulls + done, part.nulls, (size_t) taken);
	}
	return (Vector){out.values, memchr(out.nulls, 1, (size_t) count) ? out.nulls : NULL};
}

/* About how many of the listed rows have yet to be fetched from the heap. */
static int
rows_to_fetch(const ScanLane *lane, const RowIndex *rows, int count)
{
	int lacking = 0;

	for (int i = 0; lane->has_fetched && i < count; i++)
		lacking += !lane->tuples[rows[i]];
	return lane->has_fetched ? lacking : count;
}

Vector
cached_fetch(ScanLane *lane, int attribute, const RowIndex *rows, int count, Arena *arena)
{
	bool is_late = !count || (count <= FEW_ROWS &&
	                          range_cursor_prefers_heap(&lane->cursor, attribute,
	                                                    rows_to_fetch(lane, rows, count)));
	const Piece *piece = is_late ? NULL : range_cursor_piece(&lane->cursor, attribute);

	if (!piece)
		return fetch_late(lane, attribute, rows, count, arena);
	return piece_values(piece, range_cursor_places(&lane->cursor, rows, count, arena), arena);
}

void
page_scan_add_use(const PageScan *scan, ScanUse *use)
{
	for (const ScanLane *lane = scan->lanes; lane < scan->lanes + scan->nlanes; lane++)
	{
		for (int a = 0; use->rows && a < scan->layout.nattributes; a++)
			use->rows[a] += lane->use.rows[a];
		for (int f = 0; f < lane->use.nfields; f++)
			count_field(use, lane->use.fields[f]);
		use->removed[0] += lane->cursor.removed[0];
		use->removed[1] += lane->cursor.removed[1];
	}
}
