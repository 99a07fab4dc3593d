/*
 * advisers.c
 *	  Showing the conditions of an RdbeScan to extensions that advise on indexes.
 *
 * They look for conditions in stock's nodes.  So where one of them is loaded, the SeqScan that an
 * RdbeScan stands for appears as its child, in a place where it is neither run nor explained.
 */
#include "postgres.h"

#include "executor/executor.h"
#include "nodes/nodeFuncs.h"
#include "utils/guc.h"

#include "nodes/node.h"
#include "nodes/plan_tree.h"
#include "nodes/scan/advisers.h"

static ExecutorEnd_hook_type next_end;

static bool
is_loaded(const char *setting)
{
	return GetConfigOption(setting, true, false) != NULL;
}

static bool
is_engine_scan(const Plan *plan)
{
	return is_engine_plan(plan) && plan_kind((const CustomScan *) plan) == NODE_SCAN;
}

/* plpgsql_check walks the plan.  The executor starts only the children that we ask it to. */
static bool
add_stock_plan(Plan *plan, void *arg)
{
	if (is_engine_scan(plan))
		innerPlan(plan) = plan_stock((CustomScan *) plan);
	return false;
}

void
advisers_mark_plan(PlannedStmt *statement)
{
	if (is_loaded("plpgsql_check.mode"))
		statement_any_node(statement, add_stock_plan, NULL);
}

/* pg_qualstats walks the executor's nodes as it ends, and reads their plans and counts of rows. */
static bool
add_stock_state(PlanState *state, void *context)
{
	planstate_tree_walker(state, add_stock_state, context);
	if (!IsA(state, CustomScanState) || !is_engine_scan(state->plan))
		return false;

	const EngineNode *node = (EngineNode *) state;
	PlanState *stock = (PlanState *) makeNode(SeqScanState);

	stock->plan = plan_stock(node_plan(node));
	stock->state = state->state;
	stock->instrument = palloc0(sizeof(CompatInstrumentation));
	stock->instrument->nloops = (double) node->runs;
	stock->instrument->ntuples = (double) node->rows;
	stock->instrument->nfiltered1 = (double) node_removed_rows(node).removed_by_condition;
	outerPlanState(state) = stock;
	return false;
}

void
advisers_withdraw(PlanState *scan)
{
	outerPlanState(scan) = NULL;
}

static void
end_executor(QueryDesc *query)
{
	if ((query->instrument_options & INSTRUMENT_ROWS) && query->planstate &&
	    is_loaded("pg_qualstats.enabled"))
	{
		MemoryContext caller = MemoryContextSwitchTo(query->estate->es_query_cxt);

		add_stock_state(query->planstate, NULL);
		MemoryContextSwitchTo(caller);
	}
	(next_end ? next_end : standard_ExecutorEnd)(query);
}

void
advisers_init(void)
{
	next_end = ExecutorEnd_hook;
	ExecutorEnd_hook = end_executor;
}
