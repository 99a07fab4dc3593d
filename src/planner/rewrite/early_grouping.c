/*
 * early_grouping.c
 *	  Aggregating a table before it is joined.
 *
 * If all aggregates read one table, that table is replaced by its groups: it is grouped by every
 * column that the rest of the query reads, so the rows of a group would all have met the same
 * partners.  The aggregates above then combine the groups' results, once for each partner.
 */
#include "postgres.h"

#include "catalog/pg_statistic.h"
#include "nodes/nodeFuncs.h"
#include "optimizer/optimizer.h"
#include "parser/parsetree.h"
#include "rewrite/rewriteManip.h"
#include "utils/syscache.h"

#include "compat.h"
#include "planner/rewrite/rules.h"

#define NAME "group before a join"

/* The rows that a group must have on average to repay the second aggregation. */
#define MIN_GROUP_ROWS 10

/* The partners that a row must have on average for a join to count as multiplying rows. */
#define MIN_PARTNERS 2

/* A table's rows by its statistics; not positive if there are none. */
static double
estimated_rows(const RangeTblEntry *table)
{
	if (table->rtekind != RTE_RELATION)
		return 0;

	HeapTuple tuple = SearchSysCache1(RELOID, ObjectIdGetDatum(table->relid));

	if (!tuple)
		return 0;

	double rows = ((Form_pg_class) GETSTRUCT(tuple))->reltuples;

	ReleaseSysCache(tuple);
	return rows;
}

/* The rows that share their values in some columns, if those are independent; 0 if unknown. */
static double
rows_per_value(const RangeTblEntry *table, List *columns)
{
	double rows = estimated_rows(table), values = 1;
	ListCell *cell;

	if (rows <= 0 || !columns)
		return 0;
	foreach(cell, columns)
	{
		HeapTuple tuple =
		    SearchSysCache3(STATRELATTINH, ObjectIdGetDatum(table->relid),
		                    Int16GetDatum(lfirst_node(Var, cell)->varattno),
		                    BoolGetDatum(table->relkind == RELKIND_PARTITIONED_TABLE));

		if (!tuple)
			return 0;

		double distinct = ((Form_pg_statistic) GETSTRUCT(tuple))->stadistinct;

		ReleaseSysCache(tuple);
		if (distinct == 0)
			return 0;
		values *= distinct > 0 ? distinct : -distinct * rows;
	}
	return rows / values;
}

/* Lists a level's aggregates.  Returns true if one cannot be split or is inside a subquery. */
static bool
find_aggregates(Node *node, List **aggregates)
{
	if (!node)
		return false;
	if (IsA(node, Query))
		return contain_aggs_of_level(node, 1);
	if (!IsA(node, Aggref))
		return expression_tree_walker(node, find_aggregates, aggregates);
	*aggregates = lappend(*aggregates, node);
	return !is_splittable((Aggref *) node) || !is_movable(node);
}

/* The one table that the aggregates read, or the largest if they read none; or 0. */
static int
table_to_group(const Query *query, List *aggregates)
{
	const Bitmapset *tables = tables_read_by((Node *) aggregates);
	double most = 0;
	int table = 0;
	ListCell *cell;

	if (tables)
		return bms_get_singleton_member(tables, &table) ? table : 0;
	foreach(cell, query->rtable)
	{
		double rows = estimated_rows(lfirst(cell));

		if (rows > most)
		{
			most = rows;
			table = foreach_current_index(cell) + 1;
		}
	}
	return table;
}

/* Whether the rows that an outer join fills with NULLs matter to no aggregate but count(*). */
static bool
ignore_null_rows(List *aggregates)
{
	ListCell *cell;

	foreach(cell, aggregates)
	{
		const Aggref *aggregate = lfirst(cell);

		if (aggregate->aggstar
		        ? aggregate->aggfilter != NULL
		        : !any_is_strict_in(list_make1(linitial_node(TargetEntry, aggregate->args)->expr),
		                            NULL))
			return false;
	}
	return true;
}

/* Takes out of a query the conditions that filter a table by its own columns alone. */
static List *
take_own_conditions(Query *query, int table)
{
	InnerPart part = inner_part_of(query);
	List *places = places_that_filter(&part, table);
	List *own = NIL;
	ListCell *place, *cell;

	foreach(place, places)
	{
		Node **clause = lfirst(place);
		List *conditions = conjuncts_of(*clause), *others = NIL;

		foreach(cell, conditions)
			if (reads_table_alone(lfirst(cell), table))
				own = lappend(own, over_first_table(lfirst(cell)));
			else
				others = lappend(others, lfirst(cell));
		*clause = all_of(others);
	}
	return own;
}

/* Whether some table has several rows for each value of the columns by which it joins this one. */
static bool
join_multiplies(const Query *query, const InnerPart *part, int table)
{
	List *conditions = conditions_at(places_that_filter(part, table));
	List *partners = NIL;
	ListCell *entry, *cell;

	foreach(cell, conditions)
		if (bms_is_member(table, tables_read_by(lfirst(cell))))
			partners = list_concat_unique(partners, pull_vars_of_level(lfirst(cell), 0));
	foreach(entry, query->rtable)
	{
		List *columns = NIL;

		foreach(cell, partners)
			if (lfirst_node(Var, cell)->varno == foreach_current_index(entry) + 1 &&
			    lfirst_node(Var, cell)->varno != table)
				columns = lappend(columns, lfirst(cell));
		if (columns && rows_per_value(lfirst(entry), columns) >= MIN_PARTNERS)
			return true;
	}
	return false;
}

