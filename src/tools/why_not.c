/*
 * why_not.c
 *	  rdbe.why_not(): what of a query's plan stays with stock or with the host.
 *
 * The plan is made and set up as EXPLAIN does it, which checks the caller's privileges and runs
 * nothing.  Rows come in the order of EXPLAIN's lines, and then those for rewrites.
 */
#include "postgres.h"

#include "funcapi.h"
#include "nodes/makefuncs.h"
#include "nodes/nodeFuncs.h"
#include "parser/parsetree.h"
#include "rewrite/rewriteHandler.h"
#include "tcop/tcopprot.h"
#include "utils/builtins.h"
#include "utils/ruleutils.h"

#include "compat.h"
#include "expr/compile.h"
#include "nodes/aggregate/catalog.h"
#include "nodes/descriptor.h"
#include "nodes/plan.h"
#include "nodes/plan_tree.h"
#include "nodes/window/calls.h"
#include "planner/hooks.h"
#include "runtime/presence.h"
#include "tools/reasons.h"
#include "tools/sql.h"
#include "tools/user_query.h"
#include "tools/why_not.h"

RDBE_FUNCTION(rdbe_why_not);

static const struct
{
	NodeTag type;
	const char *name;
	Job job;
} stock_nodes[] = {
    {T_SeqScan, "Seq Scan", JOB_SCAN},
    {T_IndexScan, "Index Scan", JOB_SCAN},
    {T_IndexOnlyScan, "Index Only Scan", JOB_SCAN},
    {T_BitmapHeapScan, "Bitmap Heap Scan", JOB_SCAN},
    {T_TidScan, "Tid Scan", JOB_SCAN},
    {T_TidRangeScan, "Tid Range Scan", JOB_SCAN},
    {T_SampleScan, "Sample Scan", JOB_SCAN},
    {T_ForeignScan, "Foreign Scan", JOB_SCAN},
    {T_FunctionScan, "Function Scan", JOB_SCAN},
    {T_TableFuncScan, "Table Function Scan", JOB_SCAN},
    {T_ValuesScan, "Values Scan", JOB_SCAN},
    {T_CteScan, "CTE Scan", JOB_SCAN},
    {T_WorkTableScan, "WorkTable Scan", JOB_SCAN},
    {T_NamedTuplestoreScan, "Named Tuplestore Scan", JOB_SCAN},
    {T_NestLoop, "Nested Loop", JOB_JOIN},
    {T_HashJoin, "Hash Join", JOB_JOIN},
    {T_MergeJoin, "Merge Join", JOB_JOIN},
    {T_Sort, "Sort", JOB_SORT},
    {T_IncrementalSort, "Incremental Sort", JOB_SORT},
    {T_Agg, "Aggregate", JOB_GROUP},
    {T_Group, "Group", JOB_GROUP},
    {T_Unique, "Unique", JOB_GROUP},
    {T_SetOp, "SetOp", JOB_GROUP},
    {T_WindowAgg, "WindowAgg", JOB_GROUP},
};

typedef struct Inquiry
{
	Examination *result;
	Outcome outcome;
	List *verdicts;
	List *names; /* of the range table's entries */
	List *deparsing;
	Bitmapset **subplans_seen;
	const PlanState *state; /* the parent's */
	List *ancestors;        /* the parent first; also the SubPlans, which explain parameters */
	Position position;      /* of the parent */
} Inquiry;

/* The node's line in stock_nodes, or -1. */
static int
stock_line(const Plan *plan)
{
	for (int line = 0; line < (int) lengthof(stock_nodes); line++)
		if (stock_nodes[line].type == nodeTag(plan))
			return line;
	return -1;
}

typedef struct Scanned
{
	const PlanState *top;
	bool with_subplans;
	Bitmapset *entries;
} Scanned;

static bool
add_scanned(PlanState *state, Scanned *scanned)
{
	const Plan *plan = state->plan;
	int line = stock_line(plan);

	if (!scanned->with_subplans && state != scanned->top &&
	    list_member_ptr(state->state->es_plannedstmt->subplans, plan))
		return false;
	if (IsA(plan, CustomScan) && is_engine_plan(plan))
		scanned->entries =
		    bms_add_members(scanned->entries, ((const CustomScan *) plan)->custom_relids);
	else if ((IsA(plan, CustomScan) || (line >= 0 && stock_nodes[line].job == JOB_SCAN) ||
	          (scanned->with_subplans && IsA(plan, SubqueryScan))) &&
	         ((const Scan *) plan)->scanrelid)
		scanned->entries = bms_add_member(scanned->entries, (int) ((const Scan *) plan)->scanrelid);
	return planstate_tree_walker(state, add_scanned, scanned);
}

