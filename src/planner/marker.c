/*
 * marker.c
 *	  The CustomPath that stands for an rdbe node until the plan is lowered.
 */
#include "postgres.h"

#include "compat.h"
#include "nodes/plan.h"
#include "planner/cost/lookups.h"
#include "planner/paths.h"

const CustomScanMethods marker_plan_methods = {"RdbeMarker", NULL};

static Plan *
plan_marker(PlannerInfo *root, RelOptInfo *rel, CustomPath *path, List *tlist, List *clauses,
            List *children)
{
	const MarkerPath *marker = (MarkerPath *) path;
	CustomScan *plan = makeNode(CustomScan);
	bool projects = path->flags & CUSTOMPATH_SUPPORT_PROJECTION;
	Plan *stock = linitial(children);

	if (marker->flags & PLAN_REPLACES_INDEX)
		stock->qual = indexed_conditions_first(rel, stock->qual);
	plan->scan.plan.targetlist = tlist;
	plan->flags = path->flags;
	plan->custom_plans = children;
	plan->custom_scan_tlist = copyObject(projects ? stock->targetlist : tlist);
	plan->custom_private =
	    list_make2(list_make2_int(marker->kind, marker->flags),
	               marker->kind == NODE_SCAN ? lookup_indexes(root, rel) : marker->details);
	plan->methods = &marker_plan_methods;
	return &plan->scan.plan;
}

static const CustomPathMethods marker_path_methods = {"RdbeMarker", plan_marker};

bool
is_marker_path(const Path *path)
{
	return IsA(path, CustomPath) && ((const CustomPath *) path)->methods == &marker_path_methods;
}

Path *
marker_path_create(NodeKind kind, int flags, Path *stock, Price price)
{
	MarkerPath *marker = palloc0(sizeof(MarkerPath));
	Path *path = &marker->custom.path;

	marker->kind = kind;
	marker->flags = flags;
	marker->price = price;
	marker->price.startup += cost_of_setup();
	marker->price.total += cost_of_setup();
	marker->price.kept += cost_of_setup() / 2;
	marker->custom.custom_paths = list_make1(stock);
	marker->custom.methods = &marker_path_methods;
	if (IsA(stock, SortPath))
		marker->custom.flags = CUSTOMPATH_SUPPORT_BACKWARD_SCAN;
	else if (kind != NODE_AGGREGATE && kind != NODE_SETOP && kind != NODE_WINDOW)
		marker->custom.flags = CUSTOMPATH_SUPPORT_PROJECTION;

	*path =
	    (Path){.type = T_CustomPath,
	           .pathtype = T_CustomScan,
	           .parent = stock->parent,
	           .pathtarget = stock->pathtarget,
	           .parallel_safe = stock->parallel_safe,
	           .pathkeys = kind == NODE_MERGE_SORT || kind == NODE_WINDOW ? stock->pathkeys : NIL};
	compat_set_disabled_nodes(path, compat_disabled_nodes(stock));

	set_path_price(path, delivered_price(marker));
	return path;
}

Price
delivered_price(const MarkerPath *marker)
{
	Price price = marker->price;
	Cost delivery = cost_of_delivery(volume_of(&marker->custom.path, price.rows));

	if (marker->is_fused)
		return price;
	price.startup += cost_of_start();
	price.total += cost_of_start() + delivery;
	price.kept += cost_of_start() * 0.75;
	return price;
}
