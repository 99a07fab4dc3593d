/*
 * price.c
 *	  The time that a path takes, whether its nodes are ours or stock's.
 *
 * Stock's plan and ours are both priced here, from their paths, with the same estimates of rows.
 * So neither wins by having been planned for fewer rows than the other.  A path of ours has its
 * price in its marker; for stock's we work it out from the bottom up.
 */
#include "postgres.h"

#include <math.h>

#include "miscadmin.h"
#include "nodes/nodeFuncs.h"
#include "optimizer/optimizer.h"
#include "optimizer/pathnode.h"
#include "optimizer/planner.h"
#include "optimizer/restrictinfo.h"
#include "optimizer/tlist.h"
#include "parser/parsetree.h"

#include "compat.h"
#include "planner/cost/cached.h"
#include "planner/cost/estimates.h"
#include "planner/cost/price.h"
#include "planner/cost/stock.h"
#include "planner/exclusion.h"
#include "planner/hooks.h"
#include "planner/paths.h"
#include "planner/providers.h"

typedef struct KnownLevel
{
	const PlannerInfo *level;
	double fraction;
	Price price;
} KnownLevel;

Volume
volume_of(const Path *path, double rows)
{
	return (Volume){rows, list_length(path->pathtarget->exprs), path->pathtarget->width};
}

Cost
price_up_to(Price price, double fraction)
{
	double share = fraction <= 0  ? 1
	               : fraction < 1 ? fraction
	                              : Min(fraction / Max(price.rows, 1), 1);

	return price.startup + share * (price.total - price.startup);
}

Cost
price_weight(Price price)
{
	return price.varies ? price.total - 0.99 * price.kept : price.total;
}

Price
price_step(Price input, NodeCost own, double rows)
{
	Price price = {rows, (own.reads_all_first ? input.total : input.startup) + own.startup,
	               input.total + own.startup + own.run, input.kept, input.varies};

	if (own.reads_all_first && !input.varies)
		price.kept = price.startup;
	return price;
}

Price
price_join(Price probe, Price build, NodeCost own, double rows)
{
	Cost table = build.total + own.startup;

	return (Price){rows, table + (own.reads_all_first ? probe.total + own.run : probe.startup),
	               table + probe.total + own.run,
	               probe.kept + (build.varies || own.reads_all_first ? build.kept : table),
	               probe.varies || build.varies};
}

Work
scan_work(PlannerInfo *root, const RelOptInfo *rel, const PathTarget *target)
{
	return (Work){T_SeqScan,
	              NULL,
	              target->exprs,
	              extract_actual_clauses(rel->baserestrictinfo, false),
	              .table = planner_rt_fetch(rel->relid, root)->relid,
	              .input = {table_tuples(root, rel), list_length(target->exprs), target->width},
	              .pages = rel->pages,
	              .attributes = Max(bms_prev_member(attributes_read(rel, target), -1), -1) + 1};
}

