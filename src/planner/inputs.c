/*
 * inputs.c
 *	  What a path costs as the child of an rdbe node.
 *
 * A path's price includes returning slots, which an rdbe parent does not need.  So we copy the
 * paths that can deliver batches, at their price without slots, and put RdbeScan in the place of
 * the sequential scans among them.  This mirrors what nodes/input.c fuses.
 */
#include "postgres.h"

#include "miscadmin.h"
#include "optimizer/optimizer.h"
#include "optimizer/pathnode.h"
#include "optimizer/restrictinfo.h"
#include "parser/parsetree.h"

#include "compat.h"

#include "expr/eligibility.h"
#include "nodes/cte/details.h"
#include "nodes/set_functions.h"
#include "planner/cost/estimates.h"
#include "planner/cost/join_graph.h"
#include "planner/hooks.h"
#include "planner/paths.h"
#include "planner/settings.h"

#define COST_OF_ELEMENT NANOSECONDS(10)

void *
copy_of(const void *path, size_t size)
{
	return memcpy(palloc(size), path, size);
}

/* The size of a path with one child, and where in it the child is; 0 for other paths. */
static size_t
unary_layout(const Path *path, size_t *child)
{
	switch (nodeTag(path))
	{
#define UNARY(Type)                                                                                \
	case T_##Type:                                                                                 \
		*child = offsetof(Type, subpath);                                                          \
		return sizeof(Type)
		UNARY(AggPath);
		UNARY(GroupPath);
		UNARY(GroupingSetsPath);
		UNARY(LimitPath);
		UNARY(LockRowsPath);
		UNARY(MaterialPath);
		UNARY(MemoizePath);
		UNARY(ModifyTablePath);
		UNARY(ProjectionPath);
		UNARY(ProjectSetPath);
		UNARY(SortPath);
		UNARY(SubqueryScanPath);
		UNARY(UniquePath);
		UNARY(UpperUniquePath);
		UNARY(WindowAggPath);
#undef UNARY
		case T_IncrementalSortPath:
			*child = offsetof(SortPath, subpath);
			return sizeof(IncrementalSortPath);
		default:
			return 0;
	}
}

Path *
path_only_child(const Path *path)
{
	size_t child;

	return unary_layout(path, &child) ? *(Path *const *) ((const char *) path + child) : NULL;
}

Path *
copy_unary_path(const Path *path, Path ***child)
{
	size_t offset = 0, size = unary_layout(path, &offset);
	char *copy = size ? copy_of(path, size) : NULL;

	*child = copy ? (Path **) (copy + offset) : NULL;
	return (Path *) copy;
}

static PricedInput
fused_input(Path *copy, Price price)
{
	set_path_price(copy, price);
	return (PricedInput){copy, price, true};
}

static PricedInput
slot_input(PlannerInfo *root, Path *path)
{
	Price price = price_path(root, path);

	price.total += cost_of_import(volume_of(path, price.rows));
	return (PricedInput){path, price, false};
}

/* A path that evaluates conditions and its target over one child. */
static PricedInput
price_selection(PlannerInfo *root, Path *path, PricedInput child, List *conditions)
{
	List *expressions =
	    list_make2(path->pathtarget->exprs, extract_actual_clauses(conditions, false));

	if (!child.fused || !expressions_are_fusable((Node *) expressions))
		return slot_input(root, path);

	Path **below;
	Path *copy = copy_unary_path(path, &below);
	Price price = child.price;

	*below = child.path;
	copy->parallel_safe &= child.path->parallel_safe;
	price_conditions(root, &price, conditions, price.rows, BY_ENGINES);
	if (IsA(path, SubqueryScanPath))
	{
		price = price_init_plans(path->parent->subroot, price);
		price.rows = base_rows(root, path->parent);
	}
	price_target(root, &price, copy, IsA(path, ProjectionPath) ? child.path : NULL, BY_ENGINES);
	return fused_input(copy, price);
}

