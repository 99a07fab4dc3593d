/*
 * descriptor.c
 *	  RdbeMergeSort, as the planner sees it.
 */
#include "postgres.h"

#include <math.h>

#include "miscadmin.h"
#include "nodes/makefuncs.h"
#include "nodes/nodeFuncs.h"
#include "utils/builtins.h"
#include "utils/regproc.h"

#include "nodes/sort/details.h"
#include "nodes/sort/keys.h"
#include "nodes/window/calls.h"
#include "runtime/engines.h"

static Refusal
check_sort(const Work *work)
{
	ListCell *cell;

	foreach(cell, work->keys)
	{
		const WorkKey *key = lfirst(cell);
		Oid type = exprType(key->value);

		if (sort_key_class(key->opno, type, key->collation) == SORT_KEY_UNSUPPORTED)
			return (Refusal){psprintf("the sorter cannot order type %s%s by operator %s",
			                          format_type_be(type), under_collation(key->collation),
			                          format_operator(key->opno)),
			                 "sort by a type that doc/sorter.md lists", key->value};
	}

	/* A sort evaluates nothing, so its columns may have come from any expression. */
	Work columns = {0};

	foreach(cell, work->output)
	{
		Node *value = IsA(lfirst(cell), TargetEntry) ? (Node *) ((TargetEntry *) lfirst(cell))->expr
		                                             : lfirst(cell);

		columns.output = lappend(columns.output, makeNullConst(exprType(value), -1, InvalidOid));
	}
	return check_expressions(&columns);
}

static NodeCost
sort_cost(const Work *work)
{
	static const double key_operations[] = {
	    [SORT_KEY_WORD] = 4, [SORT_KEY_BYTES] = 20, [SORT_KEY_COLLATED] = 150};
	Volume kept = work->input;
	double each = 0;
	Cost cost = 0;
	ListCell *cell;

	foreach(cell, work->keys)
	{
		const WorkKey *key = lfirst(cell);

		each += key_operations[sort_key_class(key->opno, exprType(key->value), key->collation)];
	}
	if (work->bound >= 0 && 4 * work->bound < kept.rows)
	{
		cost = cost_of_operations(2 * kept.rows);
		kept.rows =
		    Min(kept.rows, (work->bound + BATCH_ROWS) * log2(kept.rows / (work->bound + 1)));
	}
	if (stored_bytes(kept) > (double) work_mem * KILOBYTE * engines_expected())
		cost += cost_of_spill(kept) + cost_of_operations(kept.rows * 30);
	each += log2(kept.rows + 2) / 2 + 3 * kept.columns + kept.width / 4.0;
	return (NodeCost){cost + cost_of_operations(kept.rows * each),
	                  cost_of_operations(kept.rows * 10 * miss_share(stored_bytes(kept))), true};
}

typedef struct Ranks
{
	int ninputs;
	List *functions;
} Ranks;

static Node *
read_from_sorter(Node *node, Ranks *ranks)
{
	RankKind kind;

	if (!node || !IsA(node, WindowFunc))
		return expression_tree_mutator(node, read_from_sorter, ranks);
	if (!function_is_rank(((WindowFunc *) node)->winfnoid, &kind))
		elog(ERROR, "the sorter does not have window function %u", ((WindowFunc *) node)->winfnoid);
	ranks->functions = list_append_unique_oid(ranks->functions, ((WindowFunc *) node)->winfnoid);
	return (Node *) makeVar(OUTER_VAR, (AttrNumber) (ranks->ninputs + kind + 1), INT8OID, -1,
	                        InvalidOid, 0);
}

/* Makes one node of a WindowAgg that only ranks and the Sort beneath it. */
static void
lower_ranking(Lowering *lowering, const WindowAgg *window)
{
	Plan *sort = outerPlan(window), *input = outerPlan(sort);
	Ranks ranks = {list_length(input->targetlist)};

	/* Only the topmost window drops rows, and it has the run conditions of the others too. */
	Node *conditions = (Node *) list_concat_copy(window->topWindow ? window->runConditionOrig : NIL,
	                                             window->plan.qual);
	Node *tests = read_from_sorter(conditions, &ranks);
	Node *output = read_from_sorter((Node *) window->plan.targetlist, &ranks);

	lowering->details = list_make5(makeInteger(window->partNumCols),
	                               makeInteger(window->partNumCols + window->ordNumCols),
	                               ranks.functions, tests, output);
	*sort = window->plan;
	NodeSetTag(sort, T_Sort);
	sort->lefttree = input;
	sort->targetlist = (List *) without_windows((Node *) sort->targetlist);
	sort->qual = (List *) without_windows(conditions);
	lowering->stock = sort;
}

static void
lower_sort(Lowering *lowering)
{
	const Limit *limit = lowering->limit;

	if (IsA(lowering->stock, WindowAgg))
		lower_ranking(lowering, (WindowAgg *) lowering->stock);
	else
		lowering->custom_flags = CUSTOMPATH_SUPPORT_BACKWARD_SCAN;
	if (limit && !lowering->stock->qual)
		lowering->custom_exprs = limit->limitOffset
		                             ? list_make2(limit->limitCount, limit->limitOffset)
		                             : list_make1(limit->limitCount);
}

const NodeDescriptor merge_sort_descriptor = {
    .name = "RdbeMergeSort",
    .setting = "rdbe.enable_sort",
    .job = T_Sort,
    .check = check_sort,
    .cost = sort_cost,
    .lower = lower_sort,
    .methods = &sort_node_methods,
};