Work
sort_work(List *pathkeys, const Path *input, double rows, double bound)
{
	Work work = {T_Sort, NULL, input->pathtarget->exprs, .input = volume_of(input, rows),
	             .bound = bound};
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

NodeCost
stock_cost_of_order(PlannerInfo *root, Work *work)
{
	ListCell *cell;

	foreach(cell, work->keys)
		((WorkKey *) lfirst(cell))->distinct =
		    distinct_values(root, ((WorkKey *) lfirst(cell))->value);
	return stock_cost(work);
}

/* Adds a scan's conditions, which so many rows reach, and its target. */
static Price
finish_scan(PlannerInfo *root, const Path *path, Price price, double tested)
{
	const RelOptInfo *rel = path->parent;

	price.rows = path->param_info ? path->rows : base_rows(root, rel);
	price.varies |= path->param_info != NULL;
	price.total += stock_cost_of_rows(volume_of(path, price.rows));
	price_conditions(root, &price, rel->baserestrictinfo, tested, BY_STOCK);
	if (path->param_info)
		price_conditions(root, &price, path->param_info->ppi_clauses, tested, BY_STOCK);
	price_target(root, &price, path, NULL, BY_STOCK);
	return price;
}

static Price
price_table_scan(PlannerInfo *root, const Path *path)
{
	Work work = scan_work(root, path->parent, path->pathtarget);
	double tuples = work.input.rows;
	NodeCost cost = path->pathtype == T_SeqScan
	                    ? stock_cost(&work)
	                    : stock_cost_of_index_scan(root, path, work.attributes, &tuples);
	Price price = finish_scan(root, path, price_step((Price){0}, cost, tuples), tuples);

	return planning->offers_paths || planning->is_excluding
	           ? price_with_exclusion(root, path->parent, price)
	           : price;
}

Price
price_init_plans(PlannerInfo *level, Price price)
{
	ListCell *cell;

	foreach(cell, level->init_plans)
	{
		Price run = subquery_price(level, lfirst(cell));

		price.startup += run.total;
		price.total += run.total;
		price.kept += run.varies ? run.kept : run.total;
	}
	return price;
}

/* Stock's numbers of groups rest on its own estimate of the rows. */
static double
rescaled_groups(double groups, const Path *input, double rows)
{
	double assumed = Max(input->rows, 1);

	return clamp_row_est(
	    Min(rows > assumed ? groups * pow(rows / assumed, groups / assumed) : groups, rows));
}

static Price
price_groups(PlannerInfo *root, const Path *path, const Path *subpath, Price input, List *clauses,
             List *having, double groups, bool hashes)
{
	Node *output = (Node *) list_make2(path->pathtarget->exprs, having);
	Work work = {T_Agg, NULL, path->pathtarget->exprs, having,
	             .input = volume_of(subpath, input.rows)};
	ListCell *cell;

	foreach(cell, clauses)
		for (int c = 0; subpath->pathtarget->sortgrouprefs && c < work.input.columns; c++)
			if (subpath->pathtarget->sortgrouprefs[c] ==
			    lfirst_node(SortGroupClause, cell)->tleSortGroupRef)
				work_add_key(&work, list_nth(subpath->pathtarget->exprs, c), InvalidOid,
				             InvalidOid);
	work.groups = clauses ? rescaled_groups(groups, subpath, input.rows) : 1;
	if (!IsA(path, AggPath) || !DO_AGGSPLIT_COMBINE(((const AggPath *) path)->aggsplit))
		price_aggregate_arguments(root, &input, output, BY_STOCK);

	Price price = price_step(input,
	                         hashes || !clauses ? stock_cost(&work)
	                                            : (NodeCost){0, stock_cost_of_sorted_groups(&work)},
	                         work.groups);

	/* Only a hash table is kept for a rescan. */
	if (!clauses)
		price.kept = input.kept;
	price_conditions(root, &price, having, work.groups, BY_STOCK);
	if (having)
		price.rows = clamp_row_est(work.groups * Min(path->rows / Max(groups, 1), 1));
	price_target(root, &price, path, subpath, BY_STOCK);
	return price;
}

/* Each set is a pass over the input, and each further order a sort of it. */
static Price
price_grouping_sets(PlannerInfo *root, const GroupingSetsPath *path, Price input)
{
	Price price = {0, input.total, input.total, input.kept, input.varies};
	ListCell *cell, *set;

	foreach(cell, path->rollups)
	{
		const RollupData *rollup = lfirst(cell);
		Work sorting = sort_work(root->group_pathkeys, path->subpath, input.rows, -1);

		if (!rollup->is_hashed && foreach_current_index(cell) > 0)
			price.total += stock_cost_of_order(root, &sorting).startup;
		foreach(set, rollup->gsets_data)
		{
			Price part =
			    price_groups(root, &path->path, path->subpath, (Price){input.rows},
			                 lfirst_node(GroupingSetData, set)->set ? rollup->groupClause : NIL,
			                 NIL, lfirst_node(GroupingSetData, set)->numGroups, rollup->is_hashed);

			price.rows += part.rows;
			price.total += part.total;
		}
	}
	return price;
}

/* A step that compares whole rows, or the first columns of sorted ones. */
static Price
price_distinct(const Path *path, const Path *subpath, Price input, double groups, bool hashes)
{
	Work work = {T_Agg, .input = volume_of(subpath, input.rows),
	             .groups = rescaled_groups(groups, subpath, input.rows)};
	ListCell *cell;

	foreach(cell, subpath->pathtarget->exprs)
		work_add_key(&work, lfirst(cell), InvalidOid, InvalidOid);
	return price_step(
	    input, hashes ? stock_cost(&work) : (NodeCost){0, stock_cost_of_sorted_groups(&work)},
	    Min(work.groups, rescaled_groups(path->rows, subpath, input.rows)));
}

/* Children that run one after another, or side by side if they are merged. */
static Price
price_all(PlannerInfo *root, List *paths, bool are_merged, double speedup)
{
	Price price = {0};
	ListCell *cell;

	foreach(cell, paths)
	{
		Price child = price_in_workers(root, lfirst(cell), speedup);

		price.rows += child.rows;
		price.startup += are_merged || foreach_current_index(cell) == 0 ? child.startup : 0;
		price.total += child.total + NANOSECONDS(child.rows * (are_merged ? 30 : 4));
		price.kept += child.kept;
		price.varies |= child.varies;
	}
	return price;
}

/* Another extension's append skips children as our plan would. */
static Price
price_excluding_append(PlannerInfo *root, const CustomPath *path, double speedup)
{
	bool was_excluding = planning->is_excluding;

	planning->is_excluding = true;

	Price price = price_all(root, path->custom_paths, false, speedup);

	planning->is_excluding = was_excluding;
	return price;
}

static Price
price_gather(PlannerInfo *root, const Path *path, const Path *subpath, int workers)
{
	double speedup = stock_parallel_speedup(workers);
	Price input = price_in_workers(root, subpath, speedup);
	Cost start = stock_cost_of_gathering(volume_of(path, 0), workers);

	return (Price){input.rows, start + input.startup / speedup,
	               stock_cost_of_gathering(volume_of(path, input.rows), workers) +
	                   input.total / speedup,
	               0, input.varies};
}

static Price
price_sort(PlannerInfo *root, const SortPath *path, Price input)
{
	bool is_last = path->path.pathkeys == root->sort_pathkeys &&
	               path->path.parent->reloptkind == RELOPT_UPPER_REL;
	Work work = sort_work(path->path.pathkeys, path->subpath, input.rows,
	                      is_last ? planning_sort_bound(root) : -1);

	if (IsA(path, SortPath))
		return price_step(input, stock_cost_of_order(root, &work), input.rows);

	/* An incremental sort takes a few rows at a time. */
	work.input.rows = Min(input.rows, 100);
	work.bound = -1;

	NodeCost piece = stock_cost(&work);

	return price_step(input,
	                  (NodeCost){piece.startup, (piece.startup + piece.run) * input.rows /
	                                                Max(work.input.rows, 1)},
	                  input.rows);
}

static Price
price_limit(const LimitPath *path, Price input)
{
	double skipped = 0, rows = input.rows;
	const Const *count = (Const *) path->limitCount, *offset = (Const *) path->limitOffset;

	if (offset && IsA(offset, Const) && !offset->constisnull)
		skipped = (double) DatumGetInt64(offset->constvalue);
	if (count)
		rows = !IsA(count, Const)   ? rows / 10
		       : count->constisnull ? rows
		                            : (double) DatumGetInt64(count->constvalue);

	Price price = input;

	price.rows = clamp_row_est(Min(rows, input.rows - skipped));
	price.startup = skipped >= 1 ? price_up_to(input, skipped) : input.startup;
	price.total = price_up_to(input, Max(skipped + rows, 1));
	price.kept = Min(price.kept, price.total);
	return price;
}

/* A node that does little with each of the rows that stock expects it to return. */
static Price
price_other_step(PlannerInfo *root, const Path *path, const Path *subpath, Price input, Cost each)
{
	double rows = input.rows * path->rows / Max(subpath->rows, 1);
	Price price = price_step(input, (NodeCost){0, each * Max(rows, input.rows)}, rows);

	price_target(root, &price, path, subpath, BY_STOCK);
	return price;
}

static Price
price_unary(PlannerInfo *root, const Path *path, const Path *subpath, double speedup)
{
	Price input = price_in_workers(root, subpath, speedup), price;
	Volume volume = volume_of(subpath, input.rows);

#define AS(Type) ((const Type *) path)
	switch (nodeTag(path))
	{
		case T_SortPath:
		case T_IncrementalSortPath:
			return price_sort(root, AS(SortPath), input);
		case T_AggPath:
			if (!subpath->pathtarget->sortgrouprefs && AS(AggPath)->groupClause)
				return price_distinct(path, subpath, input, AS(AggPath)->numGroups, true);
			return price_groups(root, path, subpath, input, AS(AggPath)->groupClause,
			                    AS(AggPath)->qual, AS(AggPath)->numGroups,
			                    AS(AggPath)->aggstrategy == AGG_HASHED);
		case T_GroupPath:
			return price_groups(root, path, subpath, input, AS(GroupPath)->groupClause,
			                    AS(GroupPath)->qual, path->rows, false);
		case T_GroupingSetsPath:
			return price_grouping_sets(root, AS(GroupingSetsPath), input);
		case T_UpperUniquePath:
		case T_UniquePath:
			if (compat_is_sorted_unique(path))
				return price_distinct(path, subpath, input, path->rows, false);
			return compat_is_unique_already(AS(UniquePath))
			           ? input
			           : price_distinct(path, subpath, input, path->rows, true);
		case T_LimitPath:
			return price_limit(AS(LimitPath), input);
		case T_MaterialPath:
			price = price_step(input, (NodeCost){0, stock_cost_of_storing(volume)}, input.rows);
			price.kept = input.varies ? input.kept : price.total;
			return price;
		case T_WindowAggPath:
			return price_other_step(root, path, subpath, input,
			                        stock_cost_of_window(path->pathtarget, subpath->pathtarget) +
			                            stock_cost_of_storing(volume_of(subpath, 1)));
		case T_LockRowsPath:
			return price_other_step(root, path, subpath, input, NANOSECONDS(500));
		case T_ModifyTablePath:
			return price_step(input, (NodeCost){0, NANOSECONDS(300) * input.rows}, input.rows);
		default:
			return price_other_step(root, path, subpath, input,
			                        IsA(path, ProjectionPath) ? 0 : NANOSECONDS(20));
	}
#undef AS
}

Price
price_in_workers(PlannerInfo *root, const Path *path, double speedup)
{
	PlannerInfo *level = IS_SIMPLE_REL(path->parent) ? level_of(root, path->parent) : NULL;
	Path *subpath = path_only_child(path);
	Price price;

	check_stack_depth();
	if (is_marker_path(path))
	{
		/* The engines have all processors as it is, and a worker must first map the buffers. */
		price = delivered_price((const MarkerPath *) path);
		price.startup *= speedup * speedup;
		price.total *= speedup * speedup;
		return price;
	}
	if (path->pathtype == T_SeqScan || IsA(path, IndexPath) || IsA(path, BitmapHeapPath))
		return price_table_scan(root, path);
	if (IsA(path, NestPath) || IsA(path, HashPath) || IsA(path, MergePath))
		return price_stock_join(root, (const JoinPath *) path, speedup);
	if (IsA(path, SubqueryScanPath))
	{
		price = price_init_plans(level, price_in_workers(level, subpath, speedup));
		return finish_scan(root, path, price, price.rows);
	}
	if (path->pathtype == T_CteScan && level)
	{
		Price stored = level_price(level, 0);
		Volume volume = volume_of(path, stored.rows);

		price = (Price){.total = stock_cost_of_storing(volume) / 2 + NANOSECONDS(30 * volume.rows)};
		return finish_scan(root, path, price, volume.rows);
	}
	if (IsA(path, AppendPath))
		return price_all(root, ((const AppendPath *) path)->subpaths, false, speedup);
	if (IsA(path, MergeAppendPath))
		return price_all(root, ((const MergeAppendPath *) path)->subpaths, true, speedup);
	if (IsA(path, CustomPath) &&
	    is_excluding_append(((const CustomPath *) path)->methods->CustomName))
		return price_excluding_append(root, (const CustomPath *) path, speedup);
	if (IsA(path, GatherPath))
		return price_gather(root, path, ((const GatherPath *) path)->subpath,
		                    ((const GatherPath *) path)->num_workers);
	if (IsA(path, GatherMergePath))
		return price_gather(root, path, ((const GatherMergePath *) path)->subpath,
		                    ((const GatherMergePath *) path)->num_workers);
	if (IsA(path, SetOpPath))
	{
		List *inputs = compat_setop_inputs((const SetOpPath *) path);

		return price_distinct(path, linitial(inputs), price_all(root, inputs, false, speedup),
		                      ((const SetOpPath *) path)->numGroups,
		                      ((const SetOpPath *) path)->strategy == SETOP_HASHED);
	}
	if (IsA(path, RecursiveUnionPath))
	{
		price = price_path(root, ((const RecursiveUnionPath *) path)->leftpath);

		/* Stock expects ten rounds. */
		price.total += 10 * price_path(root, ((const RecursiveUnionPath *) path)->rightpath).total;
		price.rows = path->rows;
		return price;
	}
	if (subpath)
		return price_unary(root, path, subpath, speedup);

	/* Its init plans are priced with its level's. */
	if (IsA(path, MinMaxAggPath))
		return (Price){1};

	Cost penalty = compat_disabling_cost(path);

	return (Price){path->rows, Max(path->startup_cost - penalty, 0), path->total_cost - penalty, 0,
	               path->param_info || path->pathtype == T_WorkTableScan};
}

Price
price_path(PlannerInfo *root, const Path *path)
{
	return price_in_workers(root, path, 1);
}

Price
level_price(PlannerInfo *level, double fraction)
{
	ListCell *cell;

	foreach(cell, planning->priced_levels)
	{
		const KnownLevel *known = lfirst(cell);

		if (known->level == level && known->fraction == fraction)
			return known->price;
	}

	MemoryContext caller = MemoryContextSwitchTo(planning->context);
	RelOptInfo *result = fetch_upper_rel(level, UPPERREL_FINAL, NULL);
	KnownLevel *known = palloc(sizeof(KnownLevel));

	*known = (KnownLevel){
	    level, fraction,
	    price_init_plans(level, price_path(level, get_cheapest_fractional_path(result, fraction)))};
	planning->priced_levels = lcons(known, planning->priced_levels);
	MemoryContextSwitchTo(caller);
	return known->price;
}
