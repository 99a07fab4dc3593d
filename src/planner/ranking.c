/*
 * ranking.c
 *	  Windows whose functions the sorter counts itself.
 *
 * The marker stands on a WindowAgg and its Sort.  That WindowAgg only passes on columns and ranks.
 * Whatever the query computes from them is projected above it, so a reader that stops early does
 * not meet the errors of later rows.
 */
#include "postgres.h"

#include "nodes/makefuncs.h"
#include "nodes/nodeFuncs.h"
#include "optimizer/cost.h"
#include "optimizer/optimizer.h"
#include "optimizer/pathnode.h"
#include "optimizer/paths.h"
#include "optimizer/tlist.h"

#include "compat.h"
#include "expr/eligibility.h"
#include "nodes/sort/keys.h"
#include "planner/paths.h"
#include "planner/ranking.h"

typedef struct Columns
{
	Index window;
	List *inputs;
	PathTarget *target;
} Columns;

/* Lists the input columns and ranks that are read; true if the window has another function. */
static bool
add_columns(Node *node, Columns *columns)
{
	RankKind kind;

	if (!node)
		return false;
	if (!list_member(columns->inputs, node))
	{
		if (!IsA(node, WindowFunc))
			return expression_tree_walker(node, add_columns, columns);
		if (((WindowFunc *) node)->winref != columns->window ||
		    compat_has_null_treatment((WindowFunc *) node) ||
		    !function_is_rank(((WindowFunc *) node)->winfnoid, &kind))
			return true;
	}
	add_new_column_to_pathtarget(columns->target, (Expr *) node);
	return false;
}

/* The clauses that add a sort key to those before them, unlike a constant or a repeated one. */
static List *
effective_clauses(PlannerInfo *root, List *before, List *clauses)
{
	List *all = list_copy(before);
	ListCell *cell;

	foreach(cell, clauses)
	{
		all = lappend(all, lfirst(cell));
		if (list_length(make_pathkeys_for_sortclauses(root, all, root->processed_tlist)) <
		    list_length(all))
			all = list_delete_last(all);
	}
	return list_copy_tail(all, list_length(before));
}

/* A copy of the clause whose columns are the sort's first keys, one for one; or NULL. */
static WindowClause *
clause_of_sort_keys(PlannerInfo *root, const WindowClause *clause, List *pathkeys)
{
	WindowClause *copy = copy_of(clause, sizeof(WindowClause));

	copy->partitionClause = effective_clauses(root, NIL, clause->partitionClause);
	copy->orderClause = effective_clauses(root, copy->partitionClause, clause->orderClause);

	List *keys = make_pathkeys_for_sortclauses(
	    root, list_concat_copy(copy->partitionClause, copy->orderClause), root->processed_tlist);

	return pathkeys_contained_in(keys, pathkeys) ? copy : NULL;
}

Path *
ranking_path_create(PlannerInfo *root, const WindowAggPath *window, Path *sort)
{
	const WindowClause *clause = window->winclause;
	PathTarget *target = window->path.pathtarget;
	Path *below = is_marker_path(sort) ? linitial(((CustomPath *) sort)->custom_paths) : sort;
	Node *conditions = (Node *) list_make2(window->qual, compat_run_condition(window));
	Columns columns = {clause->winref, sort->pathtarget->exprs, create_empty_pathtarget()};

	/*
	 * A frame changes no rank, but its offsets can raise errors.  Stock does not note that the plan
	 * depends on a run condition's parameters.  Volatile columns cannot be told apart by equal(),
	 * nor can those that a grouping set has made NULL.
	 */
	if (below == sort || root->parse->groupingSets || !IsA(below, SortPath) ||
	    clause->startOffset || clause->endOffset || expressions_may_change(conditions) ||
	    contain_volatile_functions((Node *) columns.inputs) ||
	    add_columns((Node *) target->exprs, &columns))
		return NULL;

	WindowAggPath *stock = copy_of(window, sizeof(WindowAggPath));
	bool projects = !equal(columns.target->exprs, target->exprs);

	stock->winclause = clause_of_sort_keys(root, clause, sort->pathkeys);
	if (!stock->winclause)
		return NULL;
	stock->subpath = below;
	stock->path.parallel_safe &= sort->parallel_safe;
	if (projects)
		stock->path.pathtarget = set_pathtarget_cost_width(root, columns.target);

	Price price = ((MarkerPath *) sort)->price;

	price.total += cost_of_operations(price.rows * (4 + 3 * list_length(sort->pathkeys)));

	Path *path = marker_path_create(NODE_MERGE_SORT, 0, &stock->path, price);

	if (projects)
		path = (Path *) create_projection_path(root, path->parent, path, target);
	set_path_price(path, price_path(root, path));
	return path;
}
