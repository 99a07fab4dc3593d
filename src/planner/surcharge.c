/*
 * surcharge.c
 *	  The part of a path's cost that stands for no time.
 *
 * Stock prices every page as if it came from a disk.  That hardly affects its own sequential scans,
 * which spend more on the rows, but it is nine tenths of the cost of ours.  Nor can we simply
 * charge less: an index scan's pages are overrated even more, and we would push out plans that are
 * faster.  So we compare net costs, in which a page that is likely to be cached has the price of a
 * cached one on both sides.  A path of ours then takes over the surcharge of the path that it
 * competes with (rivals.c), which leaves stock's choices among its own paths as they were.
 *
 * The surcharge can be negative: over rows that are in doubt (relations.c), and in a parallel plan,
 * since stock expects a processor for each worker.
 */
#include "postgres.h"

#include <math.h>

#include "miscadmin.h"
#include "optimizer/cost.h"
#include "optimizer/optimizer.h"
#include "utils/spccache.h"

#include "compat.h"
#include "nodes/aggregate/catalog.h"
#include "planner/hooks.h"
#include "planner/relations.h"
#include "planner/support.h"
#include "planner/surcharge.h"
#include "runtime/engines.h"
#include "runtime/shared_pool.h"

/* What a cached page takes, in units of cpu_tuple_cost. */
#define PIN_TUPLES 5   /* the host's part */
#define READ_TUPLES 16 /* fetching it from memory, which engines share */
#define COPY_TUPLES 20 /* if it comes from the kernel's cache */

/* What is left of a processor when several processes start afresh and share the memory bus. */
#define WORKER_EFFICIENCY 0.8
#define WORKER_STARTS 3 /* times parallel_setup_cost, with their first page faults */

static Cost
stock_page_price(const RelOptInfo *rel)
{
	/* The lookup would be most of our time in planning a large join. */
	if (!planning->page_cost || planning->tablespace != rel->reltablespace)
		get_tablespace_page_costs(planning->tablespace = rel->reltablespace, NULL,
		                          &planning->page_cost);
	return planning->page_cost;
}

Cost
page_price(const RelOptInfo *rel)
{
	bool buffered = rel->pages <= (BlockNumber) NBuffers;
	double tuples =
	    PIN_TUPLES + (double) READ_TUPLES / engines_expected() + (buffered ? 0 : COPY_TUPLES);
	Cost stock = stock_page_price(rel);

	return buffered || rel->pages <= (BlockNumber) effective_cache_size
	           ? Min(tuples * cpu_tuple_cost, stock)
	           : stock;
}

/* "index" is NULL if there are several. */
static Cost
index_surcharge(const Path *path, const IndexPath *index, Selectivity selectivity, Cost startup)
{
	const RelOptInfo *rel = path->parent;
	double tuples = clamp_row_est(selectivity * rel->tuples);
	Cost each =
	    cpu_index_tuple_cost + cpu_operator_cost + cpu_tuple_cost + rel->baserestrictcost.per_tuple;
	Cost net = startup + tuples * each + path->rows * path->pathtarget->cost.per_tuple;
	Cost pages = Max(path->total_cost - net, 0), stock = stock_page_price(rel),
	     ours = page_price(rel);

	if (ours >= stock)
		return 0;

	/* Stock underrates the correlation of a composite index, and ignores it in a bitmap scan. */
	double scattered = Min(tuples, pages / stock);
	double clustered = Min(scattered, ceil(selectivity * rel->pages));
	double order = index && scattered > clustered ? index_correlation(index->indexinfo) : 0;

	return Max(pages - (scattered + order * order * (clustered - scattered)) * ours, 0);
}

static Cost
bitmap_surcharge(const BitmapHeapPath *path)
{
	const IndexPath *index =
	    IsA(path->bitmapqual, IndexPath) ? (IndexPath *) path->bitmapqual : NULL;
	Selectivity selectivity;
	Cost cost;

	/* The start-up cost has the index's pages and entries in it. */
	cost_bitmap_tree_node(path->bitmapqual, &cost, &selectivity);
	return index_surcharge(&path->path, index, selectivity,
	                       Max(path->path.startup_cost - cost, 0) +
	                           (index ? index->path.startup_cost : 0));
}

static Cost surcharge(const Path *path);

/* That of the children, as far as the path's cost has theirs in it. */
static Cost
inherited(const Path *path, const List *children)
{
	Cost sum = 0, total = 0;
	ListCell *cell;

	foreach(cell, children)
	{
		sum += surcharge(lfirst(cell));
		total += ((Path *) lfirst(cell))->total_cost;
	}
	return total > path->total_cost ? sum * path->total_cost / total : sum;
}

