/*
 * expr.c
 *	  What an expression refers to, and what a subquery returns.
 */
#include "postgres.h"

#include "miscadmin.h"
#include "nodes/nodeFuncs.h"
#include "rewrite/rewriteManip.h"

#include "planner/unnest/unnest.h"

typedef struct Search
{
	References found;
	Index depth;
} Search;

static bool
find_references(Node *node, Search *search)
{
	References *found = &search->found;

	if (!node)
		return false;
	if (IsA(node, Var))
	{
		Var *var = (Var *) node;

		if (var->varlevelsup == search->depth)
			found->local = bms_add_member(found->local, var->varno);
		else if (var->varlevelsup == search->depth + 1)
		{
			found->outer = bms_add_member(found->outer, var->varno);
			found->outer_vars = lappend(found->outer_vars, var);
			found->is_deep |= search->depth > 0;
		}
		found->is_further |= var->varlevelsup > search->depth + 1;
		return false;
	}
	if (IsA(node, Aggref))
		found->is_further |= ((Aggref *) node)->agglevelsup > search->depth;
	if (IsA(node, GroupingFunc))
		found->is_further |= ((GroupingFunc *) node)->agglevelsup > search->depth;
	if (IsA(node, RangeTblEntry))
		return range_table_entry_walker((RangeTblEntry *) node, find_references, search, 0);
	if (!IsA(node, Query))
		return expression_tree_walker(node, find_references, search);
	search->depth++;
	query_tree_walker((Query *) node, find_references, search, 0);
	search->depth--;
	return false;
}

References
references_of(const void *node)
{
	Search search = {0};

	query_or_expression_tree_walker((Node *) node, find_references, &search, 0);
	return search.found;
}

bool
is_correlated(const void *node)
{
	return references_of(node).outer_vars != NIL;
}

Bitmapset *
tables_of(const Node *tree)
{
	Bitmapset *tables = NULL;
	ListCell *cell;

	check_stack_depth();
	if (IsA(tree, RangeTblRef))
		return bms_make_singleton(((const RangeTblRef *) tree)->rtindex);
	if (IsA(tree, JoinExpr))
	{
		const JoinExpr *join = (const JoinExpr *) tree;

		return bms_add_member(bms_join(tables_of(join->larg), tables_of(join->rarg)),
		                      join->rtindex);
	}
	foreach(cell, ((const FromExpr *) tree)->fromlist)
		tables = bms_join(tables, tables_of(lfirst(cell)));
	return tables;
}

void *
moved_inward(const void *expr, int levels)
{
	Node *copy = copyObjectImpl(expr);

	IncrementVarSublevelsUp(copy, levels, Max(-levels, 0));
	return copy;
}

List *
outputs_of(const Query *query)
{
	List *outputs = NIL;
	ListCell *cell;

	foreach(cell, query->targetList)
		if (!lfirst_node(TargetEntry, cell)->resjunk)
			outputs = lappend(outputs, lfirst_node(TargetEntry, cell)->expr);
	return outputs;
}

void
set_outputs(Query *query, List *outputs)
{
	ListCell *cell;

	query->targetList = NIL;
	foreach(cell, outputs)
		select_add_column(query, lfirst(cell),
		                  psprintf("value%d", foreach_current_index(cell) + 1));
	query->hasAggs = contain_aggs_of_level((Node *) outputs, 0);
}
