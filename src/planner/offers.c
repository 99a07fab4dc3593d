/*
 * offers.c
 *	  Keeping a relation's paths in one currency, and adding ours to them.
 *
 * We never call add_path(), which frees the paths that it drops, while other relations or our own
 * copies may refer to them.  A few more paths than stock would keep do no harm.
 */
#include "postgres.h"

#include "optimizer/pathnode.h"

#include "compat.h"
#include "planner/cost/join_graph.h"
#include "planner/paths.h"
#include "planner/settings.h"
#include "planner/verdicts.h"

Path *
cheapest_path(const RelOptInfo *rel)
{
	ListCell *cell;

	/* The list is in order of total cost. */
	foreach(cell, rel->pathlist)
		if (!((Path *) lfirst(cell))->param_info)
			return lfirst(cell);
	return NULL;
}

void
set_path_price(Path *path, Price price)
{
	Cost penalty = compat_disabling_cost(path);

	path->rows = path->param_info ? path->rows : price.rows;
	path->startup_cost = Max(price.startup - (price.total - price_weight(price)), 0) + penalty;
	path->total_cost = Max(price_weight(price) + penalty, path->startup_cost);
}

static int
compare_paths(const ListCell *a, const ListCell *b)
{
	return compare_path_costs(lfirst(a), lfirst(b), TOTAL_COST);
}

void
reprice_paths(PlannerInfo *root, RelOptInfo *rel)
{
	ListCell *cell;

	if (IS_DUMMY_REL(rel))
		return;
	if (!IS_UPPER_REL(rel))
		rel->rows = estimated_rows(root, rel);
	foreach(cell, rel->pathlist)
		set_path_price(lfirst(cell), price_path(root, lfirst(cell)));
	list_sort(rel->pathlist, compare_paths);
}

/* Is the node that does the relation's own job one of ours? */
static bool
is_ours(const Path *path)
{
	while (!is_marker_path(path) && path_only_child(path) &&
	       path_only_child(path)->parent == path->parent)
		path = path_only_child(path);
	return is_marker_path(path);
}

bool
wins_by_little(const Path *stock, const Path *ours)
{
	Cost little = 2 * (cost_of_start() + cost_of_setup());

	return stock->startup_cost + little >= ours->startup_cost &&
	       stock->total_cost + little >= ours->total_cost;
}

/* Is it a node of ours that takes batches from another? */
static bool
is_fed_by_engines(const Path *path)
{
	if (!is_marker_path(path))
		return false;
	for (path = linitial(((const CustomPath *) path)->custom_paths); path;
	     path = path_only_child(path))
		if (is_marker_path(path))
			return ((const MarkerPath *) path)->is_fused;
	return false;
}

void
offer_path(PlannerInfo *root, RelOptInfo *rel, Path *path)
{
	ListCell *cell;

	foreach(cell, rel->pathlist)
	{
		const Path *rival = lfirst(cell);

		if (!rival->param_info && !is_ours(rival) &&
		    (rdbe_force || (is_fed_by_engines(path) && wins_by_little(rival, path))))
			rel->pathlist = foreach_delete_current(rel->pathlist, cell);
	}
	if (rdbe_force)
		rel->partial_pathlist = NIL;
	rel->pathlist = lappend(rel->pathlist, path);
	list_sort(rel->pathlist, compare_paths);
	if (!is_marker_path(path))
		return;
	note_cost(root, rel, ((MarkerPath *) path)->kind, path->total_cost);
	if (!*best_marker(rel) && !path->pathkeys)
		*best_marker(rel) = copy_of(path, sizeof(MarkerPath));
}
