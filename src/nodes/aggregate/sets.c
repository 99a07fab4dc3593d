/*
 * sets.c
 *	  The grouping sets of a plan, and GROUPING().
 */
#include "postgres.h"

#include "catalog/pg_type.h"
#include "lib/stringinfo.h"
#include "nodes/makefuncs.h"
#include "nodes/nodeFuncs.h"

#include "nodes/aggregate/sets.h"

Expr *
set_placeholder(void)
{
	return (Expr *) makeConst(INT4OID, -1, InvalidOid, sizeof(int32), Int32GetDatum(0), false,
	                          true);
}

static Node *
replace_grouping_calls(Node *node, void *context)
{
	if (node && IsA(node, GroupingFunc))
		return (Node *) set_placeholder();
	return expression_tree_mutator(node, replace_grouping_calls, context);
}

Node *
without_grouping_calls(Node *expressions)
{
	return replace_grouping_calls(expressions, NULL);
}

/* What a set that groups by some input columns, and leaves out others, does with a carried one. */
static SetColumn
describe_carried(const Node *carried, const Bitmapset *grouped, const Bitmapset *left_out)
{
	int32 bits = 0;
	ListCell *cell;

	if (IsA(carried, Var))
		return (SetColumn){!grouped || bms_is_member(((const Var *) carried)->varattno, left_out)
		                       ? SET_NULL
		                       : SET_KEEPS};
	foreach(cell, ((const GroupingFunc *) carried)->cols)
		bits = bits << 1 | !bms_is_member(lfirst_int(cell), grouped);
	return (SetColumn){SET_CONSTANT, bits};
}

GroupingSets
describe_sets(const Agg *agg, List *carried)
{
	GroupingSets sets = {list_length(agg->groupingSets), agg->numCols + 1, list_length(carried)};
	SetColumn *next = palloc(sizeof(SetColumn) * sets.count * (sets.nkeys + sets.ncarried));
	ListCell *set, *cell;

	sets.columns = next;
	foreach(set, agg->groupingSets)
	{
		Bitmapset *grouped = NULL, *left_out = NULL;

		foreach(cell, (List *) lfirst(set))
			grouped = bms_add_member(grouped, agg->grpColIdx[lfirst_int(cell)]);
		for (int k = 0; k < agg->numCols; k++)
		{
			bool keeps = bms_is_member(agg->grpColIdx[k], grouped);

			*next++ = (SetColumn){keeps ? SET_KEEPS : SET_NULL};
			if (!keeps)
				left_out = bms_add_member(left_out, agg->grpColIdx[k]);
		}
		*next++ = (SetColumn){SET_CONSTANT, foreach_current_index(set)};
		foreach(cell, carried)
			*next++ = describe_carried(lfirst(cell), grouped, left_out);
	}
	return sets;
}

List *
name_sets(const Agg *agg, List *keys)
{
	List *names = NIL;
	ListCell *set, *cell;

	foreach(set, agg->groupingSets)
	{
		StringInfoData name;

		initStringInfo(&name);
		foreach(cell, (List *) lfirst(set))
			appendStringInfo(&name, "%s%s", name.len ? ", " : "",
			                 (char *) list_nth(keys, lfirst_int(cell)));
		names = lappend(names, psprintf("(%s)", name.data));
	}
	return names;
}