static Cost
loop_surcharge(const JoinPath *loop)
{
	const Path *outer = loop->outerjoinpath, *inner = loop->innerjoinpath;
	Cost lookups = loop->path.total_cost - outer->total_cost - loop->path.rows * cpu_tuple_cost;

	if (!inner->param_info || inner->total_cost <= 0)
		return surcharge(outer) +
		       (IsA(inner, MaterialPath) || outer->rows <= 1 ? surcharge(inner) : 0) -
		       (doubt_of(outer->parent) - 1) * outer->rows * inner->rows * cpu_tuple_cost;
	return surcharge(outer) +
	       Max(lookups, 0) * (1 - doubt_of(outer->parent) * net_cost(inner) / inner->total_cost);
}

static Cost
gather_surcharge(const Path *below, int workers)
{
	double assumed = workers + Max(1 - 0.3 * workers, 0);
	double slowdown = Max(assumed / (rdbe_engines * WORKER_EFFICIENCY), 1);

	return below->total_cost - net_cost(below) * slowdown -
	       (WORKER_STARTS - 1) * parallel_setup_cost;
}

static Path *
only_child(const Path *path)
{
	switch (nodeTag(path))
	{
#define CHILD_OF(Type)                                                                             \
	case T_##Type:                                                                                 \
		return ((const Type *) path)->subpath

		CHILD_OF(GroupPath);
		CHILD_OF(GroupingSetsPath);
		CHILD_OF(LimitPath);
		CHILD_OF(LockRowsPath);
		CHILD_OF(MaterialPath);
		CHILD_OF(MemoizePath);
		CHILD_OF(ProjectionPath);
		CHILD_OF(ProjectSetPath);
		CHILD_OF(SortPath);
		CHILD_OF(SubqueryScanPath);
		CHILD_OF(UniquePath);
		CHILD_OF(UpperUniquePath);
		CHILD_OF(WindowAggPath);
#undef CHILD_OF
		case T_IncrementalSortPath:
			return ((const SortPath *) path)->subpath;
		default:
			return NULL;
	}
}

/* Stock does not count the sorts within count(DISTINCT) and its kin. */
static Cost
hidden_sorts(const AggPath *path)
{
	AggregateCount count = count_aggregates((Node *) path->path.pathtarget->exprs);
	double rows = path->subpath->rows;

	return count.distinct * 2 * cpu_operator_cost * rows * log2(rows / Max(path->numGroups, 1) + 2);
}

static Cost
unary_surcharge(const Path *path, Path *child)
{
	Cost own = IsA(path, ProjectionPath) ? 0 : Max(path->total_cost - child->total_cost, 0);

	return inherited(path, list_make1(child)) - own * (doubt_of(child->parent) - 1);
}

static Cost
surcharge(const Path *path)
{
	check_stack_depth();
	switch (nodeTag(path))
	{
		case T_Path:
			return path->pathtype != T_SeqScan
			           ? 0
			           : path->parent->pages *
			                 (stock_page_price(path->parent) - page_price(path->parent));
		case T_IndexPath:
			return index_surcharge(path, (const IndexPath *) path,
			                       ((const IndexPath *) path)->indexselectivity,
			                       path->startup_cost);
		case T_BitmapHeapPath:
			return bitmap_surcharge((const BitmapHeapPath *) path);
		case T_CustomPath:
			return is_marker_path(path) ? ((const MarkerPath *) path)->surcharge : 0;
		case T_NestPath:
			return loop_surcharge((const JoinPath *) path);
		case T_HashPath:
		case T_MergePath:
			return inherited(path, list_make2(((const JoinPath *) path)->outerjoinpath,
			                                  ((const JoinPath *) path)->innerjoinpath));
		case T_AppendPath:
			return inherited(path, ((const AppendPath *) path)->subpaths);
		case T_MergeAppendPath:
			return inherited(path, ((const MergeAppendPath *) path)->subpaths);
		case T_GatherPath:
			return gather_surcharge(((const GatherPath *) path)->subpath,
			                        ((const GatherPath *) path)->num_workers);
		case T_GatherMergePath:
			return gather_surcharge(((const GatherMergePath *) path)->subpath,
			                        ((const GatherMergePath *) path)->num_workers);
		case T_AggPath:
			return unary_surcharge(path, ((const AggPath *) path)->subpath) -
			       hidden_sorts((const AggPath *) path);
		case T_SetOpPath:
			return inherited(path, compat_setop_inputs((const SetOpPath *) path));
		default:
			return only_child(path) ? unary_surcharge(path, only_child(path)) : 0;
	}
}

Cost
net_cost(const Path *path)
{
	return Max(path->total_cost - surcharge(path), 0);
}
