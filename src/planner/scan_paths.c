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
#include "planner/fetching.h"
#include "planner/hooks.h"
#include "planner/lookups.h"
#include "planner/not_in.h"
#include "planner/paths.h"
#include "planner/settings.h"
#include "planner/support.h"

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

	List *conditions = extract_actual_clauses(rel->baserestrictinfo, false);

	if (!node_can_do(NODE_SCAN, &(Work){T_SeqScan, NULL, target->exprs, conditions,
	                                    .table = planner_rt_fetch(rel->relid, root)->relid}))
		return NULL;

	Path *stock = create_seqscan_path(root, rel, NULL, 0);
	Cost startup = 0;
	Cost run = cost_of_scan(rel) +
	           cost_of_formulas(formula_cost(root, (Node *) target->exprs), rel->rows) +
	           fetching_overhead(root, rel, (Node *) target->exprs) * rel->rows;
	ListCell *cell;

	stock->pathtarget = target;

	/*
	 * The executor tests the cheap conditions first, so the host sees only the rows that pass
	 * those.
	 */
	double rows = rel->tuples;
	FormulaCost hosted = {0};
	Cost fetching = 0;

	foreach(cell, rel->baserestrictinfo)
	{
		Node *condition = (Node *) lfirst_node(RestrictInfo, cell)->clause;
		const SubPlan *not_in = not_in_subplan(condition);
		FormulaCost formula = formula_cost(root, not_in ? NULL : condition);
		Cost fetches = fetching_overhead(root, rel, condition);

		if (not_in)
		{
			JoinCost join = cost_of_not_in(root, not_in, rel->tuples);

			startup += join.build;
			run += join.probe;
			stock->parallel_safe = false;
		}
		run += cost_of_formulas((FormulaCost){formula.operations}, rel->tuples);
		hosted.host += formula.host;
		fetching += fetches;
		if (!not_in && formula.host == 0 && fetches == 0)
			rows *= clause_selectivity(root, lfirst(cell), 0, JOIN_INNER, NULL);
	}

	return marker_path_create(NODE_SCAN, 0, stock, startup,
	                          startup + run + cost_of_formulas(hosted, rows) + fetching * rows);
}

void
add_scan_path(PlannerInfo *root, RelOptInfo *rel)
{
	if (scan_is_pointless(root, rel) || stock_is_cheap(root, rel) || is_lookup(root, rel))
		return;

	Path *path = scan_path_create(root, rel, rel->reltarget);
	const Path *rival = cheapest_path(rel);

	if (path && rival && rival->pathtype != T_SeqScan)
		((MarkerPath *) path)->flags |= PLAN_REPLACES_INDEX;
	if (path)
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
		if (bms_is_subset(columns, indexed) && !formula_cost(NULL, lfirst(cell)).can_fail)
			first = lappend(first, lfirst(cell));
	}
	return list_concat_unique_ptr(first, conditions);
}
