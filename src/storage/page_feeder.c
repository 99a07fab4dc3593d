/*
 * page_feeder.c
 *	  The host's side of a heap scan: putting pages into morsels.
 *
 * We pin a page and list its visible tuples.  It then stays pinned, but not locked, until a lane
 * has finished with its morsel.  A page that the lane can read for itself (direct_read.c) goes
 * into the morsel by its number alone, and one that a guide has us pass is left out.
 *
 * All scans of a backend together keep to its share of the buffer pool, except that each may always
 * pin one page.  Each takes half of what is left, because others begin while it is paused, as under
 * a join that tries its other side.  The first morsels are small, in case the reader wants only a
 * few rows.
 */
#include "postgres.h"

#include "access/heapam.h"
#include "access/syncscan.h"
#include "access/tableam.h"
#include "miscadmin.h"
#include "pgstat.h"
#include "storage/bufmgr.h"

#include "compat.h"
#include "storage/direct_read.h"
#include "storage/page_feeder.h"
#include "storage/page_tuples.h"

StaticAssertDecl(offsetof(HeapTupleHeaderData, t_infomask2) == TUPLE_INFOMASK2_OFFSET &&
                     offsetof(HeapTupleHeaderData, t_infomask) == TUPLE_INFOMASK_OFFSET &&
                     offsetof(HeapTupleHeaderData, t_hoff) == TUPLE_HOFF_OFFSET &&
                     offsetof(HeapTupleHeaderData, t_bits) == TUPLE_BITS_OFFSET &&
                     HEAP_NATTS_MASK == TUPLE_NATTS_MASK && HEAP_HASNULL == TUPLE_HAS_NULL &&
                     HEAP_HASEXTERNAL == TUPLE_HAS_EXTERNAL,
                 "the engines know the heap tuple header");

#define LOOKAHEAD 4 /* pages pinned early, so that their headers reach the cache */
#define MORSELS_PER_LANE 4

typedef struct TakenPage
{
	Buffer buffer; /* invalid if a lane is to read the page */
	uint64 stamp;  /* for that lane */
	BlockNumber ordinal;
} TakenPage;

typedef struct PageFeeder
{
	Stream stream;
	PageScan scan;
	Relation relation;
	EState *estate;
	Memory *memory;
	bool reads_ctid;
	MemoryContextCallback callback;

	TidSet *wanted;       /* NULL for the whole table */
	const TidPage *pages; /* of that */
	bool misses_cache;

	PageGuide *guide; /* may be NULL */
	PageNote *notes;  /* if the scan is confined */

	TableScanDesc heap; /* NULL unless the scan is running */
	BlockNumber start;
	BlockNumber nblocks;
	bool has_spans;
	bool goes_backwards;
	PageSpan span;
	BlockNumber span_end; /* as an ordinal */
	BlockNumber ntaken;   /* blocks taken or passed so far, from the start */
	BlockNumber nlisted;  /* and of those, the ones in morsels */
	int pins;
	int pin_limit;
	int *pool_pins; /* the entry of backend_pins that the limit counts against */
	int morsel_pages;
	TakenPage ahead[LOOKAHEAD];
	unsigned first_ahead;
	unsigned nahead;
	Buffer (*buffers)[MORSEL_PAGES]; /* by place */
	CompatPageReader reader;
	DirectReader *direct; /* may be NULL */
	uint64 pages_copied;  /* over all runs */
} PageFeeder;

/* The pin limits of this backend's running scans, added up, in shared and in local buffers. */
static int backend_pins[2];

static BlockNumber
block_number(const PageFeeder *feeder, BlockNumber ordinal)
{
	uint64 block = (uint64) feeder->start + ordinal;
	BlockNumber total = ((HeapScanDesc) feeder->heap)->rs_nblocks;

	if (feeder->wanted)
		return feeder->pages[ordinal].block;
	if (feeder->goes_backwards)
	{
		BlockNumber odd = total % RANGE_PAGES, whole = total - odd;

		return ordinal < odd ? whole + ordinal
		                     : whole - ((ordinal - odd) / RANGE_PAGES + 1) * RANGE_PAGES +
		                           (ordinal - odd) % RANGE_PAGES;
	}
	return (BlockNumber) (block < total ? block : block - total);
}

static TakenPage
take_page(PageFeeder *feeder, BlockNumber ordinal)
{
	BlockNumber block = block_number(feeder, ordinal);
	TakenPage taken = {InvalidBuffer, 0, ordinal};

	if (feeder->direct && !compat_block_looks_buffered(&feeder->reader, block) &&
	    direct_reader_take(feeder->direct, block, &taken.stamp))
		return taken;
	taken.buffer = compat_read_page(&feeder->reader, block);
	feeder->pins++;
	for (int line = 0; line < 6; line++)
		PREFETCH((char *) BufferGetPage(taken.buffer) + line * CACHE_LINE);
	return taken;
}

