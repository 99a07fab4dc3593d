/*
 * compare.c
 *	  rdbe.compare(): one query with rdbe and without.
 *
 * All runs see the caller's snapshot, and each is a read-only subtransaction that is rolled back.
 * rdbe runs before stock and again after it, so that neither time is that of a cold cache.
 * Functions keep their plans, so those are discarded before and after each run.
 */
#include "postgres.h"

#include <math.h>

#include "executor/tstoreReceiver.h"
#include "foreign/foreign.h"
#include "funcapi.h"
#include "miscadmin.h"
#include "nodes/nodeFuncs.h"
#include "tcop/tcopprot.h"
#include "utils/array.h"
#include "utils/builtins.h"
#include "utils/plancache.h"

#include "compat.h"
#include "nodes/descriptor.h"
#include "nodes/plan.h"

#include "runtime/presence.h"
#include "tools/answer.h"
#include "tools/user_query.h"

RDBE_FUNCTION(rdbe_compare);

typedef struct Measurement
{
	const Query *query;
	const char *text;
	const char *enabled;
	double milliseconds; /* of planning and execution */
	Tuplestorestate *rows;
	ArrayBuildState *nodes;
	bool is_remote; /* do other servers do some of the work? */
} Measurement;

static bool
runs_elsewhere(const PlanState *state)
{
	const Plan *plan = state->plan;

	if (IsA(plan, ForeignScan))
		return strcmp(GetForeignDataWrapper(
		                  GetForeignServer(((const ForeignScan *) plan)->fs_server)->fdwid)
		                  ->fdwname,
		              "postgres_fdw") == 0;
	return IsA(plan, CustomScan) &&
	       strncmp(((const CustomScan *) plan)->methods->CustomName, "Citus", strlen("Citus")) == 0;
}

static bool
list_nodes(PlanState *state, Measurement *run)
{
	run->is_remote |= runs_elsewhere(state);
	if (is_engine_plan(state->plan))
		accumArrayResult(
		    run->nodes,
		    CStringGetTextDatum(node_descriptors[plan_kind((CustomScan *) state->plan)]->name),
		    false, TEXTOID, CurrentMemoryContext);
	return planstate_tree_walker(state, list_nodes, run);
}

static void
execute(void *arg)
{
	Measurement *run = arg;
	DestReceiver *receiver = CreateTuplestoreDestReceiver();
	instr_time start, elapsed;

	set_config_option("rdbe.enabled", run->enabled, PGC_USERSET, PGC_S_SESSION, GUC_ACTION_LOCAL,
	                  true, 0, false);
	SetTuplestoreDestReceiverParams(receiver, run->rows, CurrentMemoryContext, false, NULL, NULL);
	INSTR_TIME_SET_CURRENT(start);

	PlannedStmt *statement = compat_plan_query((Query *) copyObject(run->query), run->text,
	                                           CURSOR_OPT_PARALLEL_OK, NULL);
	QueryDesc *execution = CreateQueryDesc(statement, run->text, GetActiveSnapshot(),
	                                       InvalidSnapshot, receiver, NULL, NULL, 0);

	ExecutorStart(execution, 0);
	compat_run_to_end(execution);
	ExecutorFinish(execution);
	list_nodes(execution->planstate, run);
	ExecutorEnd(execution);
	INSTR_TIME_SET_CURRENT(elapsed);
	INSTR_TIME_SUBTRACT(elapsed, start);
	run->milliseconds = (double) INSTR_TIME_GET_MICROSEC(elapsed) / 1000;
	FreeQueryDesc(execution);
}

static Measurement
run_query(const Query *query, const char *text, const char *enabled)
{
	Measurement run = {query, text, enabled, .rows = tuplestore_begin_heap(false, false, work_mem),
	                   .nodes = initArrayResult(TEXTOID, CurrentMemoryContext, false)};
	bool is_dormant = rdbe_is_dormant;

	ResetPlanCache();
	rdbe_is_dormant = false;

	ErrorData *error = user_query_try(execute, &run);

	rdbe_is_dormant = is_dormant;
	ResetPlanCache();
	if (error)
		ReThrowError(error);
	return run;
}

Datum
rdbe_compare(PG_FUNCTION_ARGS)
{
	const char *sql = text_to_cstring(PG_GETARG_TEXT_PP(0));
	ErrorContextCallback context;

	user_query_begin(&context, sql);

	List *queries = user_query_analyze(sql, false);
	const Query *query = queries ? linitial(queries) : makeNode(Query);

	if (list_length(queries) != 1 || query->commandType != CMD_SELECT || query->hasModifyingCTE ||
	    query->rowMarks)
		ereport(ERROR, errcode(ERRCODE_INVALID_PARAMETER_VALUE),
		        errmsg("only a read-only SELECT can be compared"));

	Measurement first = run_query(query, sql, "on");

	tuplestore_end(first.rows);

	Measurement stock = run_query(query, sql, "off");
	Measurement ours = run_query(query, sql, "on");
	double milliseconds = Min(first.milliseconds, ours.milliseconds);
	const char *difference =
	    answers_differ(query, ExecCleanTypeFromTL(query->targetList), stock.rows, ours.rows);

	TupleDesc result;

	user_query_end(&context);
	if (ours.is_remote)
		ereport(NOTICE,
		        errmsg("other servers did a part of the work, in the same way for both times"),
		        errhint("Call rdbe.compare() there, with the query that EXPLAIN VERBOSE shows."));

	Datum values[] = {
	    Float8GetDatum(stock.milliseconds),
	    Float8GetDatum(milliseconds),
	    Float8GetDatum(rint(100 * stock.milliseconds / Max(milliseconds, 0.001)) / 100),
	    BoolGetDatum(!difference),
	    Int64GetDatum(tuplestore_tuple_count(stock.rows)),
	    makeArrayResult(ours.nodes, CurrentMemoryContext),
	    difference ? CStringGetTextDatum(difference) : 0};
	bool nulls[lengthof(values)] = {[2] = ours.is_remote, [lengthof(values) - 1] = !difference};

	tuplestore_end(stock.rows);
	tuplestore_end(ours.rows);
	get_call_result_type(fcinfo, NULL, &result);
	PG_RETURN_DATUM(HeapTupleGetDatum(heap_form_tuple(BlessTupleDesc(result), values, nulls)));
}
