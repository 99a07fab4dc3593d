/*
 * lookups.c
 *	  Looking a join's keys up in an index, if there turn out to be few.
 *
 * When a scan starts, the joins above it have stored their build sides.  So the choice between a
 * hash join and a nested loop over an index is made here, from the true number of keys.  Lookups
 * only narrow the scan: all conditions are still tested, and so it does no harm to find too much.
 * Keys that are the same to the engines are equal to any operator class.  One that the filter has
 * converted stands for several values, which only the type's own equality finds.
 */
#include "postgres.h"

#include "access/genam.h"
#include "access/relation.h"
#include "access/stratnum.h"
#include "executor/executor.h"
#include "miscadmin.h"
#include "storage/bufmgr.h"
#include "utils/fmgroids.h"
#include "utils/lsyscache.h"
#include "utils/memutils.h"

#include "engine/join/table.h"
#include "nodes/scan/details.h"
#include "nodes/scan/lookups.h"
#include "storage/cache/outlook.h"
#include "storage/page_feeder.h"

/*
 * What lookups may fall behind a scan, as a share of its time: if the statistics favor them, and if
 * they would win only where the rows of a key lie together, which no statistics tell.
 */
#define HEAD_START 0.25
#define TRIAL_HEAD_START 0.03

/* A filter that has the first columns of an index among its keys. */
typedef struct Candidate
{
	const JoinFilter *filter;
	List *index; /* its IndexDetails */
	int ncolumns;
	double head_start;
	int keys[INDEX_MAX_KEYS]; /* the filter's, by column of the index */
} Candidate;

typedef struct Lookups
{
	Stream stream;
	Stream *feeder;
	EngineNode *scan;
	const Bitmapset *attributes;
	bool reads_ctid;
	List *candidates;
	bool is_running;
	Cost spent;            /* on the lookups of this run */
	MemoryContext context; /* of a run */
	LookupReport report;
} Lookups;

static Relation
table_of(const Lookups *lookups)
{
	return lookups->scan->css.ss.ss_currentRelation;
}

static int
key_for(const JoinFilter *filter, const int *columns, AttrNumber attribute)
{
	for (int k = 0; k < filter->nkeys; k++)
		if (columns[k] == attribute - 1)
			return k;
	return -1;
}

static double
per_key(const Candidate *candidate, IndexDetail detail)
{
	return list_nth_int(list_nth(candidate->index, detail), candidate->ncolumns - 1);
}

static Cost
cost_of_keys(const Candidate *candidate, double keys, double rows, double pages)
{
	return cost_of_lookups(
	    keys, rows, rows * per_key(candidate, INDEX_PAGES) / per_key(candidate, INDEX_ROWS), pages);
}

/* A scan of the table as it is, or as it would be if all of it were cached. */
static Cost
cost_of_table(const Lookups *lookups, double pages, bool if_cached)
{
	const Form_pg_class statistics = table_of(lookups)->rd_rel;
	CacheOutlook cache = cache_outlook(table_of(lookups), pages, lookups->attributes, NIL);
	double density = cache.counted > 0          ? cache.density
	                 : statistics->relpages > 0 ? statistics->reltuples / statistics->relpages
	                                            : 50;

	return cost_of_reading(pages, pages * density, bms_num_members(lookups->attributes),
	                       lookups->reads_ctid ? 0
	                       : if_cached         ? 1
	                                           : cache.served);
}

/* A join that swaps its sides offers a filter while it runs, in any memory context. */
static void
add_candidate(Lookups *lookups, const Candidate *candidate, JoinFilter *filter)
{
	MemoryContext caller = MemoryContextSwitchTo(MemoryContextGetParent(lookups->context));
	double pages = RelationGetNumberOfBlocks(table_of(lookups));
	double keys = cost_of_table(lookups, pages, false) /
	              cost_of_keys(candidate, 1, per_key(candidate, INDEX_ROWS), pages);

	filter->most_lookups = Max(filter->most_lookups, keys);
	lookups->candidates = lappend(lookups->candidates,
	                              memcpy(palloc(sizeof(Candidate)), candidate, sizeof(Candidate)));
	MemoryContextSwitchTo(caller);
}

