/*
 * execution.c
 *	  RdbeMergeSort: the merge sorter in the place of a Sort, and of a WindowAgg that only ranks.
 */
#include "postgres.h"

#include "common/int.h"
#include "executor/executor.h"
#include "nodes/makefuncs.h"
#include "nodes/nodeFuncs.h"
#include "utils/builtins.h"
#include "utils/lsyscache.h"
#include "utils/ruleutils.h"
#include "utils/typcache.h"

#include "nodes/explain.h"
#include "nodes/input.h"
#include "nodes/sort/details.h"
#include "nodes/sort/keys.h"

typedef struct SortNode
{
	EngineNode node;
	List *limits; /* the LIMIT above us, then its OFFSET if it has one */
} SortNode;

static Node *
key_expression(const EngineNode *node, int key)
{
	const Sort *sort = (Sort *) plan_stock(node_plan(node));
	List *tlist = outerPlan(node_plan(node))->targetlist;

	return (Node *) list_nth_node(TargetEntry, tlist, sort->sortColIdx[key] - 1)->expr;
}

static void
sort_begin(EngineNode *node, int eflags)
{
	const CustomScan *plan = node_plan(node);
	const Sort *sort = (Sort *) plan_stock(plan);
	SortKeySpec *keys = palloc(sizeof(SortKeySpec) * sort->numCols);
	Bitmapset *all = bms_add_range(NULL, 0, list_length(outerPlan(plan)->targetlist) - 1);
	Input *input = node_open_child(node, OUTER_VAR, all, eflags);

	for (int k = 0; k < sort->numCols; k++)
		keys[k] = (SortKeySpec){.column = sort->sortColIdx[k] - 1,
		                        .typid = exprType(key_expression(node, k)),
		                        .sortop = sort->sortOperators[k],
		                        .collation = sort->collations[k],
		                        .nulls_first = sort->nullsFirst[k]};

	SortOrder *order = sort_order_create(keys, sort->numCols, node->workspace.setup);

	order->expected_rows = outerPlan(plan)->plan_rows;
	order->ranked = plan_details(plan) != NIL;
	if (order->ranked)
	{
		ListCell *cell;

		order->partition_keys = intVal(plan_detail(plan, SORT_PARTITION_KEYS));
		order->peer_keys = intVal(plan_detail(plan, SORT_PEER_KEYS));
		foreach(cell, (List *) plan_detail(plan, SORT_RANKS))
			check_execute_permission(lfirst_oid(cell));
	}
	node->stream = node->operation = sorter_create(input_stream(input), order, &node->workspace);
	if (order->ranked)
		node_select(node, node_compiler(node, resolve_by_attribute, NULL), resolve_by_attribute,
		            NULL, plan_detail(plan, SORT_CONDITIONS), plan_detail(plan, SORT_OUTPUT));
	((SortNode *) node)->limits = ExecInitExprList(plan->custom_exprs, &node->css.ss.ps);
}

/* Tells the sorter how many rows the Limit above will take, which has checked these values. */
static void
sort_start(EngineNode *node)
{
	List *limits = ((SortNode *) node)->limits;
	int64 bound = limits ? 0 : -1;
	ListCell *cell;

	foreach(cell, limits)
	{
		bool isnull;
		Datum value =
		    ExecEvalExprSwitchContext(lfirst(cell), node->css.ss.ps.ps_ExprContext, &isnull);

		if (isnull ? foreach_current_index(cell) == 0
		           : pg_add_s64_overflow(bound, DatumGetInt64(value), &bound))
		{
			bound = -1;
			break;
		}
	}
	sorter_set_bound(node->operation, bound);
}

/* A key as ORDER BY would give it. */
static char *
describe_key(EngineNode *node, int key, List *ancestors, ExplainState *es)
{
	const Sort *sort = (Sort *) plan_stock(node_plan(node));
	Oid type = exprType(key_expression(node, key));
	const TypeCacheEntry *usual = lookup_type_cache(type, TYPECACHE_LT_OPR | TYPECACHE_GT_OPR);
	Oid sortop = sort->sortOperators[key];
	bool descending = sortop == usual->gt_opr;
	StringInfoData text;

	initStringInfo(&text);
	appendStringInfoString(&text, explain_outer_column(node, sort->sortColIdx[key], ancestors, es));
	if (OidIsValid(sort->collations[key]) && sort->collations[key] != get_typcollation(type))
		appendStringInfo(&text, " COLLATE %s", generate_collation_name(sort->collations[key]));
	if (descending)
		appendStringInfoString(&text, " DESC");
	else if (sortop != usual->lt_opr)
	{
		appendStringInfo(&text, " USING %s", get_opname(sortop));
		get_equality_op_for_ordering_op(sortop, &descending);
	}
	if (sort->nullsFirst[key] != descending)
		appendStringInfoString(&text, descending ? " NULLS LAST" : " NULLS FIRST");
	return text.data;
}

static void
explain_ranking(EngineNode *node, List *ancestors, ExplainState *es)
{
	const Sort *sort = (Sort *) plan_stock(node_plan(node));
	List *keys = NIL, *functions = NIL;
	ListCell *cell;

	for (int k = 0; k < intVal(plan_detail(node_plan(node), SORT_PARTITION_KEYS)); k++)
		keys = lappend(keys, explain_outer_column(node, sort->sortColIdx[k], ancestors, es));
	foreach(cell, (List *) plan_detail(node_plan(node), SORT_RANKS))
		functions = lappend(functions, get_func_name(lfirst_oid(cell)));
	if (keys)
		ExplainPropertyList("Partition Key", keys, es);
	ExplainPropertyList("Window Functions", functions, es);
}

static void
sort_explain(EngineNode *node, List *ancestors, ExplainState *es)
{
	List *keys = NIL;

	for (int k = 0; k < ((Sort *) plan_stock(node_plan(node)))->numCols; k++)
		keys = lappend(keys, describe_key(node, k, ancestors, es));
	ExplainPropertyList("Sort Key", keys, es);
	if (plan_details(node_plan(node)))
		explain_ranking(node, ancestors, es);
	if (explain_has_run(node, es))
	{
		SortReport report = sorter_report(node->operation);

		ExplainPropertyText("Sort Method", report.method, es);
		ExplainPropertyUInteger("Runs", NULL, report.runs, es);
		if (es->verbose)
		{
			ExplainPropertyUInteger("Early Runs", NULL, report.early_runs, es);
			ExplainPropertyText("Merge Cells", report.cells, es);
		}
	}
}

static uint64
sort_disk_bytes(const EngineNode *node)
{
	return sorter_report(node->operation).disk_bytes;
}

const NodeMethods sort_node_methods = {
    .size = sizeof(SortNode),
    .replays = true,
    .begin = sort_begin,
    .start = sort_start,
    .explain = sort_explain,
    .disk_bytes = sort_disk_bytes,
};
