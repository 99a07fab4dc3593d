/*
 * test.c
 *	  EXISTS, IN, ANY and ALL.
 *
 * EXISTS asks whether a count is positive, or whether the least or greatest value passes an
 * inequality.  ANY is true where a row exists that passes its test.  Otherwise it is NULL if the
 * test is for some row, which counts tell.  ALL is NOT ANY of the opposite test.
 */
#include "postgres.h"

#include "access/htup_details.h"
#include "catalog/pg_aggregate.h"
#include "miscadmin.h"
#include "nodes/nodeFuncs.h"
#include "optimizer/optimizer.h"
#include "parser/parse_func.h"
#include "rewrite/rewriteManip.h"
#include "utils/fmgroids.h"
#include "utils/syscache.h"

#include "compat.h"
#include "planner/unnest/unnest.h"

/* What is copied may be copied again one level further out, so a limit keeps the growth linear. */
#define MAX_COPIED_NODES 300

static bool
exceeds(Node *node, int *allowance)
{
	if (!node)
		return false;
	if (--*allowance < 0)
		return true;
	if (IsA(node, Query))
		return query_tree_walker((Query *) node, exceeds, allowance, QTW_IGNORE_JOINALIASES);
	return expression_tree_walker(node, exceeds, allowance);
}

static bool
is_too_large_to_copy(const void *node)
{
	return exceeds((Node *) node, &(int){MAX_COPIED_NODES});
}

/* The built-in min or max of a type, if it yields the end of that family's order; or InvalidOid. */
static Oid
find_extreme(Oid type, Oid family, bool greatest)
{
	List *name = list_make2(makeString("pg_catalog"), makeString(greatest ? "max" : "min"));
	Oid function = LookupFuncName(name, 1, &type, true);
	HeapTuple tuple = SearchSysCache1(AGGFNOID, ObjectIdGetDatum(function));

	if (!HeapTupleIsValid(tuple))
		return InvalidOid;

	int strategy =
	    get_op_opfamily_strategy(((Form_pg_aggregate) GETSTRUCT(tuple))->aggsortop, family);

	ReleaseSysCache(tuple);
	return strategy == (greatest ? BTGreaterStrategyNumber : BTLessStrategyNumber) ? function
	                                                                               : InvalidOid;
}

/* Aggregates of the inner side, one of which passes an inequality if any row does; or NIL. */
static List *
deciding_extremes(const Comparison *comparison)
{
	Oid type = exprType((Node *) comparison->inner), collation = comparison->test->inputcollid;
	ListCell *cell;

	if (is_too_large_to_copy(comparison->test))
		return NIL;

	/* Where the clocks go forward, a later local time can be an earlier instant. */
	if (type == TIMESTAMPOID && op_volatile(comparison->test->opno) != PROVOLATILE_IMMUTABLE)
		return NIL;
	foreach(cell, compat_interpretations(comparison->test->opno))
	{
		const CompatInterpretation *meaning = lfirst(cell);
		int strategy = compat_strategy(meaning);
		Oid min = find_extreme(type, meaning->opfamily_id, false);
		Oid max = find_extreme(type, meaning->opfamily_id, true);

		if (strategy == BTEqualStrategyNumber || !OidIsValid(min) || !OidIsValid(max))
			continue;

		Expr *least = aggregate_call(min, comparison->inner, collation);
		Expr *greatest = aggregate_call(max, comparison->inner, collation);

		/* The strategy beyond the B-tree's own is <>. */
		if (strategy > BTMaxStrategyNumber)
			return list_make2(least, greatest);
		return list_make1((strategy > BTEqualStrategyNumber) == comparison->inner_is_left ? greatest
		                                                                                  : least);
	}
	return NIL;
}

/* If one inequality is all the correlation besides keys and gates, trades it for its extremes. */
static List *
take_inequality(Query *rows, Comparison *inequality)
{
	List *conditions = take_conditions(rows), *others = NIL, *extremes = NIL;
	ListCell *cell;

	foreach(cell, conditions)
		if (is_correlated(lfirst(cell)) && !is_gate(lfirst(cell)) &&
		    !is_key(lfirst(cell), inequality))
			others = lappend(others, lfirst(cell));
	if (list_length(others) == 1 && !is_correlated(rows) &&
	    is_comparison(linitial(others), inequality))
		extremes = deciding_extremes(inequality);
	rows->jointree->quals = all_of(extremes ? list_difference_ptr(conditions, others) : conditions);
	return extremes;
}

/* Whether a plain select has rows. */
static Expr *
join_existence(const Place *place, Query *rows)
{
	Comparison inequality;
	List *tests = NIL;
	ListCell *cell;

	rows->targetList = NIL;

	List *extremes = take_inequality(rows, &inequality);

	set_outputs(rows, extremes ? extremes : list_make1(count_of(NULL)));

	const Correlation *correlation = decorrelate(place->unnesting, rows);

	if (!correlation)
		return NULL;

	List *values = join_by_keys(place, correlation);

	if (!extremes)
		return compare_bigints(linitial(values), BTGreaterStrategyNumber, bigint_constant(0));
	foreach(cell, values)
		tests = lappend(
		    tests, moved_inward(comparison_with(&inequality, moved_inward(lfirst(cell), 1)), -1));
	return truth_test(list_length(tests) > 1 ? make_orclause(tests) : linitial(tests), IS_TRUE);
}

