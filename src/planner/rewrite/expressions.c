/*
 * expressions.c
 *	  Making expressions, as parse analysis would have.
 */
#include "postgres.h"

#include "catalog/pg_aggregate.h"
#include "catalog/pg_opfamily.h"
#include "catalog/pg_type.h"
#include "nodes/makefuncs.h"
#include "nodes/nodeFuncs.h"
#include "utils/fmgroids.h"
#include "utils/lsyscache.h"

#include "planner/rewrite/rules.h"

Expr *
negation(Expr *condition)
{
	return is_notclause(condition) ? get_notclausearg(condition) : make_notclause(condition);
}

Expr *
truth_test(Expr *condition, BoolTestType test)
{
	BooleanTest *result = makeNode(BooleanTest);

	result->arg = condition;
	result->booltesttype = test;
	result->location = -1;
	return (Expr *) result;
}

Expr *
null_test(Expr *value)
{
	NullTest *result = makeNode(NullTest);

	result->arg = value;
	result->nulltesttype = IS_NULL;
	result->location = -1;
	return (Expr *) result;
}

Expr *
value_or(Expr *value, Expr *otherwise)
{
	CoalesceExpr *result = makeNode(CoalesceExpr);

	result->coalescetype = exprType((Node *) value);
	result->coalescecollid = exprCollation((Node *) value);
	result->args = list_make2(value, otherwise);
	result->location = -1;
	return (Expr *) result;
}

Expr *
either(Expr *condition, Expr *value, Expr *otherwise)
{
	CaseExpr *result = makeNode(CaseExpr);
	CaseWhen *branch = makeNode(CaseWhen);

	branch->expr = condition;
	branch->result = value;
	branch->location = result->location = -1;
	result->casetype = exprType((Node *) value);
	result->casecollid = exprCollation((Node *) value);
	result->args = list_make1(branch);
	result->defresult = otherwise;
	return (Expr *) result;
}

Expr *
null_like(const Expr *value)
{
	const Node *node = (const Node *) value;

	return (Expr *) makeNullConst(exprType(node), exprTypmod(node), exprCollation(node));
}

Expr *
bigint_constant(int64 value)
{
	return (Expr *) makeConst(INT8OID, -1, InvalidOid, sizeof(int64), Int64GetDatum(value), false,
	                          FLOAT8PASSBYVAL);
}

Expr *
operator_call(Oid opno, Expr *left, Expr *right, Oid collation)
{
	Expr *call = make_opclause(opno, BOOLOID, false, left, right, InvalidOid, collation);

	set_opfuncid((OpExpr *) call);
	return call;
}

Expr *
compare_bigints(Expr *left, int strategy, Expr *right)
{
	return operator_call(
	    get_opfamily_member(INTEGER_BTREE_FAM_OID, INT8OID, INT8OID, (int16) strategy), left, right,
	    InvalidOid);
}

Expr *
aggregate_call(Oid function, Expr *argument, Oid collation)
{
	Aggref *call = makeNode(Aggref);

	call->aggfnoid = function;
	call->aggtype = get_func_rettype(function);
	call->aggcollid = type_is_collatable(call->aggtype) ? collation : InvalidOid;
	call->inputcollid = collation;
	call->aggstar = !argument;
	call->aggkind = AGGKIND_NORMAL;
	call->aggsplit = AGGSPLIT_SIMPLE;
	call->aggno = call->aggtransno = call->location = -1;
	if (argument)
	{
		call->aggargtypes = list_make1_oid(exprType((Node *) argument));
		call->args = list_make1(makeTargetEntry(copyObject(argument), 1, NULL, false));
	}
	return (Expr *) call;
}

Expr *
count_of(Expr *argument)
{
	return aggregate_call(argument ? F_COUNT_ANY : F_COUNT_, argument,
	                      exprCollation((Node *) argument));
}
