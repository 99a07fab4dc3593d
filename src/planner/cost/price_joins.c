/*
 * price_joins.c
 *	  The time that stock's joins take.
 */
#include "postgres.h"

#include <math.h>

#include "optimizer/optimizer.h"
#include "optimizer/restrictinfo.h"
#include "utils/selfuncs.h"

#include "planner/cost/estimates.h"
#include "planner/cost/join_graph.h"
#include "planner/cost/price.h"
#include "planner/cost/stock.h"

#define RESCAN NANOSECONDS(60)
#define STORED_ROW NANOSECONDS(15) /* reading one again from a Material or Memoize node */
#define MEMO_ENTRY NANOSECONDS(5)  /* clearing its place in a new table */

/* A loop has no bound but its outer rows, and there are more of those more often than fewer. */
#define LOOP_SAFETY_FACTOR 2

/* Of the outer rows of a semi join, so many have no partner however weak its condition. */
#define UNMATCHED_SHARE 0.02

static Selectivity
selectivity_of(List *conditions)
{
	Selectivity selectivity = 1;
	ListCell *cell;

	foreach(cell, conditions)
	{
		const RestrictInfo *condition = lfirst(cell);

		if (condition->norm_selec >= 0)
			selectivity *= Min(condition->norm_selec, 1);
		else if (!OidIsValid(condition->hashjoinoperator))
			selectivity *= DEFAULT_INEQ_SEL;
	}
	return selectivity;
}

double
pairs_to_test(JoinType type, double outer, double inner, double rows, List *met, List *tested)
{
	ListCell *cell;
	bool has_equality = false;

	foreach(cell, met)
		has_equality |= OidIsValid(lfirst_node(RestrictInfo, cell)->hashjoinoperator);
	if (!has_equality)
		return outer * inner * selectivity_of(met);
	if (type == JOIN_INNER)
		return Min(rows / Max(selectivity_of(tested), 1e-6), outer * inner);

	/* The result of another join tells little of its pairs. */
	return Max(rows, Min(outer * inner * selectivity_of(met), Max(outer, inner)));
}

double
share_until_match(double outer, double inner, List *conditions)
{
	double unmatched = floor(outer * UNMATCHED_SHARE) / Max(outer, 1);

	return Min(unmatched + 1 / Max(inner * selectivity_of(conditions), 1), 1);
}

/* The time of so many runs of a loop's inner side, each of which reads this share of its rows. */
static Cost
inner_runs(PlannerInfo *root, const Path *path, Price inner, double loops, double share)
{
	Cost first = price_up_to(inner, share < 1 ? share : 0);

	if (IsA(path, MaterialPath))
		return price_up_to(inner, share * loops < 1 ? share * loops : 0) +
		       (loops - 1) * inner.rows * share * STORED_ROW;
	if (IsA(path, MemoizePath))
	{
		double misses = estimate_groups(root, ((const MemoizePath *) path)->param_exprs, loops);

		return misses * (first + 3 * RESCAN) + loops * (RESCAN + inner.rows * STORED_ROW);
	}
	return first + (loops - 1) * Max(first - inner.kept, 0);
}

static Price
price_loop(PlannerInfo *root, const JoinPath *path, Price outer, Price inner, double rows)
{
	const RelOptInfo *driver = path->outerjoinpath->parent;
	bool is_table = IS_SIMPLE_REL(driver) && driver->rtekind == RTE_RELATION;
	double loops =
	    is_table || path->outerjoinpath->param_info
	        ? outer.rows
	        : Max(Min(outer.rows * LOOP_SAFETY_FACTOR, most_rows(root, driver)), outer.rows);
	bool stops = path->jointype == JOIN_SEMI || path->jointype == JOIN_ANTI || path->inner_unique;
	bool has_equality = false;
	ListCell *cell;

	foreach(cell, path->joinrestrictinfo)
		has_equality |= OidIsValid(lfirst_node(RestrictInfo, cell)->hashjoinoperator);

	double share = !stops         ? 1
	               : has_equality ? 0.75
	                              : share_until_match(loops, inner.rows, path->joinrestrictinfo);
	/* Whoever reads past the first outer row has paid for a whole run of the inner side. */
	Price price = {
	    rows,
	    outer.startup + (loops > 1 ? price_up_to(inner, share < 1 ? share : 0) : inner.startup),
	    outer.total + loops * RESCAN + inner_runs(root, path->innerjoinpath, inner, loops, share),
	    outer.kept + inner.kept, outer.varies || inner.varies};

	if (IsA(path->innerjoinpath, MemoizePath))
	{
		Cost table = ((const MemoizePath *) path->innerjoinpath)->est_entries * MEMO_ENTRY;

		price.startup += table;
		price.total += table;
	}
	price_conditions(root, &price, path->joinrestrictinfo, loops * inner.rows * share, BY_STOCK);
	return price;
}

