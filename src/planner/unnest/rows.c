/*
 * rows.c
 *	  Subqueries that group, rank or limit their rows, as plain selects.
 *
 * Such a subquery is computed for all keys at once, with the keys added to its GROUP BY, DISTINCT
 * and PARTITION BY, and its LIMIT turned into a row number within each key.  A plain select then
 * picks the outer row's part.  Only its WHERE clause is correlated, and only by keys and gates.
 */
#include "postgres.h"

#include "access/stratnum.h"
#include "catalog/pg_type.h"
#include "common/int.h"
#include "nodes/makefuncs.h"
#include "nodes/nodeFuncs.h"
#include "optimizer/optimizer.h"
#include "rewrite/rewriteManip.h"
#include "utils/fmgroids.h"

#include "planner/unnest/unnest.h"

bool
is_plain_select(const Query *query)
{
	return !is_grouped(query) && !query->distinctClause && !query->hasWindowFuncs &&
	       !query->hasTargetSRFs && !query->limitCount && !query->limitOffset &&
	       !query->setOperations;
}

bool
is_grouped(const Query *query)
{
	return query->hasAggs || query->groupClause || query->groupingSets || query->havingQual;
}

bool
is_plain_aggregate(const Query *query)
{
	return (query->hasAggs || query->havingQual) && !query->groupClause && !query->groupingSets;
}

static bool
constant_limit(Node *expr, int64 *value)
{
	if (!expr)
		return true;
	if (checkExprHasSubLink(expr))
		return false;

	const Const *constant = (const Const *) eval_const_expressions(NULL, expr);

	if (!IsA(constant, Const))
		return false;
	if (constant->constisnull)
		return true;
	*value = DatumGetInt64(constant->constvalue);
	return *value >= 0;
}

bool
constant_limits(const Query *query, int64 *count, int64 *offset)
{
	int64 end;

	*count = -1;
	*offset = 0;
	return constant_limit(query->limitCount, count) && constant_limit(query->limitOffset, offset) &&
	       !pg_add_s64_overflow(*count, *offset, &end);
}

/* SELECT * FROM (query), in the query's place. */
static Query *
select_all_from(Query *query, const char *alias)
{
	Query *select = select_create();
	ListCell *cell;

	IncrementVarSublevelsUp((Node *) query, 1, 1);
	select_from(select, subquery_entry(query, alias));
	foreach(cell, query->targetList)
	{
		TargetEntry *column = lfirst(cell);

		if (!column->resjunk)
			select_add_column(select, (Expr *) makeVarFromTargetEntry(1, column),
			                  column->resname ? column->resname : "value")
			    ->ressortgroupref = column->ressortgroupref;
	}
	return select;
}

/* Adds the keys as the last columns, keeps their rows apart, and returns their clauses. */
static List *
partition_by_keys(Query *query, List *keys)
{
	List *grouping = query->groupClause;
	ListCell *cell;

	query->groupClause = NIL;
	foreach(cell, keys)
	{
		const Comparison *key = lfirst(cell);

		select_group_by(query, select_add_column(query, copyObject(key->inner), "key"),
		                key->equality);
	}

	List *clauses = query->groupClause;

	query->groupClause = grouping ? list_concat(copyObject(clauses), grouping) : NIL;
	if (query->distinctClause)
		query->distinctClause = list_concat(copyObject(clauses), query->distinctClause);

	/* Only DISTINCT ON still needs the order. */
	query->sortClause = query->hasDistinctOn && query->sortClause
	                        ? list_concat(copyObject(clauses), query->sortClause)
	                        : NIL;
	foreach(cell, query->windowClause)
	{
		WindowClause *window = lfirst(cell);

		window->partitionClause = list_concat(copyObject(clauses), window->partitionClause);
	}
	return clauses;
}