static PricedInput
price_append(PlannerInfo *root, AppendPath *path)
{
	AppendPath *copy = copy_of(path, sizeof(AppendPath));
	Price price = {0};
	bool fused = false;
	ListCell *cell;

	copy->subpaths = NIL;
	foreach(cell, path->subpaths)
	{
		PricedInput child = price_input(root, lfirst(cell));

		price = (Price){price.rows + child.price.rows,
		                copy->subpaths ? price.startup : child.price.startup,
		                price.total + child.price.total, price.kept + child.price.kept,
		                price.varies || child.price.varies};
		copy->subpaths = lappend(copy->subpaths, child.path);
		copy->path.parallel_safe &= child.path->parallel_safe;
		fused |= child.fused;
	}
	copy->first_partial_path = list_length(copy->subpaths);
	return fused ? fused_input(&copy->path, price) : slot_input(root, &path->path);
}

/* It becomes an RdbeCteScan only once all readers are known (cte_readers.c). */
static PricedInput
price_cte(PlannerInfo *root, Path *path)
{
	const RelOptInfo *rel = path->parent;
	PlannerInfo *level = level_of(root, rel);
	Work work = {T_CteScan, NULL, path->pathtarget->exprs,
	             extract_actual_clauses(rel->baserestrictinfo, false)};

	if (!level || !node_can_do(NODE_CTE_SCAN, &work))
		return slot_input(root, path);
	work.input = volume_of(path, level_price(level, 0).rows);

	Price price = price_step((Price){0}, cte_scan_descriptor.cost(&work), base_rows(root, rel));

	price.total += cost_of_setup() + cost_of_storing(work.input) / 2;
	price_conditions(root, &price, rel->baserestrictinfo, work.input.rows, BY_ENGINES);
	price_target(root, &price, path, NULL, BY_ENGINES);
	return fused_input(copy_of(path, sizeof(Path)), price);
}

/* The rows of a set-returning function, which the engines make from those of a fused child. */
static PricedInput
price_elements(PlannerInfo *root, Path *copy, PricedInput child, double rows, List *conditions)
{
	Price price = price_step(child.price, (NodeCost){0, COST_OF_ELEMENT * rows}, rows);

	copy->parallel_safe &= child.path->parallel_safe;
	price_conditions(root, &price, conditions, rows, BY_ENGINES);
	return fused_input(copy, price);
}

static PricedInput
price_project_set(PlannerInfo *root, ProjectSetPath *path)
{
	List *target = path->path.pathtarget->exprs;
	PricedInput child = {0};

	if (set_function_in_target(target) && expressions_are_fusable((Node *) target))
		child = price_input(root, path->subpath);
	if (!child.fused)
		return slot_input(root, &path->path);

	ProjectSetPath *copy = copy_of(path, sizeof(ProjectSetPath));

	copy->subpath = child.path;
	return price_elements(root, &copy->path, child,
	                      child.price.rows * path->path.rows / Max(path->subpath->rows, 1), NIL);
}

/* A nested loop over a lateral call of such a function, which then needs no Memoize. */
static PricedInput
price_lateral_call(PlannerInfo *root, JoinPath *path)
{
	Path *scan = IsA(path->innerjoinpath, MemoizePath) ? path_only_child(path->innerjoinpath)
	                                                   : path->innerjoinpath;

	if (scan->pathtype != T_FunctionScan || !scan->param_info ||
	    !set_function_in_from(planner_rt_fetch(scan->parent->relid, root)->functions))
		return slot_input(root, &path->path);

	List *conditions =
	    list_concat(list_concat_copy(scan->parent->baserestrictinfo, scan->param_info->ppi_clauses),
	                path->joinrestrictinfo);
	List *expressions =
	    list_make2(path->path.pathtarget->exprs, extract_actual_clauses(conditions, false));
	PricedInput child = {0};
	bool all_match = scan->parent->baserestrictinfo == NIL && scan->param_info->ppi_clauses == NIL;
	ListCell *cell;

	foreach(cell, path->joinrestrictinfo)
		all_match &=
		    RINFO_IS_PUSHED_DOWN(lfirst_node(RestrictInfo, cell), path->path.parent->relids);
	if ((path->jointype == JOIN_INNER || (path->jointype == JOIN_LEFT && all_match)) &&
	    expressions_are_fusable((Node *) expressions))
		child = price_input(root, path->outerjoinpath);
	if (!child.fused)
		return slot_input(root, &path->path);

	JoinPath *copy = copy_of(path, sizeof(NestPath));

	copy->outerjoinpath = child.path;
	copy->innerjoinpath = scan;
	return price_elements(root, &copy->path, child, estimated_rows(root, path->path.parent),
	                      conditions);
}

