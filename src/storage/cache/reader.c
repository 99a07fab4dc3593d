/*
 * reader.c
 *	  A scan's use of the column cache.
 *
 * The scan takes from each range the pages that are valid, and the rest from the heap, in the
 * range's order.  It uses a range that lacks some of its columns as long as few rows turn out to
 * need those.  When it has come to its end, demand.c decides what more to cache.
 */
#include "postgres.h"

#include "utils/memutils.h"

#include "storage/cache/demand.h"
#include "storage/cache/late.h"
#include "storage/cache/settings.h"
#include "storage/cache/validity.h"

/* A span has so many pages at first, and in the end enough to leave each lane several spans. */
#define FIRST_SPAN 32
#define SPANS_PER_LANE 8
#define LEAST_SPAN 4

/* Fetching late is given up beyond so many pages, and this share of those from the cache. */
#define LATE_PAGES 256
#define LATE_SHARE 8

typedef struct OpenRange
{
	CachedRange cached;
	uint32 number;
	RangeLayout layout;
	PageSet valid;
	bool lacks_column;
	bool needs_heap; /* for a column that cannot be fetched late */
	RowStarts starts;
	CachedColumn columns[];
} OpenRange;

typedef struct CacheReader
{
	PageGuide guide;
	CachingScan scan;
	CacheReport report;
	bool has_completed;
	MemoryContext context; /* of a run; NULL until one can use the cache */

	/* Of the current run. */
	bool is_on;
	bool has_entered; /* any range */
	CachedTable table;
	PageScan *pages;
	int ncolumns; /* the attributes, and then the cached fields */
	uint64 *ids;  /* 0 for one that the directory does not know */
	PieceEntry *pieces;
	List *ranges; /* that lanes may be reading, the latest last */
	int span_pages;
	int most_span_pages;
	LateFetcher late;
	ScanDemand demand;
} CacheReader;

/* Notes the ids of the wanted attributes, and which of their fields are cached. */
static void
find_columns(CacheReader *reader, List *entries)
{
	const HeapLayout *layout = &reader->pages->layout;
	Origin *fields = palloc(sizeof(Origin) * list_length(entries));
	ListCell *cell;

	reader->ids = palloc0(sizeof(uint64) * (layout->nattributes + list_length(entries)));
	reader->ncolumns = layout->nattributes;
	for_each_from(cell, entries, 1)
	{
		const ColumnEntry *entry = lfirst(cell);
		const char *path = cache_key_path(&entry->key);
		int column = entry->key.attribute - 1;

		if (column >= layout->nattributes || !layout->attributes[column].wanted ||
		    !cache_key_is_current(reader->table.relation, &entry->key) || (path && !entry->pages))
			continue;
		if (path)
		{
			Field *field = palloc(sizeof(Field));

			*field = (Field){path};
			fields[reader->pages->nfields++] = (Origin){column, field};
		}
		reader->ids[path ? reader->ncolumns++ : column] = entry->id;
	}
	reader->pages->fields = fields;
	reader->pieces = palloc(sizeof(PieceEntry) * reader->ncolumns);
}

static bool
may_use_cache(const CacheReader *reader, HeapScanDesc heap)
{
	return rdbe_enable_cache && heap->rs_base.rs_snapshot->snapshot_type == SNAPSHOT_MVCC &&
	       !cache_obstacle(reader->scan.relation);
}

/* What the directory knows of the cut-off's column in a range; not plain if it knows nothing. */
static Summary
cutoff_summary(CacheReader *reader, uint32 range)
{
	RangeLayout layout;

	directory_range(reader->table.id, range, &layout, reader->ids, reader->ncolumns,
	                reader->pieces);
	return reader->pieces[reader->scan.bounds->cutoff_column].summary;
}

/* A top-N sort should get its best rows first, such as the latest of a table that grows. */
static bool
has_best_rows_last(CacheReader *reader, const ColumnEntry *table)
{
	const ScanBounds *bounds = reader->scan.bounds;

	if (!bounds->cutoff || !bounds->cutoff->is_expected || table->nranges < 2 ||
	    bounds->cutoff_column >= reader->pages->layout.nattributes)
		return false;

	Summary first = cutoff_summary(reader, 0), last = cutoff_summary(reader, table->nranges - 1);

	return first.is_plain && last.is_plain &&
	       (bounds->cutoff->descending ? last.low >= first.high && last.high > first.low
	                                   : last.high <= first.low && last.low < first.high);
}

