/*
 * scan.c
 *	  The engines' side of a heap scan: from pages to batches.
 *
 * This is the input of GRACE's filter processor.  A lane claims a morsel and offers its tuples as
 * a batch whose columns are decoded on demand.  It reads the pages without a lock, as a stock scan
 * does: while a page is pinned its tuples do not move, and the fields we read do not change.
 */
#include "engine/scan/scan.h"

typedef struct ScanLane
{
	Batch batch;
	const PageScan *scan;
	int place;
	Morsel *morsel;
	uint64_t sequence;
	uint8_t *copies; /* NULL until a morsel needs them */
	int next_page;   /* of the morsel */

	/* The tuples of some of its pages: of all, unless there are copies. */
	const uint8_t *tuples[BATCH_ROWS];
	int count;
	int first; /* of the batch */
	int next;
	Deformer deformer;
} ScanLane;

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
		return deformer_fetch(&lane->deformer, column, rows, count, arena);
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
	}
}

void
page_scan_stop(PageScan *scan, Memory *memory)
{
	for (ScanLane *lane = scan->lanes; lane < scan->lanes + scan->nlanes; lane++)
	{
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

		if (!page)
		{
			page = lane->copies + source->page_size * (size_t) p;
			count = source->list(page, found);
		}
		if (total + count > BATCH_ROWS)
			break;
		if (offsets == found)
			morsel->copied_tuples += count;
		for (int i = 0; i < count; i++)
			lane->tuples[total + i] = page + offsets[i];
		total += count;
	}
	lane->next_page = p;
	lane->count = total;
	lane->next = 0;
}

Batch *
page_scan_next(PageScan *scan, int lane_number)
{
	ScanLane *lane = &scan->lanes[lane_number];

	if (lane->place == NO_PLACE || lane->next == lane->count)
	{
		if ((lane->place == NO_PLACE || lane->next_page == lane->morsel->npages) &&
		    !claim_morsel(scan, lane))
			return NULL;
		list_tuples(scan->source, lane);
	}
	lane->first = lane->next;
	batch_start(&lane->batch, 0, lane->sequence);
	lane->batch.count = deformer_start(&lane->deformer, lane->tuples + lane->first,
	                                   lane->count - lane->first, &lane->batch.arena);
	lane->next += lane->batch.count;
	lane->batch.continues = lane->next < lane->count || lane->next_page < lane->morsel->npages;
	return &lane->batch;
}
