/*
 * eligibility.c
 *	  Which expressions may be given to the compiler.
 */
#include "postgres.h"

#include "nodes/nodeFuncs.h"
#include "optimizer/clauses.h"
#include "optimizer/optimizer.h"

#include "expr/compile.h"
#include "expr/eligibility.h"

bool
has_engine_type(Node *node)
{
	ValueType type;

	return engine_type(
	    exprType(IsA(node, TargetEntry) ? (Node *) ((TargetEntry *) node)->expr : node), &type);
}

bool
expressions_have_engine_types(List *expressions)
{
	ListCell *cell;

	foreach(cell, expressions)
		if (!has_engine_type(lfirst(cell)))
			return false;
	return true;
}

static bool
has_unfit_node(Node *node, void *context)
{
	if (!node)
		return false;
	if (IsA(node, CurrentOfExpr) || IsA(node, GroupingFunc) || IsA(node, WindowFunc))
		return true;

	/* SET (a, b) = (SELECT ...) passes a row's values in parameters, which we take for constant. */
	if ((IsA(node, SubPlan) && ((SubPlan *) node)->subLinkType == MULTIEXPR_SUBLINK) ||
	    (IsA(node, Param) && ((Param *) node)->paramkind == PARAM_MULTIEXPR))
		return true;
	if ((IsA(node, Var) || IsA(node, TargetEntry)) && !has_engine_type(node))
		return true;
	return expression_tree_walker(node, has_unfit_node, context);
}

bool
expressions_fit_engines(Node *expressions)
{
	return !has_unfit_node(expressions, NULL) && !contain_volatile_functions(expressions);
}

static bool
has_system_or_whole_row_var(Node *node, void *context)
{
	if (node && IsA(node, Var))
		return ((Var *) node)->varattno <= 0;
	return expression_tree_walker(node, has_system_or_whole_row_var, context);
}

bool
expressions_are_fusable(Node *expressions)
{
	return !contain_subplans(expressions) && !has_system_or_whole_row_var(expressions, NULL) &&
	       expressions_fit_engines(expressions);
}

static bool
has_changing_parameter(Node *node, void *context)
{
	if (node &&
	    (IsA(node, SubPlan) || (IsA(node, Param) && ((Param *) node)->paramkind == PARAM_EXEC)))
		return true;
	return expression_tree_walker(node, has_changing_parameter, context);
}

bool
expressions_may_change(Node *expressions)
{
	return has_changing_parameter(expressions, NULL);
}
