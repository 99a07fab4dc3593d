/*
 * catalog.c
 *	  The aggregates that the engines have, as expressions over accumulators.
 *
 * The averages and variances of exact numbers are worked out from sums and counts by the same
 * numeric operations as in stock's final functions, which gives them the same display scale.
 */
#include "postgres.h"

#include "access/transam.h"
#include "catalog/pg_aggregate.h"
#include "catalog/pg_type.h"
#include "nodes/makefuncs.h"
#include "nodes/nodeFuncs.h"
#include "utils/fmgroids.h"
#include "utils/lsyscache.h"
#include "utils/numeric.h"
#include "utils/typcache.h"

#include "expr/compile.h"
#include "expr/orderings.h"
#include "nodes/aggregate/catalog.h"

/* Places of a square root beyond those kept: enough that rounding twice equals rounding once. */
#define GUARD_PLACES 100

typedef struct Recipe
{
	const Aggref *aggref;
	Expr *argument;
	Oid type; /* of the argument, without any domain */
	AddIngredient add;
	void *arg;
} Recipe;

/* The statistics by name.  Each stands for the aggregates of that name in pg_catalog. */
static const struct
{
	const char *name;
	AccumulatorKind kind;
} named_kinds[] = {
    {"count", ACCUMULATE_COUNT},
    {"sum", ACCUMULATE_DECIMAL_SUM},
    {"avg", ACCUMULATE_MEAN},
    {"min", ACCUMULATE_MIN},
    {"max", ACCUMULATE_MAX},
    {"bool_and", ACCUMULATE_MIN},
    {"every", ACCUMULATE_MIN},
    {"bool_or", ACCUMULATE_MAX},
    {"var_pop", ACCUMULATE_VAR_POP},
    {"var_samp", ACCUMULATE_VAR_SAMP},
    {"variance", ACCUMULATE_VAR_SAMP},
    {"stddev_pop", ACCUMULATE_STDDEV_POP},
    {"stddev_samp", ACCUMULATE_STDDEV_SAMP},
    {"stddev", ACCUMULATE_STDDEV_SAMP},
};

static bool
find_kind(const Aggref *aggref, AccumulatorKind *kind)
{
	const char *name =
	    aggref->aggfnoid < FirstGenbkiObjectId ? get_func_name(aggref->aggfnoid) : NULL;

	for (size_t i = 0; name && i < lengthof(named_kinds); i++)
		if (strcmp(name, named_kinds[i].name) == 0)
		{
			*kind = named_kinds[i].kind;
			return true;
		}
	return false;
}

static Expr *
argument_of(const Aggref *aggref)
{
	return aggref->args ? linitial_node(TargetEntry, aggref->args)->expr : NULL;
}

static Oid
less_than(Oid type)
{
	return lookup_type_cache(type, TYPECACHE_LT_OPR)->lt_opr;
}

bool
aggregate_is_supported(const Aggref *aggref)
{
	Node *argument = (Node *) argument_of(aggref);
	Oid type = argument ? getBaseType(exprType(argument)) : InvalidOid;
	AccumulatorKind kind;
	Ordering ordering;

	if (aggref->aggorder || aggref->aggkind != AGGKIND_NORMAL || list_length(aggref->args) > 1 ||
	    !find_kind(aggref, &kind))
		return false;
	if (aggref->aggdistinct &&
	    !equality_key_supported(linitial_node(SortGroupClause, aggref->aggdistinct)->eqop,
	                            exprCollation(argument)))
		return false;
	if (kind == ACCUMULATE_COUNT)
		return true;
	if (kind == ACCUMULATE_MIN || kind == ACCUMULATE_MAX)
		return OidIsValid(less_than(type)) &&
		       ordering_create(less_than(type), type, aggref->inputcollid, NULL, &ordering);
	return type == INT2OID || type == INT4OID || type == INT8OID || type == NUMERICOID ||
	       type == FLOAT4OID || type == FLOAT8OID;
}

