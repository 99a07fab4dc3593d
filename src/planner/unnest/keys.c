/*
 * keys.c
 *	  Separating a subquery from the outer row.
 *
 * A condition "inner = outer" is a key: the subquery can be computed for all values of the inner
 * side at once, and the outer row finds its part by a join.  A condition on the outer row alone is
 * a gate, which moves into that join as it is.  Any other outer reference needs a domain.
 */
#include "postgres.h"

#include "catalog/pg_type.h"
#include "miscadmin.h"
#include "nodes/makefuncs.h"
#include "nodes/nodeFuncs.h"
#include "rewrite/rewriteManip.h"
#include "utils/lsyscache.h"

#include "planner/unnest/unnest.h"

static bool
is_inner_only(const void *expr)
{
	References references = references_of(expr);

	return references.local && !references.outer;
}

bool
is_gate(Node *condition)
{
	References references = references_of(condition);

	return references.outer && !references.local && !checkExprHasSubLink(condition);
}

bool
is_comparison(Node *condition, Comparison *comparison)
{
	const OpExpr *test = (const OpExpr *) condition;

	if (!is_opclause(condition) || list_length(test->args) != 2 || !op_strict(test->opno))
		return false;

	bool left = is_inner_only(linitial(test->args));

	*comparison = (Comparison){test, left, list_nth(test->args, !left), list_nth(test->args, left)};
	return is_inner_only(comparison->inner) && is_gate((Node *) comparison->outer);
}

bool
is_key(Node *condition, Comparison *key)
{
	Oid left, right;

	if (!is_comparison(condition, key))
		return false;

	Node *inner = (Node *) key->inner;
	Oid collation = key->test->inputcollid;

	/* Values that one outer value equals are equal to each other within the operator's family. */
	if (exprType(inner) == RECORDOID || !op_hashjoinable(key->test->opno, exprType(inner)) ||
	    !get_compatible_hash_operators(key->test->opno, &left, &right))
		return false;
	key->equality = key->inner_is_left ? left : right;
	if (OidIsValid(exprCollation(inner)) && exprCollation(inner) != collation)
		key->inner = (Expr *) makeRelabelType(key->inner, exprType(inner), exprTypmod(inner),
		                                      collation, COERCE_IMPLICIT_CAST);

	/* Some aggregates, and windows, can only work on sorted rows. */
	return OidIsValid(get_ordering_op_for_equality_op(key->equality, true));
}

Expr *
comparison_with(const Comparison *comparison, Expr *inner)
{
	OpExpr *test = copyObject((OpExpr *) comparison->test);

	lfirst(list_nth_cell(test->args, !comparison->inner_is_left)) = inner;
	return (Expr *) test;
}

static void
take_correlated(Node **condition, List **taken)
{
	List *kept = NIL;
	ListCell *cell;

	if (!is_correlated(*condition))
		return;
	foreach(cell, conjuncts_of(*condition))
		if (is_correlated(lfirst(cell)))
			*taken = lappend(*taken, lfirst(cell));
		else
			kept = lappend(kept, lfirst(cell));
	*condition = all_of(kept);
}

/* A condition can rise to WHERE unless an outer join would put NULLs for the rows it removes. */
static void
take_from_joins(Node *tree, List **taken)
{
	ListCell *cell;

	check_stack_depth();
	if (IsA(tree, FromExpr))
	{
		take_correlated(&((FromExpr *) tree)->quals, taken);
		foreach(cell, ((FromExpr *) tree)->fromlist)
			take_from_joins(lfirst(cell), taken);
	}
	else if (IsA(tree, JoinExpr))
	{
		JoinExpr *join = (JoinExpr *) tree;

		if (join->jointype == JOIN_INNER)
			take_correlated(&join->quals, taken);
		if (join->jointype == JOIN_INNER || join->jointype == JOIN_LEFT)
			take_from_joins(join->larg, taken);
		if (join->jointype == JOIN_INNER || join->jointype == JOIN_RIGHT)
			take_from_joins(join->rarg, taken);
	}
}

List *
take_conditions(Query *subquery)
{
	List *conditions = conjuncts_of(subquery->jointree->quals);

	subquery->jointree->quals = NULL;
	take_from_joins((Node *) subquery->jointree, &conditions);
	return conditions;
}

/* Sorts conditions into the keys and gates of a correlation, and returns the others. */
static List *
classify(List *conditions, Correlation *correlation)
{
	List *others = NIL;
	ListCell *cell;

	correlation->keys = correlation->gates = NIL;
	foreach(cell, conditions)
	{
		Comparison *key = palloc(sizeof(Comparison));

		if (is_key(lfirst(cell), key))
			correlation->keys = lappend(correlation->keys, key);
		else if (is_gate(lfirst(cell)))
			correlation->gates = lappend(correlation->gates, lfirst(cell));
		else
			others = lappend(others, lfirst(cell));
	}
	return others;
}

Correlation *
decorrelate(Unnesting *unnesting, Query *subquery)
{
	Correlation *correlation = palloc0(sizeof(Correlation));
	List *conditions = take_conditions(subquery);
	int table;

	if (aggregates_in_order(subquery))
		return refuse(unnesting, "an aggregate may depend on the order of its input");
	correlation->query = subquery;
	subquery->jointree->quals = all_of(classify(conditions, correlation));

	References rest = references_of(subquery);

	if (!rest.outer)
		return correlation;
	if (!bms_get_singleton_member(rest.outer, &table))
		return refuse(unnesting, "it needs a domain from several tables");
	subquery->jointree->quals = NULL;
	if (!join_domain(unnesting, subquery, &conditions, table))
		return NULL;
	subquery->jointree->quals = all_of(classify(conditions, correlation));
	correlation->is_deep = rest.is_deep;
	if (is_correlated(subquery))
		return refuse(unnesting, "an outer column's type cannot be a key");
	return correlation;
}
