/*
 * sort_paths.c
 *	  Paths for RdbeMergeSort.
 */
#include "postgres.h"

#include "optimizer/pathnode.h"
#include "optimizer/paths.h"

#include "compat.h"
#include "planner/paths.h"
#include "planner/ranking.h"
#include "planner/window_paths.h"

double
planning_sort_bound(const PlannerInfo *root)
{
	const Const *count = (Const *) root->parse->limitCount,
	            *offset = (Const *) root->parse->limitOffset;

	if (!count || !IsA(count, Const) || count->constisnull || (offset && !IsA(offset, Const)))
		return -1;
	return (double) DatumGetInt64(count->constvalue) +
	       (offset && !offset->constisnull ? (double) DatumGetInt64(offset->constvalue) : 0);
}

/* An RdbeMergeSort, or NULL. */
static Path *
sort_path_create(PlannerInfo *root, RelOptInfo *rel, PricedInput input, List *pathkeys,
                 double bound)
{
	if (!input.path)
		return NULL;

	Work work = sort_work(pathkeys, input.path, input.price.rows, bound);

	if (!node_can_do(NODE_MERGE_SORT, &work))
		return NULL;

	Path *stock = (Path *) create_sort_path(root, rel, input.path, pathkeys, bound);

	return marker_path_create(
	    NODE_MERGE_SORT, 0, stock,
	    price_step(input.price, merge_sort_descriptor.cost(&work), input.price.rows));
}

/*
 * Stock has offered the input's sorted paths as they are, so add_path() may have freed those, and
 * the input's list is of no use.  What lies beneath a sort is still there.
 */
static PricedInput
unsorted_input(PlannerInfo *root, RelOptInfo *input_rel, const RelOptInfo *output_rel)
{
	List *paths = NIL;
	ListCell *cell;

	foreach(cell, output_rel->pathlist)
	{
		const Path *path = lfirst(cell);

		if (IsA(path, ProjectionPath))
			path = path_only_child(path);
		if (IsA(path, SortPath) || IsA(path, IncrementalSortPath))
			paths = lappend(paths, path_only_child(path));
	}
	return best_input_among(root, input_rel, paths);
}

