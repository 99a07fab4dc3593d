/*
 * page_feeder.c
 *	  The host's side of a heap scan: pinning pages and deciding visibility.
 *
 * For each page we do what heapam does in page mode: prune it if that is cheap, and under a share
 * lock list the tuples that the snapshot sees, with the checks that serializable transactions
 * need.  The page then stays pinned, but not locked, until a lane has finished with its morsel.
 *
 * All scans of a backend together keep to its share of the buffer pool, except that each may always
 * pin one page.  The first morsels are small, in case the reader wants only a few rows.
 */
#include "postgres.h"

#include "access/heapam.h"
#include "access/syncscan.h"
#include "access/tableam.h"
#include "miscadmin.h"
#include "pgstat.h"
#include "storage/bufmgr.h"
#include "storage/predicate.h"
#include "utils/guc.h"
#include "utils/snapmgr.h"

#include "compat.h"
#include "executor/page_feeder.h"

StaticAssertDecl(offsetof(HeapTupleHeaderData, t_infomask2) == TUPLE_INFOMASK2_OFFSET &&
                     offsetof(HeapTupleHeaderData, t_infomask) == TUPLE_INFOMASK_OFFSET &&
                     offsetof(HeapTupleHeaderData, t_hoff) == TUPLE_HOFF_OFFSET &&
                     offsetof(HeapTupleHeaderData, t_bits) == TUPLE_BITS_OFFSET &&
                     HEAP_NATTS_MASK == TUPLE_NATTS_MASK && HEAP_HASNULL == TUPLE_HAS_NULL &&
                     HEAP_HASEXTERNAL == TUPLE_HAS_EXTERNAL,
                 "the engines know the heap tuple header");

#define LOOKAHEAD 4 /* pages pinned early, so that their headers reach the cache */
#define MORSELS_PER_LANE 4

typedef struct PageFeeder
{
	Stream stream;
	PageScan scan;
	Relation relation;
	EState *estate;
	Memory *memory;
	bool reads_ctid;
	MemoryContextCallback callback;

	TableScanDesc heap; /* NULL unless the scan is running */
	BlockNumber nblocks;
	BlockNumber npinned; /* blocks pinned so far, from the scan's starting block */
	BlockNumber nlisted; /* and of those, the ones in morsels */
	int pins;
	int pin_limit;
	int *pool_pins; /* the entry of backend_pins that the limit counts against */
	int morsel_pages;
	Buffer ahead[LOOKAHEAD];
	Buffer (*buffers)[MORSEL_PAGES]; /* by place */
	CompatPageReader reader;
} PageFeeder;

/* The pin limits of this backend's running scans, added up, in shared and in local buffers. */
static int backend_pins[2];

static BlockNumber
block_number(const PageFeeder *feeder, BlockNumber ordinal)
{
	uint64 block = (uint64) ((HeapScanDesc) feeder->heap)->rs_startblock + ordinal;

	return (BlockNumber) (block < feeder->nblocks ? block : block - feeder->nblocks);
}

/* Pins pages ahead as far as allowed, and returns false if not even the next one is pinned. */
static bool
pin_ahead(PageFeeder *feeder)
{
	while (feeder->npinned < feeder->nblocks && feeder->npinned - feeder->nlisted < LOOKAHEAD &&
	       feeder->pins < feeder->pin_limit)
	{
		Buffer buffer = compat_read_page(&feeder->reader);

		for (int line = 0; line < 6; line++)
			PREFETCH((char *) BufferGetPage(buffer) + line * CACHE_LINE);
		feeder->ahead[feeder->npinned++ % LOOKAHEAD] = buffer;
		feeder->pins++;
	}
	return feeder->npinned > feeder->nlisted;
}

static void
unpin(PageFeeder *feeder, Buffer buffer)
{
	ReleaseBuffer(buffer);
	feeder->pins--;
}

