/*
 * pushable.c
 *	  Which conditions on a query's output may be handed to PostgreSQL to push into it.
 *
 * PostgreSQL moves conditions beneath GROUP BY, DISTINCT and windows even if they tell apart values
 * that are equal there, such as 1.0 and 1.00.  That changes the answer, so where stock would not
 * push a condition, we offer only those that treat equal values alike.
 */
#include "postgres.h"

#include "miscadmin.h"
#include "nodes/nodeFuncs.h"
#include "optimizer/optimizer.h"
#include "parser/parsetree.h"
#include "rewrite/rewriteManip.h"
#include "utils/lsyscache.h"
#include "utils/typcache.h"

#include "planner/rewrite/rules.h"

static bool output_keeps_equality(const Query *query, int number);

/*
 * Whether an expression is equal for the rows that a grouping beneath it takes as equal.  If not,
 * as for the text of a numeric key, a filter that is pushed down would split groups.
 */
static bool
keeps_equality(const Query *query, Node *expr)
{
	ListCell *cell;

	check_stack_depth();
	if (contain_aggs_of_level(expr, 0))
		return true;

	List *columns = pull_vars_of_level(expr, 0);

	foreach(cell, columns)
	{
		Var *column = lfirst(cell);
		const RangeTblEntry *entry = rt_fetch(column->varno, query->rtable);
		Node *key = ungrouped(query, (Node *) column);

		if (column->varattno <= 0 || (!IsA(expr, Var) && !equal_means_identical((Node *) column)))
			return false;
		if (entry->rtekind == RTE_CTE || entry->rtekind == RTE_JOIN)
			return false;
		if (entry->rtekind == RTE_SUBQUERY &&
		    !output_keeps_equality(entry->subquery, column->varattno))
			return false;
		if (key != (Node *) column && !keeps_equality(query, key))
			return false;
	}
	return true;
}

static Node *
output_of(const Query *query, int number)
{
	return (Node *) get_tle_by_resno(query->targetList, (AttrNumber) number)->expr;
}

static bool
output_keeps_equality(const Query *query, int number)
{
	Node *output = output_of(query, number);
	ListCell *cell;

	if (!query->setOperations)
		return keeps_equality(query, output);
	foreach(cell, query->rtable)
	{
		const Query *branch = lfirst_node(RangeTblEntry, cell)->subquery;

		if (branch && (!output_keeps_equality(branch, number) ||
		               exprCollation(output) != exprCollation(output_of(branch, number))))
			return false;
	}
	return true;
}

/* Whether a column is compared with a constant, in its type's own order and collation. */
static bool
compares_column(Node *side, Node *other, Oid comparison, Oid collation)
{
	if (IsA(side, RelabelType))
		side = (Node *) ((RelabelType *) side)->arg;
	if (!IsA(side, Var) || contain_var_clause(other) || exprCollation(side) != collation)
		return false;

	Oid family =
	    lookup_type_cache(getBaseType(exprType(side)), TYPECACHE_BTREE_OPFAMILY)->btree_opf;

	return op_in_opfamily(comparison, family) || op_in_opfamily(get_negator(comparison), family);
}

/* Whether a condition is made of tests that treat equal values alike. */
static bool
is_simple_test(Node *node)
{
	ListCell *cell;

	check_stack_depth();
	if (IsA(node, BoolExpr))
	{
		foreach(cell, ((BoolExpr *) node)->args)
			if (!is_simple_test(lfirst(cell)))
				return false;
		return true;
	}
	if (IsA(node, OpExpr) && list_length(((OpExpr *) node)->args) == 2)
	{
		const OpExpr *test = (OpExpr *) node;
		Node *left = linitial(test->args), *right = lsecond(test->args);

		return compares_column(left, right, test->opno, test->inputcollid) ||
		       compares_column(right, left, test->opno, test->inputcollid);
	}
	if (IsA(node, ScalarArrayOpExpr))
	{
		const ScalarArrayOpExpr *test = (ScalarArrayOpExpr *) node;

		return compares_column(linitial(test->args), lsecond(test->args), test->opno,
		                       test->inputcollid);
	}
	return IsA(node, Var) || (IsA(node, NullTest) && IsA(((NullTest *) node)->arg, Var));
}

bool
can_push_into(const Query *query, Node *condition, int table)
{
	ListCell *cell;

	if (!reads_table_alone(condition, table) || !is_simple_test(condition))
		return false;

	List *columns = pull_vars_of_level(condition, 0);

	foreach(cell, columns)
		if (lfirst_node(Var, cell)->varattno <= 0 ||
		    !output_keeps_equality(query, lfirst_node(Var, cell)->varattno))
			return false;
	return true;
}