static bool
reader_begin(PageGuide *guide, HeapScanDesc heap, PageScan *pages, int lanes)
{
	CacheReader *reader = (CacheReader *) guide;
	Relation relation = reader->scan.relation;

	if (!(reader->is_on = may_use_cache(reader, heap)))
		return false;
	if (!reader->context)
		reader->context = AllocSetContextCreate(reader->scan.state->state->es_query_cxt,
		                                        "rdbe cache reader", ALLOCSET_DEFAULT_SIZES);
	MemoryContextReset(reader->context);

	MemoryContext caller = MemoryContextSwitchTo(reader->context);
	CacheKey key = cache_table_key(relation);
	List *entries = directory_open(false) ? directory_table(&key) : NIL;
	const ColumnEntry *table = entries ? linitial(entries) : NULL;

	reader->table = (CachedTable){relation, table && table->bytes ? table->id : 0, heap->rs_nblocks,
	                              heap->rs_strategy};
	reader->pages = pages;
	reader->ranges = NIL;
	reader->has_entered = false;
	reader->span_pages = FIRST_SPAN;
	reader->most_span_pages = (int) CLAMP(heap->rs_nblocks / (BlockNumber) (SPANS_PER_LANE * lanes),
	                                      LEAST_SPAN, RANGE_PAGES);
	reader->late = (LateFetcher){heap};
	pages->fetch_late = late_fetch;
	pages->fetch_arg = &reader->late;
	demand_begin(&reader->demand, &reader->scan, pages, heap->rs_nblocks, table);
	if (reader->table.id)
		find_columns(reader, entries);
	guide->goes_backwards = reader->table.id && has_best_rows_last(reader, table);
	bounds_rewind(reader->scan.bounds);
	MemoryContextSwitchTo(caller);
	return reader->table.id != 0;
}

static bool
is_in_use(const CacheReader *reader, const OpenRange *range)
{
	for (int place = 0; place < reader->pages->queue.places; place++)
		if (reader->pages->morsels[place].range == &range->cached)
			return true;
	return false;
}

/* Frees the ranges that no lane has, and drops the pieces of those that could not be read. */
static void
close_ranges(CacheReader *reader)
{
	ListCell *cell;

	foreach(cell, reader->ranges)
	{
		OpenRange *range = lfirst(cell);

		if (is_in_use(reader, range))
			continue;
		for (int c = 0; c < reader->ncolumns; c++)
			if (range->columns[c].is_lost)
				directory_drop_file(reader->ids[c], range->number, range->columns[c].section.file);
		reader->ranges = foreach_delete_current(reader->ranges, cell);
		pfree(range);
	}
}

static void
take_pieces(CacheReader *reader, OpenRange *range)
{
	const HeapLayout *layout = &reader->pages->layout;

	for (int c = 0; c < reader->ncolumns; c++)
	{
		const PieceEntry *piece = &reader->pieces[c];

		range->columns[c] = (CachedColumn){piece->section, piece->summary};
		range->cached.has_externals |= piece->summary.has_externals;
		if (c >= layout->nattributes || !layout->attributes[c].wanted)
			continue;
		reader->demand.lacks[c] |= !piece->exists && page_set_count(range->valid);
		range->cached.bytes += piece->section.file ? piece->section.size + OPENING_BYTES : 0;
		if (!piece->section.file)
		{
			range->lacks_column = true;
			range->needs_heap |= !demand_can_fetch_late(&reader->demand, c);
		}
	}
}

static OpenRange *
open_range(CacheReader *reader, uint32 number)
{
	MemoryContext caller = MemoryContextSwitchTo(reader->context);

	close_ranges(reader);

	OpenRange *range = palloc(sizeof(OpenRange) + sizeof(CachedColumn) * reader->ncolumns);

	memset(range, 0, offsetof(OpenRange, starts));
	range->cached = (CachedRange){codes_new_names(reader->ncolumns), number * RANGE_PAGES, NULL,
	                              range->columns};
	range->cached.row_bytes = late_row_bytes(&reader->late);
	range->number = number;
	reader->has_entered = true;

	bool is_found = directory_range(reader->table.id, number, &range->layout, reader->ids,
	                                reader->ncolumns, reader->pieces);
	MapView view = map_view(&reader->table, number);

	if (is_found)
		range->valid = valid_pages(&reader->table, number, &range->layout, &view);
	reader->demand.is_outgrown |=
	    layout_is_outgrown(&reader->table, number, &range->layout, &view, range->valid);
	reader->demand.cached_pages += range->layout.npages;
	reader->demand.valid_pages += (uint64) page_set_count(range->valid);
	take_pieces(reader, range);
	reader->ranges = lappend(reader->ranges, range);
	MemoryContextSwitchTo(caller);
	return range;
}

static bool
read_starts(const CacheReader *reader, OpenRange *range)
{
	if (!range->cached.starts &&
	    layout_read_starts(&reader->table, range->number, range->layout.starts, &range->starts))
		range->cached.starts = range->starts.rows;
	return range->cached.starts != NULL;
}

static bool
can_serve(const CacheReader *reader, const OpenRange *range)
{
	return !range->needs_heap &&
	       (!range->lacks_column ||
	        reader->late.pages <= LATE_PAGES + reader->demand.pages_read / LATE_SHARE);
}

/* Counts the valid pages from "first" up to "end", and their rows. */
static uint64
count_pages(const OpenRange *range, int first, int end, uint64 *rows)
{
	uint64 pages = 0;

	*rows = 0;
	while ((first = page_set_next(&range->valid, true, first, end)) < end)
	{
		int last = page_set_next(&range->valid, false, first, end);

		pages += (uint64) (last - first);
		*rows += range->starts.rows[last] - range->starts.rows[first];
		first = last;
	}
	return pages;
}

