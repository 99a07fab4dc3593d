/*
 * position.c
 *	  Where a node stands in a finished plan.
 */
#include "postgres.h"

#include "optimizer/clauses.h"
#include "optimizer/optimizer.h"

#include "nodes/plan.h"
#include "planner/position.h"

/* Can a sort evaluate the bound of this Limit for itself? */
static bool
bound_is_usable(const Limit *limit)
{
	Node *expressions = (Node *) list_make2(limit->limitCount, limit->limitOffset);

	return limit->limitCount && limit->limitOption != LIMIT_OPTION_WITH_TIES &&
	       !contain_subplans(expressions) && !contain_volatile_functions(expressions);
}

bool
reads_child_first(const Plan *plan, bool inner)
{
	if (is_engine_plan(plan))
		return !IsA(plan_stock((const CustomScan *) plan), HashJoin) ||
		       inner != !!(plan_flags((const CustomScan *) plan) & PLAN_BUILDS_OUTER);
	return IsA(plan, Sort) || IsA(plan, Hash) ||
	       (IsA(plan, Agg) && (((const Agg *) plan)->aggstrategy == AGG_PLAIN ||
	                           ((const Agg *) plan)->aggstrategy == AGG_HASHED));
}

/* If all of a node's rows are read, so are those of that child. */
static bool
reads_child_whole(const Plan *plan, bool inner)
{
	return IsA(plan, Append) || IsA(plan, Result) || IsA(plan, SubqueryScan) ||
	       IsA(plan, ProjectSet) || IsA(plan, ModifyTable) || IsA(plan, Agg) || IsA(plan, Group) ||
	       IsA(plan, Unique) || IsA(plan, SetOp) || (IsA(plan, NestLoop) && !inner);
}

Position
position_below(const Plan *plan, Position position, bool inner)
{
	bool passes_rows_on = IsA(plan, Append) || IsA(plan, Result) || IsA(plan, SubqueryScan);

	position.is_read_first |= reads_child_first(plan, inner);
	position.is_summed |= IsA(plan, Agg) || IsA(plan, WindowAgg);

	/* What feeds the engines may be given another order, which a window cannot allow. */
	if (is_engine_plan(plan))
		return (Position){.statement = position.statement,
		                  .feeds_engines = plan_kind((const CustomScan *) plan) != NODE_WINDOW,
		                  .may_stop_early =
		                      position.may_stop_early && !reads_child_first(plan, inner),
		                  .is_read_whole = true,
		                  .is_read_first = position.is_read_first,
		                  .is_summed = position.is_summed,
		                  .may_rescan = position.may_rescan,
		                  .in_worker = position.in_worker};

	position.feeds_engines &= passes_rows_on;
	position.is_providers |= IsA(plan, CustomScan);
	position.is_read_whole = reads_child_first(plan, inner) ||
	                         (position.is_read_whole && reads_child_whole(plan, inner));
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
position_of_top(PlannedStmt *statement, bool is_cursor)
{
	return (Position){.statement = statement, .may_stop_early = is_cursor, .is_read_whole = true};
}

Position
position_of_subplan(PlannedStmt *statement, const Plan *plan)
{
	return (Position){.statement = statement,
	                  .may_stop_early = true,
	                  .is_read_whole = plan && IsA(plan, ModifyTable),
	                  .may_rescan = plan && plan->extParam};
}
