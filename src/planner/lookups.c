/*
 * lookups.c
 *	  Queries that only look up a few rows, and take longer to plan than to run.
 *
 * Stock works out a parallel variant of every join that it considers, which is a quarter of its
 * planning.  All of that is in vain if the whole query costs less than starting the workers.  We
 * can often tell beforehand, by chaining the tables' own paths into one plan of nested loops: its
 * cost bounds that of the best plan.
 *
 * Another third goes into merge joins, for which stock probes the indexes for their extreme values.
 * If the chain's lookups take less time than that, no merge join could gain enough to repay it.
 */
#include "postgres.h"

#include "optimizer/cost.h"
#include "optimizer/optimizer.h"
#include "optimizer/planmain.h"
#include "optimizer/prep.h"

#include "compat.h"
#include "planner/hooks.h"
#include "planner/lookups.h"
#include "planner/paths.h"

#define MERGE_LOOKUPS 16        /* what planning merge joins takes, for the square of the tables */
#define LOOKUP_SELECTIVITY 2000 /* one row in so many */

/* Nested loops over some of the tables. */
typedef struct Chain
{
	Relids tables;
	double rows;
	double lookups;
	Cost cost;
} Chain;

/* May the table be joined next, as far as outer joins and lateral references go? */
static bool
may_follow(const PlannerInfo *root, const RelOptInfo *table, Relids joined)
{
	ListCell *cell;

	foreach(cell, root->join_info_list)
	{
		const SpecialJoinInfo *join = lfirst(cell);

		if (bms_is_member((int) table->relid, join->min_righthand) &&
		    (join->jointype == JOIN_FULL || bms_membership(join->min_righthand) == BMS_MULTIPLE ||
		     bms_nonempty_difference(bms_intersect(join->min_lefthand, root->all_baserels),
		                             joined)))
			return false;
	}
	return bms_is_subset(table->lateral_relids, joined);
}

/* Paths that add no rows go first, and then those that find the least part of their tables. */
static bool
goes_before(const Path *a, const Path *b)
{
	if (a->rows <= 1 || b->rows <= 1)
		return b->rows > 1 || (a->rows <= 1 && a->total_cost < b->total_cost);
	return a->rows * b->parent->tuples < b->rows * a->parent->tuples;
}

/* Adds a table, or returns false if none can be added within the limit. */
static bool
extend_chain(PlannerInfo *root, Chain *chain, Cost limit)
{
	const Path *best = NULL;
	QualCost conditions;
	ListCell *cell;

	for (int r = -1; (r = bms_next_member(root->all_baserels, r)) >= 0;)
	{
		const RelOptInfo *table = root->simple_rel_array[r];

		if (bms_is_member(r, chain->tables) || !may_follow(root, table, chain->tables))
			continue;
		foreach(cell, table->pathlist)
		{
			const Path *path = lfirst(cell);

			if (bms_is_subset(PATH_REQ_OUTER(path), chain->tables) &&
			    !compat_disabled_nodes(path) &&
			    chain->cost + chain->rows * path->total_cost < limit &&
			    (!best || goes_before(path, best)))
				best = path;
		}
	}
	if (!best)
		return false;
	cost_qual_eval(&conditions, best->parent->joininfo, root);
	chain->tables = bms_add_member(chain->tables, (int) best->parent->relid);
	chain->cost += chain->rows * best->total_cost;
	chain->lookups += chain->rows * (best->param_info ? 1 : best->rows);
	chain->rows *= best->rows;
	chain->cost += conditions.startup + chain->rows * (conditions.per_tuple + cpu_tuple_cost);
	return true;
}

/* At most what the query does with the rows of its FROM clause, with a sort or two. */
static Cost
cost_above_joins(PlannerInfo *root, double rows)
{
	AggClauseCosts aggregates = {0};
	QualCost output;

	cost_qual_eval_node(&output,
	                    (Node *) list_make2(root->processed_tlist, root->parse->havingQual), root);
	get_agg_clause_costs(root, AGGSPLIT_SIMPLE, &aggregates);
	return output.startup + rows * (output.per_tuple + aggregates.transCost.per_tuple +
	                                aggregates.finalCost.per_tuple + 10 * cpu_tuple_cost);
}