static bool
add_aggregates(Node *node, AggregateCount *count)
{
	if (!node || !IsA(node, Aggref))
		return expression_tree_walker(node, add_aggregates, count);

	const Aggref *aggref = (Aggref *) node;

	count->calls = lappend(count->calls, node);
	count->distinct += aggref->aggdistinct != NIL;
	count->arguments = lappend(list_concat(count->arguments, aggref->args), aggref->aggfilter);
	return false;
}

AggregateCount
count_aggregates(Node *expressions)
{
	AggregateCount count = {0};

	add_aggregates(expressions, &count);
	return count;
}

static Expr *
call(Oid function, List *arguments)
{
	return (Expr *) makeFuncExpr(function, get_func_rettype(function), arguments, InvalidOid,
	                             InvalidOid, COERCE_EXPLICIT_CALL);
}

#define CALL1(function, a) call(function, list_make1(a))
#define CALL2(function, a, b) call(function, list_make2(a, b))

static Expr *
int4_constant(int32 value)
{
	return (Expr *) makeConst(INT4OID, -1, InvalidOid, sizeof(int32), Int32GetDatum(value), false,
	                          true);
}

static Expr *
numeric_constant(int64 value)
{
	return (Expr *) makeConst(NUMERICOID, -1, InvalidOid, -1,
	                          NumericGetDatum(int64_to_numeric(value)), false, false);
}

/* CASE WHEN condition THEN result ELSE otherwise END */
static Expr *
choose(Expr *condition, Expr *result, Expr *otherwise)
{
	CaseExpr *choice = makeNode(CaseExpr);
	CaseWhen *when = makeNode(CaseWhen);

	when->expr = condition;
	when->result = result;
	choice->casetype = exprType((Node *) result);
	choice->args = list_make1(when);
	choice->defresult = otherwise;
	return (Expr *) choice;
}

static Expr *
accumulate(const Recipe *recipe, AccumulatorKind kind, Expr *value, Oid result_type)
{
	return recipe->add(recipe->arg, &(Ingredient){kind, value, result_type, recipe->aggref});
}

static Expr *
argument_as_numeric(const Recipe *recipe)
{
	if (recipe->type == NUMERICOID)
		return recipe->argument;
	return CALL1(recipe->type == INT2OID   ? F_NUMERIC_INT2
	             : recipe->type == INT4OID ? F_NUMERIC_INT4
	                                       : F_NUMERIC_INT8,
	             recipe->argument);
}

/* The sum of an exact type, as stock types it. */
static Expr *
exact_sum(const Recipe *recipe)
{
	if (recipe->type == INT2OID || recipe->type == INT4OID)
		return accumulate(recipe, ACCUMULATE_INTEGER_SUM, recipe->argument, INT8OID);
	return accumulate(recipe, ACCUMULATE_DECIMAL_SUM, argument_as_numeric(recipe), NUMERICOID);
}

/* The root of a variance, to the variance's own scale.  NaN has none, and is its own root. */
static Expr *
root_of(Expr *variance)
{
	Expr *scale = CALL1(F_SCALE, variance);
	Expr *places = CALL2(F_INT4PL, CALL2(F_INT4PL, scale, scale), int4_constant(GUARD_PLACES));
	CoalesceExpr *root = makeNode(CoalesceExpr);

	root->coalescetype = NUMERICOID;
	root->args = list_make2(
	    CALL2(F_ROUND_NUMERIC_INT4,
	          CALL1(F_SQRT_NUMERIC, CALL2(F_ROUND_NUMERIC_INT4, variance, places)), scale),
	    variance);
	return (Expr *) root;
}

