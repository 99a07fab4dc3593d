/*
 * lower.c
 *	  Putting rdbe nodes into a finished plan.
 *
 * A marker and the stock node beneath it become one node, laid out as nodes/plan.h says.  So do
 * the stock nodes that substitute.c picks.
 */
#include "postgres.h"

#include "miscadmin.h"
#include "nodes/makefuncs.h"
#include "nodes/nodeFuncs.h"

#include "compat.h"
#include "nodes/descriptor.h"
#include "nodes/plan.h"
#include "nodes/plan_tree.h"
#include "planner/cte_readers.h"
#include "planner/hazards.h"
#include "planner/hooks.h"
#include "planner/lower.h"
#include "planner/not_in.h"
#include "planner/paths.h"
#include "planner/providers.h"
#include "planner/settings.h"
#include "planner/substitute.h"

/* A node to be made, as its marker describes it. */
typedef struct Choice
{
	NodeKind kind;
	int flags;
	List *details;
} Choice;

static Plan *lower(Plan *plan, Position position);

/* The guard counts on a build side's errors to come before the join's first row. */
static bool
join_may_swap(const Plan *join, int flags, Position position)
{
	const Plan *build = flags & PLAN_BUILDS_OUTER ? outerPlan(join) : innerPlan(join);

	return !planning->is_exact && !position.may_stop_early && !position.is_summed &&
	       (position.is_read_first || !(tree_hazards(planning->hazards, build) & HAZARDS_FAILING));
}

/* Makes the rdbe node that does a stock node's job. */
static Plan *
convert(Plan *stock, Choice choice, Position position)
{
	NodeKind kind = choice.kind;
	int flags = choice.flags;
	Lowering lowering = {stock, flags, position.limit, choice.details};

	node_descriptors[kind]->lower(&lowering);
	stock = lowering.stock;

	CustomScan *node = plan_like(stock, T_CustomScan, sizeof(CustomScan));
	Plan *plan = &node->scan.plan;

	flags |= (position.may_rescan ? PLAN_MAY_RESCAN : 0) |
	         (planning->is_exact ? PLAN_IS_EXACT : 0) |
	         (all_subplan_hazards(planning->hazards) & (HAZARDS_IRREVOCABLE | HAZARD_SAMPLES)
	              ? PLAN_VOLATILE_SUBQUERIES
	              : 0);
	planning->has_nodes = true;
	node->methods = &node_plan_methods[kind];
	node->custom_scan_tlist = stock->targetlist;
	node->custom_private = list_make3(list_make2_int(kind, flags), stock, lowering.details);
	node->custom_exprs = lowering.custom_exprs;
	node->flags = lowering.custom_flags;
	node->scan.scanrelid = lowering.scanrelid;
	plan->targetlist = pass_through(stock->targetlist, stock->targetlist, INDEX_VAR);
	plan->qual = NIL;
	node->custom_relids = lowering.relids;
	plan->righttree = lower(stock->righttree, position_below(plan, position, true));
	plan->lefttree = lower(stock->lefttree, position_below(plan, position, false));
	if (IsA(stock, HashJoin) && join_may_swap(plan, flags, position))
		lsecond_int(linitial(node->custom_private)) |= PLAN_MAY_SWAP;
	stock->lefttree = stock->righttree = NULL;
	stock->targetlist = stock->initPlan = NIL;
	return plan;
}

static Plan *
wrap_in_marker(Plan *stock, Choice choice)
{
	CustomScan *marker = plan_like(stock, T_CustomScan, sizeof(CustomScan));

	marker->methods = &marker_plan_methods;
	marker->custom_plans = list_make1(stock);
	marker->custom_private = list_make2(list_make2_int(choice.kind, choice.flags), choice.details);
	marker->scan.plan.initPlan = NIL;
	return &marker->scan.plan;
}

/* Converts a node, with an anti join above it for each NOT IN among its conditions. */
static Plan *
convert_with_not_in(Plan *stock, Choice choice, Position position)
{
	Choice anti = {0};
	HashJoin *join = position.in_worker || !join_may_differ(stock, &position)
	                     ? NULL
	                     : split_not_in(position.statement, stock, true, &anti.kind, &anti.flags);

	if (!join)
		return convert(stock, choice, position);
	join->join.plan.lefttree = wrap_in_marker(stock, choice);
	return convert((Plan *) join, anti, position);
}

static Node *
index_to_outer(Node *node, void *context)
{
	Node *copy = expression_tree_mutator(node, index_to_outer, context);

	if (copy && IsA(copy, Var))
		((Var *) copy)->varno = OUTER_VAR;
	return copy;
}

