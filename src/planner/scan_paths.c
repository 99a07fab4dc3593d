/*
 * scan_paths.c
 *	  Paths for RdbeScan.
 */
#include "postgres.h"

#include "access/sysattr.h"
#include "access/xact.h"
#include "catalog/pg_class.h"
#include "optimizer/cost.h"
#include "optimizer/optimizer.h"
#include "optimizer/pathnode.h"
#include "optimizer/restrictinfo.h"
#include "parser/parsetree.h"

#include "expr/eligibility.h"
#include "nodes/plan.h"
#include "planner/cost/cached.h"
#include "planner/cost/estimates.h"
#include "planner/cost/stock.h"
#include "planner/exclusion.h"
#include "planner/hooks.h"
#include "planner/not_in.h"
#include "planner/paths.h"
#include "planner/settings.h"

static bool
is_plain_table(PlannerInfo *root, RelOptInfo *rel)
{
	const RangeTblEntry *rte = planner_rt_fetch(rel->relid, root);

	return rte->rtekind == RTE_RELATION && !rte->inh && !rte->tablesample &&
	       (rte->relkind == RELKIND_RELATION || rte->relkind == RELKIND_MATVIEW) &&
	       bms_is_empty(rel->lateral_relids) && !IS_DUMMY_REL(rel) &&
	       !list_member_oid(planning->providers_tables, rte->relid);
}

/*
 * Even rdbe.force leaves some lookups alone: a TID scan, or an index scan in a serializable
 * transaction, which take finer predicate locks; and an index scan for the values of an outer
 * query, without which that would be quadratic.
 */
static bool
is_lookup(const PlannerInfo *root, const RelOptInfo *rel)
{
	const Path *cheapest = rel->pathlist ? linitial(rel->pathlist) : NULL;

	if (!cheapest || cheapest->param_info || cheapest->pathtype == T_SeqScan ||
	    is_marker_path(cheapest))
		return false;
	return IsA(cheapest, TidPath) ||
	       (rdbe_force &&
	        (IsolationIsSerializable() ||
	         (root->parent_root && expressions_may_change((Node *) extract_actual_clauses(
	                                   rel->baserestrictinfo, false)))));
}

Path *
scan_path_create(PlannerInfo *root, RelOptInfo *rel, PathTarget *target)
{
	if (!enable_seqscan || !is_plain_table(root, rel))
		return NULL;

	Work work = scan_work(root, rel, target);

	if (!node_can_do(NODE_SCAN, &work))
		return NULL;

	CacheOutlook cache = outlook_of(root, rel);

	work.cached = cache.served;
	work.skipped = Min(cache.failing, cache.served);
	work.input.columns = bms_num_members(attributes_read(rel, target));

	double tested = work.input.rows * (1 - work.skipped);
	Path *stock = create_seqscan_path(root, rel, NULL, 0);
	Price price = price_step((Price){0}, scan_descriptor.cost(&work), base_rows(root, rel));
	List *conditions = NIL, *sieved = NIL, *others = NIL;
	ListCell *cell;

	stock->pathtarget = target;
	foreach(cell, rel->baserestrictinfo)
	{
		const SubPlan *not_in = not_in_subplan((Node *) lfirst_node(RestrictInfo, cell)->clause);

		if (not_in)
			price = price_not_in(root, not_in, price, tested);
		else
			conditions = lappend(conditions, lfirst(cell));
		stock->parallel_safe &= !not_in;
		if (foreach_current_index(cell) < 64 && cache.sieved >> foreach_current_index(cell) & 1)
			sieved = lappend(sieved, lfirst(cell));
		else if (!not_in)
			others = lappend(others, lfirst(cell));
	}

	/* A test of codes takes next to nothing. */
	double coded = sieved ? work.input.rows * (work.cached - work.skipped) : 0;

	price_conditions(root, &price, conditions, tested - coded, BY_ENGINES);
	if (sieved)
		price_conditions(root, &price, others,
		                 coded * clauselist_selectivity(root, sieved, 0, JOIN_INNER, NULL),
		                 BY_ENGINES);
	price_target(root, &price, stock, NULL, BY_ENGINES);
	return marker_path_create(NODE_SCAN, 0, stock, price_with_exclusion(root, rel, price));
}

void
add_scan_path(PlannerInfo *root, RelOptInfo *rel)
{
	Path *path = is_lookup(root, rel) ? NULL : scan_path_create(root, rel, rel->reltarget);
	const Path *rival = cheapest_path(rel);

	if (!path)
		return;
	if (rival && rival->pathtype != T_SeqScan)
		((MarkerPath *) path)->flags |= PLAN_REPLACES_INDEX;

	/* Workers are of use only where the host would have most of the work. */
	if (rel->partial_pathlist &&
	    path->total_cost < price_path(root, linitial(rel->partial_pathlist)).total /
	                           stock_parallel_speedup(max_parallel_workers_per_gather))
		rel->partial_pathlist = NIL;
	offer_path(root, rel, path);
}

List *
indexed_conditions_first(const RelOptInfo *rel, List *conditions)
{
	Bitmapset *indexed = NULL;
	List *first = NIL;
	ListCell *cell;

	foreach(cell, rel->indexlist)
	{
		const IndexOptInfo *index = lfirst(cell);

		for (int c = 0; c < index->nkeycolumns; c++)
			indexed =
			    bms_add_member(indexed, index->indexkeys[c] - FirstLowInvalidHeapAttributeNumber);
		pull_varattnos((Node *) list_make2(index->indexprs, index->indpred), rel->relid, &indexed);
	}
	foreach(cell, conditions)
	{
		Bitmapset *columns = NULL;

		/* What cannot fail cannot tell of a row that a policy hides, either. */
		pull_varattnos(lfirst(cell), rel->relid, &columns);
		if (bms_is_subset(columns, indexed) && !expression_cost(NULL, lfirst(cell)).can_fail)
			first = lappend(first, lfirst(cell));
	}
	return list_concat_unique_ptr(first, conditions);
}
