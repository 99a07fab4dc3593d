/*
 * late.c
 *	  Fetching the tuples of cached rows, for a column that their range lacks.
 *
 * The page may have changed by now.  But the scan's snapshot still sees the same tuples there, and
 * their line pointers keep them in the same order.
 */
#include "postgres.h"

#include "miscadmin.h"
#include "optimizer/optimizer.h"
#include "storage/bufmgr.h"
#include "utils/rel.h"

#include "engine/scan/scan.h"
#include "storage/cache/late.h"
#include "storage/page_tuples.h"

/* The page is likely to be in a buffer, in the kernel's cache, or on the disk. */
size_t
late_row_bytes(const LateFetcher *fetcher)
{
	return !fetcher->heap->rs_strategy                                       ? 16 * KILOBYTE
	       : fetcher->heap->rs_nblocks <= (BlockNumber) effective_cache_size ? 48 * KILOBYTE
	                                                                         : MEGABYTE;
}

/* Copies the listed tuples from "next" on that are on this page, and returns where they end. */
static int
fetch_from_page(const LateFetch *fetch, int page, int next)
{
	const LateFetcher *fetcher = fetch->arg;
	Relation relation = fetcher->heap->rs_base.rs_rd;
	BlockNumber block = fetch->range->first_block + (BlockNumber) page;
	uint32 first = fetch->range->starts[page], end = fetch->range->starts[page + 1];
	Buffer buffer =
	    ReadBufferExtended(relation, MAIN_FORKNUM, block, RBM_NORMAL, fetcher->heap->rs_strategy);
	uint16_t offsets[BATCH_ROWS], lengths[BATCH_ROWS];

	if (page_list_extents(&fetcher->heap->rs_base, buffer, offsets, lengths) != (int) (end - first))
		ereport(ERROR, errcode(ERRCODE_DATA_CORRUPTED),
		        errmsg("block %u of relation \"%s\" has changed, but is marked all-visible", block,
		               RelationGetRelationName(relation)));
	for (; next < fetch->places.count && fetch->places.list[next] < end; next++)
	{
		uint32 tuple = fetch->places.list[next] - first;

		fetch->tuples[next] =
		    memcpy(arena_alloc(fetch->arena, lengths[tuple]),
		           (char *) BufferGetPage(buffer) + offsets[tuple], lengths[tuple]);
	}
	ReleaseBuffer(buffer);
	return next;
}

void
late_fetch(void *arg)
{
	const LateFetch *fetch = arg;
	LateFetcher *fetcher = fetch->arg;

	for (int next = 0, page = 0; next < fetch->places.count; fetcher->pages++)
	{
		CHECK_FOR_INTERRUPTS();
		while (fetch->range->starts[page + 1] <= fetch->places.list[next])
			page++;
		next = fetch_from_page(fetch, page, next);
	}
	fetcher->rows += (uint64) fetch->places.count;
}
