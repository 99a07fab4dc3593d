/*
 * upper_paths.c
 *	  Paths for RdbeAggregate and RdbeSetOp, and the entry point for all upper relations.
 */
#include "postgres.h"

#include "nodes/nodeFuncs.h"
#include "optimizer/optimizer.h"
#include "optimizer/pathnode.h"
#include "optimizer/tlist.h"
#include "utils/typcache.h"

#include "compat.h"
#include "nodes/aggregate/collected.h"
#include "nodes/aggregate/distinct_on.h"
#include "planner/cost/estimates.h"
#include "planner/paths.h"
#include "planner/verdicts.h"

/*
 * All of the query's grouping sets as one rollup, with their number of groups.  No stock node could
 * run that, but PostgreSQL makes a plan of it.  It counts the keys in the first set, so an extra
 * one with all keys comes first, which lowering takes out again.
 */
static RollupData *
gather_sets(PlannerInfo *root, List *clauses, List *keys, double rows)
{
	RollupData *rollup = makeNode(RollupData);
	List *all = NIL;
	ListCell *set, *cell;

	for (int k = 0; k < list_length(keys); k++)
		all = lappend_int(all, k);
	rollup->gsets = list_make1(all);
	rollup->groupClause = clauses;
	rollup->is_hashed = rollup->hashable = true;
	foreach(set, root->parse->groupingSets)
	{
		List *positions = NIL, *members = NIL;

		foreach(cell, clauses)
			if (list_member_int(lfirst(set),
			                    (int) lfirst_node(SortGroupClause, cell)->tleSortGroupRef))
			{
				positions = lappend_int(positions, foreach_current_index(cell));
				members = lappend(members, list_nth(keys, foreach_current_index(cell)));
			}
		rollup->gsets = lappend(rollup->gsets, positions);
		rollup->numGroups += members ? estimate_groups(root, members, rows) : 1;
	}
	return rollup;
}

static Path *
sets_path_create(const AggPath *plain, RollupData *rollup)
{
	GroupingSetsPath *path = makeNode(GroupingSetsPath);

	path->path = plain->path;
	path->path.type = T_GroupingSetsPath;
	path->subpath = plain->subpath;
	path->aggstrategy = AGG_HASHED;
	path->rollups = list_make1(rollup);
	path->qual = plain->qual;
	return &path->path;
}

/*
 * Adds an RdbeAggregate that groups by these clauses and computes the target, if there is one; or
 * returns false.
 */
static bool
add_aggregate_path(PlannerInfo *root, RelOptInfo *input_rel, RelOptInfo *output_rel,
                   PathTarget *target, List *clauses, List *having)
{
	List *keys = NIL;
	ListCell *cell;

	PricedInput input = best_input(root, input_rel);

	/* For DISTINCT the input has computed the target already. */
	List *computed = target ? list_make2(target->exprs, having) : NIL;

	/* With all of its keys found redundant, GROUP BY still has no group for an empty input. */
	if (!input.path ||
	    (!clauses && (!target || root->parse->groupClause || root->parse->groupingSets)))
		return false;

	List *tlist = make_tlist_from_pathtarget(input.path->pathtarget);
	Work work = {T_Agg, NULL, target ? target->exprs : NIL, having};

	foreach(cell, clauses)
	{
		keys = lappend(keys, get_sortgroupclause_expr(lfirst(cell), tlist));
		work_add_key(&work, llast(keys), lfirst_node(SortGroupClause, cell)->eqop,
		             exprCollation(llast(keys)));
	}

	bool picks_rows = !target && root->parse->hasDistinctOn;
	List *order = picks_rows ? list_difference(root->parse->sortClause, clauses) : NIL;
	Cost of_picking = picks_rows ? first_rows_cost(order, tlist, input.price.rows) : 0;

	if (of_picking < 0 || !node_can_do(NODE_AGGREGATE, &work))
		return false;

	/*
	 * An aggregate gets its rows in the order of our input.  That is the order of a table, a
	 * function or a subquery, but after a join it need not be the one that users rely on.
	 */
	if (!IS_SIMPLE_REL(input_rel) && order_dependent_aggregate((Node *) computed))
	{
		note_lost_order(root, input_rel);
		return false;
	}

	RollupData *rollup = target && root->parse->groupingSets
	                         ? gather_sets(root, clauses, keys, input.price.rows)
	                         : NULL;
	double groups = rollup ? rollup->numGroups
	                : keys ? estimate_groups(root, keys, input.price.rows)
	                       : 1;
	AggPath *stock =
	    create_agg_path(root, output_rel, input.path, target ? target : input.path->pathtarget,
	                    keys ? AGG_HASHED : AGG_PLAIN, AGGSPLIT_SIMPLE, clauses, having,
	                    &(AggClauseCosts){0}, groups);
	Price price = input.price;

	work.input = volume_of(input.path, price.rows);
	work.groups = groups;
	work.sets = rollup ? list_length(root->parse->groupingSets) : 0;
	price_aggregate_arguments(root, &price, (Node *) computed, BY_ENGINES);

	NodeCost cost = aggregate_descriptor.cost(&work);

	cost.startup += of_picking;
	price = price_step(price, cost, stock->path.rows);
	price_conditions(root, &price, having, groups, BY_ENGINES);
	price_target(root, &price, &stock->path, input.path, BY_ENGINES);

	Path *path = marker_path_create(NODE_AGGREGATE, 0,
	                                rollup ? sets_path_create(stock, rollup) : &stock->path, price);

	if (picks_rows)
		((MarkerPath *) path)->details = list_make1(order);
	offer_path(root, output_rel, path);
	return true;
}