/* Spans grow, since the scan may stop early, and until it is known how much is fetched late. */
static int
next_span_pages(CacheReader *reader, const OpenRange *range)
{
	int pages = Min(reader->span_pages, reader->most_span_pages);

	reader->span_pages = 2 * pages;
	return range->lacks_column
	           ? (int) CLAMP(reader->demand.pages_read / 4, FIRST_SPAN, (uint64) pages)
	           : pages;
}

static void
reader_enter(PageGuide *guide, BlockNumber block, PageSpan *span)
{
	CacheReader *reader = (CacheReader *) guide;
	OpenRange *range = reader->ranges ? llast(reader->ranges) : NULL;

	if (!range || range->number != block / RANGE_PAGES)
		range = open_range(reader, block / RANGE_PAGES);

	int first = (int) (block % RANGE_PAGES), end = first + (int) (span->end - block);
	uint64 pages = (uint64) page_set_count(range->valid), rows = range->layout.nrows;
	Sieving sieving =
	    pages ? bounds_sieves(reader->scan.bounds, range->columns, &span->sieves) : SOME_MAY_PASS;

	if (!pages || (sieving == SOME_MAY_PASS && !can_serve(reader, range)))
		return;

	/* What is skipped whole needs no file. */
	if (sieving == SOME_MAY_PASS || pages != range->layout.npages || end - first < RANGE_PAGES)
	{
		if (!read_starts(reader, range))
			return;
		if (sieving == SOME_MAY_PASS)
		{
			int most = next_span_pages(reader, range);

			end = end - first > most + most / 2 ? first + most : end;
		}
		pages = count_pages(range, first, end, &rows);
	}
	span->end = block + (BlockNumber) (end - first);
	span->passed = range->valid;
	if (pgstat_should_count_relation(reader->table.relation))
		compat_tuples_returned(reader->table.relation) += (int64) rows;
	reader->demand.rows += rows;
	if (sieving == SOME_MAY_PASS)
	{
		span->range = &range->cached;
		reader->demand.pages_read += pages;
		return;
	}
	reader->demand.pages_skipped += pages;
	reader->demand.use.removed[sieving == NONE_IS_NEEDED] += rows;
}

static void
add_run(CacheReport *report, const CacheReader *reader, const ScanUse *use)
{
	report->pages_read += reader->demand.pages_read;
	report->pages_skipped += reader->demand.pages_skipped;
	report->rows_fetched += reader->late.rows;
	report->removed[0] += use->removed[0];
	report->removed[1] += use->removed[1];
}

static void
reader_end(PageGuide *guide)
{
	CacheReader *reader = (CacheReader *) guide;

	if (!reader->is_on)
		return;
	close_ranges(reader);
	page_scan_add_use(reader->pages, &reader->demand.use);
	add_run(&reader->report, reader, &reader->demand.use);
	reader->pages = NULL;
}

/* The rescans of one statement do not show that later ones will want the table. */
static void
reader_complete(PageGuide *guide, Command *command)
{
	CacheReader *reader = (CacheReader *) guide;

	if (!reader->is_on || reader->has_completed)
		return;

	MemoryContext caller = MemoryContextSwitchTo(reader->context);

	reader->has_completed = true;

	/* A run that has looked its rows up has not seen what the ranges have. */
	reader->demand.is_outgrown |= !reader->has_entered;
	reader->report.pages_filled += demand_meet(&reader->demand, command);
	MemoryContextSwitchTo(caller);
	MemoryContextReset(reader->context);
}

static void
reader_note_filter(PageGuide *guide, const struct JoinFilter *filter, const int *columns)
{
	bounds_add_filter(((CacheReader *) guide)->scan.bounds, filter, columns);
}

static void
reader_note_cutoff(PageGuide *guide, const Cutoff *cutoff, int column)
{
	ScanBounds *bounds = ((CacheReader *) guide)->scan.bounds;

	bounds->cutoff = cutoff;
	bounds->cutoff_column = column;
}

PageGuide *
cache_reader_create(CachingScan scan)
{
	CacheReader *reader = palloc0(sizeof(CacheReader));

	reader->guide = (PageGuide){reader_begin,    reader_enter,       reader_end,
	                            reader_complete, reader_note_filter, reader_note_cutoff};
	reader->scan = scan;
	return &reader->guide;
}

CacheReport
cache_reader_report(const PageGuide *guide)
{
	const CacheReader *reader = (const CacheReader *) guide;
	CacheReport report = reader->report;

	/* A scan that has not been read to its end is still running. */
	if (reader->is_on && reader->pages)
	{
		ScanUse use = {.removed = {reader->demand.use.removed[0], reader->demand.use.removed[1]}};

		page_scan_add_use(reader->pages, &use);
		add_run(&report, reader, &use);
	}
	return report;
}
