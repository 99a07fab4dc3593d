/*
 * sublink.c
 *	  Scalar and LATERAL subqueries.
 */
#include "postgres.h"

#include "nodes/nodeFuncs.h"
#include "optimizer/optimizer.h"
#include "rewrite/rewriteManip.h"

#include "compat.h"
#include "planner/unnest/unnest.h"

Query *
working_copy(Unnesting *unnesting, const Query *subquery)
{
	Query *copy = copyObject((Query *) subquery);

	if (references_of(copy).is_further)
		return refuse(unnesting, "it refers to a query further out");
	if (copy->rowMarks || contain_volatile_functions((Node *) copy))
		return refuse(unnesting, "it locks rows or calls a volatile function");
	if (shows_input_order(unnesting->level))
		return refuse(unnesting, "a join would lose the order of the rows");
	if (!copy->groupingSets)
		compat_flatten_groups(copy);
	return copy;
}

/* (SELECT NULL FROM (VALUES (1), (2))), which raises the error for more than one row if reached. */
static Expr *
too_many_rows(const Expr *model)
{
	Query *query = select_create();
	RangeTblEntry *values = makeNode(RangeTblEntry);
	SubLink *sublink = makeNode(SubLink);

	values->rtekind = RTE_VALUES;
	values->values_lists =
	    list_make2(list_make1(bigint_constant(1)), list_make1(bigint_constant(2)));
	values->coltypes = list_make1_oid(INT8OID);
	values->coltypmods = list_make1_int(-1);
	values->colcollations = list_make1_oid(InvalidOid);
	values->eref = makeAlias("too_many_rows", list_make1(makeString("number")));
	values->inFromCl = true;
	select_from(query, values);
	select_add_column(query, null_like(model), "value");
	sublink->subLinkType = EXPR_SUBLINK;
	sublink->subselect = (Node *) query;
	sublink->location = -1;
	return (Expr *) sublink;
}

/*
 * Unless a LIMIT sees to it, the rows of each key are counted.  The value is then a column that is
 * neither a key nor an aggregate, for which the executor takes any row of the group.
 */
static Expr *
join_only_row(const Place *place, Query *subquery)
{
	int64 count, offset;
	bool is_single = constant_limits(subquery, &count, &offset) && count == 1 &&
	                 subquery->limitOption != LIMIT_OPTION_WITH_TIES;
	Query *rows = as_plain_select(place->unnesting, subquery);

	if (!rows)
		return NULL;
	if (!is_single)
		set_outputs(rows, lappend(outputs_of(rows), count_of(NULL)));

	const Correlation *correlation = decorrelate(place->unnesting, rows);

	if (!correlation)
		return NULL;
	if (!correlation->keys)
		return refuse(place->unnesting, "it has no comparison that a join could use");

	List *values = join_by_keys(place, correlation);
	Expr *value = linitial(values);

	return is_single ? value
	                 : either(compare_bigints(lsecond(values), BTGreaterStrategyNumber,
	                                          bigint_constant(1)),
	                          too_many_rows(value), value);
}

Expr *
unnest_scalar(const Place *place, const SubLink *sublink)
{
	Query *subquery = working_copy(place->unnesting, (Query *) sublink->subselect);

	if (!subquery)
		return NULL;
	if (exprType((const Node *) sublink) == RECORDOID)
		return refuse(place->unnesting, "it returns an anonymous record");
	if (!is_plain_aggregate(subquery))
		return join_only_row(place, subquery);

	const SingleRow *row = join_aggregate(place, subquery);

	if (!row)
		return NULL;

	Expr *value = linitial(row->columns);

	return row->exists ? either(row->exists, value, null_like(value)) : value;
}

/* The result is still LATERAL, but so plain that PostgreSQL merges it into the level. */
Query *
unnest_lateral(const Place *place, const Query *lateral)
{
	Query *subquery = working_copy(place->unnesting, lateral);

	if (!subquery)
		return NULL;
	if (!is_plain_aggregate(subquery))
		return as_plain_select(place->unnesting, subquery);
	if (!bms_is_subset(references_of(subquery).outer, tables_of((Node *) place->from)))
		return refuse(place->unnesting, "it refers to a table outside its join");

	const SingleRow *row = join_aggregate(place, subquery);

	if (!row)
		return NULL;

	Query *select = select_create();

	set_outputs(select, moved_inward(row->columns, 1));
	select->jointree->quals = moved_inward(row->exists, 1);
	return select;
}
