/*
 * shape.c
 *	  Which nodes of an Expr the engines can evaluate, and as what kind of expression.
 *
 * The compiler and the cost estimate both ask here, so they cannot disagree.
 */
#include "postgres.h"

#include "catalog/pg_type.h"
#include "nodes/nodeFuncs.h"
#include "utils/lsyscache.h"
#include "utils/typcache.h"

#include "engine/functions/conversions.h"
#include "expr/catalog_documents.h"
#include "expr/conversions.h"
#include "expr/deviation.h"

bool
evaluates_all_arguments(const Node *node)
{
	return IsA(node, FuncExpr) || IsA(node, OpExpr) || IsA(node, DistinctExpr) ||
	       IsA(node, NullIfExpr) || IsA(node, ScalarArrayOpExpr) || IsA(node, RelabelType) ||
	       IsA(node, CoerceViaIO) || IsA(node, List);
}

bool
varies_by_row(const Node *node)
{
	/* A subquery may hide a volatile function. */
	return IsA(node, Var) || IsA(node, Aggref) || IsA(node, GroupingFunc) ||
	       IsA(node, WindowFunc) || IsA(node, PlaceHolderVar) || IsA(node, SubPlan) ||
	       IsA(node, SubLink);
}

static bool
contains_varying(Node *node, void *context)
{
	if (!node)
		return false;
	if (varies_by_row(node) || IsA(node, CaseTestExpr))
		return true;
	if (IsA(node, ArrayCoerceExpr))
		return contains_varying((Node *) ((ArrayCoerceExpr *) node)->arg, context);
	return expression_tree_walker(node, contains_varying, context);
}

static bool
is_holdable(const Expr *expr)
{
	ValueType type;

	return engine_type(exprType((const Node *) expr), &type);
}

/* A kernel for VARIADIC "any" takes its arguments one by one, and not as an array. */
static bool
function_shape(const FuncExpr *expr, Shape *shape)
{
	return (!expr->funcvariadic || get_func_variadictype(expr->funcid) != ANYOID) &&
	       catalog_bind(expr->funcid, expr->inputcollid, expr->args, &shape->binding);
}

static bool
operator_shape(OpExpr *expr, ExpressionKind kind, Shape *shape)
{
	set_opfuncid(expr);
	shape->kind = kind;
	return catalog_bind(expr->opfuncid, expr->inputcollid, expr->args, &shape->binding);
}

/* A relabeling is a call of nothing, if the engines hold both types alike. */
static bool
relabel_shape(const RelabelType *expr)
{
	ValueType from, to;

	return engine_type(exprType((Node *) expr->arg), &from) && engine_type(expr->resulttype, &to) &&
	       from.form == to.form && from.length == to.length;
}

static bool
test_shape(int truth, Shape *shape)
{
	shape->kind = EXPRESSION_TEST;
	shape->truth = truth;
	return true;
}

static bool
boolean_test_shape(const BooleanTest *expr, Shape *shape)
{
	static const int truths[] = {[IS_TRUE] = IF_TRUE,    [IS_NOT_TRUE] = IF_FALSE | IF_NULL,
	                             [IS_FALSE] = IF_FALSE,  [IS_NOT_FALSE] = IF_TRUE | IF_NULL,
	                             [IS_UNKNOWN] = IF_NULL, [IS_NOT_UNKNOWN] = IF_FALSE | IF_TRUE};

	return test_shape(truths[expr->booltesttype], shape);
}

/*
 * Is the subject of a simple CASE where the parser puts it, first under operators and casts?  From
 * there it can be handed to the host if the host has to evaluate those.
 */
static bool
subject_is_exposed(Node *condition)
{
	while (!IsA(condition, CaseTestExpr) && !IsA(condition, Const))
	{
		if (!IsA(condition, OpExpr) && !IsA(condition, FuncExpr) && !IsA(condition, RelabelType))
			return false;

		List *operands = shape_operands((Expr *) condition);

		if (operands == NIL)
			return false;
		condition = linitial(operands);
	}
	return true;
}

static bool
case_shape(const CaseExpr *expr, Shape *shape)
{
	ListCell *cell;

	shape->kind = expr->arg ? EXPRESSION_SIMPLE_CASE : EXPRESSION_CASE;
	foreach(cell, expr->args)
		if (expr->arg && !subject_is_exposed((Node *) lfirst_node(CaseWhen, cell)->expr))
			return false;
	return is_holdable(&expr->xpr) && (!expr->arg || is_holdable(expr->arg));
}

static bool
extreme_shape(const MinMaxExpr *expr, Shape *shape)
{
	const TypeCacheEntry *type =
	    lookup_type_cache(expr->minmaxtype, TYPECACHE_LT_OPR | TYPECACHE_GT_OPR);
	Oid beaten_by = expr->op == IS_LEAST ? type->gt_opr : type->lt_opr;
	ValueType held;

	/* A type may borrow the operators of another that the engines hold differently. */
	shape->kind = EXPRESSION_EXTREME;
	return OidIsValid(beaten_by) && engine_type(expr->minmaxtype, &held) &&
	       held.form != FORM_VARLENA &&
	       catalog_bind(get_opcode(beaten_by), expr->inputcollid, expr->args, &shape->binding);
}

