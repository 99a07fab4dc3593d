/*
 * aggregate.c
 *	  Separating a query's aggregates from what it computes of them.
 *
 * A subquery that aggregates has a row even for an outer row that matches nothing.  So only the
 * aggregates go into the grouped subquery, and the select list and HAVING are evaluated after the
 * join, where a count is 0 and any other aggregate NULL if there was no group.
 *
 * A grouped level is cut at the same place, so that subqueries can be joined to its groups.
 */
#include "postgres.h"

#include "access/htup_details.h"
#include "access/transam.h"
#include "catalog/pg_aggregate.h"
#include "nodes/nodeFuncs.h"
#include "optimizer/optimizer.h"
#include "optimizer/tlist.h"
#include "rewrite/rewriteManip.h"
#include "utils/syscache.h"

#include "compat.h"
#include "planner/unnest/unnest.h"

typedef struct Lifting
{
	Query *below; /* takes the columns; its select list starts with any group keys */
	Index depth;
} Lifting;

static bool
is_result_of_grouping(Node *node, const Lifting *lifting)
{
	if (IsA(node, Var))
		return ((Var *) node)->varlevelsup == lifting->depth;
	if (IsA(node, Aggref))
		return ((Aggref *) node)->agglevelsup == lifting->depth;
	if (IsA(node, GroupingFunc))
		return ((GroupingFunc *) node)->agglevelsup == lifting->depth;

	/* Within subqueries only plain columns can be group keys.  A constant needs no column. */
	return lifting->depth == 0 && !IsA(node, Const) &&
	       tlist_member((Expr *) node, lifting->below->targetList);
}

/* Replaces group keys and aggregates by columns of the query below, as range table entry 1. */
static Node *
lift(Node *node, Lifting *lifting)
{
	if (!node)
		return NULL;
	if (is_result_of_grouping(node, lifting))
	{
		Expr *expr = moved_inward(node, -(int) lifting->depth);
		TargetEntry *column = tlist_member(expr, lifting->below->targetList);
		Var *var = makeVarFromTargetEntry(
		    1, column ? column : select_add_column(lifting->below, expr, "value"));

		var->varlevelsup = lifting->depth;
		return (Node *) var;
	}
	if (!IsA(node, Query))
		return expression_tree_mutator(node, lift, lifting);
	lifting->depth++;
	node = (Node *) query_tree_mutator((Query *) node, lift, lifting, 0);
	lifting->depth--;
	return node;
}

/* Is the aggregate NULL over no rows, or a count? */
static bool
is_known_over_no_rows(const Aggref *call)
{
	if (call->aggfnoid < FirstUnpinnedObjectId)
		return call->aggkind != AGGKIND_HYPOTHETICAL;

	HeapTuple tuple = SearchSysCache1(AGGFNOID, ObjectIdGetDatum(call->aggfnoid));

	if (!HeapTupleIsValid(tuple))
		elog(ERROR, "cache lookup failed for aggregate %u", call->aggfnoid);

	Oid final = ((Form_pg_aggregate) GETSTRUCT(tuple))->aggfinalfn;
	bool starts_null = heap_attisnull(tuple, Anum_pg_aggregate_agginitval, NULL);

	ReleaseSysCache(tuple);
	return starts_null && (!OidIsValid(final) || func_strict(final));
}

/* Makes a lifted expression without subqueries one of the level, given the columns' values. */
static Node *
with_values(Node *node, List *values)
{
	if (!node || !IsA(node, Var))
		return expression_tree_mutator(node, with_values, values);
	return ((Var *) node)->varlevelsup
	           ? moved_inward(node, -1)
	           : copyObjectImpl(list_nth(values, ((Var *) node)->varattno - 1));
}

SingleRow *
join_aggregate(const Place *place, Query *subquery)
{
	Lifting lifting = {select_create()};
	List *outputs = (List *) lift((Node *) outputs_of(subquery), &lifting);
	Node *having = lift(subquery->havingQual, &lifting);
	List *aggregates = outputs_of(lifting.below);
	int64 count, offset;
	ListCell *cell;

	if (subquery->hasWindowFuncs || subquery->hasTargetSRFs ||
	    checkExprHasSubLink((Node *) list_make2(outputs, having)))
		return refuse(place->unnesting, "it has a window, set or subquery over its aggregates");
	if (!constant_limits(subquery, &count, &offset) || count == 0 || offset > 0)
		return refuse(place->unnesting, "its LIMIT or OFFSET may remove its only row");
	if (!aggregates)
		return refuse(place->unnesting, "it returns nothing that depends on its rows");
	foreach(cell, aggregates)
		if (!IsA(lfirst(cell), Aggref) || !is_known_over_no_rows(lfirst(cell)))
			return refuse(place->unnesting, "an aggregate's value over no rows is unknown");

	set_outputs(subquery, aggregates);
	subquery->havingQual = subquery->limitCount = subquery->limitOffset = NULL;
	subquery->sortClause = subquery->distinctClause = subquery->windowClause = NIL;
	subquery->limitOption = LIMIT_OPTION_COUNT;
	subquery->hasDistinctOn = false;

	const Correlation *correlation = decorrelate(place->unnesting, subquery);

	if (!correlation)
		return NULL;

	List *values = join_by_keys(place, correlation);
	SingleRow *row = palloc(sizeof(SingleRow));

	row->columns = (List *) with_values((Node *) outputs, values);
	row->exists = (Expr *) with_values(having, values);
	return row;
}

static bool
add_sublinks(Node *node, List **sublinks)
{
	if (!node || IsA(node, Aggref))
		return false;
	if (IsA(node, SubLink))
		*sublinks = lappend(*sublinks, node);
	return expression_tree_walker(node, add_sublinks, sublinks);
}

List *
sublinks_outside_aggregates(Node *expr)
{
	List *sublinks = NIL;

	add_sublinks(expr, &sublinks);
	return sublinks;
}

Query *
split_grouping(Query *query)
{
	Query *below = select_create();
	Lifting lifting = {below};
	List *early = NIL, *late = NIL;
	ListCell *cell;

	foreach(cell, query->targetList)
	{
		const TargetEntry *column = lfirst(cell);

		if (column->ressortgroupref &&
		    get_sortgroupref_clause_noerr(column->ressortgroupref, query->groupClause))
			select_add_column(below, copyObject(column->expr), "key")->ressortgroupref =
			    column->ressortgroupref;
	}
	foreach(cell, conjuncts_of(query->havingQual))
		if (sublinks_outside_aggregates(lfirst(cell)))
			late = lappend(late, lift(lfirst(cell), &lifting));
		else
			early = lappend(early, lfirst(cell));
	query->targetList = (List *) lift((Node *) query->targetList, &lifting);

	below->groupClause = query->groupClause;
	below->hasAggs = query->hasAggs;

	/* Without aggregates or keys, it is HAVING that makes one row of all. */
	below->havingQual =
	    below->hasAggs || below->groupClause ? all_of(early) : (Node *) make_ands_explicit(early);
	move_input_down(query, below, "grouped");

	query->groupClause = NIL;
	query->havingQual = NULL;
	query->hasAggs = query->groupDistinct = false;
	query->jointree->quals = all_of(late);
	return below;
}
