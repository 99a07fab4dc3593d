/*
 * sort_paths.c
 *	  Paths for RdbeMergeSort.
 */
#include "postgres.h"

#include "nodes/nodeFuncs.h"
#include "optimizer/pathnode.h"
#include "optimizer/paths.h"
#include "utils/lsyscache.h"

#include "compat.h"
#include "planner/paths.h"
#include "planner/ranking.h"
#include "planner/settings.h"
#include "planner/support.h"

static Work
sort_work(List *pathkeys, const PathTarget *target)
{
	Work work = {T_Sort, NULL, target->exprs};
	ListCell *cell;

	foreach(cell, pathkeys)
	{
		const PathKey *key = lfirst(cell);
		const EquivalenceMember *member = linitial(key->pk_eclass->ec_members);

		work_add_key(&work, (Node *) member->em_expr,
		             get_opfamily_member(key->pk_opfamily, member->em_datatype, member->em_datatype,
		                                 BTLessStrategyNumber),
		             key->pk_eclass->ec_collation);
	}
	return work;
}

/* An RdbeMergeSort to compete with a path, or NULL. */
static Path *
sort_path_create(PlannerInfo *root, RelOptInfo *rel, PricedInput input, List *pathkeys,
                 double bound, const Path *rival)
{
	if (!input.path)
		return NULL;

	Work work = sort_work(pathkeys, input.path->pathtarget);

	if (!node_can_do(NODE_MERGE_SORT, &work))
		return NULL;

	Cost cost =
	    input.total + cost_of_sort(path_volume(input.path), sort_key_operations(work.keys), bound);

	Path *stock = (Path *) create_sort_path(root, rel, input.path, pathkeys, bound);

	return marker_path_against(root, marker_path_create(NODE_MERGE_SORT, 0, stock, cost, cost),
	                           rival);
}

void
add_order_path(PlannerInfo *root, RelOptInfo *input_rel, RelOptInfo *output_rel)
{
	PathTarget *target = ((Path *) linitial(output_rel->pathlist))->pathtarget;
	Path *input = input_rel->cheapest_total_path;

	/*
	 * Stock has offered the input's sorted paths as they are, so add_path() may have freed those.
	 */
	if (pathkeys_contained_in(root->sort_pathkeys, input->pathkeys))
		return;

	Path *path = sort_path_create(root, output_rel, price_input(root, input), root->sort_pathkeys,
	                              root->limit_tuples, linitial(output_rel->pathlist));

	if (path && path->pathtarget != target)
		path = apply_projection_to_path(root, output_rel, path, target);
	if (path)
		add_path(output_rel, path);
}

/* Is this a parallel sort of a scan or join relation, in an order that the query asked for? */
static bool
is_parallel_sort(PlannerInfo *root, const Path *path)
{
	while (IsA(path, ProjectionPath))
		path = ((const ProjectionPath *) path)->subpath;
	return IsA(path, GatherMergePath) && !IS_UPPER_REL(path->parent) &&
	       pathkeys_contained_in(path->pathkeys, root->query_pathkeys);
}

/*
 * A path with our sorts in the place of stock's above the input relation, or NULL if it has none.
 */
static Path *
resort(PlannerInfo *root, Path *path, RelOptInfo *input_rel)
{
	Path **child;

	if (path->parent == input_rel)
		return is_parallel_sort(root, path)
		           ? sort_path_create(root, fetch_upper_rel(root, UPPERREL_ORDERED, NULL),
		                              best_input(root, input_rel), path->pathkeys, -1, path)
		           : NULL;
	if (IsA(path, SortPath) || IsA(path, IncrementalSortPath))
	{
		Path *below = ((SortPath *) path)->subpath;
		Path *resorted = below->parent == input_rel ? NULL : resort(root, below, input_rel);
		PricedInput input = below->parent == input_rel
		                        ? best_input(root, input_rel)
		                        : price_input(root, resorted ? resorted : below);

		return sort_path_create(root, path->parent, input, path->pathkeys, -1, path);
	}

	Path *copy = copy_unary_path(path, &child);
	Path *resorted = copy ? resort(root, *child, input_rel) : NULL;

	if (!resorted)
		return NULL;

	Path *ranking = IsA(path, WindowAggPath)
	                    ? ranking_path_create(root, (WindowAggPath *) path, resorted)
	                    : NULL;

	if (ranking)
		return ranking;
	copy->startup_cost =
	    resorted->startup_cost + cost_of_stock(path->startup_cost - (*child)->startup_cost);
	copy->total_cost =
	    resorted->total_cost + cost_of_stock(path->total_cost - (*child)->total_cost);
	copy->parallel_safe &= resorted->parallel_safe;
	if (IsA(copy, ProjectionPath))
		((ProjectionPath *) copy)->dummypp = false;
	*child = resorted;
	return copy;
}

void
add_resorted_paths(PlannerInfo *root, RelOptInfo *input_rel, RelOptInfo *output_rel)
{
	List *paths = NIL;
	ListCell *cell;

	/* add_path() changes the list, and frees what it takes out. */
	foreach(cell, output_rel->pathlist)
		paths = lappend(paths, resort(root, lfirst(cell), input_rel));
	foreach(cell, paths)
		if (lfirst(cell))
			add_path(output_rel, lfirst(cell));
}
