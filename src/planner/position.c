/*
 * position.c
 *	  Where a node stands in a finished plan.
 */
#include "postgres.h"

#include "optimizer/clauses.h"
#include "optimizer/optimizer.h"

#include "planner/position.h"

/* Can a sort evaluate the bound of this Limit for itself? */
static bool
bound_is_usable(const Limit *limit)
{
	Node *expressions = (Node *) list_make2(limit->limitCount, limit->limitOffset);

	return limit->limitCount && limit->limitOption != LIMIT_OPTION_WITH_TIES &&
	       !contain_subplans(expressions) && !contain_volatile_functions(expressions);
}

Position
position_below(const Plan *plan, Position position, bool inner)
{
	bool passes_rows_on = IsA(plan, Append) || IsA(plan, Result) || IsA(plan, SubqueryScan);

	position.feeds_engines &= passes_rows_on;
	if (!(passes_rows_on || IsA(plan, MergeAppend)) || plan->qual)
		position.limit = NULL;
	if (IsA(plan, Limit))
	{
		position.may_stop_early = true;
		position.limit = bound_is_usable((const Limit *) plan) ? (const Limit *) plan : NULL;
	}
	else if (IsA(plan, Sort) || IsA(plan, Hash) ||
	         (IsA(plan, Agg) && ((const Agg *) plan)->aggstrategy != AGG_SORTED))
		position.may_stop_early = false;
	else if (IsA(plan, Gather) || IsA(plan, GatherMerge))
		position.in_worker = true;
	position.may_stop_early |= inner && IsA(plan, NestLoop);
	position.may_rescan |= inner && (IsA(plan, NestLoop) || IsA(plan, RecursiveUnion));
	return position;
}

Position
position_of_subplan(PlannedStmt *statement, const Plan *plan)
{
	return (Position){
	    .statement = statement, .may_stop_early = true, .may_rescan = plan && plan->extParam};
}

List *
child_list(const Plan *plan)
{
	return IsA(plan, Append)        ? ((const Append *) plan)->appendplans
	       : IsA(plan, MergeAppend) ? ((const MergeAppend *) plan)->mergeplans
	       : IsA(plan, CustomScan)  ? ((const CustomScan *) plan)->custom_plans
	                                : NIL;
}

List *
plan_conditions(const Plan *plan)
{
	List *all = list_make1(plan->qual);

	if (IsA(plan, NestLoop) || IsA(plan, HashJoin) || IsA(plan, MergeJoin))
		all = lappend(all, ((const Join *) plan)->joinqual);
	if (IsA(plan, HashJoin))
		all = lappend(all, ((const HashJoin *) plan)->hashclauses);
	if (IsA(plan, MergeJoin))
		all = lappend(all, ((const MergeJoin *) plan)->mergeclauses);
	return all;
}
