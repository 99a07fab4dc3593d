/*
 * stock.c
 *	  The time that stock's nodes take.
 *
 * Stock's own costs will not do for a comparison with our nodes.  They price every page as a read
 * from disk and every operator alike, leave out the sorts within count(DISTINCT), and expect a
 * processor for each worker.  The benchmarks print how far the predictions are off.
 */
#include "postgres.h"

#include <math.h>

#include "catalog/pg_am.h"
#include "catalog/pg_type.h"
#include "executor/nodeHash.h"
#include "miscadmin.h"
#include "nodes/nodeFuncs.h"
#include "optimizer/cost.h"
#include "optimizer/optimizer.h"
#include "utils/lsyscache.h"
#include "utils/selfuncs.h"

#include "compat.h"
#include "nodes/aggregate/catalog.h"
#include "nodes/sort/keys.h"
#include "planner/cost/estimates.h"
#include "planner/cost/stock.h"
#include "runtime/presence.h"
#include "runtime/shared_pool.h"

/* In nanoseconds. */
#define PAGE 250
#define TUPLE 18
#define ATTRIBUTE 2.5 /* for each one up to the last that is read */
#define CACHE_MISS 70
#define DESCENT 250
#define DESCENT_LEVEL 30 /* and for each halving of an index's entries */
#define INDEX_ENTRY 8

/*
 * What finding a row out of order takes, in cache misses: the buffer table, the descriptor, the
 * page's header, the line pointer and the tuple, each with a walk of the page tables.  So does a
 * leaf's search.
 */
#define MISSES_PER_VISIT 18
#define MISSES_IN_ORDER 10 /* for a bitmap's pages, whose buffers tend to be neighbours */

#define TUPLE_OVERHEAD 48 /* bytes in a hash table or a sort */

Cost
stock_cost_of_rows(Volume volume)
{
	return NANOSECONDS(volume.rows * (8 + 2 * volume.columns));
}

static double
bytes_of(Volume volume)
{
	return volume.rows * (volume.width + TUPLE_OVERHEAD);
}

static Cost
cost_of_file(Volume volume)
{
	return NANOSECONDS(volume.rows * (40 + volume.width));
}

Cost
stock_cost_of_storing(Volume volume)
{
	return NANOSECONDS(volume.rows * (25 + 6 * volume.columns + volume.width / 4.0)) +
	       (bytes_of(volume) > work_mem * 1024.0 ? cost_of_file(volume) : 0);
}

static NodeCost
scan_cost(const Work *work)
{
	return (NodeCost){0,
	                  work->pages * (NANOSECONDS(PAGE) + cost_of_page_read(work->pages, false)) +
	                      NANOSECONDS(work->input.rows * (TUPLE + ATTRIBUTE * work->attributes))};
}

/* A key is compared as often as those before it leave a tie, and needs the tuples' columns. */
static double
comparison_time(List *keys, double rows)
{
	static const double times[] = {[SORT_KEY_UNSUPPORTED] = 30,
	                               [SORT_KEY_WORD] = 5,
	                               [SORT_KEY_BYTES] = 14,
	                               [SORT_KEY_COLLATED] = 40};
	double time = 0, tied = 1;
	ListCell *cell;

	foreach(cell, keys)
	{
		const WorkKey *key = lfirst(cell);
		double own = times[sort_key_class(key->opno, exprType(key->value), key->collation)];

		time += tied * (foreach_current_index(cell) ? own + 20 : own);
		tied *= key->distinct > 0 ? Max(1 - log(key->distinct) / log(rows + 2), 0) : 0.5;
	}
	return time;
}

static NodeCost
sort_cost(const Work *work)
{
	Volume input = work->input, kept = input;

	if (work->bound >= 0 && 2 * work->bound < input.rows)
		kept.rows = work->bound * (1 + log(input.rows / (work->bound + 1)));

	double comparisons = input.rows + kept.rows * log2(Min(kept.rows, input.rows) + 2);
	Cost storing = stock_cost_of_storing(kept) + NANOSECONDS((input.rows - kept.rows) * 40);

	return (NodeCost){storing + NANOSECONDS(comparisons * comparison_time(work->keys, input.rows)),
	                  NANOSECONDS(kept.rows * (10 + CACHE_MISS * miss_share(bytes_of(kept)))),
	                  true};
}

