/*
 * deviation.c
 *	  The standard deviation that belongs to a numeric variance.
 *
 * No SQL function takes a root to a given scale, so the host needs a formula of several.  The
 * engines recognize that formula, and have one kernel for the whole of it.
 */
#include "postgres.h"

#include "catalog/pg_type.h"
#include "nodes/makefuncs.h"
#include "utils/fmgroids.h"

#include "expr/deviation.h"

/* Places of a square root beyond those kept: enough that rounding twice equals rounding once. */
#define GUARD_PLACES 100

static Expr *
call(Oid function, Oid type, List *arguments)
{
	return (Expr *) makeFuncExpr(function, type, arguments, InvalidOid, InvalidOid,
	                             COERCE_EXPLICIT_CALL);
}

static Expr *
plus(Expr *a, Expr *b)
{
	return call(F_INT4PL, INT4OID, list_make2(a, b));
}

static Expr *
rounded(Expr *value, Expr *places)
{
	return call(F_ROUND_NUMERIC_INT4, NUMERICOID, list_make2(value, places));
}

/* NaN has no scale, and is its own root. */
Expr *
deviation_of(Expr *variance)
{
	Expr *scale = call(F_SCALE, INT4OID, list_make1(variance));
	Const *guard =
	    makeConst(INT4OID, -1, InvalidOid, sizeof(int32), Int32GetDatum(GUARD_PLACES), false, true);
	Expr *padded = rounded(variance, plus(plus(scale, scale), (Expr *) guard));
	CoalesceExpr *root = makeNode(CoalesceExpr);

	root->coalescetype = NUMERICOID;
	root->args =
	    list_make2(rounded(call(F_SQRT_NUMERIC, NUMERICOID, list_make1(padded)), scale), variance);
	return (Expr *) root;
}

Expr *
deviation_operand(const Expr *expr)
{
	List *choices = IsA(expr, CoalesceExpr) ? ((const CoalesceExpr *) expr)->args : NIL;
	const FuncExpr *first = list_length(choices) == 2 ? linitial(choices) : NULL;

	return first && IsA(first, FuncExpr) && first->funcid == F_ROUND_NUMERIC_INT4 &&
	               equal(expr, deviation_of(lsecond(choices)))
	           ? lsecond(choices)
	           : NULL;
}