/* The entries of the range table that a node and its children read. */
static Bitmapset *
scanned_by(PlanState *state, bool with_subplans)
{
	Scanned scanned = {state, with_subplans};

	add_scanned(state, &scanned);
	return scanned.entries;
}

static void
add_finding(Examination *result, const char *node, const char *tables, const char *expression,
            Refusal refusal)
{
	Finding *finding = palloc(sizeof(Finding));

	*finding = (Finding){node, tables, expression, refusal.reason, refusal.remedy};
	result->findings = lappend(result->findings, finding);
}

static void
report(const Inquiry *inquiry, PlanState *state, const char *node, Refusal refusal)
{
	const Bitmapset *scanned = scanned_by(state, false);
	const char *expression = NULL;
	StringInfo tables = makeStringInfo();

	for (int r = -1; (r = bms_next_member(scanned, r)) >= 0;)
		appendStringInfo(tables, "%s%s", tables->len ? ", " : "",
		                 quote_identifier(list_nth(inquiry->names, r - 1)));
	if (refusal.expression)
		expression = deparse_expression(
		    refusal.expression,
		    set_deparse_context_plan(inquiry->deparsing, state->plan, inquiry->ancestors),
		    bms_num_members(scanned) > 1, false);
	add_finding(inquiry->result, node, tables->len ? tables->data : NULL, expression, refusal);
}

/* Reports an rdbe node, and what it leaves to the host. */
static void
report_host_work(const Inquiry *inquiry, PlanState *state)
{
	const CustomScan *plan = (CustomScan *) state->plan;
	const Plan *stock = plan_stock(plan);
	const char *name = node_descriptors[plan_kind(plan)]->name;
	List *expressions = plan_kind(plan) == NODE_WINDOW
	                        ? plan_details(plan)
	                        : lcons(plan->custom_scan_tlist, plan_conditions(stock));
	AggregateCount count = count_aggregates((Node *) expressions);
	ListCell *cell;

	inquiry->result->nodes = lappend(inquiry->result->nodes, (char *) name);
	expressions = list_make3(plan->scan.plan.targetlist, expressions, count.arguments);
	foreach(cell, list_concat_unique(NIL, host_parts((Node *) expressions)))
		report(inquiry, state, name, host_reason(without_windows(lfirst(cell))));
}

/* The SubPlan through which a parent runs a plan, if there is one, in front of its ancestors. */
static List *
ancestors_of(const PlanState *state, const Inquiry *parent)
{
	List *ancestors = list_copy(parent->ancestors);
	ListCell *cell;

	foreach(cell,
	        parent->state ? list_concat_copy(parent->state->initPlan, parent->state->subPlan) : NIL)
		if (lfirst_node(SubPlanState, cell)->planstate == state)
			return lcons(lfirst_node(SubPlanState, cell)->subplan, ancestors);
	return ancestors;
}

static bool
visit(PlanState *state, const Inquiry *parent)
{
	Inquiry inquiry = *parent;
	Plan *plan = state->plan;
	PlannedStmt *statement = parent->position.statement;
	const Plan *above = parent->state ? parent->state->plan : NULL;
	int line = stock_line(plan);

	if (list_member_ptr(statement->subplans, plan))
	{
		if (bms_is_member(plan->plan_node_id, *inquiry.subplans_seen))
			return false;
		*inquiry.subplans_seen = bms_add_member(*inquiry.subplans_seen, plan->plan_node_id);
		inquiry.position = position_of_subplan(statement, plan);
	}
	else if (above)
		inquiry.position = position_below(above, parent->position, plan == innerPlan(above));

	inquiry.ancestors = ancestors_of(state, parent);
	if (is_engine_plan(plan))
		report_host_work(&inquiry, state);
	else if (line >= 0)
	{
		Job job = stock_nodes[line].job;
		Candidate candidate = {
		    plan, inquiry.position, job,
		    find_verdict(inquiry.verdicts, statement, job, scanned_by(state, false)),
		    &inquiry.outcome};

		report(&inquiry, state, stock_nodes[line].name, stock_reason(&candidate));
	}
	inquiry.ancestors = lcons(plan, inquiry.ancestors);
	inquiry.state = state;
	return planstate_tree_walker(state, visit, &inquiry);
}