/* Hashing a row's keys, and comparing them with an entry's. */
static double
key_time(Oid type)
{
	return get_typbyval(type) ? 14 : 35;
}

static NodeCost
join_cost(const Work *work)
{
	double keys = 0, misses = CACHE_MISS * miss_share(bytes_of(work->build));
	ListCell *cell;

	foreach(cell, work->equalities)
		keys += key_time(exprType(get_leftop(lfirst(cell))));

	NodeCost cost = {
	    NANOSECONDS(work->build.rows *
	                (40 + keys + misses + 6 * work->build.columns + work->build.width / 2.0)),
	    NANOSECONDS(work->input.rows * (10 + keys + misses) + work->pairs * (keys + misses))};

	if (bytes_of(work->build) > (double) get_hash_memory_limit())
	{
		cost.startup += cost_of_file(work->build);
		cost.run += cost_of_file(work->input);
	}
	return cost;
}

/* What the aggregates take for each input row, in groups of so many rows. */
static double
aggregates_time(const Work *work, double group_rows)
{
	List *aggregates = count_aggregates((Node *) list_make2(work->output, work->conditions)).calls;
	double time = 0;
	ListCell *cell;

	foreach(cell, aggregates)
	{
		const Aggref *aggref = lfirst(cell);
		bool by_value = !aggref->args || get_typbyval(linitial_oid(aggref->aggargtypes));

		time += by_value && get_typbyval(aggref->aggtype) ? 5 : by_value ? 10 : 28;
		if (aggref->aggdistinct || aggref->aggorder)
			time += 30 + (by_value ? 6 : 16) * log2(group_rows + 2);
	}
	return time;
}

static double
keys_time(const Work *work)
{
	double time = 0;
	ListCell *cell;

	foreach(cell, work->keys)
		time += key_time(exprType(((WorkKey *) lfirst(cell))->value));
	return time;
}

Cost
stock_cost_of_sorted_groups(const Work *work)
{
	double each = aggregates_time(work, work->input.rows / Max(work->groups, 1));

	return NANOSECONDS(work->input.rows * (6 + keys_time(work) / 2 + each) +
	                   work->groups * (40 + 2 * each));
}

static NodeCost
grouping_cost(const Work *work)
{
	double each = aggregates_time(work, work->input.rows / Max(work->groups, 1));
	Volume table = {work->groups, work->input.columns, work->input.width + (int) (4 * each)};
	double lookup =
	    work->keys ? 15 + keys_time(work) + 2 * CACHE_MISS * miss_share(bytes_of(table)) : 0;
	NodeCost cost = {
	    NANOSECONDS(work->input.rows * (6 + lookup + each) + work->groups * (100 + 2 * each)),
	    NANOSECONDS(work->groups * (40 + 2 * each)), true};

	if (bytes_of(table) > (double) get_hash_memory_limit())
		cost.startup += 2 * cost_of_file(work->input);
	return cost;
}

NodeCost
stock_cost(const Work *work)
{
	return work->job == T_SeqScan    ? scan_cost(work)
	       : work->job == T_Sort     ? sort_cost(work)
	       : work->job == T_HashJoin ? join_cost(work)
	                                 : grouping_cost(work);
}

/*
 * Finding an index's entries.  A B-tree reads all that lie within the conditions on its leading
 * columns, and so the whole index if its first column has none.
 */