static void
release_page(PageFeeder *feeder, Buffer buffer)
{
	if (!BufferIsValid(buffer))
	{
		direct_reader_give_back(feeder->direct);
		return;
	}
	ReleaseBuffer(buffer);
	feeder->pins--;
}

static void
enter_span(PageFeeder *feeder)
{
	BlockNumber block = block_number(feeder, feeder->ntaken);

	CHECK_FOR_INTERRUPTS();
	feeder->span = (PageSpan){Min(block - block % RANGE_PAGES + (uint64) RANGE_PAGES,
	                              Min(block + (uint64) (feeder->nblocks - feeder->ntaken),
	                                  ((HeapScanDesc) feeder->heap)->rs_nblocks))};
	feeder->guide->enter(feeder->guide, block, &feeder->span);
	feeder->span_end = feeder->ntaken + (feeder->span.end - block);
}

static void
pass_pages(PageFeeder *feeder)
{
	int page = (int) (block_number(feeder, feeder->ntaken) % RANGE_PAGES);
	int end = page + (int) (feeder->span_end - feeder->ntaken);

	feeder->ntaken += (BlockNumber) (page_set_next(&feeder->span.passed, false, page, end) - page);
}

/* Takes the span's pages ahead as far as allowed, and tells whether any can be listed. */
static bool
take_ahead(PageFeeder *feeder)
{
	while (feeder->ntaken < feeder->span_end && feeder->nahead < LOOKAHEAD)
	{
		if (feeder->has_spans)
			pass_pages(feeder);
		if (feeder->ntaken == feeder->span_end || feeder->pins >= feeder->pin_limit)
			break;

		TakenPage taken = take_page(feeder, feeder->ntaken++);

		feeder->ahead[(feeder->first_ahead + feeder->nahead++) % LOOKAHEAD] = taken;
	}
	return feeder->ntaken > feeder->nlisted;
}

static TakenPage
pop_ahead(PageFeeder *feeder)
{
	feeder->nahead--;
	return feeder->ahead[feeder->first_ahead++ % LOOKAHEAD];
}

/* Adds the next page to the morsel in a place, unless its tuples might not fit. */
static bool
add_page(PageFeeder *feeder, int place)
{
	Morsel *morsel = &feeder->scan.morsels[place];
	TakenPage next = feeder->ahead[feeder->first_ahead % LOOKAHEAD];
	MorselPage page = {NULL, block_number(feeder, next.ordinal)};

	if (BufferIsValid(next.buffer))
	{
		int room = BATCH_ROWS - morsel->count;
		uint16_t *offsets = morsel->offsets + morsel->count;

		page.count = feeder->notes
		                 ? page_list_settled(next.buffer, room, offsets, &page.version)
		                 : page_list_visible(
		                       feeder->heap, next.buffer,
		                       feeder->wanted ? &feeder->pages[next.ordinal] : NULL, room, offsets,
		                       feeder->reads_ctid ? morsel->items + morsel->count : NULL);
		if (page.count < 0)
			return false;
		morsel->count += page.count;
		page.page = (const uint8_t *) BufferGetPage(next.buffer);
	}
	else if (!morsel->ncopied++)
		morsel->stamp = next.stamp;

	page.end = morsel->count;
	feeder->buffers[place][morsel->npages] = pop_ahead(feeder).buffer;
	morsel->pages[morsel->npages++] = page;
	feeder->nlisted++;
	return true;
}

/* Goes over the passed pages that come next, and tells whether a page to be read follows. */
static bool
reaches_page(PageFeeder *feeder)
{
	take_ahead(feeder);
	feeder->nlisted =
	    feeder->nahead ? feeder->ahead[feeder->first_ahead % LOOKAHEAD].ordinal : feeder->ntaken;
	return feeder->nahead > 0;
}

/* PostgreSQL heeds only every so many blocks, and a whole scan ends by naming its start. */
static void
report_location(const PageFeeder *feeder, BlockNumber first)
{
	for (BlockNumber ordinal = feeder->nlisted - Min(feeder->nlisted - first, MORSEL_PAGES);
	     ordinal < feeder->nlisted;)
		ss_report_location(feeder->relation, block_number(feeder, ++ordinal));
}