static bool
membership_shape(ScalarArrayOpExpr *expr, Shape *shape)
{
	KeyRule rule;

	set_sa_opfuncid(expr);
	if (contains_varying(lsecond(expr->args), NULL))
		return !IsA(lsecond(expr->args), ArrayExpr) && bind_array_membership(expr, &shape->binding);
	shape->kind = expr->useOr ? EXPRESSION_IN : EXPRESSION_NOT_IN;
	return key_rule_find(membership_function(expr), expr->inputcollid, 0, &rule);
}

bool
engine_shape_of(Expr *expr, Shape *shape)
{
	*shape = (Shape){.kind = EXPRESSION_CALL};
	switch (nodeTag(expr))
	{
		case T_FuncExpr:
			return function_shape((FuncExpr *) expr, shape);
		case T_OpExpr:
			return operator_shape((OpExpr *) expr, EXPRESSION_CALL, shape);
		case T_DistinctExpr:
			return operator_shape((OpExpr *) expr, EXPRESSION_DISTINCT, shape);
		case T_NullIfExpr:
			return operator_shape((OpExpr *) expr, EXPRESSION_NULLIF, shape);
		case T_ScalarArrayOpExpr:
			return membership_shape((ScalarArrayOpExpr *) expr, shape);
		case T_CoerceViaIO:
			return cast_bind((CoerceViaIO *) expr, &shape->binding);
		case T_SubscriptingRef:
			return bind_subscripts((SubscriptingRef *) expr, &shape->binding);
		case T_ArrayCoerceExpr:
			return bind_array_cast((ArrayCoerceExpr *) expr, &shape->binding);
		case T_RelabelType:
			return relabel_shape((RelabelType *) expr);
		case T_BoolExpr:
			shape->kind = is_notclause(expr)  ? EXPRESSION_NOT
			              : is_orclause(expr) ? EXPRESSION_OR
			                                  : EXPRESSION_AND;
			return true;
		case T_BooleanTest:
			return boolean_test_shape((BooleanTest *) expr, shape);
		case T_NullTest:
			return !((NullTest *) expr)->argisrow && is_holdable(((NullTest *) expr)->arg) &&
			       test_shape(((NullTest *) expr)->nulltesttype == IS_NULL ? IF_NULL
			                                                               : IF_FALSE | IF_TRUE,
			                  shape);
		case T_CaseExpr:
			return case_shape((CaseExpr *) expr, shape);
		case T_CaseTestExpr:
			shape->kind = EXPRESSION_SUBJECT;
			return true;
		case T_CoalesceExpr:
			if (deviation_operand(expr))
				shape->binding.entry.kernel = numeric_deviation;
			else
				shape->kind = EXPRESSION_COALESCE;
			return is_holdable(expr);
		case T_MinMaxExpr:
			return extreme_shape((MinMaxExpr *) expr, shape);
		default:
			return false;
	}
}

static List *
case_operands(const CaseExpr *expr)
{
	List *operands = expr->arg ? list_make1(expr->arg) : NIL;
	ListCell *cell;

	foreach(cell, expr->args)
	{
		operands = lappend(operands, lfirst_node(CaseWhen, cell)->expr);
		operands = lappend(operands, lfirst_node(CaseWhen, cell)->result);
	}
	return lappend(operands, expr->defresult);
}

List *
shape_operands(Expr *expr)
{
	switch (nodeTag(expr))
	{
		case T_FuncExpr:
			return ((FuncExpr *) expr)->args;
		case T_OpExpr:
		case T_DistinctExpr:
		case T_NullIfExpr:
			return ((OpExpr *) expr)->args;
		case T_ScalarArrayOpExpr:
			return contains_varying(lsecond(((ScalarArrayOpExpr *) expr)->args), NULL)
			           ? ((ScalarArrayOpExpr *) expr)->args
			           : list_make1(linitial(((ScalarArrayOpExpr *) expr)->args));
		case T_SubscriptingRef:
			return lcons(((SubscriptingRef *) expr)->refexpr,
			             list_copy(((SubscriptingRef *) expr)->refupperindexpr));
		case T_CoerceViaIO:
			return list_make1(((CoerceViaIO *) expr)->arg);
		case T_ArrayCoerceExpr:
			return list_make1(((ArrayCoerceExpr *) expr)->arg);
		case T_RelabelType:
			return list_make1(((RelabelType *) expr)->arg);
		case T_BoolExpr:
			return ((BoolExpr *) expr)->args;
		case T_BooleanTest:
			return list_make1(((BooleanTest *) expr)->arg);
		case T_NullTest:
			return list_make1(((NullTest *) expr)->arg);
		case T_CaseExpr:
			return case_operands((CaseExpr *) expr);
		case T_CoalesceExpr:
			return deviation_operand(expr) ? list_make1(deviation_operand(expr))
			                               : ((CoalesceExpr *) expr)->args;
		case T_MinMaxExpr:
			return ((MinMaxExpr *) expr)->args;
		default:
			return NIL;
	}
}