/* Takes note of the filter, but leaves it to the selection above. */
static bool
lookups_push_filter(Stream *stream, JoinFilter *filter, const int *columns)
{
	Lookups *lookups = (Lookups *) stream;
	ListCell *cell, *column;

	foreach(cell, plan_details(node_plan(lookups->scan)))
	{
		Candidate candidate = {filter, lfirst(cell)};

		foreach(column, (List *) list_nth(candidate.index, INDEX_COLUMNS))
		{
			int key = key_for(filter, columns, (AttrNumber) lfirst_int(column));

			/* The system columns follow the attributes that are read. */
			if (key < 0 || columns[key] >= stream->ncolumns - SYSTEM_COLUMNS)
				break;
			candidate.keys[candidate.ncolumns++] = key;
		}
		if (candidate.ncolumns)
			add_candidate(lookups, &candidate, filter);
	}
	return stream_push_filter(lookups->feeder, filter, columns);
}

static void
lookups_push_cutoff(Stream *stream, const Cutoff *cutoff, int column)
{
	stream_push_cutoff(((Lookups *) stream)->feeder, cutoff, column);
}

/* Any order will do that brings equal keys together, and this one follows most indexes. */
static int
compare_keys(const void *left, const void *right, void *arg)
{
	const Candidate *candidate = arg;

	for (int c = 0; c < candidate->ncolumns; c++)
	{
		ValueType type = candidate->filter->types[candidate->keys[c]];
		const Word *a = (const Word *) left + candidate->keys[c];
		const Word *b = (const Word *) right + candidate->keys[c];
		int order = type.form == FORM_STRING  ? bytes_compare(string_bytes(a), string_bytes(b))
		            : type.form == FORM_FIXED ? memcmp((void *) *a, (void *) *b, type.length)
		                                      : (*a > *b) - (*a < *b);

		if (order)
			return order;
	}
	return 0;
}

static bool
init_scan_keys(const Candidate *candidate, Relation index, ScanKey keys)
{
	const JoinFilter *filter = candidate->filter;

	for (int c = 0; c < candidate->ncolumns; c++)
	{
		int key = candidate->keys[c];
		Oid type = index->rd_opcintype[c];
		Oid equality =
		    get_opfamily_member(index->rd_opfamily[c], type, type, BTEqualStrategyNumber);

		if (!OidIsValid(equality))
			return false;
		if (join_filter_conversion(filter, key) &&
		    get_opcode(equality) !=
		        (filter->types[key].form == FORM_DECIMAL ? F_NUMERIC_EQ : F_BPCHAREQ))
			return false;
		ScanKeyEntryInitialize(&keys[c], 0, (AttrNumber) (c + 1), BTEqualStrategyNumber, type,
		                       index->rd_indcollation[c], get_opcode(equality), 0);
	}
	return true;
}

/* Adds the tuples of all keys to the set, or returns false once a scan would be faster. */
static bool
search_index(Lookups *lookups, Candidate *candidate, Relation index, Cost scanning, TidSet *found)
{
	const JoinFilter *filter = candidate->filter;
	size_t width = sizeof(Word) * filter->nkeys;
	Word *keys = MemoryContextAllocHuge(lookups->context, width * table_key_count(filter->table));
	size_t count = table_list_keys(filter->table, keys);
	double pages = RelationGetNumberOfBlocks(table_of(lookups));
	Cost entry = cost_of_lookups(0, 1, 0, pages), visit = cost_of_lookups(0, 0, 1, pages);
	BlockNumber block = InvalidBlockNumber;
	Cost spent = 0, allowed = scanning;
	ScanKeyData conditions[INDEX_MAX_KEYS];
	Arena arena;

	if (!init_scan_keys(candidate, index, conditions))
		return false;

	IndexScanDesc search = compat_index_beginscan(
	    table_of(lookups), index, lookups->scan->css.ss.ps.state->es_snapshot, candidate->ncolumns);

	qsort_arg(keys, count, width, compare_keys, candidate);
	arena_init(&arena, lookups->scan->workspace.setup);
	for (const Word *key = keys; key < keys + count * filter->nkeys && spent < allowed;
	     key += filter->nkeys)
	{
		if (key > keys && !compare_keys(key, key - filter->nkeys, candidate))
			continue;
		arena_reset(&arena);
		for (int c = 0; c < candidate->ncolumns; c++)
			conditions[c].sk_argument =
			    value_to_datum(filter->types[candidate->keys[c]], key[candidate->keys[c]], &arena);
		CHECK_FOR_INTERRUPTS();
		index_rescan(search, conditions, candidate->ncolumns, NULL, 0);

		/* What is spent is lost if we turn back, so the first keys must not take much more than
		 * their share. */
		allowed = scanning * (candidate->head_start +
		                      (double) ((key - keys) / filter->nkeys + 1) / (double) count);
		spent += cost_of_keys(candidate, 1, 0, pages);
		while (spent < allowed && index_getnext_tid(search, ForwardScanDirection))
		{
			spent += entry + (ItemPointerGetBlockNumber(&search->xs_heaptid) == block ? 0 : visit);
			block = ItemPointerGetBlockNumber(&search->xs_heaptid);
			tid_set_add(found, &search->xs_heaptid);
		}
		lookups->report.keys++;
	}
	index_endscan(search);
	arena_release(&arena);
	lookups->spent = spent;
	return spent < allowed;
}

