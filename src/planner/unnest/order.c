/*
 * order.c
 *	  Where the order of a query's input shows in its result.
 *
 * SQL does not promise it, but stock reads a sorted subquery, a function or VALUES in order while
 * it runs a subquery for each row.  Queries rely on that, to take the first rows of a sorted view
 * or to map an array.  A join would lose the order.
 */
#include "postgres.h"

#include "access/transam.h"
#include "catalog/pg_aggregate.h"
#include "miscadmin.h"
#include "nodes/nodeFuncs.h"
#include "parser/parsetree.h"
#include "utils/lsyscache.h"

#include "planner/unnest/unnest.h"

/* The built-in aggregates that collect their input are those with "agg" in their names. */
static bool
depends_on_order(Node *node, void *unused)
{
	if (!node || !IsA(node, Aggref))
		return expression_tree_walker(node, depends_on_order, unused);

	const Aggref *call = (const Aggref *) node;

	return call->aggkind == AGGKIND_NORMAL && !call->aggorder && !call->aggdistinct &&
	       (call->aggfnoid >= FirstUnpinnedObjectId ||
	        strstr(get_func_name(call->aggfnoid), "agg"));
}

bool
aggregates_in_order(const Query *query)
{
	return depends_on_order((Node *) list_make2(query->targetList, query->havingQual), NULL);
}

static bool passes_on_order(const Level *level);

static bool
returns_in_order(const Level *outer, Query *query)
{
	Level level = level_within(outer, query);

	check_stack_depth();
	return query->sortClause || query->hasTargetSRFs || passes_on_order(&level);
}

static bool
cte_is_ordered(const Level *level, const RangeTblEntry *entry)
{
	List *queries =
	    list_copy_tail(lcons(level->query, list_copy(level->outer)), (int) entry->ctelevelsup);
	ListCell *cell;

	if (!queries || entry->self_reference)
		return false;

	Level owner = {linitial(queries), list_copy_tail(queries, 1)};

	foreach(cell, owner.query->cteList)
	{
		const CommonTableExpr *cte = lfirst(cell);

		if (strcmp(cte->ctename, entry->ctename) == 0)
			return cte->cterecursive || returns_in_order(&owner, (Query *) cte->ctequery);
	}
	return false;
}

static bool
is_ordered(const Level *level, const RangeTblEntry *entry)
{
	if (entry->rtekind == RTE_SUBQUERY)
		return returns_in_order(level, entry->subquery);
	if (entry->rtekind == RTE_CTE)
		return cte_is_ordered(level, entry);
	return entry->rtekind == RTE_FUNCTION || entry->rtekind == RTE_TABLEFUNC ||
	       entry->rtekind == RTE_VALUES;
}

/* Does one ordered item drive the FROM clause, all others being LATERAL, and nothing merge rows? */
static bool
passes_on_order(const Level *level)
{
	const Query *query = level->query;
	const Bitmapset *tables = tables_of((Node *) query->jointree);
	List *drivers = NIL;

	if (is_grouped(query) || query->distinctClause)
		return false;
	for (int table = -1; (table = bms_next_member(tables, table)) >= 0;)
	{
		RangeTblEntry *entry = rt_fetch(table, query->rtable);

		if (entry->rtekind != RTE_JOIN && !entry->lateral)
			drivers = lappend(drivers, entry);
	}
	return list_length(drivers) == 1 && is_ordered(level, linitial(drivers));
}

bool
shows_input_order(const Level *level)
{
	const Query *query = level->query;
	ListCell *cell;

	if (!aggregates_in_order(query))
		return (!query->sortClause || query->hasWindowFuncs) && passes_on_order(level);
	foreach(cell, query->rtable)
		if (is_ordered(level, lfirst(cell)))
			return true;
	return false;
}
