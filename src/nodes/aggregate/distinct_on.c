/*
 * distinct_on.c
 *	  DISTINCT ON, as an RdbeAggregate that keeps the first row of each group.
 */
#include "postgres.h"

#include "nodes/makefuncs.h"
#include "nodes/nodeFuncs.h"
#include "optimizer/optimizer.h"

#include "nodes/aggregate/distinct_on.h"
#include "nodes/sort/keys.h"

#define COLLATED_COMPARISON 60 /* operations */

Cost
first_rows_cost(List *clauses, List *tlist, double rows)
{
	double each = 6 + 3 * list_length(tlist);
	ListCell *cell;

	foreach(cell, clauses)
	{
		Node *key = get_sortgroupclause_expr(lfirst(cell), tlist);
		SortKeyClass class = sort_key_class(lfirst_node(SortGroupClause, cell)->sortop,
		                                    exprType(key), exprCollation(key));

		if (class == SORT_KEY_UNSUPPORTED)
			return -1;
		each +=
		    class == SORT_KEY_COLLATED && !foreach_current_index(cell) ? COLLATED_COMPARISON : 4;
	}
	return cost_of_operations(rows * each);
}

List *
lower_first_rows(List *details, const Plan *input)
{
	List *pairs = NIL;
	ListCell *cell;

	foreach(cell, (List *) linitial(details))
	{
		TargetEntry *entry = get_sortgroupclause_tle(lfirst(cell), input->targetlist);

		pairs = lappend(pairs, list_make2(makeVarFromTargetEntry(OUTER_VAR, entry), lfirst(cell)));
	}
	return list_make1(pairs);
}

List *
first_rows_keys(List *details)
{
	List *keys = NIL;
	ListCell *cell;

	foreach(cell, details ? (List *) linitial(details) : NIL)
		keys = lappend(keys, linitial(lfirst(cell)));
	return keys;
}

const SortOrder *
first_rows_order(List *details, int first, Memory *memory)
{
	List *pairs = linitial(details);
	SortKeySpec *specs = palloc(sizeof(SortKeySpec) * list_length(pairs));

	for (int k = 0; k < list_length(pairs); k++)
	{
		const Var *key = linitial(list_nth(pairs, k));
		const SortGroupClause *clause = lsecond(list_nth(pairs, k));

		specs[k] = (SortKeySpec){first + k, key->vartype, clause->sortop, key->varcollid,
		                         clause->nulls_first};
	}
	return sort_order_create(specs, list_length(pairs), memory);
}