/* The path's own target may have the types and collations of an operation above it. */
static Work
setop_work(const Path *path, const Path *input)
{
	Work work = {T_SetOp, NULL, path->pathtarget->exprs};
	ListCell *cell;

	foreach(cell, input->pathtarget->exprs)
		work_add_key(&work, lfirst(cell),
		             lookup_type_cache(exprType(lfirst(cell)), TYPECACHE_EQ_OPR)->eq_opr,
		             exprCollation(lfirst(cell)));
	return work;
}

/* Adds an RdbeSetOp in the place of the step that removes or counts duplicates. */
static void
add_setop_path(PlannerInfo *root, RelOptInfo *rel)
{
	Path *top = linitial(rel->pathlist), *stock, **only_child;

	/* The input of another set operation has been given that one's flag or types. */
	Path *path = IsA(top, ProjectionPath) ? ((ProjectionPath *) top)->subpath : top;
	List *children;
	Price price = {0};
	Work work = {0};
	ListCell *cell;

	if (!(IsA(path, SetOpPath) || IsA(path, AggPath) || compat_is_sorted_unique(path)) ||
	    !castNode(SetOperationStmt, root->parse->setOperations)->colTypes)
		return;
	if (IsA(path, SetOpPath))
		stock = compat_copy_setop_path((SetOpPath *) path, &children);
	else
	{
		stock = copy_unary_path(path, &only_child);
		children = list_make1(only_child);
	}

	foreach(cell, children)
	{
		Path **child = lfirst(cell);
		PricedInput input =
		    price_input(root, IsA(*child, SortPath) ? ((SortPath *) *child)->subpath : *child);

		work = setop_work(path, input.path);
		if (!node_can_do(NODE_SETOP, &work))
			return;
		*child = input.path;
		stock->parallel_safe &= input.path->parallel_safe;
		price.rows += input.price.rows;
		price.total += input.price.total;
		price.kept += input.price.kept;
		price.varies |= input.price.varies;
	}
	work.input = volume_of(path, price.rows);
	work.groups = IsA(path, SetOpPath) ? ((SetOpPath *) path)->numGroups : path->rows;

	Path *ours = marker_path_create(NODE_SETOP, 0, stock,
	                                price_step(price, setop_descriptor.cost(&work), path->rows));

	if (path != top)
	{
		ours = (Path *) create_projection_path(root, rel, ours, top->pathtarget);
		set_path_price(ours, price_path(root, ours));
	}
	offer_path(root, rel, ours);
}

void
add_upper_paths(PlannerInfo *root, UpperRelationKind stage, RelOptInfo *input_rel,
                RelOptInfo *output_rel, void *extra)
{
	const Query *query = root->parse;
	bool grouped = false;

	reprice_paths(root, output_rel);
	if (!output_rel->pathlist || IS_DUMMY_REL(output_rel) || !level_allows_nodes(root))
		return;

	if (stage == UPPERREL_GROUP_AGG && (query->hasAggs || query->groupClause))
		grouped = add_aggregate_path(root, input_rel, output_rel, output_rel->reltarget,
		                             compat_group_clause(root),
		                             (List *) ((GroupPathExtraData *) extra)->havingQual);
	else if (stage == UPPERREL_DISTINCT && !query->hasDistinctOn)
		grouped = add_aggregate_path(root, input_rel, output_rel, NULL,
		                             compat_distinct_clause(root), NIL);
	else if (stage == UPPERREL_DISTINCT)
	{
		/* Where most rows are distinct, sorting them at once may be better. */
		add_resorted_paths(root, input_rel, output_rel);
		add_aggregate_path(root, input_rel, output_rel, NULL, compat_distinct_clause(root), NIL);
		return;
	}
	else if (stage == UPPERREL_ORDERED)
		add_order_path(root, input_rel, output_rel);
	else if (stage == UPPERREL_SETOP)
		add_setop_path(root, output_rel);

	/* Where the engines can group, that beats sorting for a stock node to do it. */
	if (!grouped &&
	    (stage == UPPERREL_GROUP_AGG || stage == UPPERREL_WINDOW || stage == UPPERREL_DISTINCT))
		add_resorted_paths(root, input_rel, output_rel);
}