static Candidate *
best_candidate(const Lookups *lookups, double pages, Cost scanning, bool is_trial)
{
	Candidate *best = NULL;
	Cost least = scanning;
	ListCell *cell;

	foreach(cell, lookups->candidates)
	{
		Candidate *candidate = lfirst(cell);

		if (!candidate->filter->table)
			continue;

		double keys = (double) table_key_count(candidate->filter->table);
		double rows = keys * per_key(candidate, INDEX_ROWS);
		Cost cost = is_trial ? cost_of_lookups(keys, rows, keys, pages)
		                     : cost_of_keys(candidate, keys, rows, pages);

		if (cost < least)
		{
			best = candidate;
			best->head_start = is_trial ? TRIAL_HEAD_START : HEAD_START;
			least = cost;
		}
	}
	return best;
}

/* The tuples that the scan need read, or NULL for all. */
static TidSet *
find_tuples(Lookups *lookups)
{
	Relation table = table_of(lookups);
	double pages = RelationGetNumberOfBlocks(table);
	Cost scanning = cost_of_table(lookups, pages, false);
	Candidate *best = best_candidate(lookups, pages, scanning, false);

	if (!best)
		best = best_candidate(lookups, pages, scanning, true);
	if (!best)
		return NULL;

	EState *estate = lookups->scan->css.ss.ps.state;
	Relation index = try_relation_open(
	    linitial_oid(list_nth(best->index, INDEX_OID)),
	    exec_rt_fetch(node_plan(lookups->scan)->scan.scanrelid, estate)->rellockmode);

	/* A cursor's own session may have dropped it. */
	if (!index)
		return NULL;

	TidSet *found = tid_set_create((Size) work_mem * KILOBYTE);

	if (search_index(lookups, best, index, scanning, found))
		lookups->report.index = RelationGetRelid(index);
	else
		found = NULL;
	index_close(index, NoLock);
	return found;
}

static bool
lookups_advance(Stream *stream)
{
	Lookups *lookups = (Lookups *) stream;

	if (!lookups->is_running && lookups->candidates)
	{
		MemoryContextReset(lookups->context);

		MemoryContext caller = MemoryContextSwitchTo(lookups->context);
		TidSet *found = find_tuples(lookups);

		page_feeder_restrict(
		    lookups->feeder, found,
		    found &&
		        lookups->spent >
		            cost_of_table(lookups, RelationGetNumberOfBlocks(table_of(lookups)), true));
		MemoryContextSwitchTo(caller);
	}
	return lookups->is_running = stream_advance(lookups->feeder, stream->command);
}

static Feed
lookups_feed(Stream *stream)
{
	return stream_feed(((Lookups *) stream)->feeder);
}

static Batch *
lookups_next(Stream *stream, int lane)
{
	return stream_next(((Lookups *) stream)->feeder, lane);
}

static void
lookups_rewind(Stream *stream)
{
	Lookups *lookups = (Lookups *) stream;

	lookups->feeder->methods->rewind(lookups->feeder);
	lookups->is_running = false;
}

static const StreamMethods lookup_methods = {
    .advance = lookups_advance,
    .feed = lookups_feed,
    .next = lookups_next,
    .rewind = lookups_rewind,
    .push_filter = lookups_push_filter,
    .push_cutoff = lookups_push_cutoff,
};

Stream *
lookups_create(EngineNode *scan, Stream *feeder, const Bitmapset *attributes, bool reads_ctid)
{
	Lookups *lookups = palloc(sizeof(Lookups));

	*lookups = (Lookups){{&lookup_methods, feeder->ncolumns, feeder->types},
	                     feeder,
	                     scan,
	                     attributes,
	                     reads_ctid,
	                     .context = AllocSetContextCreate(CurrentMemoryContext, "rdbe lookups",
	                                                      ALLOCSET_SMALL_SIZES)};
	return &lookups->stream;
}

LookupReport
lookups_report(const Stream *lookups)
{
	return ((const Lookups *) lookups)->report;
}