static Expr *
exact_statistic(const Recipe *recipe, AccumulatorKind kind)
{
	Expr *count =
	    CALL1(F_NUMERIC_INT8, accumulate(recipe, ACCUMULATE_COUNT, recipe->argument, INT8OID));

	if (kind == ACCUMULATE_MEAN)
	{
		Expr *sum = exact_sum(recipe);

		return CALL2(F_NUMERIC_DIV,
		             exprType((Node *) sum) == INT8OID ? CALL1(F_NUMERIC_INT8, sum) : sum, count);
	}

	Expr *spread = accumulate(recipe, ACCUMULATE_SPREAD, argument_as_numeric(recipe), NUMERICOID);
	Expr *degrees = kind == ACCUMULATE_VAR_SAMP || kind == ACCUMULATE_STDDEV_SAMP
	                    ? CALL2(F_NUMERIC_SUB, count, numeric_constant(1))
	                    : count;
	Expr *variance = CALL2(F_NUMERIC_DIV, spread, CALL2(F_NUMERIC_MUL, count, degrees));
	Expr *zero = numeric_constant(0);

	return choose(CALL2(F_NUMERIC_GT, degrees, zero),
	              choose(CALL2(F_NUMERIC_GT, spread, zero),
	                     kind >= ACCUMULATE_STDDEV_POP ? root_of(variance) : variance, zero),
	              (Expr *) makeNullConst(NUMERICOID, -1, InvalidOid));
}

static Expr *
argument_as_float8(const Recipe *recipe)
{
	return recipe->type == FLOAT4OID ? CALL1(F_FLOAT8_FLOAT4, recipe->argument) : recipe->argument;
}

static Expr *
float8_constant(double value)
{
	return (Expr *) makeConst(FLOAT8OID, -1, InvalidOid, sizeof(float8), Float8GetDatum(value),
	                          false, FLOAT8PASSBYVAL);
}

/*
 * DISTINCT keeps whichever of 0 and -0 comes first, which shows if there is no other value.  Adding
 * the sum of all zeros makes the result -0 only if every value is.
 */
static Expr *
with_sign_of_zeros(const Recipe *recipe, Expr *sum)
{
	Aggref *plain = (Aggref *) copyObjectImpl(recipe->aggref);
	Expr *value = argument_as_float8(recipe);
	Expr *zero = choose(CALL2(F_FLOAT8EQ, value, float8_constant(0)), value,
	                    (Expr *) makeNullConst(FLOAT8OID, -1, InvalidOid));
	CoalesceExpr *zeros = makeNode(CoalesceExpr);

	plain->aggdistinct = NIL;
	zeros->coalescetype = FLOAT8OID;
	zeros->args = list_make2(
	    recipe->add(recipe->arg, &(Ingredient){ACCUMULATE_FLOAT_SUM, zero, FLOAT8OID, plain}),
	    float8_constant(-0.0));
	return CALL2(F_FLOAT8PL, sum, zeros);
}

/* The sum of a float type.  The cast back to float4 raises its overflow. */
static Expr *
float_sum(const Recipe *recipe)
{
	Expr *sum = accumulate(recipe, ACCUMULATE_FLOAT_SUM, argument_as_float8(recipe), FLOAT8OID);

	if (recipe->aggref->aggdistinct)
		sum = with_sign_of_zeros(recipe, sum);
	return recipe->type == FLOAT4OID ? CALL1(F_FLOAT4_FLOAT8, sum) : sum;
}

Expr *
aggregate_expand(const Aggref *aggref, AddIngredient add, void *arg)
{
	Expr *argument = argument_of(aggref);
	Recipe recipe = {aggref, argument,
	                 argument ? getBaseType(exprType((Node *) argument)) : InvalidOid, add, arg};
	bool is_float = recipe.type == FLOAT4OID || recipe.type == FLOAT8OID;
	AccumulatorKind kind;

	if (!find_kind(aggref, &kind))
		elog(ERROR, "the engines do not have aggregate %u", aggref->aggfnoid);
	switch (kind)
	{
		case ACCUMULATE_COUNT:
			return accumulate(&recipe, kind, argument, INT8OID);
		case ACCUMULATE_MIN:
		case ACCUMULATE_MAX:
			return add(arg, &(Ingredient){kind, argument, aggref->aggtype, aggref,
			                              less_than(recipe.type), recipe.type == BPCHAROID});
		case ACCUMULATE_DECIMAL_SUM:
			return is_float ? float_sum(&recipe) : exact_sum(&recipe);
		default:
			if (!is_float)
				return exact_statistic(&recipe, kind);
			return accumulate(&recipe, kind, argument_as_float8(&recipe), FLOAT8OID);
	}
}