/* Whether the keys that other tables supply take more than one of the engines' words. */
static bool
has_wide_keys(const Query *query, int table)
{
	List *columns = NIL;
	ListCell *cell;

	foreach(cell, query->groupClause)
	{
		Node *key = ungrouped(query, get_sortgroupclause_expr(lfirst(cell), query->targetList));

		if (!bms_is_member(table, tables_read_by(key)))
			columns = list_concat_unique(columns, pull_vars_of_level(key, 0));
	}
	if (list_length(columns) != 1)
		return columns != NIL;

	const Var *column = linitial(columns);
	const RangeTblEntry *entry = rt_fetch(column->varno, query->rtable);
	int width =
	    entry->rtekind == RTE_RELATION ? get_attavgwidth(entry->relid, column->varattno) : 0;

	return (width ? width : get_typavgwidth(column->vartype, column->vartypmod)) >
	       (int) sizeof(int64);
}

static Node *
split_aggregates(Node *node, Split *split)
{
	if (!node || IsA(node, Query))
		return node;
	if (IsA(node, Aggref))
		return split_aggregate(split, (Aggref *) over_first_table(node));
	return expression_tree_mutator(node, split_aggregates, split);
}

/*
 * Groups the lower query by the keys, and puts it in the table's place.  Between them lies a query
 * that PostgreSQL flattens, with the table's columns first and the aggregates after them.
 */
static void
replace_by_groups(Query *query, const Split *split, List *keys)
{
	ListCell *place = list_nth_cell(query->rtable, split->table - 1);
	const RangeTblEntry *table = lfirst(place);
	Query *lower = split->lower, *stand_in = select_create();
	List *steps = list_copy(lower->targetList), *values = NIL;
	ListCell *cell;

	select_add_table(lower, query, table);
	foreach(cell, keys)
	{
		Var *key = lfirst(cell);
		TargetEntry *column = select_add_column(
		    lower, (Expr *) key, strVal(list_nth(table->eref->colnames, key->varattno - 1)));

		group_by_identity(lower, column);
		values = lappend(values, makeVarFromTargetEntry(1, column));
	}
	select_in_place_of(stand_in, table, keys, values);
	foreach(cell, steps)
		select_add_column(stand_in, (Expr *) makeVarFromTargetEntry(1, lfirst(cell)),
		                  lfirst_node(TargetEntry, cell)->resname);
	select_from(stand_in, subquery_entry(lower, "groups"));
	lfirst(place) = subquery_entry(stand_in, table->eref->aliasname);
}

/* Rewrites a query, or returns false and leaves it spoilt.  Small groups are worth no note. */
static bool
group_table(const Level *level, Query *query, int table, int left_join)
{
	const RangeTblEntry *entry = rt_fetch(table, query->rtable);
	Split split = {select_create(), table, list_length(entry->eref->colnames), left_join};
	List *columns, *keys = NIL;
	ListCell *cell;

	split.lower->jointree->quals = all_of(take_own_conditions(query, table));
	query->targetList = (List *) split_aggregates((Node *) query->targetList, &split);
	query->havingQual = split_aggregates(query->havingQual, &split);
	if (split.offset + list_length(split.lower->targetList) > MaxTupleAttributeNumber ||
	    !list_columns_read(query, table, &columns))
		return false;
	foreach(cell, columns)
		if (lfirst_node(Var, cell)->varattno <= split.offset)
			keys = lappend(keys, lfirst(cell));

	/* This also refuses an empty list of keys, which would make a group of no rows. */
	if (rows_per_value(entry, keys) < MIN_GROUP_ROWS)
		return false;
	foreach(cell, keys)
		if (!equal_means_identical(lfirst(cell)))
		{
			note_rewrite(level, NAME, "a key's equal values may look different");
			return false;
		}
	replace_by_groups(query, &split, keys);
	note_rewrite(level, NAME, NULL);
	return true;
}

void
group_before_join(const Level *level)
{
	Query *query = level->query;
	List *aggregates = NIL;

	if (!query->hasAggs || query->groupingSets || list_length(query->rtable) < 2 ||
	    find_aggregates((Node *) query->targetList, &aggregates) ||
	    find_aggregates(query->havingQual, &aggregates))
		return;

	int table = table_to_group(query, aggregates);

	if (!table || !is_ordinary_table(rt_fetch(table, query->rtable)))
		return;

	InnerPart part = inner_part_of(query);
	const JoinExpr *join = join_that_attaches(&part, table);

	if (join ? (join->jointype != JOIN_LEFT && join->jointype != JOIN_RIGHT) ||
	               !ignore_null_rows(aggregates)
	         : !bms_is_member(table, part.tables))
		return;
	if (!has_wide_keys(query, table) && !join_multiplies(query, &part, table))
		return;

	Query *trial = copyObject(query);

	if (group_table(level, trial, table, join ? join->rtindex : 0))
		*query = *trial;
}