static void
fill_morsel(PageFeeder *feeder, int place, int most_pins)
{
	Morsel *morsel = &feeder->scan.morsels[place];
	BlockNumber first = feeder->nlisted;
	int last_page_rows = 0;

	/* A lane has read these lines, and unlocking each page would wait for one of them. */
	for (size_t done = 0; done < offsetof(Morsel, items); done += CACHE_LINE)
		prefetch_for_write((char *) morsel + done);
	morsel->count = morsel->ncopied = 0;
	while (reaches_page(feeder) && morsel->npages < feeder->morsel_pages &&
	       morsel->npages - morsel->ncopied < most_pins &&
	       morsel->count + last_page_rows <= BATCH_ROWS)
	{
		int before = morsel->count;

		CHECK_FOR_INTERRUPTS();
		if (!add_page(feeder, place))
			break;
		last_page_rows = morsel->count - before;
	}
	if (feeder->has_spans && feeder->span.range)
	{
		morsel->range = feeder->span.range;
		morsel->sieves = feeder->span.sieves;
		morsel->first = block_number(feeder, first);
		morsel->end = morsel->first + (feeder->nlisted - first);
	}
	if ((feeder->heap->rs_flags & SO_ALLOW_SYNC) && !feeder->goes_backwards)
		report_location(feeder, first);
	feeder->pages_copied += (uint64) morsel->ncopied;
	morsel_queue_publish(&feeder->scan.queue);
}

static void
release_morsel(PageFeeder *feeder, int place)
{
	Morsel *morsel = &feeder->scan.morsels[place];

	for (const MorselPage *page = morsel->pages; page < morsel->pages + morsel->npages; page++)
		if (feeder->notes)
			feeder->notes[page->block - feeder->start] = (PageNote){page->version, page->count};
		else if (pgstat_should_count_relation(feeder->relation))
			compat_tuples_returned(feeder->relation) += page->count;
	while (morsel->npages)
		release_page(feeder, feeder->buffers[place][--morsel->npages]);
	morsel->range = NULL;
}

/* Is there anything for another morsel? */
static bool
has_more(PageFeeder *feeder)
{
	if (feeder->nlisted == feeder->span_end && feeder->nlisted < feeder->nblocks)
		enter_span(feeder);
	return take_ahead(feeder);
}

