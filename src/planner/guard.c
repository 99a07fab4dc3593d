/*
 * guard.c
 *	  Seeing to it that our plan has no error and no side effect that stock's has not.
 *
 * An error does no harm as long as nothing has happened that cannot be taken back, since stock's
 * plan can then run instead (nodes/fallback.c).  So we look for the largest part of the plan
 * that has no side effects, and work out how far it must run as a trial.  In most queries that part
 * is the whole plan.  Otherwise it lies beneath the spine: the chain of nodes from the top down
 * that write, lock, or call volatile functions for each row of the result.  The spine sees the same
 * rows under any plan, so its errors and side effects are stock's too.
 */
#include "postgres.h"

#include "access/table.h"
#include "executor/executor.h"
#include "miscadmin.h"
#include "nodes/nodeFuncs.h"
#include "parser/parsetree.h"
#include "utils/lsyscache.h"

#include "compat.h"
#include "nodes/aggregate/catalog.h"
#include "nodes/fallback.h"
#include "nodes/plan.h"
#include "nodes/plan_tree.h"
#include "planner/guard.h"
#include "planner/hazards.h"
#include "planner/position.h"
#include "planner/trial_effects.h"

typedef struct Guarding
{
	Hazards *hazards;
	Fallback fallback;
	const Plan *top; /* of our plan */
} Guarding;

/* Does the node ask its child for a row only when it is asked for one? */
static bool
can_be_on_spine(Plan *plan)
{
	return plan_only_child(plan) &&
	       (IsA(plan, ModifyTable) || IsA(plan, LockRows) || IsA(plan, Result) ||
	        IsA(plan, ProjectSet) || IsA(plan, Limit) || IsA(plan, SubqueryScan) ||
	        IsA(plan, Material));
}

/* Those of a plan, but for what its top node computes for each row that it returns. */
static int
hazards_below_projection(Hazards *hazards, const Plan *plan)
{
	int found = intrinsic_hazards(hazards, plan) |
	            argument_hazards(hazards, (Node *) plan->targetlist) |
	            expression_hazards(hazards, (Node *) plan_inner_expressions(plan));
	ListCell *cell;

	foreach(cell, plan_children(plan))
		found |= tree_hazards(hazards, lfirst(cell));
	return found;
}

static bool
calls_are_on_spine(Hazards *hazards, Plan *plan)
{
	while (can_be_on_spine(plan))
		plan = *plan_only_child(plan);
	return !(hazards_below_projection(hazards, plan) & HAZARD_COUNTED);
}

static bool
writes(const Plan *plan)
{
	return plan && IsA(plan, ModifyTable);
}

bool
side_effects_are_fixed(const PlannedStmt *statement)
{
	Hazards *hazards = hazards_create(statement);
	ListCell *cell;

	foreach(cell, statement->subplans)
		if (writes(lfirst(cell)) && !calls_are_on_spine(hazards, lfirst(cell)))
			return false;
	return !(all_subplan_hazards(hazards) & HAZARD_COUNTED) &&
	       calls_are_on_spine(hazards, statement->planTree);
}

/* As execCurrent.c searches. */
static bool
leads_to_scan(Plan *plan)
{
	ListCell *cell;

	check_stack_depth();
	if (!IsA(plan, Append) && !IsA(plan, Result) && !IsA(plan, Limit) && !IsA(plan, SubqueryScan))
		return IsA(plan, SeqScan) || IsA(plan, SampleScan) || IsA(plan, IndexScan) ||
		       IsA(plan, IndexOnlyScan) || IsA(plan, BitmapHeapScan) || IsA(plan, TidScan) ||
		       IsA(plan, TidRangeScan) || IsA(plan, ForeignScan) || IsA(plan, CustomScan);
	foreach(cell, plan_children(plan))
		if (leads_to_scan(lfirst(cell)))
			return true;
	return false;
}

bool
is_positionable(const PlannedStmt *statement)
{
	return leads_to_scan(statement->planTree);
}

static Extent
extent_if(int hazards, Extent extent)
{
	return hazards & HAZARDS_FAILING ? extent : EXTENT_NONE;
}

static bool
is_sort(const Plan *plan)
{
	return IsA(plan, Sort) ||
	       (is_engine_plan(plan) && plan_kind((const CustomScan *) plan) == NODE_MERGE_SORT &&
	        !plan_details((const CustomScan *) plan));
}