/* Would PostgreSQL make a semi or anti join of an EXISTS over this select, without its outputs? */
static bool
can_be_pulled_up(const Query *rows)
{
	return is_plain_select(rows) && !rows->cteList && !is_correlated(rows->rtable) &&
	       !is_correlated(rows->jointree->fromlist);
}

/* An EXISTS that PostgreSQL will pull up if it can, and otherwise a join of ours. */
static Expr *
existence(const Place *place, Query *rows)
{
	rows->targetList = NIL;
	rows->jointree->quals = all_of(take_conditions(rows));
	if (!place->is_conjunct || !can_be_pulled_up(rows))
		return join_existence(place, rows);

	SubLink *sublink = makeNode(SubLink);

	sublink->subLinkType = EXISTS_SUBLINK;
	sublink->subselect = (Node *) rows;
	sublink->location = -1;
	return (Expr *) sublink;
}

/* Removes what has no bearing on whether there is a row, in the cases in which stock does. */
static void
reduce_to_existence(Query *query)
{
	int64 count, offset;

	if (query->hasAggs || query->havingQual || query->groupingSets || query->hasWindowFuncs ||
	    query->hasTargetSRFs || query->setOperations || query->limitOffset ||
	    !constant_limits(query, &count, &offset) || count == 0)
		return;
	compat_flatten_groups(query);
	query->targetList = query->groupClause = query->distinctClause = NIL;
	query->sortClause = query->windowClause = NIL;
	query->hasDistinctOn = false;
	query->limitCount = NULL;
	query->limitOption = LIMIT_OPTION_COUNT;
}

Expr *
unnest_exists(const Place *place, SubLink *sublink)
{
	Query *subquery = copyObject((Query *) sublink->subselect);

	reduce_to_existence(subquery);
	if (!is_correlated(subquery) || (place->is_conjunct && can_be_pulled_up(subquery)))
		return (Expr *) sublink;
	subquery = working_copy(place->unnesting, subquery);
	if (!subquery)
		return NULL;
	if (is_plain_aggregate(subquery))
	{
		const SingleRow *row = join_aggregate(place, subquery);

		if (!row)
			return NULL;
		return row->exists ? truth_test(row->exists, IS_TRUE) : (Expr *) makeBoolConst(true, false);
	}

	Query *rows = as_plain_select(place->unnesting, subquery);

	return rows ? existence(place, rows) : NULL;
}

/* Puts the subquery's outputs into a test that has no further subqueries. */
static Node *
with_outputs(Node *node, List *outputs)
{
	if (node && IsA(node, Param) && ((Param *) node)->paramkind == PARAM_SUBLINK)
		return copyObjectImpl(list_nth(outputs, ((Param *) node)->paramid - 1));
	return expression_tree_mutator(node, with_outputs, outputs);
}

static Query *
restricted(Query *rows, Expr *condition)
{
	rows->jointree->quals = make_and_qual(rows->jointree->quals, (Node *) copyObject(condition));
	return rows;
}

/* Does it read a table under a policy, or might a second reading yield other rows? */
static bool
must_not_be_copied(Node *node, void *context)
{
	if (node && IsA(node, RangeTblEntry))
	{
		const RangeTblEntry *entry = (const RangeTblEntry *) node;

		/* A CTE that counts as read once is inlined, and so would be copied too. */
		return entry->securityQuals || entry->security_barrier || entry->tablesample ||
		       entry->rtekind == RTE_CTE;
	}
	if (!node || !IsA(node, Query))
		return expression_tree_walker(node, must_not_be_copied, context);

	Query *query = (Query *) node;

	return query->limitCount || query->limitOffset || query->hasDistinctOn ||
	       query->hasWindowFuncs ||
	       query_tree_walker(query, must_not_be_copied, context, QTW_EXAMINE_RTES_BEFORE);
}

/* True if "found", or else NULL if "unknown", or else false. */
static Expr *
three_valued(Expr *found, Expr *unknown)
{
	return either(
	    found, (Expr *) makeBoolConst(true, false),
	    either(unknown, (Expr *) makeBoolConst(false, true), (Expr *) makeBoolConst(false, false)));
}

/* ANY for a comparison that is NULL exactly if one of its sides is. */
static Expr *
join_match_and_counts(const Place *place, Query *rows, const Comparison *comparison)
{
	Query *counts = copyObject(rows);

	set_outputs(counts, list_make2(count_of(NULL), count_of(comparison->inner)));

	const Correlation *correlation = decorrelate(place->unnesting, counts);
	Expr *found =
	    correlation ? join_existence(place, restricted(rows, (Expr *) comparison->test)) : NULL;

	if (!found)
		return NULL;

	List *values = join_by_keys(place, correlation);

	/* The test is NULL for all rows if the outer side is, and else for those whose side is. */
	Expr *known =
	    either(null_test(moved_inward(comparison->outer, -1)), bigint_constant(0), lsecond(values));

	return three_valued(found, compare_bigints(linitial(values), BTGreaterStrategyNumber, known));
}

