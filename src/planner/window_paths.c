/*
 * window_paths.c
 *	  Paths for RdbeWindow.
 */
#include "postgres.h"

#include "nodes/makefuncs.h"
#include "nodes/nodeFuncs.h"
#include "optimizer/optimizer.h"

#include "compat.h"
#include "expr/eligibility.h"
#include "planner/window_paths.h"

/* Takes out what the input computes, which the finished plan will have Vars for. */
static Node *
hide_inputs(Node *node, List *inputs)
{
	if (node && !IsA(node, Const) && list_member(inputs, node))
		return (Node *) makeVar(OUTER_VAR, 1, exprType(node), -1, exprCollation(node), 0);
	return expression_tree_mutator(node, hide_inputs, inputs);
}

static Work
window_work(PlannerInfo *root, const WindowAggPath *window, PricedInput input)
{
	const WindowClause *clause = window->winclause;
	List *inputs = input.path->pathtarget->exprs;
	WindowAgg *plan = makeNode(WindowAgg);
	Work work = {T_WindowAgg, &plan->plan,
	             (List *) hide_inputs((Node *) window->path.pathtarget->exprs, inputs),
	             (List *) hide_inputs((Node *) window->qual, inputs),
	             .input = volume_of(input.path, input.price.rows)};
	ListCell *cell;

	plan->ordNumCols = list_length(clause->orderClause);
	plan->frameOptions = clause->frameOptions;
	plan->startOffset = clause->startOffset;
	plan->endOffset = clause->endOffset;
	plan->startInRangeFunc = clause->startInRangeFunc;
	plan->endInRangeFunc = clause->endInRangeFunc;
	plan->runCondition = compat_run_condition(window);
	foreach(cell, list_concat_copy(clause->partitionClause, clause->orderClause))
	{
		Node *key = get_sortgroupclause_expr(lfirst(cell), root->processed_tlist);

		work_add_key(&work, key, lfirst_node(SortGroupClause, cell)->eqop, exprCollation(key));
	}
	return work;
}

Path *
window_path_create(PlannerInfo *root, const WindowAggPath *window, PricedInput input)
{
	/* Volatile columns cannot be told apart by equal(). */
	if (!input.path || !expressions_have_engine_types(input.path->pathtarget->exprs) ||
	    contain_volatile_functions((Node *) input.path->pathtarget->exprs))
		return NULL;

	Work work = window_work(root, window, input);

	if (!node_can_do(NODE_WINDOW, &work))
		return NULL;

	WindowAggPath *stock = copy_of(window, sizeof(WindowAggPath));
	Price price = price_step(input.price, window_descriptor.cost(&work), input.price.rows);

	stock->subpath = input.path;
	stock->path.parallel_safe &= input.path->parallel_safe;
	price_target(root, &price, &stock->path, input.path, BY_ENGINES);
	return marker_path_create(NODE_WINDOW, 0, &stock->path, price);
}