/* Lists the tuples of a locked page whose every normal item is visible. */
VECTORIZED static int
list_all_tuples(Page page, int nitems, uint16 *offsets)
{
	const ItemIdData *items = ((PageHeader) page)->pd_linp;
	int abnormal = 0, count = 0;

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

/* Adds the visible tuples of a locked page to the morsel. */
static void
list_visible_tuples(const PageFeeder *feeder, Buffer buffer, BlockNumber block, Morsel *morsel)
{
	Snapshot snapshot = feeder->heap->rs_snapshot;
	Page page = BufferGetPage(buffer);
	int nitems = PageGetMaxOffsetNumber(page);
	bool all_visible = PageIsAllVisible(page) && !snapshot->takenDuringRecovery;
	bool serializable = CheckForSerializableConflictOutNeeded(feeder->relation, snapshot);

	if (all_visible && !serializable && !feeder->reads_ctid)
	{
		morsel->count += list_all_tuples(page, nitems, morsel->offsets + morsel->count);
		return;
	}
	for (OffsetNumber item = FirstOffsetNumber; item <= nitems; item++)
	{
		ItemId id = PageGetItemId(page, item);

		if (!ItemIdIsNormal(id))
			continue;

		HeapTupleData tuple = {.t_len = ItemIdGetLength(id),
		                       .t_tableOid = RelationGetRelid(feeder->relation),
		                       .t_data = (HeapTupleHeader) PageGetItem(page, id)};

		ItemPointerSet(&tuple.t_self, block, item);

		bool visible = all_visible || is_plainly_visible(tuple.t_data, snapshot) ||
		               HeapTupleSatisfiesVisibility(&tuple, snapshot, buffer);

		if (serializable)
			HeapCheckForSerializableConflictOut(visible, feeder->relation, &tuple, buffer,
			                                    snapshot);
		if (visible)
		{
			morsel->offsets[morsel->count] = ItemIdGetOffset(id);
			morsel->items[morsel->count++] = item;
		}
	}
}

/* Adds the next pinned page to the morsel in a place, unless it might not fit. */
static bool
add_page(PageFeeder *feeder, int place)
{
	Morsel *morsel = &feeder->scan.morsels[place];
	Buffer buffer = feeder->ahead[feeder->nlisted % LOOKAHEAD];
	BlockNumber block = block_number(feeder, feeder->nlisted);
	Page page = BufferGetPage(buffer);

	heap_page_prune_opt(feeder->relation, buffer);
	LockBuffer(buffer, BUFFER_LOCK_SHARE);
	compat_test_for_old_snapshot(feeder->heap->rs_snapshot, feeder->relation, page);

	bool fits = morsel->count + (int) PageGetMaxOffsetNumber(page) <= BATCH_ROWS;

	if (fits)
		list_visible_tuples(feeder, buffer, block, morsel);
	LockBuffer(buffer, BUFFER_LOCK_UNLOCK);
	if (!fits && !morsel->npages)
		ereport(ERROR, errcode(ERRCODE_DATA_CORRUPTED),
		        errmsg("too many line pointers in block %u of relation \"%s\"", block,
		               RelationGetRelationName(feeder->relation)));
	if (!fits)
		return false;

	feeder->buffers[place][morsel->npages] = buffer;
	morsel->pages[morsel->npages++] = (MorselPage){(const uint8_t *) page, block, morsel->count};
	feeder->nlisted++;
	if (feeder->heap->rs_flags & SO_ALLOW_SYNC)
		ss_report_location(feeder->relation, block_number(feeder, feeder->nlisted));
	return true;
}

static void
fill_morsel(PageFeeder *feeder, int place)
{
	Morsel *morsel = &feeder->scan.morsels[place];
	int last_page_rows = 0;

	/* A lane has read these lines, and unlocking each page would wait for one of them. */
	for (size_t done = 0; done < offsetof(Morsel, items); done += CACHE_LINE)
		prefetch_for_write((char *) morsel + done);
	morsel->count = 0;
	while (morsel->npages < feeder->morsel_pages && morsel->count + last_page_rows <= BATCH_ROWS &&
	       pin_ahead(feeder))
	{
		int before = morsel->count;

		CHECK_FOR_INTERRUPTS();
		if (!add_page(feeder, place))
			break;
		last_page_rows = morsel->count - before;
	}
	if (pgstat_should_count_relation(feeder->relation))
		compat_tuples_returned(feeder->relation) += morsel->count;
	conveyor_publish(&feeder->scan.conveyor);
}

static void
release_morsel(PageFeeder *feeder, int place)
{
	Morsel *morsel = &feeder->scan.morsels[place];

	while (morsel->npages)
		unpin(feeder, feeder->buffers[place][--morsel->npages]);
}

static Feed
feeder_feed(Stream *stream)
{
	PageFeeder *feeder = (PageFeeder *) stream;
	Conveyor *conveyor = &feeder->scan.conveyor;
	int largest = CLAMP(feeder->pin_limit / (2 * stream->command->lanes), 1, MORSEL_PAGES);
	Feed result = FEED_FULL;
	int place;

	if (feeder->nlisted == feeder->nblocks)
		return FEED_END;
	while ((place = conveyor_reclaim(conveyor)) != NO_PLACE)
		release_morsel(feeder, place);
	while ((place = conveyor_vacancy(conveyor)) != NO_PLACE &&
	       feeder->pins - (int) (feeder->npinned - feeder->nlisted) + feeder->morsel_pages <=
	           feeder->pin_limit &&
	       pin_ahead(feeder))
	{
		fill_morsel(feeder, place);
		result = FEED_SUPPLIED;
		if (feeder->morsel_pages < largest)
		{
			feeder->morsel_pages = Min(2 * feeder->morsel_pages, largest);
			break;
		}
	}
	command_progress(stream->command, feeder->nlisted, feeder->nblocks);
	return result;
}

/* Gives back the scan's share of the pins; after an error the resource owner has the pins. */
static void
return_pin_share(void *arg)
{
	PageFeeder *feeder = arg;

	*feeder->pool_pins -= feeder->pin_limit;
	feeder->pin_limit = 0;
}

static void
begin_scan(PageFeeder *feeder, int lanes)
{
	int places = Min(MORSELS_PER_LANE * lanes, CONVEYOR_PLACES);
	int share = RelationUsesLocalBuffers(feeder->relation) ? compat_local_pin_share()
	                                                       : NBuffers / MaxBackends;

	feeder->heap = table_beginscan(feeder->relation, feeder->estate->es_snapshot, 0, NULL);
	feeder->nblocks = ((HeapScanDesc) feeder->heap)->rs_nblocks;
	feeder->npinned = feeder->nlisted = 0;
	feeder->morsel_pages = 1;
	feeder->pin_limit = CLAMP(share - *feeder->pool_pins, 1, places * MORSEL_PAGES);
	*feeder->pool_pins += feeder->pin_limit;

	compat_begin_reading(&feeder->reader, feeder->relation,
	                     ((HeapScanDesc) feeder->heap)->rs_startblock, feeder->nblocks,
	                     ((HeapScanDesc) feeder->heap)->rs_strategy != NULL, feeder->pin_limit);

	conveyor_reset(&feeder->scan.conveyor, places);
	feeder->buffers = palloc(sizeof(Buffer[MORSEL_PAGES]) * places);
	feeder->scan.morsels = memory_alloc(feeder->memory, sizeof(Morsel) * places);
	for (int place = 0; place < places; place++)
		feeder->scan.morsels[place].npages = 0;
	page_scan_start(&feeder->scan, lanes, feeder->memory);
}

static void
feeder_rewind(Stream *stream)
{
	PageFeeder *feeder = (PageFeeder *) stream;
	int places = feeder->scan.conveyor.places;

	if (!feeder->heap)
		return;
	for (int place = 0; place < places; place++)
		release_morsel(feeder, place);
	while (feeder->nlisted < feeder->npinned)
		unpin(feeder, feeder->ahead[feeder->nlisted++ % LOOKAHEAD]);
	return_pin_share(feeder);
	page_scan_stop(&feeder->scan, feeder->memory);
	memory_free(feeder->memory, feeder->scan.morsels, sizeof(Morsel) * places);
	compat_end_reading(&feeder->reader);
	pfree(feeder->buffers);
	table_endscan(feeder->heap);
	feeder->heap = NULL;
}

static bool
feeder_advance(Stream *stream)
{
	PageFeeder *feeder = (PageFeeder *) stream;

	if (feeder->heap)
		feeder_rewind(stream);
	else
		begin_scan(feeder, stream->command->lanes);
	return feeder->heap != NULL;
}

static Batch *
feeder_next(Stream *stream, int lane)
{
	return page_scan_next(&((PageFeeder *) stream)->scan, lane);
}

static const StreamMethods feeder_methods = {
    .advance = feeder_advance,
    .feed = feeder_feed,
    .next = feeder_next,
    .rewind = feeder_rewind,
};

Stream *
page_feeder_create(Relation relation, EState *estate, HeapLayout layout, bool reads_ctid,
                   Memory *memory)
{
	PageFeeder *feeder = palloc0(sizeof(PageFeeder));
	int ncolumns = layout.nattributes + SYSTEM_COLUMNS;
	ValueType *types = palloc(sizeof(ValueType) * ncolumns);

	for (int a = 0; a < layout.nattributes; a++)
		types[a] = layout.attributes[a].type;
	types[layout.nattributes + COLUMN_CTID] = CTID_TYPE;
	types[layout.nattributes + COLUMN_TABLEOID] = WORD_TYPE(sizeof(Oid));

	feeder->stream = (Stream){&feeder_methods, ncolumns, types};
	feeder->scan.layout = layout;
	feeder->scan.table_oid = RelationGetRelid(relation);
	feeder->relation = relation;
	feeder->estate = estate;
	feeder->memory = memory;
	feeder->reads_ctid = reads_ctid;
	feeder->pool_pins = &backend_pins[RelationUsesLocalBuffers(relation)];
	feeder->callback = (MemoryContextCallback){return_pin_share, feeder};
	MemoryContextRegisterResetCallback(estate->es_query_cxt, &feeder->callback);
	return &feeder->stream;
}
