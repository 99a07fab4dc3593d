/*
 * substitute.c
 *	  Which stock nodes of a finished plan an rdbe node should replace.
 *
 * The planner makes some nodes where no hook can offer a rival: the sorts under a merge join, the
 * hashing of a subquery's keys, a join that has a one-time condition.  We replace those one for one
 * where that is a gain whatever the rest of the plan does.
 *
 * If the statement cannot be guarded (guard.c), that is all we do, and only with nodes that
 * evaluate each expression for exactly the rows that stock's do.
 */
#include "postgres.h"

#include <math.h>

#include "nodes/nodeFuncs.h"
#include "optimizer/cost.h"
#include "parser/parsetree.h"
#include "utils/lsyscache.h"

#include "nodes/aggregate/catalog.h"
#include "nodes/aggregate/collected.h"
#include "nodes/join/conditions.h"
#include "nodes/plan.h"
#include "nodes/plan_tree.h"
#include "planner/cost/stock.h"
#include "planner/hazards.h"
#include "planner/hooks.h"
#include "planner/paths.h"
#include "planner/settings.h"
#include "planner/substitute.h"

/* The estimates of a finished plan are stock's own, and it has no table sizes. */
#define CLEAR_GAIN 1.5

static bool
seqscan_is_supported(const Plan *plan, const Position *position)
{
	if (!IsA(plan, SeqScan) || plan->parallel_aware || !enable_seqscan)
		return false;

	Work work = work_of_plan(plan, position->statement);

	return node_can_do(NODE_SCAN, &work);
}

bool
join_may_differ(const Plan *plan, const Position *position)
{
	return !planning->is_exact ||
	       (position->is_read_whole &&
	        !(tree_hazards(planning->hazards, plan) & (HAZARDS_FAILING | HAZARDS_IRREVOCABLE)));
}

/* A subquery may hide a volatile function. */
static bool
has_side_effects(const Plan *plan)
{
	return planning->is_exact && (node_hazards(planning->hazards, plan) & HAZARD_COUNTED);
}

static bool
gives_batches(const Plan *plan, const Position *position)
{
	return seqscan_is_supported(plan, position) ||
	       (IsA(plan, CustomScan) && ((const CustomScan *) plan)->methods == &marker_plan_methods);
}

/* What our node would take in the place of a stock one, with the slots that it needs. */
static Cost
cost_in_place(NodeKind kind, const Work *work, const Position *position)
{
	const Plan *plan = work->plan;
	NodeCost own = node_descriptors[kind]->cost(work);
	Node *expressions = (Node *) list_make2(work->output, work->conditions);
	ExpressionCost compiled = expression_cost(
	    NULL, (Node *) list_make2(expressions, count_aggregates(expressions).arguments));

	return cost_of_setup() + own.startup + own.run + compiled.host * work->input.rows +
	       (position->feeds_engines ? 0 : cost_of_start() + cost_of_delivery(plan_volume(plan))) +
	       (!outerPlan(plan) || gives_batches(outerPlan(plan), position)
	            ? 0
	            : cost_of_import(work->input)) +
	       cost_of_import(work->build);
}

static bool
gains(NodeKind kind, const Work *work, const Position *position)
{
	NodeCost stock = stock_cost(work);

	return rdbe_force ||
	       ((work->job == T_Sort || !planning->has_fetching) &&
	        CLEAR_GAIN * cost_in_place(kind, work, position) < stock.startup + stock.run);
}

/* Would the rows, errors and side effects be stock's, and no node above miss an order? */
static bool
may_replace(const Plan *plan, const Position *position)
{
	const Agg *agg = (const Agg *) plan;

	switch (nodeTag(plan))
	{
		case T_SeqScan:
			return position->feeds_engines && enable_seqscan && !has_side_effects(plan);
		case T_Sort:
			return true;
		case T_HashJoin:
			return !position->may_stop_early && !innerPlan(plan)->initPlan &&
			       join_may_differ(plan, position);
		case T_Agg:
			return (agg->aggstrategy == AGG_HASHED ? agg->numCols > 0
			                                       : agg->aggstrategy == AGG_PLAIN) &&
			       agg->aggsplit == AGGSPLIT_SIMPLE && !agg->groupingSets &&
			       !collected_aggregates((Node *) list_make2(plan->targetlist, plan->qual)) &&
			       !has_side_effects(plan) &&
			       !(planning->is_exact && agg->numCols && !position->is_read_whole);
		default:
			return false;
	}
}

bool
choose_substitute(const Plan *plan, const Position *position, NodeKind *kind)
{
	Cost least = INFINITY;

	if (plan->parallel_aware || (position->in_worker && !rdbe_force) ||
	    !may_replace(plan, position))
		return false;

	Work work = work_of_plan(plan, position->statement);

	for (NodeKind each = 0; each < NODE_KINDS; each++)
		if (node_can_do(each, &work) && cost_in_place(each, &work, position) < least)
		{
			*kind = each;
			least = cost_in_place(each, &work, position);
		}
	if (isinf(least))
		return false;

	/* A scan that feeds the engines is worth having once it takes longer than setting it up. */
	if (IsA(plan, SeqScan))
		return rdbe_force || (!planning->has_fetching && plan->total_cost > 2 * cost_of_setup());
	return gains(*kind, &work, position);
}
