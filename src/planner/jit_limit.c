/*
 * jit_limit.c
 *	  The JIT can only speed up stock nodes, so only their cost can justify it.
 */
#include "postgres.h"

#include "jit/jit.h"
#include "miscadmin.h"

#include "executor/plan.h"
#include "planner/lower.h"
#include "planner/position.h"

/* What the stock nodes of a plan cost, and whether it has any of ours. */
static Cost
stock_share(const Plan *plan, bool *has_ours)
{
	List *children = list_concat(list_make2(plan->lefttree, plan->righttree), child_list(plan));
	Cost own = plan->total_cost, below = 0;
	ListCell *cell;

	check_stack_depth();
	if (IsA(plan, SubqueryScan))
		children = lappend(children, ((const SubqueryScan *) plan)->subplan);
	foreach(cell, children)
		if (lfirst(cell))
		{
			own -= ((Plan *) lfirst(cell))->total_cost;
			below += stock_share(lfirst(cell), has_ours);
		}
	*has_ours |= is_engine_plan(plan);
	return below + (is_engine_plan(plan) ? 0 : Max(own, 0));
}

void
limit_jit(PlannedStmt *statement)
{
	bool has_ours = false;
	Cost cost = stock_share(statement->planTree, &has_ours);

	if (!has_ours)
		return;
	if (cost <= jit_above_cost)
		statement->jitFlags = PGJIT_NONE;
	if (cost <= jit_optimize_above_cost)
		statement->jitFlags &= ~PGJIT_OPT3;
	if (cost <= jit_inline_above_cost)
		statement->jitFlags &= ~PGJIT_INLINE;
}
