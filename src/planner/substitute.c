/*
 * substitute.c
 *	  Which stock nodes of a finished plan an rdbe node should replace.
 *
 * The planner makes some nodes where no hook can offer a rival: the sorts under a merge join, the
 * hashing of a subquery's keys, a join that has a one-time condition.  We replace those one for one
 * where that is a gain whatever the rest of the plan does.
 *
 * If the statement cannot be guarded (guard.c), that is all we do, and only with nodes that
 *evaluate each expression for exactly the rows that stock's do.
 */
#include "postgres.h"

#include "nodes/nodeFuncs.h"
#include "optimizer/cost.h"
#include "parser/parsetree.h"
#include "utils/lsyscache.h"

#include "nodes/aggregate/catalog.h"
#include "nodes/join/conditions.h"
#include "nodes/plan_tree.h"
#include "planner/hazards.h"
#include "planner/hooks.h"
#include "planner/paths.h"
#include "planner/settings.h"
#include "planner/substitute.h"
#include "planner/support.h"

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

/* What a node costs beyond its children. */
static Cost
own_cost(const Plan *plan)
{
	const Plan *inner = innerPlan(plan);

	return plan->total_cost - outerPlan(plan)->total_cost - (inner ? inner->total_cost : 0);
}

static bool
sort_gains(const Sort *sort, const Work *work)
{
	Volume volume = plan_volume(&sort->plan);

	/* The sorts under a merge join are costed by cost_sort() too. */
	return rdbe_force || cost_of_start() + cost_of_import(volume) + cost_of_delivery(volume) +
	                             cost_of_sort(volume, sort_key_operations(work->keys), -1) <
	                         own_cost(&sort->plan);
}

/* Is a join or aggregate large, fed in batches, and free of work for the host? */
static bool
node_gains(const Plan *plan, const Position *position, Node *expressions)
{
	const Plan *child = outerPlan(plan);

	return rdbe_force || (own_cost(plan) > 2 * cost_threshold() && !planning->has_fetching &&
	                      formula_cost(NULL, expressions).host == 0 &&
	                      (seqscan_is_supported(child, position) ||
	                       (IsA(child, CustomScan) &&
	                        ((const CustomScan *) child)->methods == &marker_plan_methods)));
}

static bool
should_replace_join(const Work *work, const Position *position, NodeKind *kind)
{
	const Plan *plan = work->plan;

	*kind = list_length(work->equalities) == 1 && node_can_do(NODE_BIT_ARRAY_JOIN, work)
	            ? NODE_BIT_ARRAY_JOIN
	            : NODE_GRACE_JOIN;
	return !position->may_stop_early && !innerPlan(plan)->initPlan &&
	       node_gains(plan, position, (Node *) list_make2(work->output, work->conditions)) &&
	       join_may_differ(plan, position);
}

static bool
should_replace_aggregate(const Agg *agg, const Position *position)
{
	Node *expressions = (Node *) list_make2(agg->plan.targetlist, agg->plan.qual);

	return (agg->aggstrategy == AGG_HASHED ? agg->numCols > 0 : agg->aggstrategy == AGG_PLAIN) &&
	       agg->aggsplit == AGGSPLIT_SIMPLE && !has_side_effects(&agg->plan) &&
	       !(planning->is_exact && agg->numCols && !position->is_read_whole) &&
	       node_gains(&agg->plan, position, (Node *) count_aggregates(expressions).arguments);
}

bool
choose_substitute(const Plan *plan, const Position *position, NodeKind *kind)
{
	bool chosen = false;

	if (plan->parallel_aware || plan->total_cost < cost_threshold() ||
	    (position->in_worker && !rdbe_force))
		return false;

	Work work = work_of_plan(plan, position->statement);

	switch (nodeTag(plan))
	{
		case T_SeqScan:
			*kind = NODE_SCAN;
			return position->feeds_engines && (rdbe_force || !planning->has_fetching) &&
			       seqscan_is_supported(plan, position) && !has_side_effects(plan);
		case T_Sort:
			*kind = NODE_MERGE_SORT;
			chosen = (rdbe_force || own_cost(plan) > cost_of_start()) &&
			         sort_gains((const Sort *) plan, &work);
			break;
		case T_HashJoin:
			chosen = should_replace_join(&work, position, kind);
			break;
		case T_Agg:
			*kind = NODE_AGGREGATE;
			chosen = should_replace_aggregate((const Agg *) plan, position);
			break;
		default:
			break;
	}
	return chosen && node_can_do(*kind, &work);
}
