/*
 * plan_tree.c
 *	  Looking at finished plans, and adding nodes to them.
 */
#include "postgres.h"

#include "miscadmin.h"
#include "nodes/makefuncs.h"
#include "nodes/nodeFuncs.h"
#include "optimizer/tlist.h"

#include "nodes/plan.h"
#include "nodes/plan_tree.h"

List *
child_list(const Plan *plan)
{
	return IsA(plan, Append)        ? ((const Append *) plan)->appendplans
	       : IsA(plan, MergeAppend) ? ((const MergeAppend *) plan)->mergeplans
	       : IsA(plan, BitmapAnd)   ? ((const BitmapAnd *) plan)->bitmapplans
	       : IsA(plan, BitmapOr)    ? ((const BitmapOr *) plan)->bitmapplans
	       : IsA(plan, CustomScan)  ? ((const CustomScan *) plan)->custom_plans
	                                : NIL;
}

List *
plan_children(const Plan *plan)
{
	List *children = IsA(plan, SubqueryScan) ? list_make1(((const SubqueryScan *) plan)->subplan)
	                 : plan->lefttree        ? list_make1(plan->lefttree)
	                                         : NIL;

	if (plan->righttree)
		children = lappend(children, plan->righttree);
	return list_concat(children, child_list(plan));
}

Plan **
plan_only_child(Plan *plan)
{
	if (IsA(plan, SubqueryScan))
		return &((SubqueryScan *) plan)->subplan;
	return plan->lefttree && !plan->righttree && !child_list(plan) ? &plan->lefttree : NULL;
}

static bool
any_node(List *plans, bool (*visit)(Plan *plan, void *arg), void *arg)
{
	ListCell *cell;

	check_stack_depth();
	foreach(cell, plans)
		if (lfirst(cell) &&
		    (visit(lfirst(cell), arg) || any_node(plan_children(lfirst(cell)), visit, arg)))
			return true;
	return false;
}

bool
statement_any_node(const PlannedStmt *statement, bool (*visit)(Plan *plan, void *arg), void *arg)
{
	return any_node(list_make1(statement->planTree), visit, arg) ||
	       any_node(statement->subplans, visit, arg);
}

List *
plan_conditions(const Plan *plan)
{
	List *all = list_make1(plan->qual);

	if (IsA(plan, NestLoop) || IsA(plan, HashJoin) || IsA(plan, MergeJoin))
		all = lappend(all, ((const Join *) plan)->joinqual);
	if (IsA(plan, HashJoin))
		all = lappend(all, ((const HashJoin *) plan)->hashclauses);
	if (IsA(plan, MergeJoin))
		all = lappend(all, ((const MergeJoin *) plan)->mergeclauses);
	return all;
}

/* The expressions that only nodes of this type have. */
static List *
special_expressions(const Plan *plan)
{
	ListCell *cell;
	List *calls = NIL;

#define FIELD(Type, field) ((const Type *) plan)->field
	switch (nodeTag(plan))
	{
		case T_Result:
			return list_make1(FIELD(Result, resconstantqual));
		case T_SampleScan:
			return list_make2(FIELD(SampleScan, tablesample)->args,
			                  FIELD(SampleScan, tablesample)->repeatable);
		case T_IndexScan:
			return list_make2(FIELD(IndexScan, indexqualorig), FIELD(IndexScan, indexorderbyorig));
		case T_IndexOnlyScan:
			return list_make2(FIELD(IndexOnlyScan, indexqual), FIELD(IndexOnlyScan, indexorderby));
		case T_BitmapHeapScan:
			return FIELD(BitmapHeapScan, bitmapqualorig);
		case T_TidScan:
			return FIELD(TidScan, tidquals);
		case T_TidRangeScan:
			return FIELD(TidRangeScan, tidrangequals);
		case T_FunctionScan:
			foreach(cell, FIELD(FunctionScan, functions))
				calls = lappend(calls, lfirst_node(RangeTblFunction, cell)->funcexpr);
			return calls;
		case T_TableFuncScan:
			return list_make1(FIELD(TableFuncScan, tablefunc));
		case T_ValuesScan:
			return FIELD(ValuesScan, values_lists);
		case T_ForeignScan:
			return list_make2(FIELD(ForeignScan, fdw_exprs), FIELD(ForeignScan, fdw_recheck_quals));
		case T_CustomScan:
			return list_make3(FIELD(CustomScan, custom_exprs), FIELD(CustomScan, custom_scan_tlist),
			                  is_engine_plan(plan)
			                      ? plan_conditions(plan_stock((const CustomScan *) plan))
			                      : NIL);
		case T_Memoize:
			return FIELD(Memoize, param_exprs);
		case T_WindowAgg:
			return list_make3(FIELD(WindowAgg, startOffset), FIELD(WindowAgg, endOffset),
			                  FIELD(WindowAgg, runCondition));
		case T_Limit:
			return list_make2(FIELD(Limit, limitOffset), FIELD(Limit, limitCount));
		case T_ModifyTable:
			return list_make5(
			    FIELD(ModifyTable, returningLists), FIELD(ModifyTable, withCheckOptionLists),
			    FIELD(ModifyTable, onConflictSet), FIELD(ModifyTable, onConflictWhere),
			    FIELD(ModifyTable, mergeActionLists));
		default:
			return NIL;
	}
#undef FIELD
}