PricedInput
price_input(PlannerInfo *root, Path *path)
{
	check_stack_depth();
	if (path->parallel_aware || path->param_info)
		return slot_input(root, path);
	if (path->pathtype == T_SeqScan)
	{
		Path *scan = scan_path_create(root, path->parent, path->pathtarget);
		PricedInput stock = slot_input(root, path), ours = scan ? price_input(root, scan) : stock;

		return rdbe_force || ours.price.total < stock.price.total ? ours : stock;
	}
	if (path->pathtype == T_CteScan)
		return price_cte(root, path);
	if (is_marker_path(path))
	{
		MarkerPath *copy = copy_of(path, sizeof(MarkerPath));

		copy->is_fused = true;
		return fused_input(&copy->custom.path, copy->price);
	}
	if (IsA(path, ProjectionPath))
		return price_selection(root, path, price_input(root, path_only_child(path)), NIL);
	if (IsA(path, SubqueryScanPath))
		return price_selection(root, path,
		                       price_input(path->parent->subroot, path_only_child(path)),
		                       path->parent->baserestrictinfo);
	if (IsA(path, ProjectSetPath))
		return price_project_set(root, (ProjectSetPath *) path);
	if (IsA(path, NestPath))
		return price_lateral_call(root, (JoinPath *) path);
	if (IsA(path, AppendPath) && !path->pathkeys)
		return price_append(root, (AppendPath *) path);
	return slot_input(root, path);
}

typedef struct KnownRelation
{
	const RelOptInfo *rel;
	Path *best_marker;
	bool is_priced;
	PricedInput input;
} KnownRelation;

static KnownRelation *
known_relation(const RelOptInfo *rel)
{
	bool found;

	if (!planning->relations)
	{
		HASHCTL control = {.keysize = sizeof(RelOptInfo *),
		                   .entrysize = sizeof(KnownRelation),
		                   .hcxt = planning->context};

		planning->relations =
		    hash_create("rdbe relations", 16, &control, HASH_ELEM | HASH_BLOBS | HASH_CONTEXT);
	}

	KnownRelation *known = hash_search(planning->relations, &rel, HASH_ENTER, &found);

	if (!found)
		*known = (KnownRelation){rel};
	return known;
}

Path **
best_marker(const RelOptInfo *rel)
{
	return &known_relation(rel)->best_marker;
}

static void
keep_better(PlannerInfo *root, Path *path, PricedInput *best)
{
	if (path->param_info ||
	    (best->path && compat_disabled_nodes(path) > compat_disabled_nodes(best->path)))
		return;

	PricedInput input = price_input(root, path);

	if (!best->path || (rdbe_force && input.fused != best->fused
	                        ? input.fused
	                        : price_weight(input.price) < price_weight(best->price)))
		*best = input;
}

PricedInput
best_input_among(PlannerInfo *root, RelOptInfo *rel, List *paths)
{
	Path *marker = known_relation(rel)->best_marker;
	PricedInput best = {0};
	ListCell *cell;

	foreach(cell, paths)
		keep_better(root, lfirst(cell), &best);

	/* The topmost scan or join has been given the query's target since. */
	if (root->parse->hasTargetSRFs &&
	    (IS_UPPER_REL(rel) || (marker && marker->pathtarget != rel->reltarget)))
		marker = NULL;
	if (marker && !IS_UPPER_REL(rel) && marker->pathtarget != rel->reltarget)
		marker = (Path *) create_projection_path(root, rel, marker, rel->reltarget);
	if (marker)
		keep_better(root, marker, &best);
	if (best.path && !expressions_have_engine_types(best.path->pathtarget->exprs))
		best.path = NULL;
	return best;
}

PricedInput
best_input(PlannerInfo *root, RelOptInfo *rel)
{
	if (IS_DUMMY_REL(rel))
		*best_marker(rel) = NULL;
	return best_input_among(root, rel, rel->pathlist);
}

PricedInput
best_join_input(PlannerInfo *root, RelOptInfo *rel)
{
	KnownRelation *known = known_relation(rel);

	if (!known->is_priced)
		known->input = best_input(root, rel);
	known->is_priced = true;
	return known->input;
}