static NodeCost
index_cost(PlannerInfo *root, const IndexPath *path)
{
	const IndexOptInfo *index = path->indexinfo;
	double descents = 1, entries = path->indexselectivity * index->rel->tuples;
	List *leading = NIL;
	int column = -1;
	ListCell *cell;

	if (index->relam != BTREE_AM_OID)
		return (NodeCost){MICROSECONDS(5), NANOSECONDS(entries * 10 * INDEX_ENTRY)};
	foreach(cell, path->indexclauses)
	{
		const IndexClause *clause = lfirst(cell);
		const ScalarArrayOpExpr *list = (ScalarArrayOpExpr *) clause->rinfo->clause;

		if (clause->indexcol > column + 1)
		{
			entries = index->tuples * clauselist_selectivity(root, leading, (int) index->rel->relid,
			                                                 JOIN_INNER, NULL);
			break;
		}
		column = clause->indexcol;
		leading = lappend(leading, clause->rinfo);
		if (IsA(list, ScalarArrayOpExpr))
			descents *= compat_array_length(root, lsecond(list->args));
	}

	Cost descent =
	    NANOSECONDS(DESCENT + DESCENT_LEVEL * log2(index->tuples + 2) +
	                MISSES_PER_VISIT * CACHE_MISS * miss_share((double) index->pages * BLCKSZ));

	return (NodeCost){descent, (descents - 1) * descent + NANOSECONDS(entries * INDEX_ENTRY)};
}

static Cost
bitmap_cost(PlannerInfo *root, const Path *path)
{
	Cost cost = 0;
	ListCell *cell;

	if (IsA(path, IndexPath))
	{
		NodeCost index = index_cost(root, (const IndexPath *) path);

		return index.startup + index.run +
		       NANOSECONDS(20 * ((const IndexPath *) path)->indexselectivity *
		                   path->parent->tuples);
	}
	foreach(cell, IsA(path, BitmapAndPath) ? ((const BitmapAndPath *) path)->bitmapquals
	                                       : ((const BitmapOrPath *) path)->bitmapquals)
		cost += bitmap_cost(root, lfirst(cell));
	return cost;
}

NodeCost
stock_cost_of_index_scan(PlannerInfo *root, const Path *path, int attributes, double *tuples)
{
	const RelOptInfo *rel = path->parent;
	bool is_bitmap = IsA(path, BitmapHeapPath);
	Path *search = is_bitmap ? ((const BitmapHeapPath *) path)->bitmapqual : (Path *) path;
	NodeCost cost = {0};
	Selectivity selectivity;
	Cost ignored;

	if (is_bitmap)
		cost.startup = MICROSECONDS(1) + bitmap_cost(root, search);
	else
		cost = index_cost(root, (const IndexPath *) path);
	cost_bitmap_tree_node(search, &ignored, &selectivity);
	*tuples = clamp_row_est(selectivity * rel->tuples);

	double pages = Max(rel->pages, 1), clustered = ceil(selectivity * pages);
	double scattered = is_bitmap ? pages * -expm1(-*tuples / pages) : *tuples;
	double order =
	    IsA(search, IndexPath) ? index_correlation(((IndexPath *) search)->indexinfo) : 0;
	double visits = scattered + order * order * (Min(clustered, scattered) - scattered);
	double fetched = path->pathtype == T_IndexOnlyScan ? 1 - rel->allvisfrac : 1;
	Cost visit = NANOSECONDS(100 + (is_bitmap ? MISSES_IN_ORDER : MISSES_PER_VISIT) * CACHE_MISS *
	                                   miss_share(pages * BLCKSZ)) +
	             cost_of_page_read(pages, true);

	cost.run +=
	    NANOSECONDS(*tuples * TUPLE) +
	    fetched * (visits * visit + NANOSECONDS(*tuples * (TUPLE + ATTRIBUTE * attributes)));
	return cost;
}

Cost
stock_cost_of_window(const PathTarget *output, const PathTarget *input)
{
	double time = 120;
	ListCell *cell;

	foreach(cell, pull_var_clause((Node *) list_difference(output->exprs, input->exprs),
	                              PVC_INCLUDE_AGGREGATES | PVC_INCLUDE_WINDOWFUNCS |
	                                  PVC_INCLUDE_PLACEHOLDERS))
		if (IsA(lfirst(cell), WindowFunc))
			time += get_typbyval(exprType(lfirst(cell))) ? 40 : 220;
	return NANOSECONDS(time);
}

double
stock_parallel_speedup(int workers)
{
	return 1 + (Min(workers + 1, rdbe_engines) - 1) * 0.6;
}

Cost
stock_cost_of_gathering(Volume volume, int workers)
{
	return MICROSECONDS(4000 + 1000 * workers + (rdbe_loads_in_workers ? 5000 : 0)) +
	       NANOSECONDS(volume.rows * (40 + volume.width / 2.0));
}
