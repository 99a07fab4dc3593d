/*
 * page_tuples.c
 *	  The tuples of a heap page that a scan's snapshot sees.
 *
 * We do what heapam does in page mode: prune the page if that is cheap, and under a share lock list
 * the visible tuples, with the checks that serializable transactions need.
 */
#include "postgres.h"

#include "access/heapam.h"
#include "storage/predicate.h"

#include "compat.h"
#include "engine/vector/batch.h"
#include "storage/page_tuples.h"

VECTORIZED int
page_list_all(const uint8_t *page, uint16_t *offsets)
{
	const ItemIdData *items = ((const PageHeaderData *) page)->pd_linp;
	int nitems = PageGetMaxOffsetNumber((Page) page), abnormal = 0, count = 0;

	for (int i = 0; i < nitems; i++)
	{
		offsets[i] = items[i].lp_off;
		abnormal |= items[i].lp_flags ^ LP_NORMAL;
	}
	if (!abnormal)
		return nitems;
	for (int i = 0; i < nitems; i++)
	{
		offsets[count] = items[i].lp_off;
		count += ItemIdIsNormal(&items[i]);
	}
	return count;
}

/* Was the tuple committed before the snapshot, and never deleted, going by its hint bits? */
static inline bool
is_plainly_visible(const HeapTupleHeaderData *tuple, Snapshot snapshot)
{
	const uint16 hints = HEAP_XMIN_COMMITTED | HEAP_XMAX_INVALID;

	return (tuple->t_infomask & hints) == hints &&
	       NormalTransactionIdPrecedes(
	           Max(HeapTupleHeaderGetRawXmin(tuple), FirstNormalTransactionId), snapshot->xmin);
}

static int
list_locked(TableScanDesc scan, Buffer buffer, uint16_t *offsets, uint16_t *items)
{
	Snapshot snapshot = scan->rs_snapshot;
	Page page = BufferGetPage(buffer);
	bool all_visible = PageIsAllVisible(page) && !snapshot->takenDuringRecovery;
	bool serializable = CheckForSerializableConflictOutNeeded(scan->rs_rd, snapshot);

	if (all_visible && !serializable && !items)
		return page_list_all((const uint8_t *) page, offsets);

	BlockNumber block = BufferGetBlockNumber(buffer);
	int nitems = PageGetMaxOffsetNumber(page), count = 0;

	/* Each header is in a cache line of its own. */
	for (OffsetNumber item = FirstOffsetNumber; !all_visible && item <= nitems; item++)
		PREFETCH((char *) page + ItemIdGetOffset(PageGetItemId(page, item)) +
		         offsetof(HeapTupleHeaderData, t_infomask));
	for (OffsetNumber item = FirstOffsetNumber; item <= nitems; item++)
	{
		ItemId id = PageGetItemId(page, item);

		if (!ItemIdIsNormal(id))
			continue;

		HeapTupleData tuple = {.t_len = ItemIdGetLength(id),
		                       .t_tableOid = RelationGetRelid(scan->rs_rd),
		                       .t_data = (HeapTupleHeader) PageGetItem(page, id)};

		ItemPointerSet(&tuple.t_self, block, item);

		bool visible = all_visible || is_plainly_visible(tuple.t_data, snapshot) ||
		               HeapTupleSatisfiesVisibility(&tuple, snapshot, buffer);

		if (serializable)
			HeapCheckForSerializableConflictOut(visible, scan->rs_rd, &tuple, buffer, snapshot);
		if (items)
			items[count] = item;
		offsets[count] = ItemIdGetOffset(id);
		count += visible;
	}
	return count;
}

/* An MVCC snapshot sees at most one tuple of a chain. */
static int
list_chains(TableScanDesc scan, Buffer buffer, const TidPage *wanted, uint16_t *offsets,
            uint16_t *items)
{
	int count = 0;

	for (int i = 0; i < wanted->count; i++)
	{
		ItemPointerData tid;
		HeapTupleData tuple;

		ItemPointerSet(&tid, wanted->block, wanted->items[i]);
		if (!heap_hot_search_buffer(&tid, scan->rs_rd, buffer, scan->rs_snapshot, &tuple, NULL,
		                            true))
			continue;
		if (items)
			items[count] = ItemPointerGetOffsetNumber(&tid);
		offsets[count++] = (uint16_t) ((char *) tuple.t_data - (char *) BufferGetPage(buffer));
	}
	return count;
}

int
page_list_visible(TableScanDesc scan, Buffer buffer, const TidPage *wanted, int room,
                  uint16_t *offsets, uint16_t *items)
{
	Page page = BufferGetPage(buffer);

	compat_prune_page(scan->rs_rd, buffer);
	LockBuffer(buffer, BUFFER_LOCK_SHARE);
	compat_test_for_old_snapshot(scan->rs_snapshot, scan->rs_rd, page);

	int nitems = PageGetMaxOffsetNumber(page);
	bool picks = wanted && wanted->items;
	int count = (picks ? wanted->count : nitems) > room ? -1
	            : picks ? list_chains(scan, buffer, wanted, offsets, items)
	                    : list_locked(scan, buffer, offsets, items);

	LockBuffer(buffer, BUFFER_LOCK_UNLOCK);
	if (nitems > BATCH_ROWS)
		ereport(ERROR, errcode(ERRCODE_DATA_CORRUPTED),
		        errmsg("too many line pointers in block %u of relation \"%s\"",
		               BufferGetBlockNumber(buffer), RelationGetRelationName(scan->rs_rd)));
	return count;
}

int
page_list_extents(TableScanDesc scan, Buffer buffer, uint16_t *offsets, uint16_t *lengths)
{
	int count = page_list_visible(scan, buffer, NULL, BATCH_ROWS, offsets, lengths);

	/* The pin keeps the line pointers of those tuples as they are. */
	for (int i = 0; i < count; i++)
		lengths[i] = ItemIdGetLength(PageGetItemId(BufferGetPage(buffer), lengths[i]));
	return count;
}

int
page_list_settled(Buffer buffer, int room, uint16_t *offsets, uint64_t *version)
{
	Page page = BufferGetPage(buffer);
	int count = 0;

	LockBuffer(buffer, BUFFER_LOCK_SHARE);

	int nitems = PageGetMaxOffsetNumber(page);

	*version = PageIsAllVisible(page) && nitems <= BATCH_ROWS ? BufferGetLSNAtomic(buffer) : 0;
	if (*version)
		count = nitems > room ? -1 : page_list_all((const uint8_t *) page, offsets);
	LockBuffer(buffer, BUFFER_LOCK_UNLOCK);
	return count;
}

uint64_t
page_version(const uint8_t *page)
{
	return PageIsAllVisible((Page) page) ? PageGetLSN((Page) page) : 0;
}

void
page_copy_visible(TableScanDesc scan, Buffer buffer, Page copy)
{
	uint16_t offsets[BATCH_ROWS];
	int count = page_list_visible(scan, buffer, NULL, BATCH_ROWS, offsets, NULL);
	PageHeader header = (PageHeader) copy;

	/* The pin keeps those tuples in their places. */
	memcpy(copy, BufferGetPage(buffer), BLCKSZ);
	PageClearAllVisible(copy);
	header->pd_lower = (LocationIndex) (SizeOfPageHeaderData + sizeof(ItemIdData) * count);
	for (int i = 0; i < count; i++)
		header->pd_linp[i] = (ItemIdData){.lp_off = offsets[i], .lp_flags = LP_NORMAL};
}
