/*
 * building.c
 *	  Making queries, as parse analysis would have.
 */
#include "postgres.h"

#include "nodes/makefuncs.h"
#include "parser/parse_clause.h"
#include "utils/lsyscache.h"

#include "compat.h"
#include "planner/rewrite/rules.h"

Query *
select_create(void)
{
	Query *query = makeNode(Query);

	query->commandType = CMD_SELECT;
	query->canSetTag = true;
	query->jointree = makeFromExpr(NIL, NULL);
	return query;
}

TargetEntry *
select_add_column(Query *query, Expr *expr, const char *name)
{
	TargetEntry *column = makeTargetEntry(expr, (AttrNumber) (list_length(query->targetList) + 1),
	                                      pstrdup(name), false);

	query->targetList = lappend(query->targetList, column);
	return column;
}

void
select_group_by(Query *query, TargetEntry *column, Oid equality)
{
	SortGroupClause *clause = makeNode(SortGroupClause);

	clause->tleSortGroupRef = assignSortGroupRef(column, query->targetList);
	clause->eqop = equality;
	clause->sortop = get_ordering_op_for_equality_op(equality, true);
	clause->hashable = true;
	query->groupClause = lappend(query->groupClause, clause);
}

RangeTblEntry *
subquery_entry(Query *subquery, const char *alias)
{
	RangeTblEntry *entry = makeNode(RangeTblEntry);
	List *names = NIL;
	ListCell *cell;

	foreach(cell, subquery->targetList)
	{
		const TargetEntry *column = lfirst(cell);

		if (!column->resjunk)
			names = lappend(names, makeString(column->resname ? column->resname : "?column?"));
	}
	entry->rtekind = RTE_SUBQUERY;
	entry->subquery = subquery;
	entry->alias = makeAlias(alias, NIL);
	entry->eref = makeAlias(alias, names);
	entry->inFromCl = true;
	return entry;
}

int
select_add_table(Query *query, const Query *source, const RangeTblEntry *table)
{
	RangeTblEntry *copy = copyObject((RangeTblEntry *) table);
	RangeTblRef *reference = makeNode(RangeTblRef);

	Assert(table->rtekind == RTE_RELATION && !table->securityQuals);
	compat_copy_permissions(query, source, copy);
	query->rtable = lappend(query->rtable, copy);
	reference->rtindex = list_length(query->rtable);
	query->jointree->fromlist = lappend(query->jointree->fromlist, reference);
	return reference->rtindex;
}
