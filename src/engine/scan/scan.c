/*
 * scan.c
 *	  The engines' side of a heap scan: from pages to batches.
 *
 * This is the input of GRACE's filter processor.  A lane claims a morsel and offers its tuples as
 * a batch whose columns are decoded on demand.  It reads the pages without a lock, as a stock scan
 * does: while a page is pinned its tuples do not move, and the fields we read do not change.
 *
 * Pages that come from the column cache make batches of their own (cached.c), in their turn.
 */
#include "engine/scan/lane.h"

static Vector
fetch_ctids(const ScanLane *lane, const RowIndex *rows, int count, Arena *arena)
{
	Vector out = {ARENA_ARRAY(arena, Word, count), NULL};
	uint16_t *ctid = ARENA_ARRAY(arena, uint16_t, 4 * (size_t) count);

	for (int i = 0; i < count; i++, ctid += 4)
	{
		const MorselPage *page = lane->morsel->pages;
		int tuple = lane->first + rows[i];

		while (page->end <= tuple)
			page++;
		ctid[0] = (uint16_t) (page->block >> 16);
		ctid[1] = (uint16_t) page->block;
		ctid[2] = lane->morsel->items[tuple];
		out.values[i] = (Word) ctid;
	}
	return out;
}

static Vector
scan_fetch(Batch *batch, int column, const RowIndex *rows, int count, Arena *arena)
{
	ScanLane *lane = (ScanLane *) batch;
	int system_column = column - lane->scan->layout.nattributes;

	if (system_column < 0)
	{
		lane->use.rows[column] += (uint64_t) count;
		return lane->is_cached ? cached_fetch(lane, column, rows, count, arena)
		                       : deformer_fetch(&lane->deformer, column, rows, count, arena);
	}
	if (system_column == COLUMN_CTID)
		return fetch_ctids(lane, rows, count, arena);
	return vector_of((int32_t) lane->scan->table_oid, count, arena);
}

void
page_scan_start(PageScan *scan, int nlanes, Memory *memory)
{
	scan->lanes = memory_alloc(memory, sizeof(ScanLane) * nlanes);
	scan->nlanes = nlanes;
	for (ScanLane *lane = scan->lanes; lane < scan->lanes + nlanes; lane++)
	{
		lane->scan = scan;
		lane->place = NO_PLACE;
		lane->copies = NULL;
		batch_init(&lane->batch, scan->layout.nattributes + SYSTEM_COLUMNS, scan_fetch, memory);
		deformer_init(&lane->deformer, &scan->layout, memory);
		cached_init(lane, memory);
	}
}

void
page_scan_stop(PageScan *scan, Memory *memory)
{
	for (ScanLane *lane = scan->lanes; lane < scan->lanes + scan->nlanes; lane++)
	{
		cached_free(lane, memory);
		deformer_free(&lane->deformer, memory);
		batch_free(&lane->batch);
		if (lane->copies)
			memory_free(memory, lane->copies, scan->source->page_size * MORSEL_PAGES);
	}
	memory_free(memory, scan->lanes, sizeof(ScanLane) * scan->nlanes);
}

static bool
claim_morsel(PageScan *scan, ScanLane *lane)
{
	if (!morsel_queue_claim(&scan->queue, &lane->place, &lane->sequence))
		return false;

	const Morsel *morsel = lane->morsel = &scan->morsels[lane->place];

	for (size_t done = 0; done < offsetof(Morsel, items); done += CACHE_LINE)
		PREFETCH((const char *) morsel + done);
	lane->next_page = 0;
	lane->next_block = morsel->first;
	if (!morsel->ncopied)
		return true;
	if (!lane->copies)
		lane->copies =
		    memory_alloc(lane->batch.arena.memory, scan->source->page_size * MORSEL_PAGES);
	scan->source->copy(scan->source, morsel, lane->copies);
	return true;
}

/* Lists the tuples of as many further pages of the morsel as fit. */
VECTORIZED static void
list_tuples(const PageSource *source, ScanLane *lane)
{
	Morsel *morsel = lane->morsel;
	uint16_t found[BATCH_ROWS];
	int p = lane->next_page, total = 0;

	for (; p < morsel->npages; p++)
	{
		int start = p ? morsel->pages[p - 1].end : 0, count = morsel->pages[p].end - start;
		const uint8_t *page = morsel->pages[p].page;
		const uint16_t *offsets = page ? morsel->offsets + start : found;

		if (morsel->range && morsel->pages[p].block != lane->next_block)
			break;
		if (!page)
		{
			page = lane->copies + source->page_size * (size_t) p;
			count = morsel->pages[p].count = source->list(page, found);
			morsel->pages[p].version = source->version(page);
		}
		if (total + count > BATCH_ROWS)
			break;
		lane->next_block++;
		for (int i = 0; i < count; i++)
			lane->tuples[total + i] = page + offsets[i];
		total += count;
	}
	lane->next_page = p;
	lane->count = total;
	lane->next = 0;
}

/* Goes on to the next pages of the morsel that all come from the heap, or all from the cache. */
static void
next_stretch(const PageScan *scan, ScanLane *lane)
{
	const Morsel *morsel = lane->morsel;
	uint32_t end =
	    lane->next_page < morsel->npages ? morsel->pages[lane->next_page].block : morsel->end;

	lane->is_cached = morsel->range && lane->next_block < end;
	if (!lane->is_cached)
	{
		list_tuples(scan->source, lane);
		return;
	}
	range_cursor_seek(&lane->cursor, morsel->range, &morsel->sieves, lane->next_block, end);
	lane->next_block = end;
}

static bool
stretch_goes_on(const ScanLane *lane)
{
	return lane->is_cached ? lane->cursor.next < lane->cursor.end : lane->next < lane->count;
}

static bool
morsel_goes_on(const ScanLane *lane)
{
	return lane->next_page < lane->morsel->npages ||
	       (lane->morsel->range && lane->next_block < lane->morsel->end);
}

Batch *
page_scan_next(PageScan *scan, int lane_number)
{
	ScanLane *lane = &scan->lanes[lane_number];

	if (lane->place == NO_PLACE || !stretch_goes_on(lane))
	{
		if ((lane->place == NO_PLACE || !morsel_goes_on(lane)) && !claim_morsel(scan, lane))
			return NULL;
		next_stretch(scan, lane);
	}
	batch_start(&lane->batch, 0, lane->sequence);
	if (lane->is_cached)
		cached_next(lane);
	else
	{
		lane->first = lane->next;
		lane->batch.count = deformer_start(&lane->deformer, lane->tuples + lane->first,
		                                   lane->count - lane->first, &lane->batch.arena);
		lane->next += lane->batch.count;
	}
	lane->batch.continues = stretch_goes_on(lane) || morsel_goes_on(lane);
	return &lane->batch;
}