static Price
sorted(PlannerInfo *root, Price input, const Path *path, List *pathkeys)
{
	Work work = sort_work(pathkeys, path, input.rows, -1);

	return pathkeys ? price_step(input, stock_cost_of_order(root, &work), input.rows) : input;
}

static Price
price_merge(PlannerInfo *root, const MergePath *path, Price outer, Price inner, double rows)
{
	const JoinPath *join = &path->jpath;
	List *tested = list_difference_ptr(join->joinrestrictinfo, path->path_mergeclauses);
	double pairs = pairs_to_test(join->jointype, outer.rows, inner.rows, rows,
	                             path->path_mergeclauses, tested);

	outer = sorted(root, outer, join->outerjoinpath, path->outersortkeys);
	inner = sorted(root, inner, join->innerjoinpath, path->innersortkeys);

	Price price = {rows, outer.startup + inner.startup,
	               outer.total + inner.total + NANOSECONDS(25 * (outer.rows + inner.rows + pairs)),
	               outer.kept + inner.kept, outer.varies || inner.varies};

	price_conditions(root, &price, tested, pairs, BY_STOCK);
	return price;
}

static Price
price_hash(PlannerInfo *root, const HashPath *path, Price outer, Price inner, double rows)
{
	const JoinPath *join = &path->jpath;
	List *tested = list_difference_ptr(join->joinrestrictinfo, path->path_hashclauses);
	Work work = {T_HashJoin, .equalities = extract_actual_clauses(path->path_hashclauses, false),
	             .input = volume_of(join->outerjoinpath, outer.rows),
	             .build = volume_of(join->innerjoinpath, inner.rows),
	             .pairs = pairs_to_test(join->jointype, outer.rows, inner.rows, rows,
	                                    path->path_hashclauses, tested)};
	Price price = price_join(outer, inner, stock_cost(&work), rows);
	ListCell *cell;

	foreach(cell, work.equalities)
		price_expressions(root, &price, (Node *) lfirst_node(OpExpr, cell)->args,
		                  (outer.rows + inner.rows) / 2, BY_STOCK);
	price_conditions(root, &price, tested, work.pairs, BY_STOCK);
	return price;
}

Price
price_stock_join(PlannerInfo *root, const JoinPath *path, double speedup)
{
	Price outer = price_in_workers(root, path->outerjoinpath, speedup);
	Price inner = price_in_workers(root, path->innerjoinpath, speedup);
	double rows = path->path.param_info ? path->path.rows : estimated_rows(root, path->path.parent);

	/* Each worker makes the whole of an inner side that they do not share. */
	if (!IsA(path, NestPath) && !path->path.parallel_aware)
		inner.total *= speedup;

	Price price = IsA(path, NestPath) ? price_loop(root, path, outer, inner, rows)
	              : IsA(path, MergePath)
	                  ? price_merge(root, (const MergePath *) path, outer, inner, rows)
	                  : price_hash(root, (const HashPath *) path, outer, inner, rows);

	price.total += stock_cost_of_rows(volume_of(&path->path, rows));
	price_target(root, &price, &path->path, NULL, BY_STOCK);
	return price;
}
