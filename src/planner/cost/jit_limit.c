/*
 * jit_limit.c
 *	  Only the work that the JIT can speed up can justify it.
 *
 * Stock compiles a plan whose total cost is high enough.  But compiled code does nothing for our
 * nodes, nor for descending an index and fetching pages, which is nearly all that a lookup costs.
 * So we work out the rest of the cost, the compilable part, and hold that against the thresholds.
 */
#include "postgres.h"

#include "jit/jit.h"
#include "miscadmin.h"
#include "nodes/nodeFuncs.h"
#include "optimizer/optimizer.h"

#include "nodes/plan.h"
#include "nodes/plan_tree.h"
#include "planner/lower.h"

#define LOOKUP_COST 1000  /* an index scan that costs more may well spend it on its conditions */
#define LOOKUP_SHARE 0.02 /* of a lookup's cost is for its conditions and columns */

typedef struct Subplans
{
	List *plans;
	double *shares; /* of their costs that are compilable; negative until known */
} Subplans;

/* The correlated subqueries of some expressions. */
typedef struct Calls
{
	Subplans *subplans;
	Cost total; /* for one call of each */
	Cost compilable;
} Calls;

static Cost compilable_cost(Subplans *subplans, const Plan *plan);

static double
share_of(Cost part, const Plan *plan)
{
	return part < plan->total_cost ? part / plan->total_cost : 1;
}

static double
subplan_share(Subplans *subplans, const SubPlan *subplan)
{
	const Plan *plan = list_nth(subplans->plans, subplan->plan_id - 1);
	double *share = &subplans->shares[subplan->plan_id - 1];

	if (*share < 0)
		*share = plan ? share_of(compilable_cost(subplans, plan), plan) : 1;
	return *share;
}

static bool
add_calls(Node *node, Calls *calls)
{
	if (node && IsA(node, SubPlan) && ((SubPlan *) node)->parParam)
	{
		const SubPlan *subplan = (SubPlan *) node;

		calls->total += subplan->per_call_cost;
		calls->compilable += subplan->per_call_cost * subplan_share(calls->subplans, subplan);
	}
	return expression_tree_walker(node, add_calls, calls);
}

static bool
is_lookup(const Plan *plan)
{
	return (IsA(plan, IndexScan) || IsA(plan, IndexOnlyScan) || IsA(plan, BitmapHeapScan) ||
	        IsA(plan, BitmapIndexScan)) &&
	       plan->total_cost < LOOKUP_COST;
}

/* The compilable part of what a stock node costs beyond its children. */
static Cost
own_part(Subplans *subplans, const Plan *plan, Cost own, double inner_share)
{
	Calls output = {subplans}, conditions = {subplans};
	double rows = IsA(plan, Agg) ? outerPlan(plan)->plan_rows : plan->plan_rows;
	double share = 1;

	add_calls((Node *) plan->targetlist, &output);
	add_calls((Node *) plan_conditions(plan), &conditions);

	/* A subquery in a condition outweighs all else that is done with a row. */
	if (conditions.total > 0)
		share = (conditions.compilable + cpu_tuple_cost) / (conditions.total + cpu_tuple_cost);
	else if (is_lookup(plan))
		share = LOOKUP_SHARE;
	else if (IsA(plan, NestLoop) && ((const NestLoop *) plan)->nestParams)
		share = inner_share;

	Cost calls = Min(rows * output.total, own);

	return Max((own - calls) * share, Min(own - calls, plan->plan_rows * cpu_tuple_cost)) +
	       (calls > 0 ? calls * output.compilable / output.total : 0);
}

static Cost
compilable_cost(Subplans *subplans, const Plan *plan)
{
	List *children = list_concat(list_make2(plan->lefttree, plan->righttree), child_list(plan));
	Cost own = plan->total_cost, below = 0;
	double inner_share = 1;
	ListCell *cell;

	check_stack_depth();
	if (IsA(plan, SubqueryScan))
		children = lappend(children, ((const SubqueryScan *) plan)->subplan);
	foreach(cell, children)
	{
		const Plan *child = lfirst(cell);
		Cost part = child ? compilable_cost(subplans, child) : 0;

		own -= child ? child->total_cost : 0;
		below += part;
		if (child && child == innerPlan(plan))
			inner_share = share_of(part, child);
	}
	foreach(cell, plan->initPlan)
	{
		const SubPlan *subplan = lfirst(cell);
		Cost cost = subplan->startup_cost + subplan->per_call_cost;

		own -= cost;
		below += cost * subplan_share(subplans, subplan);
	}
	return is_engine_plan(plan) || own <= 0 ? below
	                                        : below + own_part(subplans, plan, own, inner_share);
}

void
limit_jit(PlannedStmt *statement)
{
	int count = list_length(statement->subplans);
	Subplans subplans = {statement->subplans, palloc(sizeof(double) * count)};

	for (int s = 0; s < count; s++)
		subplans.shares[s] = -1;

	Cost cost = compilable_cost(&subplans, statement->planTree);

	if (cost <= jit_above_cost)
		statement->jitFlags = PGJIT_NONE;
	if (cost <= jit_optimize_above_cost)
		statement->jitFlags &= ~PGJIT_OPT3;
	if (cost <= jit_inline_above_cost)
		statement->jitFlags &= ~PGJIT_INLINE;
}
