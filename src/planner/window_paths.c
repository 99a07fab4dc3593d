/*
 * window_paths.c
 *	  Paths for RdbeWindow.
 */
#include "postgres.h"

#include "catalog/pg_type.h"
#include "miscadmin.h"
#include "nodes/makefuncs.h"
#include "nodes/nodeFuncs.h"
#include "optimizer/optimizer.h"
#include "utils/lsyscache.h"

#include "compat.h"
#include "expr/eligibility.h"
#include "nodes/window/calls.h"
#include "planner/cost/estimates.h"
#include "planner/window_paths.h"
#include "runtime/engines.h"

#define LEAST_HASHED_ROWS 4 /* in an average partition; with fewer, sorting is as fast */
#define COPYING 10          /* operations, to bring a row to its partition */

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

/* Changes the cost of a window whose input is in order to that of one that hashes it. */
static NodeCost
hashing_cost(const Work *work, NodeCost cost, double partitions, bool only_totals)
{
	Volume rows = work->input, table = {partitions, list_length(work->keys), 64};
	double lookup = 3 + 4 * list_length(work->keys) + 25 * miss_share(stored_bytes(table));

	if (only_totals)
	{
		/* Each row is looked up twice, and needs no frame. */
		cost.run = cost.run / 4 + cost_of_operations(rows.rows * lookup);
		cost.startup += cost.run;
	}
	else
		cost.startup += cost_of_operations(rows.rows * (lookup + COPYING + 2 * rows.columns));
	return cost;
}

/* With an expected number of partitions, it hashes those. */
static Path *
create_path(PlannerInfo *root, const WindowAggPath *window, PricedInput input, double partitions,
            bool only_totals)
{
	/* Volatile columns cannot be told apart by equal(). */
	if (!input.path || !expressions_have_engine_types(input.path->pathtarget->exprs) ||
	    contain_volatile_functions((Node *) input.path->pathtarget->exprs))
		return NULL;

	Work work = window_work(root, window, input);

	if (!node_can_do(NODE_WINDOW, &work))
		return NULL;

	WindowAggPath *stock = copy_of(window, sizeof(WindowAggPath));
	NodeCost cost = window_descriptor.cost(&work);

	if (partitions)
	{
		cost = hashing_cost(&work, cost, partitions, only_totals);
		stock->path.pathkeys = NIL;
	}

	Price price = price_step(input.price, cost, input.price.rows);

	stock->subpath = input.path;
	stock->path.parallel_safe &= input.path->parallel_safe;
	price_target(root, &price, &stock->path, input.path, BY_ENGINES);

	Path *path = marker_path_create(NODE_WINDOW, 0, &stock->path, price);

	if (partitions)
		((MarkerPath *) path)->details =
		    list_make1(makeConst(FLOAT8OID, -1, InvalidOid, sizeof(float8),
		                         Float8GetDatum(partitions), false, FLOAT8PASSBYVAL));
	return path;
}

Path *
window_path_create(PlannerInfo *root, const WindowAggPath *window, PricedInput input)
{
	return create_path(root, window, input, 0, false);
}

Path *
hashed_window_path_create(PlannerInfo *root, const WindowAggPath *window, PricedInput input,
                          bool sorts_input)
{
	const WindowClause *clause = window->winclause;
	ListCell *cell;

	if (!input.path)
		return NULL;

	List *keys = get_sortgrouplist_exprs(clause->partitionClause, root->processed_tlist);
	List *calls = window_calls(
	    hide_inputs((Node *) window->path.pathtarget->exprs, input.path->pathtarget->exprs));
	double partitions = Max(estimate_groups(root, keys, input.price.rows), 1);
	bool only_totals = needs_only_totals(clause->frameOptions, calls);
	double bytes = 48 + 32 * (only_totals ? list_length(calls) : 1);

	/* Functions that count rows should see the order of an input that stock does not sort. */
	if (!only_totals && (!sorts_input || stored_bytes(volume_of(input.path, input.price.rows)) >
	                                         (double) work_mem * KILOBYTE * engines_expected() / 2))
		return NULL;
	foreach(cell, keys)
		bytes += get_typavgwidth(exprType(lfirst(cell)), -1);
	if (partitions * LEAST_HASHED_ROWS > input.price.rows ||
	    partitions * bytes > (double) work_mem * KILOBYTE / 2)
		return NULL;
	return create_path(root, window, input, partitions, only_totals);
}
