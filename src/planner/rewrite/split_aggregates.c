/*
 * split_aggregates.c
 *	  Computing an aggregate in two steps: over parts of its input, and then over those results.
 *
 * Sums of integers and numerics are exact, and their scale is the greatest among their inputs, so
 * they may be added up in any grouping.  PostgreSQL's average of these is the numeric quotient of
 * sum and count.  Sums of floats round at each step, and are never split.
 */
#include "postgres.h"

#include "access/transam.h"
#include "nodes/nodeFuncs.h"
#include "optimizer/optimizer.h"
#include "utils/fmgroids.h"

#include "compat.h"
#include "planner/rewrite/rules.h"

/* The sum and average of an exact type. */
typedef struct ExactSum
{
	Oid sum;
	Oid average;
	Oid sum_type;
} ExactSum;

static const ExactSum exact_sums[] = {
    {F_SUM_INT2, F_AVG_INT2, INT8OID},
    {F_SUM_INT4, F_AVG_INT4, INT8OID},
    {F_SUM_INT8, F_AVG_INT8, NUMERICOID},
    {F_SUM_NUMERIC, F_AVG_NUMERIC, NUMERICOID},
};

static const ExactSum *
find_exact_sum(const Aggref *aggregate)
{
	for (size_t s = 0; s < lengthof(exact_sums); s++)
		if (aggregate->aggfnoid == exact_sums[s].sum ||
		    aggregate->aggfnoid == exact_sums[s].average)
			return &exact_sums[s];
	return NULL;
}

static bool
is_count(const Aggref *aggregate)
{
	return aggregate->aggfnoid == F_COUNT_ || aggregate->aggfnoid == F_COUNT_ANY;
}

/* The name of a built-in aggregate, or the empty string. */
static const char *
built_in_name(const Aggref *aggregate)
{
	return aggregate->aggfnoid < FirstGenbkiObjectId ? get_func_name(aggregate->aggfnoid) : "";
}

/* Whether an aggregate picks one of its inputs, so that it can be applied to its own results. */
static bool
is_extreme(const Aggref *aggregate)
{
	const char *name = built_in_name(aggregate);

	return aggregate->aggfnoid == F_BOOL_AND || aggregate->aggfnoid == F_BOOL_OR ||
	       aggregate->aggfnoid == F_EVERY || strcmp(name, "min") == 0 || strcmp(name, "max") == 0;
}

bool
is_splittable(const Aggref *aggregate)
{
	return !aggregate->aggdistinct && !aggregate->aggorder &&
	       (is_count(aggregate) || find_exact_sum(aggregate) || is_extreme(aggregate)) &&
	       !contain_volatile_functions((Node *) aggregate);
}

bool
is_order_free(const Aggref *aggregate)
{
	if (aggregate->aggorder)
		return false;
	if (is_count(aggregate) || find_exact_sum(aggregate) || is_extreme(aggregate))
		return true;

	const char *name = built_in_name(aggregate);

	return aggregate->aggtype == NUMERICOID &&
	       (strncmp(name, "var", 3) == 0 || strncmp(name, "stddev", 6) == 0);
}

TargetEntry *
select_column_once(Query *query, Expr *expr, const char *name)
{
	ListCell *cell;

	foreach(cell, query->targetList)
		if (equal(lfirst_node(TargetEntry, cell)->expr, expr))
			return lfirst(cell);
	return select_add_column(query, expr, name);
}

/* Has the lower query apply a function to an aggregate's input; returns the column with that. */
static Expr *
lower_step(const Split *split, const Aggref *aggregate, Oid function, Oid type)
{
	Aggref *step = copyObject((Aggref *) aggregate);

	step->aggfnoid = function;
	step->aggtype = type;
	split->lower->hasAggs = true;

	Var *column = makeVarFromTargetEntry(
	    split->table, select_column_once(split->lower, (Expr *) step, get_func_name(function)));

	column->varattno = column->varattnosyn = (AttrNumber) (column->varattno + split->offset);
	if (split->left_join)
		compat_mark_nullable(column, split->left_join);
	return (Expr *) column;
}

/* The numeric sum of a bigint or a numeric. */
static Expr *
total_of(Expr *input)
{
	Oid function = exprType((Node *) input) == INT8OID ? F_SUM_INT8 : F_SUM_NUMERIC;

	return aggregate_call(function, input, InvalidOid);
}

static Expr *
as_bigint(Expr *number)
{
	return (Expr *) makeFuncExpr(F_INT8_NUMERIC, INT8OID, list_make1(number), InvalidOid,
	                             InvalidOid, COERCE_EXPLICIT_CAST);
}

static Expr *
split_count(const Split *split, const Aggref *aggregate)
{
	Expr *count = lower_step(split, aggregate, aggregate->aggfnoid, INT8OID);

	/* A row that an outer join finds no partner for is still one row. */
	if (split->left_join && aggregate->aggstar)
		count = value_or(count, bigint_constant(1));
	return value_or(as_bigint(total_of(count)), bigint_constant(0));
}

static Expr *
split_sum(const Split *split, const Aggref *aggregate, const ExactSum *exact)
{
	Expr *sum = total_of(lower_step(split, aggregate, exact->sum, exact->sum_type));

	if (aggregate->aggfnoid == exact->sum)
		return exact->sum_type == INT8OID ? as_bigint(sum) : sum;

	/* Where the count is zero the sum is NULL, and nothing is divided. */
	Expr *count = total_of(lower_step(split, aggregate, F_COUNT_ANY, INT8OID));

	return (Expr *) makeFuncExpr(F_NUMERIC_DIV, NUMERICOID, list_make2(sum, count), InvalidOid,
	                             InvalidOid, COERCE_EXPLICIT_CALL);
}

Node *
split_aggregate(const Split *split, const Aggref *aggregate)
{
	const ExactSum *exact = find_exact_sum(aggregate);

	if (exact)
		return (Node *) split_sum(split, aggregate, exact);
	if (is_count(aggregate))
		return (Node *) split_count(split, aggregate);

	Expr *input = lower_step(split, aggregate, aggregate->aggfnoid, aggregate->aggtype);
	Aggref *extreme = (Aggref *) aggregate_call(aggregate->aggfnoid, input, aggregate->inputcollid);

	/* The declared type may be polymorphic. */
	extreme->aggtype = aggregate->aggtype;
	extreme->aggcollid = aggregate->aggcollid;
	return (Node *) extreme;
}
