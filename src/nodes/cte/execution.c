/*
 * execution.c
 *	  RdbeCteScan: a reader of a WITH query's stored result.
 *
 * The readers share the result through the parameter in which stock's keep their leader.  The first
 * one that runs computes all of it, in a command of its own.  The query has no parameters, so the
 * result holds for all rescans.
 */
#include "postgres.h"

#include "parser/parsetree.h"

#include "engine/stream/stored_result.h"
#include "nodes/cte/details.h"
#include "nodes/explain.h"
#include "nodes/input.h"
#include "runtime/engines.h"

typedef struct SharedResult
{
	const EngineNode *leader; /* whose workspace it is in */
	Input *input;
	StoredResult *rows;
	Command *command; /* NULL until the rows are stored */
} SharedResult;

typedef struct CteNode
{
	EngineNode node;
	SharedResult *shared;
} CteNode;

static const CteScan *
stock_scan(const EngineNode *node)
{
	return (CteScan *) plan_stock(node_plan(node));
}

static SharedResult *
create_result(EngineNode *leader)
{
	PlanState *query =
	    list_nth(leader->css.ss.ps.state->es_subplanstates, stock_scan(leader)->ctePlanId - 1);
	SharedResult *shared = palloc0(sizeof(SharedResult));
	bool *wanted = palloc0(sizeof(bool) * list_length(query->plan->targetlist));
	Bitmapset *columns = NULL;
	ListCell *cell;

	foreach(cell, (List *) plan_detail(node_plan(leader), CTE_COLUMNS))
	{
		wanted[lfirst_int(cell)] = true;
		columns = bms_add_member(columns, lfirst_int(cell));
	}
	shared->leader = leader;
	shared->input = input_create(leader, query, columns);
	shared->rows = stored_result_create(input_stream(shared->input), wanted, &leader->workspace);
	return shared;
}

static void
cte_begin(EngineNode *node, int eflags)
{
	const CteScan *stock = stock_scan(node);
	ParamExecData *slot = &node->css.ss.ps.state->es_param_exec_vals[stock->cteParam];

	if (!DatumGetPointer(slot->value))
		slot->value = PointerGetDatum(create_result(node));

	SharedResult *shared = ((CteNode *) node)->shared = (void *) DatumGetPointer(slot->value);

	node->operation = stored_result_reader(shared->rows, node->workspace.setup);
	node_select(node, node_compiler(node, resolve_by_attribute, NULL), resolve_by_attribute, NULL,
	            stock->scan.plan.qual, node_plan(node)->custom_scan_tlist);
}

static void
store_rows(void *arg)
{
	const SharedResult *shared = arg;

	stored_result_fill(shared->rows, shared->command);
}

static void
cte_start(EngineNode *node)
{
	SharedResult *shared = ((CteNode *) node)->shared;

	if (shared->command)
		return;

	MemoryContext caller = MemoryContextSwitchTo(shared->leader->css.ss.ps.state->es_query_cxt);

	shared->command = engines_create_command(NODE_CTE_SCAN);
	shared->command->is_timed = node->css.ss.ps.instrument != NULL;
	engines_work(shared->command, store_rows, shared);
	engines_finish(shared->command);
	input_suspend(shared->input);
	MemoryContextSwitchTo(caller);
}

static void
cte_end(EngineNode *node)
{
	const SharedResult *shared = ((CteNode *) node)->shared;

	if (shared->leader == node)
		stored_result_clear(shared->rows);
}

static void
cte_explain(EngineNode *node, List *ancestors, ExplainState *es)
{
	const RangeTblEntry *rte = rt_fetch(stock_scan(node)->scan.scanrelid, es->rtable);
	const SharedResult *shared = ((CteNode *) node)->shared;

	ExplainPropertyText("CTE Name", rte->ctename, es);
	if (shared->leader == node && shared->command && es->verbose && es->summary)
		ExplainPropertyFloat("Divided Time of CTE", "ms",
		                     engines_report(shared->command).divided_ms, 3, es);
}

static uint64
cte_disk_bytes(const EngineNode *node)
{
	const SharedResult *shared = ((const CteNode *) node)->shared;

	return shared->leader == node ? stored_result_disk_bytes(shared->rows) : 0;
}

const NodeMethods cte_node_methods = {
    .size = sizeof(CteNode),
    .begin = cte_begin,
    .start = cte_start,
    .end = cte_end,
    .explain = cte_explain,
    .disk_bytes = cte_disk_bytes,
};