/* May stock loop over the tables in any order?  The collapse limits can bind it to the text's. */
static bool
can_be_chained(const PlannerInfo *root)
{
	int tables = bms_num_members(root->all_baserels);
	ListCell *cell;

	if (tables > Min(join_collapse_limit, from_collapse_limit))
		foreach(cell, root->parse->jointree->fromlist)
			if (!IsA(lfirst(cell), RangeTblRef))
				return false;
	return tables == 1 || enable_nestloop;
}

/* Chains all tables, or returns false if that costs more than starting workers. */
static bool
make_chain(PlannerInfo *root, Chain *chain)
{
	*chain = (Chain){.rows = 1};
	while (!bms_equal(chain->tables, root->all_baserels))
		if (!extend_chain(root, chain, parallel_setup_cost))
			return false;
	chain->cost += cost_above_joins(root, chain->rows);
	return chain->cost < parallel_setup_cost;
}

/* A subquery's partial paths may serve a larger plan. */
static bool
may_prune(const PlannerInfo *root)
{
	return !root->parent_root && root->glob->parallelModeOK && !root->parse->hasTargetSRFs &&
	       !root->parse->hasWindowFuncs;
}

/* Has the relation all tables, and a path that reaches the LIMIT before workers could start? */
static bool
reaches_limit_first(PlannerInfo *root, const RelOptInfo *rel)
{
	if (!rel->partial_pathlist || !bms_is_subset(root->all_baserels, rel->relids))
		return false;

	Cost cost = cost_up_to_limit(root, rel);

	return cost < parallel_setup_cost &&
	       cost + cost_above_joins(root, root->limit_tuples) < parallel_setup_cost;
}

/* Have all tables their paths now, and any of them a partial one? */
static bool
is_time_for_chain(const PlannerInfo *root, const RelOptInfo *rel)
{
	if (rel->reloptkind != RELOPT_BASEREL ||
	    (int) rel->relid != bms_prev_member(root->all_baserels, -1))
		return false;
	for (int r = -1; (r = bms_next_member(root->all_baserels, r)) >= 0;)
		if (root->simple_rel_array[r]->partial_pathlist)
			return true;
	return false;
}

static void
drop_partial_paths(PlannerInfo *root, RelOptInfo *rel)
{
	elog(DEBUG1, "no parallel plan can pay off");
	rel->partial_pathlist = NIL;
	for (int r = -1; (r = bms_next_member(root->all_baserels, r)) >= 0;)
		root->simple_rel_array[r]->partial_pathlist = NIL;
}

void
shorten_planning(PlannerInfo *root, RelOptInfo *rel)
{
	Chain chain;

	if (!may_prune(root))
		return;
	if (reaches_limit_first(root, rel))
		drop_partial_paths(root, rel);
	else if (is_time_for_chain(root, rel) && can_be_chained(root) && make_chain(root, &chain))
	{
		int tables = bms_num_members(chain.tables);

		drop_partial_paths(root, rel);
		planning->bound = chain.cost;
		if (enable_mergejoin && tables > 1 && chain.lookups <= MERGE_LOOKUPS * tables * tables)
		{
			elog(DEBUG1, "no merge join can pay off");
			planning->suspends_merge_joins = true;
			enable_mergejoin = false;
		}
	}
}

void
resume_merge_joins(void)
{
	enable_mergejoin |= planning->suspends_merge_joins;
	planning->suspends_merge_joins = false;
}

bool
scan_is_pointless(const PlannerInfo *root, const RelOptInfo *table)
{
	if (root->parent_root || table->reloptkind != RELOPT_BASEREL || planning->verdicts)
		return false;
	planning->starts_fast |=
	    root->query_pathkeys && cost_up_to_limit(root, table) < cost_threshold();
	return (planning->starts_fast && !table->baserestrictinfo) ||
	       (planning->bound > 0 && cost_of_scan(table) > planning->bound);
}

bool
misses_lookup(const PlannerInfo *root, const RelOptInfo *joinrel)
{
	Relids joined = IS_OTHER_REL(joinrel) ? joinrel->top_parent_relids : joinrel->relids;
	bool has_lookup = false;

	for (int r = -1; (r = bms_next_member(root->all_baserels, r)) >= 0;)
	{
		const RelOptInfo *rel = root->simple_rel_array[r];

		if (rel->rows * LOOKUP_SELECTIVITY > rel->tuples || !stock_is_cheap(root, rel))
			continue;
		if (bms_is_member(r, joined))
			return false;
		has_lookup = true;
	}
	return has_lookup;
}