static Plan *
lower_marker(CustomScan *marker, Position position)
{
	const Plan *model = &marker->scan.plan;
	Plan *stock = linitial(marker->custom_plans);
	List *numbers = linitial(marker->custom_private);
	Choice choice = {(NodeKind) linitial_int(numbers), lsecond_int(numbers),
	                 lsecond(marker->custom_private)};
	bool projects = marker->flags & CUSTOMPATH_SUPPORT_PROJECTION;
	Plan *plan;

	stock->startup_cost = model->startup_cost;
	stock->total_cost = model->total_cost;

	/* A one-time condition may have come between. */
	if (IsA(stock, Result))
	{
		stock->lefttree = wrap_in_marker(stock->lefttree, choice);
		plan = plan_like(model, T_Result, sizeof(Result));
		plan->lefttree = lower(stock, position);
		plan->targetlist = projects ? (List *) index_to_outer((Node *) model->targetlist, NULL)
		                            : pass_through(model->targetlist, stock->targetlist, OUTER_VAR);
		return plan;
	}

	/* The finished node has the last word: a key may have taken another type on the way. */
	bool ranks = choice.kind == NODE_MERGE_SORT && IsA(stock, WindowAgg);
	Work work = work_of_plan(ranks ? outerPlan(stock) : stock, position.statement);

	work.job = node_descriptors[choice.kind]->job;
	planning->is_refused |= !node_can_do(choice.kind, &work);

	plan = convert_with_not_in(stock, choice, position);
	plan->targetlist =
	    projects ? model->targetlist : pass_through(model->targetlist, plan->targetlist, INDEX_VAR);
	plan->initPlan = list_concat(plan->initPlan, model->initPlan);
	plan->extParam = bms_copy(model->extParam);
	plan->allParam = bms_copy(model->allParam);
	plan->plan_width = model->plan_width;
	plan->parallel_safe = model->parallel_safe;
	return plan;
}

static void
lower_children(Plan *plan, Position position)
{
	Position inner = position_below(plan, position, true);
	ListCell *cell;

	position = position_below(plan, position, false);
	plan->lefttree = lower(plan->lefttree, position);
	if (IsA(plan, SubqueryScan))
		((SubqueryScan *) plan)->subplan = lower(((SubqueryScan *) plan)->subplan, position);
	foreach(cell, child_list(plan))
		lfirst(cell) = lower(lfirst(cell), position);
	plan->righttree = lower(plan->righttree, inner);

	/* A merge join may mark and restore its inner side, which Sort can do and our nodes cannot. */
	if (IsA(plan, MergeJoin) && !((MergeJoin *) plan)->skip_mark_restore &&
	    is_engine_plan(innerPlan(plan)))
		plan->righttree = plan_materialized(innerPlan(plan));
}

/* Is it certain that no node above relies on the order of this one's rows? */
static bool
is_unordered(const Plan *plan)
{
	return IsA(plan, SeqScan) || IsA(plan, BitmapHeapScan) || IsA(plan, HashJoin);
}

static Plan *
lower(Plan *plan, Position position)
{
	Choice choice = {0};
	HashJoin *join;

	if (!plan || is_provider_plan(plan))
		return plan;
	check_stack_depth();
	if (IsA(plan, CustomScan) && ((CustomScan *) plan)->methods == &marker_plan_methods)
		plan = lower_marker((CustomScan *) plan, position);
	else if (choose_substitute(plan, &position, &choice.kind))
		plan = convert_with_not_in(plan, choice, position);
	else if (!position.in_worker && !position.may_stop_early &&
	         (position.feeds_engines || is_unordered(plan)) &&
	         (rdbe_force || plan->total_cost > 4 * cost_of_start()) &&
	         join_may_differ(plan, &position) &&
	         (join = split_not_in(position.statement, plan, false, &choice.kind, &choice.flags)))
		plan = convert((Plan *) join, choice, position);
	else
		lower_children(plan, position);

	/* A new bound must reach the sort as a changed parameter. */
	if (position.limit)
		plan->allParam = bms_union(plan->allParam, position.limit->plan.allParam);
	return plan;
}

void
lower_statement(PlannedStmt *statement)
{
	ListCell *cell;

	planning->hazards = hazards_create(statement);
	planning->has_nodes = planning->is_refused = false;

	/* Subplans come last, because NOT IN takes copies of them as they were. */
	statement->planTree =
	    lower(statement->planTree, position_of_top(statement, planning->is_cursor));
	for (int id = list_length(statement->subplans); id > 0; id--)
	{
		Plan *plan = list_nth(statement->subplans, id - 1);

		list_nth_cell(statement->subplans, id - 1)->ptr_value =
		    lower(plan, position_of_subplan(statement, plan));
	}
	foreach(cell, choose_cte_readers(statement))
	{
		const CteReader *reader = lfirst(cell);

		*reader->link =
		    convert(*reader->link, (Choice){NODE_CTE_SCAN, 0, list_make1(reader->columns)},
		            reader->position);
	}
	if (statement->jitFlags)
		limit_jit(statement);
}