/* If any plan must compute all of this node's rows, must it compute all of its child's? */
static bool
needs_all_input(const Guarding *guarding, const Plan *plan)
{
	const Plan *job = is_engine_plan(plan) ? plan_stock((const CustomScan *) plan) : plan;
	const Plan *stock = guarding->fallback.stock->planTree;

	if (IsA(plan, Limit))
		return plan == guarding->top && is_sort(outerPlan(plan)) && IsA(stock, Limit) &&
		       is_sort(outerPlan(stock));
	return is_sort(plan) || IsA(job, Agg) || IsA(job, Group) || IsA(job, Unique);
}

/*
 * How far a plan must run to be past its errors.  Those of its own target list do not count if the
 * result needs all of its rows, for stock's plan then computes that for the same rows.
 */
static Extent
plan_extent(const Guarding *guarding, const Plan *plan, bool is_result)
{
	Hazards *hazards = guarding->hazards;
	const Plan *job = is_engine_plan(plan) ? plan_stock((const CustomScan *) plan) : plan;
	List *output = list_make2(plan->targetlist,
	                          job != plan ? ((const CustomScan *) plan)->custom_scan_tlist : NIL);
	Node *others = (Node *) (job != plan ? plan_conditions(job) : plan_inner_expressions(plan));
	bool is_window = job != plan && IsA(job, WindowAgg);

	/* Our window also aggregates the frames of rows that its conditions remove. */
	int counted = is_result && !(is_window && job->qual) ? HAZARD_SUBQUERY_FAILS : HAZARDS_FAILING;
	int of_results = (result_hazards(hazards, (Node *) output) & counted) |
	                 (IsA(plan, Limit) && plan == guarding->top
	                      ? 0
	                      : result_hazards(hazards, others) | intrinsic_hazards(hazards, plan));
	int of_arguments =
	    (argument_hazards(hazards, (Node *) output) & counted) | argument_hazards(hazards, others) |
	    (is_window ? expression_hazards(hazards, (Node *) ((const CustomScan *) plan)->custom_exprs)
	               : 0);
	bool is_plain =
	    IsA(job, Agg) && ((const Agg *) job)->numCols == 0 && !((const Agg *) job)->groupingSets;

	/* Stock's hashed aggregation may evaluate its arguments late, for groups that it spills. */
	Extent extent =
	    Max(extent_if(of_results, is_plain ? EXTENT_FIRST_ROW : EXTENT_ALL_ROWS),
	        extent_if(of_arguments, is_plain || job != plan ? EXTENT_FIRST_ROW : EXTENT_ALL_ROWS));
	ListCell *cell;

	check_stack_depth();
	foreach(cell, plan_children(plan))
	{
		const Plan *child = lfirst(cell);
		Extent below = plan_extent(guarding, child, is_result && needs_all_input(guarding, plan));
		bool starts_first =
		    (child == outerPlan(plan) || IsA(job, HashJoin) || IsA(plan, SubqueryScan)) &&
		    !IsA(plan, Gather) && !IsA(plan, GatherMerge);

		if (reads_child_first(plan, child == innerPlan(plan)))
			below = Min(below, EXTENT_FIRST_ROW);
		else if (below != EXTENT_NONE && !starts_first)
			below = EXTENT_ALL_ROWS;
		extent = Max(extent, below);
	}
	return extent;
}

/* Is it a scan of ours that tests the same rows as stock's, which is that statement's only one? */
static bool
is_stocks_scan(const Guarding *guarding, const Plan *plan)
{
	Plan *stock = guarding->fallback.stock->planTree;

	if (IsA(stock, Gather) || IsA(stock, ModifyTable))
		stock = outerPlan(stock);
	return IsA(stock, SeqScan) && !guarding->fallback.stock->subplans && is_engine_plan(plan) &&
	       plan_kind((const CustomScan *) plan) == NODE_SCAN &&
	       equal(stock->qual, plan_stock((const CustomScan *) plan)->qual);
}

/* Does stock's plan do most of its work before it returns a row? */
static bool
stock_starts_slowly(const Guarding *guarding)
{
	const Plan *stock = guarding->fallback.stock->planTree;

	return 2 * stock->startup_cost >= stock->total_cost;
}

/* "is_result" says that the plan's rows are all of the statement's, with no LIMIT above. */
static bool
add_trial(Guarding *guarding, const Plan *plan, int subplan, int depth, bool is_result)
{
	Trial trial = {subplan, depth,
	               is_result && is_stocks_scan(guarding, plan)
	                   ? EXTENT_NONE
	                   : plan_extent(guarding, plan, is_result),
	               plan_extent(guarding, plan, false)};

	/* To run to the end what the reader may leave early would be slower than stock. */
	if (trial.partial == EXTENT_ALL_ROWS && !subplan && !stock_starts_slowly(guarding))
	{
		if (!is_result)
			return false;
		guarding->fallback.flags |= FALLBACK_IF_PARTIAL;
	}
	if (trial.partial == EXTENT_NONE)
		return true;
	if (tree_hazards(guarding->hazards, plan) & HAZARD_USER_CODE)
		guarding->fallback.flags &= ~FALLBACK_BUILT_IN;
	guarding->fallback.trials =
	    lappend(guarding->fallback.trials, memcpy(palloc(sizeof(Trial)), &trial, sizeof(Trial)));
	return true;
}

