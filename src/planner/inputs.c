/*
 * inputs.c
 *	  What a path costs as the child of an rdbe node.
 *
 * A path's cost includes returning slots, which an rdbe parent does not need.  So we copy the
 * paths that can deliver batches, at their cost without slots, and put RdbeScan in the place of
 * the sequential scans among them.  This mirrors what nodes/input.c fuses.
 */
#include "postgres.h"

#include "miscadmin.h"
#include "optimizer/optimizer.h"
#include "optimizer/restrictinfo.h"

#include "compat.h"

#include "expr/eligibility.h"
#include "planner/relations.h"
#include "planner/settings.h"
#include "planner/support.h"
#include "planner/surcharge.h"

void *
copy_of(const void *path, size_t size)
{
	return memcpy(palloc(size), path, size);
}

Path *
copy_unary_path(const Path *path, Path ***child)
{
#define COPY_IF(Type)                                                                              \
	if (IsA(path, Type))                                                                           \
	{                                                                                              \
		Type *copy = copy_of(path, sizeof(Type));                                                  \
		*child = &copy->subpath;                                                                   \
		return (Path *) copy;                                                                      \
	}
	COPY_IF(ProjectionPath)
	COPY_IF(SubqueryScanPath)
	COPY_IF(WindowAggPath)
	COPY_IF(UpperUniquePath)
	COPY_IF(AggPath)
	COPY_IF(GroupPath)
	COPY_IF(GroupingSetsPath)
#undef COPY_IF
	return NULL;
}

static PricedInput
fused_input(Path *copy, Cost startup, Cost total)
{
	copy->startup_cost = startup;
	copy->total_cost = total;
	return (PricedInput){copy, startup, total, true};
}

static PricedInput
slot_input(Path *path)
{
	Cost net = net_cost(path);

	return (PricedInput){path, cost_of_stock(Min(path->startup_cost, net)),
	                     cost_of_stock(net) + cost_of_import(path_volume(path)), false};
}

/* A path that evaluates conditions and its target over one child. */
static PricedInput
price_selection(PlannerInfo *root, Path *path, PricedInput child, List *conditions)
{
	List *exprs = path->pathtarget->exprs;

	if (!child.fused || !expressions_are_fusable((Node *) list_make2(exprs, conditions)))
		return slot_input(path);

	Path **below;
	Path *copy = copy_unary_path(path, &below);

	*below = child.path;
	copy->parallel_safe &= child.path->parallel_safe;
	return fused_input(
	    copy, child.startup,
	    child.total + cost_of_formulas(formula_cost(root, (Node *) conditions), child.path->rows) +
	        cost_of_formulas(formula_cost(root, (Node *) exprs), path->rows));
}

static PricedInput
price_append(PlannerInfo *root, AppendPath *path)
{
	List *children = NIL;
	Cost startup = 0, total = 0;
	bool fused = false;
	ListCell *cell;

	foreach(cell, path->subpaths)
	{
		PricedInput child = price_input(root, lfirst(cell));

		if (!children)
			startup = child.startup;
		children = lappend(children, child.path);
		total += child.total;
		fused |= child.fused;
	}
	if (!fused)
		return slot_input(&path->path);

	AppendPath *copy = copy_of(path, sizeof(AppendPath));

	copy->subpaths = children;
	copy->first_partial_path = list_length(children);
	foreach(cell, children)
		copy->path.parallel_safe &= ((Path *) lfirst(cell))->parallel_safe;
	return fused_input(&copy->path, startup, total);
}

PricedInput
price_input(PlannerInfo *root, Path *path)
{
	check_stack_depth();
	if (path->parallel_aware || path->param_info)
		return slot_input(path);
	if (path->pathtype == T_SeqScan)
	{
		Path *scan = scan_path_create(root, path->parent, path->pathtarget);
		PricedInput stock = slot_input(path), ours = scan ? price_input(root, scan) : stock;

		return rdbe_force || ours.total < stock.total ? ours : stock;
	}
	if (is_marker_path(path))
	{
		MarkerPath *copy = copy_of(path, sizeof(MarkerPath));
		Cost total = path->total_cost - copy->delivery - copy->surcharge;
		Cost startup = path->startup_cost - (copy->delivery ? cost_of_start() : 0);

		copy->delivery = copy->surcharge = 0;
		return fused_input(&copy->custom.path, Min(startup, total), total);
	}
	if (IsA(path, ProjectionPath))
		return price_selection(root, path, price_input(root, ((ProjectionPath *) path)->subpath),
		                       NIL);
	if (IsA(path, SubqueryScanPath))
		return price_selection(
		    root, path, price_input(path->parent->subroot, ((SubqueryScanPath *) path)->subpath),
		    extract_actual_clauses(path->parent->baserestrictinfo, false));
	if (IsA(path, AppendPath) && !path->pathkeys)
		return price_append(root, (AppendPath *) path);
	return slot_input(path);
}

static void
keep_better(PlannerInfo *root, Path *path, PricedInput *best)
{
	if (path->param_info ||
	    (best->path && compat_disabled_nodes(path) > compat_disabled_nodes(best->path)))
		return;

	PricedInput input = price_input(root, path);

	if (!best->path ||
	    (rdbe_force && input.fused != best->fused ? input.fused : input.total < best->total))
		*best = input;
}

/* Unless "thorough", a join's paths that are only there for their order are not priced. */
static PricedInput
choose_input(PlannerInfo *root, RelOptInfo *rel, bool thorough)
{
	Path *fastest = IS_JOIN_REL(rel) && !IS_DUMMY_REL(rel) ? known_relation(rel)->fastest : NULL;
	PricedInput best = {0};
	ListCell *cell;

	foreach(cell, rel->pathlist)
		if (thorough || !best.path || !IS_JOIN_REL(rel) || rel->part_scheme)
			keep_better(root, lfirst(cell), &best);

	/* The topmost join has been given the query's target since. */
	if (fastest && fastest->pathtarget != rel->reltarget)
		fastest = root->parse->hasTargetSRFs
		              ? NULL
		              : (Path *) create_projection_path(root, rel, fastest, rel->reltarget);
	if (fastest)
		keep_better(root, fastest, &best);
	if (best.path && !expressions_have_engine_types(best.path->pathtarget->exprs))
		best.path = NULL;
	return best;
}

PricedInput
best_input(PlannerInfo *root, RelOptInfo *rel)
{
	return choose_input(root, rel, true);
}

PricedInput
best_join_input(PlannerInfo *root, RelOptInfo *rel)
{
	KnownRelation *known = known_relation(rel);

	if (!known->is_priced)
		known->input = choose_input(root, rel, false);
	known->is_priced = true;
	return known->input;
}