void
add_order_path(PlannerInfo *root, RelOptInfo *input_rel, RelOptInfo *output_rel)
{
	PathTarget *target = ((Path *) linitial(output_rel->pathlist))->pathtarget;
	Path *path = sort_path_create(root, output_rel, unsorted_input(root, input_rel, output_rel),
	                              root->sort_pathkeys, planning_sort_bound(root));

	if (path && path->pathtarget != target)
	{
		path = (Path *) create_projection_path(root, output_rel, path, target);
		set_path_price(path, price_path(root, path));
	}
	if (path)
		offer_path(root, output_rel, path);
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

/* The best input with the order of a path that stock did not have to sort for its window. */
static PricedInput
presorted_input(PlannerInfo *root, Path *path, RelOptInfo *input_rel)
{
	if (path->parent != input_rel)
		return price_input(root, path);
	if (!path->pathkeys)
		return best_input(root, input_rel);

	PricedInput stock = price_input(root, path);
	Path *sort = !stock.fused && pathkeys_contained_in(path->pathkeys, root->window_pathkeys)
	                 ? sort_path_create(root, fetch_upper_rel(root, UPPERREL_WINDOW, NULL),
	                                    best_input(root, input_rel), path->pathkeys, -1)
	                 : NULL;
	PricedInput ours = sort ? price_input(root, sort) : stock;

	return price_weight(ours.price) < price_weight(stock.price) ? ours : stock;
}

/* With one partition and no sort, stock reads only up to the row that fails a run condition. */
static bool
stops_early(PlannerInfo *root, const WindowAggPath *window)
{
	const Path *below = window->subpath;

	while (IsA(below, WindowAggPath))
		below = path_only_child(below);
	return window->topwindow && compat_run_condition(window) &&
	       !window->winclause->partitionClause && !IsA(below, SortPath) &&
	       !IsA(below, IncrementalSortPath) && !is_parallel_sort(root, below);
}

/* A window as one of our nodes, or NULL.  "resorted" is its input with our nodes, or NULL. */
static Path *
replace_window(PlannerInfo *root, const WindowAggPath *window, Path *resorted,
               RelOptInfo *input_rel)
{
	Path *ranking = resorted ? ranking_path_create(root, window, resorted) : NULL;

	if (ranking)
		return ranking;
	return window_path_create(root, window,
	                          resorted ? price_input(root, resorted)
	                                   : presorted_input(root, window->subpath, input_rel));
}

/* A path of one child, over "resorted" unless that is NULL, and as our window if it can be; or
 * NULL. */
static Path *
replace_step(PlannerInfo *root, Path *path, Path *resorted, RelOptInfo *input_rel)
{
	Path *window = IsA(path, WindowAggPath)
	                   ? replace_window(root, (WindowAggPath *) path, resorted, input_rel)
	                   : NULL;

	if (window || !resorted)
		return window;

	Path **child;
	Path *copy = copy_unary_path(path, &child);

	copy->parallel_safe &= resorted->parallel_safe;
	if (IsA(copy, ProjectionPath))
		((ProjectionPath *) copy)->dummypp = false;
	*child = resorted;
	set_path_price(copy, price_path(root, copy));
	return copy;
}

static bool
is_sort(const Path *path)
{
	return IsA(path, SortPath) || IsA(path, IncrementalSortPath);
}

/* Is it a window that could do without the order that was made for it? */
static bool
may_hash(const Path *path)
{
	const WindowAggPath *window = (const WindowAggPath *) path;

	return IsA(path, WindowAggPath) && !IsA(window->subpath, WindowAggPath) &&
	       window->winclause->partitionClause && !window->winclause->orderClause;
}

/* Such a window as ours, over an input in any order; or NULL. */
static Path *
hash_window(PlannerInfo *root, Path *path, PricedInput input)
{
	const WindowAggPath *window = (WindowAggPath *) path;

	return hashed_window_path_create(root, window, input,
	                                 IsA(window->subpath, SortPath) ||
	                                     is_parallel_sort(root, window->subpath));
}

static Path *resort(PlannerInfo *root, Path *path, RelOptInfo *input_rel);

/* A path with our nodes, for a parent that needs no order.  It visits each window once. */
static PricedInput
unordered_input(PlannerInfo *root, Path *path, RelOptInfo *input_rel)
{
	if (path->parent == input_rel)
		return best_input(root, input_rel);
	if (is_sort(path))
		return unordered_input(root, ((SortPath *) path)->subpath, input_rel);
	if (!may_hash(path))
	{
		Path *ours = resort(root, path, input_rel);

		return price_input(root, ours ? ours : path);
	}

	Path *below = path_only_child(path);
	PricedInput input = unordered_input(root, below, input_rel);
	Path *hashed = hash_window(root, path, input);
	Path *sorted =
	    replace_step(root, path,
	                 is_sort(below) && below->parent != input_rel
	                     ? sort_path_create(root, below->parent, input, below->pathkeys, -1)
	                     : resort(root, below, input_rel),
	                 input_rel);
	PricedInput in_order = price_input(root, sorted ? sorted : path);
	PricedInput other = hashed ? price_input(root, hashed) : in_order;

	return !sorted || price_weight(other.price) < price_weight(in_order.price) ? other : in_order;
}

/*
 * A path with our sorts and windows in the place of stock's above the input relation, or NULL if
 * none can be replaced.
 */
static Path *
resort(PlannerInfo *root, Path *path, RelOptInfo *input_rel)
{
	Path **child;

	if (path->parent == input_rel)
		return is_parallel_sort(root, path)
		           ? sort_path_create(root, fetch_upper_rel(root, UPPERREL_ORDERED, NULL),
		                              best_input(root, input_rel), path->pathkeys, -1)
		           : NULL;
	if (IsA(path, WindowAggPath) && stops_early(root, (WindowAggPath *) path))
		return NULL;
	if (is_sort(path))
		return sort_path_create(root, path->parent, unordered_input(root, path, input_rel),
		                        path->pathkeys, -1);
	return copy_unary_path(path, &child)
	           ? replace_step(root, path, resort(root, *child, input_rel), input_rel)
	           : NULL;
}

void
add_resorted_paths(PlannerInfo *root, RelOptInfo *input_rel, RelOptInfo *output_rel)
{
	List *paths = NIL;
	ListCell *cell;

	/* Offering a path changes the list. */
	foreach(cell, output_rel->pathlist)
	{
		Path *path = lfirst(cell);

		paths = lappend(paths, resort(root, path, input_rel));
		if (may_hash(path))
			paths = lappend(
			    paths,
			    hash_window(root, path, unordered_input(root, path_only_child(path), input_rel)));
	}
	foreach(cell, paths)
		if (lfirst(cell))
			offer_path(root, output_rel, lfirst(cell));
}
