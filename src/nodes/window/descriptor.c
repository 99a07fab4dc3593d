/*
 * descriptor.c
 *	  RdbeWindow, as the planner sees it.
 *
 * Its work always has a plan.  Before there is a finished one, that is a WindowAgg with only
 * a frame and a run condition.
 */
#include "postgres.h"

#include "miscadmin.h"
#include "nodes/nodeFuncs.h"
#include "optimizer/clauses.h"
#include "utils/builtins.h"

#include "expr/eligibility.h"
#include "nodes/window/calls.h"
#include "nodes/window/details.h"
#include "nodes/window/offsets.h"
#include "runtime/engines.h"

/*
 * Stock stops at the first row of a partition that fails a run condition, and we test every row.
 * The two differ where stock takes a count for monotonic that is not.
 */
static bool
run_condition_fits(const WindowAgg *window, List *calls)
{
	bool may_turn = (window->frameOptions & FRAMEOPTION_EXCLUSION) ||
	                (!window->ordNumCols && (window->frameOptions & FRAMEOPTION_ROWS));
	ListCell *cell;

	foreach(cell, window->runCondition && may_turn ? calls : NIL)
		if (lfirst_node(WindowFunc, cell)->winagg)
			return false;

	/* Stock does not note that the plan depends on its parameters. */
	return !expressions_may_change((Node *) window->runCondition);
}

static bool
picks_from_frame(List *calls)
{
	ListCell *cell;

	foreach(cell, calls)
		if (window_function(lfirst(cell)) && window_function(lfirst(cell))->needs_frame)
			return true;
	return false;
}

/*
 * Where EXCLUDE TIES removes the row that a function asks for, stock takes the current row instead,
 * and so gives NULL if that is outside the frame.
 */
static bool
ties_hide_rows(const WindowAgg *window, List *calls)
{
	int options = window->frameOptions;
	bool may_miss_row =
	    (options & FRAMEOPTION_ROWS) && (options & FRAMEOPTION_EXCLUDE_TIES) &&
	    (options & (FRAMEOPTION_START_OFFSET_FOLLOWING | FRAMEOPTION_END_OFFSET_PRECEDING));

	return may_miss_row && picks_from_frame(calls);
}

static Refusal
check_window(const Work *work)
{
	const WindowAgg *window = (const WindowAgg *) work->plan;
	List *calls = window_calls((Node *) work->output);
	Work plain = {.output = (List *) without_windows((Node *) work->output),
	              .conditions = (List *) without_windows((Node *) work->conditions)};
	Refusal refusal = check_frame_offsets(window);
	ListCell *cell;

	foreach(cell, calls)
	{
		if (!refusal.reason)
			refusal = check_window_call(lfirst(cell));
		plain.conditions = lappend(plain.conditions, lfirst_node(WindowFunc, cell)->aggfilter);
	}
	if (refusal.reason)
		return refusal;
	foreach(cell, work->keys)
	{
		const WorkKey *key = lfirst(cell);

		if (!equality_key_supported(key->opno, key->collation))
			return (Refusal){psprintf("the engines cannot find equal keys of type %s%s",
			                          format_type_be(exprType(key->value)),
			                          under_collation(key->collation)),
			                 "use keys that the engines can group by", key->value};
	}
	if (contain_subplans((Node *) list_make2(plain.output, plain.conditions)))
		return (Refusal){"RdbeWindow runs no subquery", "compute it in an inner or outer query"};
	if (ties_hide_rows(window, calls))
		return (Refusal){
		    "it picks a row from a frame that excludes ties and may lack the current row",
		    "use EXCLUDE GROUP"};
	if (!run_condition_fits(window, calls))
		return (Refusal){"its run condition has a parameter, or a count that can rise and fall",
		                 "add OFFSET 0 to the subquery"};
	return check_expressions(&plain);
}

static NodeCost
window_cost(const Work *work)
{
	Volume rows = work->input;
	Cost storing = cost_of_operations(rows.rows * (4 + 2 * rows.columns + rows.width / 8.0));
	double each = 0;
	ListCell *cell;

	foreach(cell, window_calls((Node *) work->output))
		each += lfirst_node(WindowFunc, cell)->winagg ? 30 : 6;
	if (stored_bytes(rows) > (double) work_mem * KILOBYTE * engines_expected())
		storing += cost_of_spill(rows);
	return (NodeCost){storing, cost_of_operations(rows.rows * each), true};
}

/* A run condition's Vars are entries of the node's own target list. */
static Node *
expand_targets(Node *node, List *tlist)
{
	if (node && IsA(node, Var))
		return (Node *) list_nth_node(TargetEntry, tlist, ((Var *) node)->varattno - 1)->expr;
	return expression_tree_mutator(node, expand_targets, tlist);
}

static void
lower_window(Lowering *lowering)
{
	WindowAgg *window = (WindowAgg *) lowering->stock;
	Plan *plan = &window->plan;
	ListCell *cell;

	/* The run conditions of lower windows are among the conditions of the topmost. */
	if (window->topWindow)
		plan->qual = list_concat(
		    (List *) expand_targets((Node *) window->runCondition, plan->targetlist), plan->qual);
	window->runCondition = window->runConditionOrig = NIL;
	foreach(cell, window_calls((Node *) plan->targetlist))
	{
		const WindowFunc *call = lfirst(cell);

		lowering->custom_exprs = list_concat(lowering->custom_exprs, call->args);
		if (call->aggfilter)
			lowering->custom_exprs = lappend(lowering->custom_exprs, call->aggfilter);
	}
	if (window->startOffset)
		lowering->custom_exprs = lappend(lowering->custom_exprs, window->startOffset);
	if (window->endOffset)
		lowering->custom_exprs = lappend(lowering->custom_exprs, window->endOffset);
	lowering->details = list_make3(plan->qual, plan->targetlist,
	                               lowering->details ? linitial(lowering->details) : NULL);
	plan->qual = (List *) without_windows((Node *) plan->qual);
	plan->targetlist = (List *) without_windows((Node *) plan->targetlist);
}

const NodeDescriptor window_descriptor = {
    .name = "RdbeWindow",
    .setting = "rdbe.enable_window",
    .job = T_WindowAgg,
    .check = check_window,
    .cost = window_cost,
    .lower = lower_window,
    .methods = &window_node_methods,
};