static Feed
feeder_feed(Stream *stream)
{
	PageFeeder *feeder = (PageFeeder *) stream;
	MorselQueue *queue = &feeder->scan.queue;
	int most_pins = CLAMP(feeder->pin_limit / (2 * stream->command->lanes), 1, MORSEL_PAGES);
	int largest = feeder->direct ? MORSEL_PAGES : most_pins;
	Feed result = FEED_FULL;
	int place;

	if (feeder->nlisted == feeder->nblocks)
		return FEED_END;
	while ((place = morsel_queue_reclaim(queue)) != NO_PLACE)
		release_morsel(feeder, place);
	while ((place = morsel_queue_vacancy(queue)) != NO_PLACE &&
	       feeder->pins - (int) feeder->nahead + Min(feeder->morsel_pages, most_pins) <=
	           feeder->pin_limit &&
	       has_more(feeder))
	{
		fill_morsel(feeder, place, most_pins);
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

/* A confined scan is none of the user's, so it is not counted. */
static void
open_heap(PageFeeder *feeder)
{
	Snapshot snapshot = feeder->estate->es_snapshot;

	if (feeder->notes)
	{
		feeder->heap = heap_beginscan(feeder->relation, snapshot, 0, NULL, NULL, SO_ALLOW_STRAT);
		feeder->nblocks =
		    Min(feeder->nblocks,
		        Max(((HeapScanDesc) feeder->heap)->rs_nblocks, feeder->start) - feeder->start);
		return;
	}
	feeder->heap = table_beginscan_strat(feeder->relation, snapshot, 0, NULL, !feeder->wanted,
	                                     !feeder->wanted);
	feeder->start = ((HeapScanDesc) feeder->heap)->rs_startblock;
	feeder->nblocks = ((HeapScanDesc) feeder->heap)->rs_nblocks;
	if (feeder->wanted)
		feeder->pages = tid_set_pages(feeder->wanted, feeder->nblocks, &feeder->nblocks);
}

static PageGuide *
guide_of_run(const PageFeeder *feeder)
{
	return feeder->wanted && !feeder->misses_cache ? NULL : feeder->guide;
}

static void
begin_scan(PageFeeder *feeder, int lanes)
{
	int places = Min(MORSELS_PER_LANE * lanes, MORSEL_QUEUE_PLACES);
	int share = RelationUsesLocalBuffers(feeder->relation) ? compat_local_pin_share()
	                                                       : NBuffers / MaxBackends;
	PageGuide *guide = guide_of_run(feeder);

	open_heap(feeder);
	feeder->scan.nfields = 0;
	feeder->has_spans = guide && (!guide->begin || guide->begin(guide, (HeapScanDesc) feeder->heap,
	                                                            &feeder->scan, lanes));
	feeder->has_spans &= !feeder->wanted;
	feeder->goes_backwards = feeder->has_spans && guide->goes_backwards;
	feeder->span_end = feeder->has_spans ? 0 : feeder->nblocks;
	feeder->ntaken = feeder->nlisted = 0;
	feeder->morsel_pages = 1;
	feeder->pin_limit = CLAMP((share - *feeder->pool_pins) / 2, 1, places * MORSEL_PAGES);
	*feeder->pool_pins += feeder->pin_limit;

	/* Whoever wants ctids is about to need the pages in buffers. */
	feeder->direct =
	    feeder->reads_ctid || feeder->wanted || feeder->pin_limit < 2 * DIRECT_READ_PINS
	        ? NULL
	        : direct_reader_begin((HeapScanDesc) feeder->heap);
	feeder->pins = feeder->direct ? DIRECT_READ_PINS : 0;
	feeder->scan.source = feeder->direct ? direct_reader_source(feeder->direct) : NULL;
	compat_begin_reading(&feeder->reader, (HeapScanDesc) feeder->heap, feeder->pin_limit,
	                     !feeder->direct && !feeder->wanted && !feeder->has_spans);

	morsel_queue_reset(&feeder->scan.queue, places);
	feeder->buffers = palloc(sizeof(Buffer[MORSEL_PAGES]) * places);
	feeder->scan.morsels = memory_alloc(feeder->memory, sizeof(Morsel) * places);
	for (int place = 0; place < places; place++)
	{
		feeder->scan.morsels[place].npages = 0;
		feeder->scan.morsels[place].range = NULL;
	}
	page_scan_start(&feeder->scan, lanes, feeder->memory);
}

static void
feeder_rewind(Stream *stream)
{
	PageFeeder *feeder = (PageFeeder *) stream;
	int places = feeder->scan.queue.places;

	if (!feeder->heap)
		return;
	for (int place = 0; place < places; place++)
		release_morsel(feeder, place);
	while (feeder->nahead)
		release_page(feeder, pop_ahead(feeder).buffer);
	if (guide_of_run(feeder) && feeder->guide->end)
		feeder->guide->end(feeder->guide);
	return_pin_share(feeder);
	page_scan_stop(&feeder->scan, feeder->memory);
	memory_free(feeder->memory, feeder->scan.morsels, sizeof(Morsel) * places);
	compat_end_reading(&feeder->reader);
	if (feeder->direct)
		direct_reader_end(feeder->direct);
	pfree(feeder->buffers);
	table_endscan(feeder->heap);
	feeder->heap = NULL;
}

static bool
feeder_advance(Stream *stream)
{
	PageFeeder *feeder = (PageFeeder *) stream;

	if (!feeder->heap)
	{
		begin_scan(feeder, stream->command->lanes);
		return true;
	}

	bool is_complete = feeder->nlisted == feeder->nblocks;

	feeder_rewind(stream);
	if (is_complete && guide_of_run(feeder) && feeder->guide->complete)
		feeder->guide->complete(feeder->guide, stream->command);
	return false;
}

static bool
feeder_push_filter(Stream *stream, struct JoinFilter *filter, const int *columns)
{
	PageGuide *guide = ((PageFeeder *) stream)->guide;

	if (guide && guide->note_filter)
		guide->note_filter(guide, filter, columns);
	return false;
}

static void
feeder_push_cutoff(Stream *stream, const Cutoff *cutoff, int column)
{
	PageGuide *guide = ((PageFeeder *) stream)->guide;

	if (guide && guide->note_cutoff)
		guide->note_cutoff(guide, cutoff, column);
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
    .push_filter = feeder_push_filter,
    .push_cutoff = feeder_push_cutoff,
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

void
page_feeder_guide(Stream *stream, PageGuide *guide)
{
	((PageFeeder *) stream)->guide = guide;
}

void
page_feeder_confine(Stream *stream, BlockNumber first, BlockNumber count, PageNote *notes)
{
	PageFeeder *feeder = (PageFeeder *) stream;

	feeder->start = first;
	feeder->nblocks = count;
	feeder->notes = notes;
}

void
page_feeder_restrict(Stream *stream, TidSet *wanted, bool misses_cache)
{
	((PageFeeder *) stream)->wanted = wanted;
	((PageFeeder *) stream)->misses_cache = misses_cache;
}

uint64
page_feeder_direct_reads(const Stream *stream)
{
	return ((const PageFeeder *) stream)->pages_copied;
}