/* ANY for any test, by evaluating it for each row of a domain. */
static Expr *
join_verdicts(const Place *place, Query *rows, Expr *test)
{
	set_outputs(rows, list_make3(aggregate_call(F_BOOL_OR, test, InvalidOid), count_of(NULL),
	                             count_of(test)));

	const Correlation *correlation = decorrelate(place->unnesting, rows);

	if (!correlation)
		return NULL;

	List *values = join_by_keys(place, correlation);

	return three_valued(linitial(values),
	                    compare_bigints(lsecond(values), BTGreaterStrategyNumber, lthird(values)));
}

static Expr *
any_of_rows(const Place *place, Query *rows, Expr *test)
{
	Comparison comparison;
	bool compares =
	    is_comparison((Node *) test, &comparison) && compat_interpretations(comparison.test->opno);

	if (place->use == USE_IF_TRUE)
		return existence(place, restricted(rows, test));
	if (place->is_conjunct && is_correlated(rows->jointree) && can_be_pulled_up(rows) &&
	    !(compares && deciding_extremes(&comparison)))
		return existence(place, restricted(rows, truth_test(test, IS_NOT_FALSE)));
	if (is_too_large_to_copy(test))
		return refuse(place->unnesting, "its test is too large");
	if (compares && !is_too_large_to_copy(rows) && !must_not_be_copied((Node *) rows, NULL))
		return join_match_and_counts(place, rows, &comparison);
	return join_verdicts(place, rows, test);
}

static bool
merges_only_identical(const Query *query)
{
	List *clauses = list_concat_copy(query->groupClause, query->distinctClause);
	ListCell *cell;

	foreach(cell, query->windowClause)
		clauses = list_concat(clauses, lfirst_node(WindowClause, cell)->partitionClause);
	foreach(cell, clauses)
		if (!equal_means_identical(get_sortgroupclause_expr(lfirst(cell), query->targetList)))
			return false;
	return true;
}

/*
 * Once a test is in WHERE, PostgreSQL may push it beneath a grouping, where it could split a group
 * of values that are equal but not identical (see pushable.c).  OFFSET 0 prevents that.
 */
static void
fence_groupings(const Query *query)
{
	ListCell *cell;

	check_stack_depth();
	foreach(cell, query->rtable)
	{
		Query *source = lfirst_node(RangeTblEntry, cell)->subquery;

		if (!source || source->limitCount || source->limitOffset)
			continue;
		if (merges_only_identical(source))
			fence_groupings(source);
		else
			source->limitOffset = (Node *) bigint_constant(0);
	}
}

static bool
is_in(const SubLink *sublink)
{
	ListCell *cell;

	foreach(cell, make_ands_implicit((Expr *) sublink->testexpr))
	{
		const OpExpr *test = lfirst(cell);

		if (!is_opclause(test) || !op_hashjoinable(test->opno, exprType(linitial(test->args))))
			return false;
	}
	return true;
}

Expr *
unnest_any(const Place *place, SubLink *sublink)
{
	Node *test = sublink->testexpr;
	References references = references_of(test);
	bool correlated = is_correlated(sublink->subselect);

	if (!correlated && place->is_conjunct && (place->use == USE_IF_TRUE || is_in(sublink)))
		return (Expr *) sublink;
	if (references.outer || references.is_further)
		return refuse(place->unnesting, "its test refers to a query further out");
	if (checkExprHasSubLink(test) || contain_windowfuncs(test) || expression_returns_set(test) ||
	    contain_volatile_functions(test))
		return refuse(place->unnesting, "its test has a subquery, window, set or volatile call");

	Query *subquery = working_copy(place->unnesting, (Query *) sublink->subselect);

	if (!subquery)
		return NULL;
	if (correlated && is_plain_aggregate(subquery))
	{
		const SingleRow *row = join_aggregate(place, subquery);

		if (!row)
			return NULL;

		Expr *verdict = (Expr *) with_outputs(test, row->columns);

		return row->exists ? either(row->exists, verdict, (Expr *) makeBoolConst(false, false))
		                   : verdict;
	}

	Query *rows = as_plain_select(place->unnesting, subquery);

	if (!rows)
		return NULL;
	fence_groupings(rows);
	return any_of_rows(place, rows, (Expr *) with_outputs(moved_inward(test, 1), outputs_of(rows)));
}

Expr *
unnest_all(const Place *place, SubLink *sublink)
{
	SubLink *any = copyObject(sublink);
	Place opposite = *place;

	any->subLinkType = ANY_SUBLINK;
	any->testexpr = negate_clause(any->testexpr);
	opposite.use = opposite_use(place->use);

	Expr *result = unnest_any(&opposite, any);

	return result ? negation(result) : NULL;
}