/* Pruning would need the values of the parameters. */
static bool
keep_all_partitions(Plan *plan, void *arg)
{
	if (IsA(plan, Append))
		compat_forget_pruning((Append *) plan);
	else if (IsA(plan, MergeAppend))
		compat_forget_pruning((MergeAppend *) plan);
	return false;
}

static PlannedStmt *
plan_watched(Query *query, const char *text, int options, Inquiry *inquiry)
{
	PlannedStmt *statement;

	PG_TRY();
	{
		watch_next_planning(&inquiry->outcome, &inquiry->verdicts);
		statement = compat_plan_query(query, text, options, NULL);
	}
	PG_FINALLY();
	{
		watch_next_planning(NULL, NULL);
	}
	PG_END_TRY();
	return statement;
}

static void
report_rewrites(const Inquiry *inquiry)
{
	ListCell *cell;

	foreach(cell, inquiry->outcome.rewrites)
		add_finding(inquiry->result, "Rewrite", NULL, ((RewriteNote *) lfirst(cell))->name,
		            rewrite_reason(lfirst(cell), &inquiry->outcome));
}

static void
examine(Query *query, const char *text, int options, Examination *result)
{
	Bitmapset *subplans_seen = NULL;
	Inquiry inquiry = {.result = result, .subplans_seen = &subplans_seen};
	PlannedStmt *statement = plan_watched(query, text, options, &inquiry);
	QueryDesc *setup = CreateQueryDesc(statement, text, GetActiveSnapshot(), InvalidSnapshot,
	                                   None_Receiver, NULL, NULL, 0);

	statement_any_node(statement, keep_all_partitions, NULL);
	compat_forget_initial_pruning(statement);
	ExecutorStart(setup, EXEC_FLAG_EXPLAIN_ONLY);
	inquiry.position.statement = statement = setup->plannedstmt;
	inquiry.names =
	    select_rtable_names_for_explain(statement->rtable, scanned_by(setup->planstate, true));
	inquiry.deparsing = deparse_context_for_plan_tree(statement, inquiry.names);
	visit(setup->planstate, &inquiry);
	report_rewrites(&inquiry);
	if (query->canSetTag)
		result->outcome = inquiry.outcome;
	ExecutorEnd(setup);
	FreeQueryDesc(setup);
}

static void
examine_all(List *queries, const char *text, int options, Examination *result)
{
	ListCell *cell;

	foreach(cell, queries)
	{
		Query *query = lfirst(cell);
		Node *utility = query->utilityStmt;

		if (!utility)
			examine(query, text, options, result);
		else if (IsA(utility, DeclareCursorStmt))
			examine_all(QueryRewrite((Query *) ((DeclareCursorStmt *) utility)->query), text,
			            ((DeclareCursorStmt *) utility)->options, result);
		else if (IsA(utility, CreateTableAsStmt))
			examine_all(QueryRewrite((Query *) ((CreateTableAsStmt *) utility)->query), text,
			            options, result);
		else if (!IsA(utility, NotifyStmt) || query->canSetTag)
			ereport(ERROR, errcode(ERRCODE_INVALID_PARAMETER_VALUE),
			        errmsg("a utility statement has no plan to examine"));
	}
}

Examination
examine_statement(List *queries, const char *text)
{
	Examination result = {0};

	examine_all(queries, text, CURSOR_OPT_PARALLEL_OK, &result);
	return result;
}

Datum
rdbe_why_not(PG_FUNCTION_ARGS)
{
	const char *sql = text_to_cstring(PG_GETARG_TEXT_PP(0));
	ErrorContextCallback context;
	ListCell *cell;

	InitMaterializedSRF(fcinfo, 0);
	if (rdbe_is_dormant)
		put_texts(fcinfo,
		          (const char *[]){NULL, NULL, NULL, "rdbe is not activated for this session",
		                           "CALL rdbe.activate()"});
	user_query_begin(&context, sql);

	List *findings = examine_statement(user_query_analyze(sql, true), sql).findings;

	user_query_end(&context);
	foreach(cell, findings)
	{
		const Finding *found = lfirst(cell);

		put_texts(fcinfo, (const char *[]){found->node, found->tables, found->expression,
		                                   found->reason, found->remedy});
	}
	return (Datum) 0;
}