/* SELECT *, row_number() or rank() OVER (PARTITION BY ... ORDER BY ...) FROM (query). */
static Query *
numbered(Query *query, Oid function, List *partition, List *order)
{
	Query *select = select_all_from(query, "unnested");
	WindowClause *window = makeNode(WindowClause);
	WindowFunc *call = makeNode(WindowFunc);

	window->partitionClause = partition;
	window->orderClause = order;
	window->frameOptions = FRAMEOPTION_DEFAULTS;
	window->winref = call->winref = 1;
	call->winfnoid = function;
	call->wintype = INT8OID;
	call->location = -1;
	select->windowClause = list_make1(window);
	select->hasWindowFuncs = true;
	select_add_column(select, (Expr *) call, "position");
	return select;
}

static List *
position_between(Expr *position, int64 count, int64 offset)
{
	List *conditions = NIL;

	if (count >= 0)
		conditions = list_make1(compare_bigints(copyObject(position), BTLessEqualStrategyNumber,
		                                        bigint_constant(offset + count)));
	if (offset > 0)
		conditions =
		    lappend(conditions, compare_bigints(copyObject(position), BTGreaterStrategyNumber,
		                                        bigint_constant(offset)));
	return conditions;
}

static bool
rows_look_alike(const Query *query)
{
	Node *outputs = (Node *) outputs_of(query);

	return !tables_read_by(outputs) && !contain_aggs_of_level(outputs, 0) &&
	       !contain_windowfuncs(outputs) && !expression_returns_set(outputs);
}

static Query *
select_by_keys(Unnesting *unnesting, Query *subquery, int64 count, int64 offset)
{
	List *order = copyObject(subquery->sortClause);
	int width = list_length(outputs_of(subquery));
	bool is_limited = count >= 0 || offset > 0;
	Oid numbering = subquery->limitOption == LIMIT_OPTION_WITH_TIES ? F_RANK_ : F_ROW_NUMBER;
	ListCell *cell;

	if (numbering == F_RANK_ && (offset > 0 || count < 0))
		return refuse(unnesting, "it has WITH TIES with an offset or without a count");
	if (is_limited && !order && !rows_look_alike(subquery))
		return refuse(unnesting, "it has a LIMIT or OFFSET without ORDER BY");
	if (order && subquery->hasTargetSRFs)
		return refuse(unnesting, "it sorts the rows of a set-returning function");
	subquery->limitCount = subquery->limitOffset = NULL;
	subquery->limitOption = LIMIT_OPTION_COUNT;

	const Correlation *correlation = decorrelate(unnesting, subquery);

	if (!correlation)
		return NULL;
	if (correlation->is_deep)
		unnesting->revisit = lappend(unnesting->revisit, subquery);
	foreach(cell, subquery->targetList)
		lfirst_node(TargetEntry, cell)->resjunk = false;

	int first_key = list_length(subquery->targetList);
	List *partition = partition_by_keys(subquery, correlation->keys);
	Query *select = is_limited
	                    ? select_all_from(numbered(subquery, numbering, partition, order), "ranked")
	                    : select_all_from(subquery, "unnested");
	List *columns = outputs_of(select);
	List *conditions = is_limited ? position_between(llast(columns), count, offset) : NIL;

	foreach(cell, correlation->keys)
		conditions =
		    lappend(conditions,
		            comparison_with(lfirst(cell),
		                            list_nth(columns, first_key + foreach_current_index(cell))));
	select->jointree->quals = all_of(list_concat(conditions, correlation->gates));
	set_outputs(select, list_truncate(columns, width));
	return select;
}

Query *
as_plain_select(Unnesting *unnesting, Query *subquery)
{
	int64 count, offset;

	if (is_plain_select(subquery))
	{
		subquery->sortClause = subquery->windowClause = NIL;
		set_outputs(subquery, outputs_of(subquery));
		return subquery;
	}
	if (!is_correlated(subquery))
		return select_all_from(subquery, "unnested");
	if (subquery->setOperations || subquery->groupingSets)
		return refuse(unnesting, "it is a set operation or has grouping sets");
	if (!constant_limits(subquery, &count, &offset))
		return refuse(unnesting, "its LIMIT or OFFSET is not a valid constant");
	Assert(!is_plain_aggregate(subquery));
	return select_by_keys(unnesting, subquery, count, offset);
}