/* Follows the spine down to the part that can run as a trial. */
static bool
guard_plan(Guarding *guarding, Plan **link, int subplan)
{
	Hazards *hazards = guarding->hazards;
	bool is_result = true;
	int depth = 0;

	for (; tree_hazards(hazards, *link) & HAZARDS_IRREVOCABLE; depth++)
	{
		int below = hazards_below_projection(hazards, *link);

		if (node_hazards(hazards, *link) & HAZARD_SUBQUERY_FAILS &&
		    (can_be_on_spine(*link) ||
		     result_hazards(hazards, (Node *) (*link)->targetlist) & HAZARD_SUBQUERY_FAILS))
			return false;
		if (!(below & HAZARDS_FAILING))
			return true;

		/* Foreign tables, or the rows of a WITH query that writes, cannot be read as a trial. */
		if (!can_be_on_spine(*link) && (below & HAZARDS_IRREVOCABLE))
		{
			if (plan_extent(guarding, *link, false) != EXTENT_NONE)
				guarding->fallback.flags |= FALLBACK_IF_PARTIAL;
			return plan_extent(guarding, *link, is_result) == EXTENT_NONE;
		}

		/* A run condition numbers the columns of its node's own target list. */
		if (IsA(*link, WindowAgg) && ((WindowAgg *) *link)->runCondition)
			return false;
		if (!can_be_on_spine(*link))
			*link = plan_split_projection(*link);
		is_result &= !IsA(*link, Limit);
		link = plan_only_child(*link);
	}
	return add_trial(guarding, *link, subplan, depth, is_result);
}

static bool
add_function(Oid function, void *functions)
{
	*(List **) functions = list_append_unique_oid(*(List **) functions, function);
	return false;
}

static bool
add_functions(Node *node, List **functions)
{
	if (!node)
		return false;
	check_functions_in_node(node, add_function, functions);
	return expression_tree_walker(node, add_functions, functions);
}

static Expr *
add_requests_functions(void *functions, const AccumulatorRequest *request)
{
	add_functions((Node *) request->values, functions);
	return (Expr *) makeNullConst(request->result_type, -1, InvalidOid);
}

/* Adds the functions by which the engines work out the aggregates. */
static bool
add_aggregates_functions(Node *node, List **functions)
{
	if (node && IsA(node, Aggref) && aggregate_is_supported((Aggref *) node))
		return add_functions(
		    (Node *) aggregate_expand((Aggref *) node, add_requests_functions, functions),
		    functions);
	return expression_tree_walker(node, add_aggregates_functions, functions);
}

static void
add_operators(int count, const Oid *operators, List **functions)
{
	for (int k = 0; k < count; k++)
		add_function(get_opcode(operators[k]), functions);
}

/* Adds the functions that a node may need, where another plan might do without them. */
static bool
add_nodes_functions(Plan *plan, void *functions)
{
	const Plan *job = is_engine_plan(plan) ? plan_stock((CustomScan *) plan) : plan;
	Node *expressions = (Node *) list_make2(plan->targetlist, plan_inner_expressions(plan));
	RegProcedure hashes[2];
	ListCell *cell;

	add_functions(expressions, functions);
	if (IsA(job, Agg))
		add_operators(((const Agg *) job)->numCols, ((const Agg *) job)->grpOperators, functions);
	if (job == plan)
		return false;
	add_aggregates_functions(expressions, functions);
	if (IsA(job, SetOp))
		add_operators(((const SetOp *) job)->numCols, compat_setop_operators((const SetOp *) job),
		              functions);
	foreach(cell, IsA(job, HashJoin) ? ((const HashJoin *) job)->hashclauses : NIL)
		if (get_op_hash_functions(lfirst_node(OpExpr, cell)->opno, &hashes[0], &hashes[1]))
		{
			add_function(hashes[0], functions);
			add_function(hashes[1], functions);
		}
	return false;
}

/*
 * A cursor that says nothing about scrolling can scroll if its plan can.  And one that can needs a
 * Material node on top, if it is ever to fall back.
 */
