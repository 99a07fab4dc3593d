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

#include "nodes/join/conditions.h"
#include "nodes/plan_tree.h"
#include "planner/hazards.h"
#include "planner/hooks.h"
#include "planner/paths.h"
#include "planner/settings.h"
#include "planner/substitute.h"
#include "planner/support.h"

/* The operations that a sort's keys take for each row; negative if one is unsupported. */
static double
key_operations(const Sort *sort)
{
	double total = 0;

	for (int k = 0; k < sort->numCols && total >= 0; k++)
	{
		const TargetEntry *entry = list_nth(sort->plan.targetlist, sort->sortColIdx[k] - 1);
		double operations = sort_key_operations(
		    sort->sortOperators[k], exprType((Node *) entry->expr), sort->collations[k]);

		total = operations < 0 ? operations : total + operations;
	}
	return total;
}

bool
sort_is_supported(const Sort *sort)
{
	return key_operations(sort) >= 0 && expressions_have_engine_types(sort->plan.targetlist);
}

static bool
seqscan_is_supported(const Plan *plan, const Position *position)
{
	return IsA(plan, SeqScan) && !plan->parallel_aware && rdbe_enable_node[NODE_SCAN] &&
	       enable_seqscan &&
	       scan_is_supported(
	           rt_fetch(((const Scan *) plan)->scanrelid, position->statement->rtable)->relid,
	           (Node *) list_make2(plan->targetlist, plan->qual));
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
sort_gains(const Sort *sort)
{
	Volume volume = plan_volume(&sort->plan);

	/* The sorts under a merge join are costed by cost_sort() too. */
	return rdbe_force || cost_of_start() + cost_of_import(volume) + cost_of_delivery(volume) +
	                             cost_of_sort(volume, key_operations(sort), -1) <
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
should_replace_join(const HashJoin *join, const Position *position, NodeKind *kind)
{
	const Plan *plan = &join->join.plan;
	Node *expressions =
	    (Node *) list_make4(plan->targetlist, plan->qual, join->join.joinqual, join->hashclauses);
	bool integers = rdbe_enable_node[NODE_BIT_ARRAY_JOIN] && list_length(join->hashclauses) == 1;
	ListCell *cell;

	if (position->may_stop_early || !join_type_is_supported(join->join.jointype) ||
	    innerPlan(plan)->initPlan || join_returns_semi_partner(&join->join) ||
	    !node_gains(plan, position, expressions) || !join_may_differ(plan, position))
		return false;
	foreach(cell, join->hashclauses)
	{
		if (!op_strict(lfirst_node(OpExpr, cell)->opno))
			return false;
		integers &= equality_key_is_integer(lfirst_node(OpExpr, cell)->opno);
	}
	*kind = integers ? NODE_BIT_ARRAY_JOIN : NODE_GRACE_JOIN;
	return expressions_fit_engines(expressions);
}

static bool
should_replace_aggregate(const Agg *agg, const Position *position)
{
	Node *expressions = (Node *) list_make2(agg->plan.targetlist, agg->plan.qual);
	AggregateCount count;

	if ((agg->aggstrategy != AGG_HASHED && agg->aggstrategy != AGG_PLAIN) || agg->groupingSets ||
	    (agg->aggstrategy == AGG_HASHED && !agg->numCols) || agg->aggsplit != AGGSPLIT_SIMPLE ||
	    !aggregates_are_supported(expressions, &count) || has_side_effects(&agg->plan) ||
	    (planning->is_exact && agg->numCols && !position->is_read_whole))
		return false;
	for (int k = 0; k < agg->numCols; k++)
		if (!equality_key_supported(agg->grpOperators[k], agg->grpCollations[k]))
			return false;
	return node_gains(&agg->plan, position, (Node *) count.arguments);
}

bool
choose_substitute(const Plan *plan, const Position *position, NodeKind *kind)
{
	bool chosen = false;

	if (plan->parallel_aware || plan->total_cost < cost_threshold() ||
	    (position->in_worker && !rdbe_force))
		return false;
	switch (nodeTag(plan))
	{
		case T_SeqScan:
			*kind = NODE_SCAN;
			return position->feeds_engines && (rdbe_force || !planning->has_fetching) &&
			       seqscan_is_supported(plan, position) && !has_side_effects(plan);
		case T_Sort:
			*kind = NODE_MERGE_SORT;
			chosen = (rdbe_force || own_cost(plan) > cost_of_start()) &&
			         sort_is_supported((const Sort *) plan) && sort_gains((const Sort *) plan);
			break;
		case T_HashJoin:
			chosen = should_replace_join((const HashJoin *) plan, position, kind);
			break;
		case T_Agg:
			*kind = NODE_AGGREGATE;
			chosen = should_replace_aggregate((const Agg *) plan, position);
			break;
		default:
			break;
	}
	return chosen && rdbe_enable_node[*kind];
}
