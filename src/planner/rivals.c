/*
 * rivals.c
 *	  Entering a marker into the competition with stock's paths.
 */
#include "postgres.h"

#include <math.h>

#include "optimizer/pathnode.h"
#include "optimizer/paths.h"

#include "compat.h"
#include "planner/paths.h"
#include "planner/settings.h"
#include "planner/support.h"
#include "planner/surcharge.h"
#include "planner/verdicts.h"

#define FEW_ROWS 1000
#define WORTHWHILE 0.95   /* of the rival's net cost */
#define CLEARLY_LESS 0.98 /* add_path() takes costs within 1% for equal */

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

Path *
marker_path_against(PlannerInfo *root, const Path *marker, const Path *rival)
{
	MarkerPath *copy = copy_of(marker, sizeof(MarkerPath));
	Path *path = &copy->custom.path;

	if (rdbe_force || !rival || path->total_cost <= 0)
		return path;

	Cost net = net_cost(rival);
	Cost to_win = rival->total_cost * CLEARLY_LESS - path->total_cost;

	/*
	 * Under a LIMIT estimates are too rough for a faster scan to tip the choice among stock's
	 * joins.
	 */
	bool only_just = copy->kind == NODE_SCAN && level_may_stop_early(root) &&
	                 bms_membership(root->all_baserels) == BMS_MULTIPLE;

	copy->surcharge = Max(rival->total_cost - net, 0);
	if (path->total_cost < net * WORTHWHILE)
		copy->surcharge = only_just ? to_win : Min(copy->surcharge, to_win);
	path->startup_cost +=
	    copy->surcharge * Max(path->startup_cost - cost_of_start(), 0) / path->total_cost;
	path->total_cost += copy->surcharge;
	path->startup_cost = Min(path->startup_cost, path->total_cost);
	note_cost(root, path->parent, copy->kind, path->total_cost);
	return path;
}

void
offer_path(PlannerInfo *root, RelOptInfo *rel, const Path *marker)
{
	add_path(rel, marker_path_against(root, marker, cheapest_path(rel)));
}

/* Would just the pages of any one table of a relation cost our scan more than this? */
static bool
tables_cost_more(const PlannerInfo *root, const RelOptInfo *rel, Cost cost)
{
	Relids tables = IS_UPPER_REL(rel) ? root->all_baserels : rel->relids;

	for (int r = -1; (r = bms_next_member(tables, r)) >= 0;)
	{
		const RelOptInfo *table = root->simple_rel_array[r];

		if (table && (!table->pages || table->pages * page_price(table) <= cost))
			return false;
	}
	return !bms_is_empty(tables);
}

Cost
cost_up_to_limit(const PlannerInfo *root, const RelOptInfo *rel)
{
	const Path *path = cheapest_path(rel);

	if (!path || root->limit_tuples <= 0 || root->limit_tuples >= path->rows)
		return INFINITY;

	double fraction = root->limit_tuples / path->rows;

	path = get_cheapest_fractional_path_for_pathkeys(rel->pathlist, root->query_pathkeys, NULL,
	                                                 fraction);
	return path && !compat_disabled_nodes(path)
	           ? path->startup_cost + fraction * (path->total_cost - path->startup_cost)
	           : INFINITY;
}

bool
stock_is_cheap(const PlannerInfo *root, const RelOptInfo *rel)
{
	const Path *path = cheapest_path(rel);

	if (!path || path->total_cost < cost_threshold())
		return path != NULL;

	/* A few index lookups are mostly surcharge. */
	if (path->total_cost < 20 * cost_threshold() && path->rows < FEW_ROWS &&
	    (tables_cost_more(root, rel, path->total_cost) || net_cost(path) < cost_threshold()))
		return true;
	return cost_up_to_limit(root, rel) < cost_threshold();
}