List *
plan_inner_expressions(const Plan *plan)
{
	return lappend(plan_conditions(plan), special_expressions(plan));
}

void *
plan_like(const Plan *model, NodeTag type, size_t size)
{
	Plan *plan = palloc0(size);

	*plan = *model;
	plan->type = type;
	return plan;
}

List *
pass_through(List *names, List *source, int varno)
{
	List *tlist = NIL;
	ListCell *name, *column;

	forboth(name, names, column, source)
	{
		TargetEntry *entry = flatCopyTargetEntry(lfirst(name));
		Expr *value = lfirst_node(TargetEntry, column)->expr;

		/* INSERT insists on a NULL constant for a dropped or generated column. */
		entry->expr = IsA(value, Const) && ((Const *) value)->constisnull
		                  ? value
		                  : (Expr *) makeVarFromTargetEntry(varno, lfirst(column));
		tlist = lappend(tlist, entry);
	}
	return tlist;
}

/* A node above a plan, which takes over its init plans. */
static Plan *
parent_for(Plan *plan, NodeTag type, size_t size)
{
	Plan *parent = plan_like(plan, type, size);

	parent->qual = plan->initPlan = NIL;
	parent->lefttree = plan;
	parent->righttree = NULL;
	parent->parallel_aware = parent->async_capable = false;
	return parent;
}

Plan *
plan_materialized(Plan *plan)
{
	Plan *material = parent_for(plan, T_Material, sizeof(Material));

	material->targetlist = pass_through(plan->targetlist, plan->targetlist, OUTER_VAR);
	return material;
}

Plan *
plan_with_one_time_filter(Plan *plan, List *conditions)
{
	Plan *result = parent_for(plan, T_Result, sizeof(Result));

	result->targetlist = pass_through(plan->targetlist, plan->targetlist, OUTER_VAR);
	((Result *) result)->resconstantqual = (Node *) conditions;
	return result;
}

Node *
lift_column(Node *expression, List **tlist)
{
	if (!IsA(expression, Var) && !IsA(expression, Aggref) && !IsA(expression, GroupingFunc) &&
	    !IsA(expression, WindowFunc))
		return NULL;
	*tlist = add_to_flat_tlist(*tlist, list_make1(expression));
	return (Node *) makeVarFromTargetEntry(OUTER_VAR, tlist_member((Expr *) expression, *tlist));
}

static Node *
lift_columns(Node *node, List **tlist)
{
	Node *column = node ? lift_column(node, tlist) : NULL;

	return column ? column : expression_tree_mutator(node, lift_columns, tlist);
}

Plan *
plan_split_projection(Plan *plan)
{
	Plan *result = parent_for(plan, T_Result, sizeof(Result));

	plan->targetlist = NIL;
	result->targetlist = (List *) lift_columns((Node *) result->targetlist, &plan->targetlist);
	return result;
}