static void
prepare_for_scrolling(PlannedStmt *ours, const PlannedStmt *stock, int options, bool may_fall_back)
{
	bool by_plan = (options & CURSOR_OPT_FAST_PLAN) && !(options & CURSOR_OPT_NO_SCROLL);
	bool can_scroll = ExecSupportsBackwardScan(ours->planTree);

	if (((options & CURSOR_OPT_SCROLL) ||
	     (by_plan && (can_scroll || ExecSupportsBackwardScan(stock->planTree)))) &&
	    (!can_scroll || may_fall_back) && !IsA(ours->planTree, Material))
		ours->planTree = plan_materialized(ours->planTree);
}

typedef struct Survey
{
	const PlannedStmt *statement;
	Hazards *hazards;
} Survey;

/*
 * A function that returns its rows one by one cannot outlive the subtransaction in which it began.
 * A trigger before the statement must fire before its rows are read.  And a foreign scan could not
 * be ended after a failure.
 */
static bool
cannot_bear_trial(Plan *plan, void *arg)
{
	const Survey *survey = arg;

	if (!writes(plan))
		return IsA(plan, ForeignScan) ||
		       (IsA(plan, ProjectSet) && (node_hazards(survey->hazards, plan) & HAZARD_USER_CODE));

	Oid target =
	    rt_fetch(((ModifyTable *) plan)->nominalRelation, survey->statement->rtable)->relid;
	Relation table = table_open(target, NoLock);
	const TriggerDesc *triggers = table->trigdesc;
	bool fires_first = triggers && (triggers->trig_insert_before_statement ||
	                                triggers->trig_update_before_statement ||
	                                triggers->trig_delete_before_statement);

	table_close(table, NoLock);
	return fires_first || trial_would_mislead_trigger(target);
}

static bool
has_workers(Plan *plan, void *arg)
{
	return IsA(plan, Gather) || IsA(plan, GatherMerge);
}

static bool
trials_are_possible(const Guarding *guarding, const PlannedStmt *ours)
{
	const Trial *first = linitial(guarding->fallback.trials);

	/* Workers must end with the trial, which cannot be for a subplan of the spine's. */
	if ((first->depth || first->subplan) &&
	    statement_any_node(&(PlannedStmt){.subplans = ours->subplans}, has_workers, NULL))
		return false;
	return !statement_any_node(ours, cannot_bear_trial, &(Survey){ours, guarding->hazards});
}

static bool
recurses(Plan *plan, void *arg)
{
	return IsA(plan, RecursiveUnion);
}

static bool
is_foreign(Plan *plan, void *arg)
{
	return IsA(plan, ForeignScan);
}

bool
guard_statement(PlannedStmt *ours, PlannedStmt *stock, int cursor_options, bool exact,
                bool is_rewritten, int least_rows)
{
	Guarding guarding = {hazards_create(ours), {stock, .flags = FALLBACK_BUILT_IN}, ours->planTree};
	int found = tree_hazards(guarding.hazards, ours->planTree);
	ListCell *cell;

	prepare_for_scrolling(ours, stock, cursor_options,
	                      found & (HAZARDS_FAILING | HAZARDS_IRREVOCABLE));
	if (is_rewritten)
		guarding.fallback.flags |= FALLBACK_REWRITTEN;
	if (cursor_options & CURSOR_OPT_FAST_PLAN)
		guarding.fallback.flags |= FALLBACK_CURSOR;

	/* A foreign scan may act as it starts, and would do so twice. */
	if (least_rows && !statement_any_node(ours, is_foreign, NULL))
		guarding.fallback.least_rows = least_rows;
	if (is_positionable(stock))
		guarding.fallback.flags |= FALLBACK_IF_POSITIONED;
	if (exact && plan_extent(&guarding, ours->planTree, false) == EXTENT_ALL_ROWS)
		guarding.fallback.flags |= FALLBACK_IF_PARTIAL;
	if (!exact)
	{
		if (!side_effects_are_fixed(ours) || !guard_plan(&guarding, &ours->planTree, 0))
			return false;
		foreach(cell, ours->subplans)
			if (writes(lfirst(cell)) &&
			    !guard_plan(&guarding, (Plan **) &lfirst(cell), foreach_current_index(cell) + 1))
				return false;
		if (guarding.fallback.trials && !trials_are_possible(&guarding, ours))
			return false;

		/* A recursion may have no end but the caller's. */
		if (statement_any_node(stock, recurses, NULL))
			guarding.fallback.flags |= FALLBACK_IF_PARTIAL;
	}
	statement_any_node(ours, add_nodes_functions, &guarding.fallback.functions);
	if (is_rewritten)
		statement_any_node(stock, add_nodes_functions, &guarding.fallback.functions);
	fallback_attach(ours, &guarding.fallback);
	return true;
}
