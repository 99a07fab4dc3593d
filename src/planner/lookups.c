/*
 * lookups.c
 *	  Queries that only look up a few rows, and take longer to plan than to run.
 *
 * Pricing our scans and joins for them would only make that worse.
 */
#include "postgres.h"

#include "planner/hooks.h"
#include "planner/lookups.h"
#include "planner/paths.h"

#define LOOKUP_SELECTIVITY 2000 /* one row in so many */

bool
scan_is_pointless(const PlannerInfo *root, const RelOptInfo *table)
{
	if (root->parent_root || table->reloptkind != RELOPT_BASEREL || planning->verdicts)
		return false;
	planning->starts_fast |=
	    root->query_pathkeys && cost_up_to_limit(root, table) < cost_threshold();
	return planning->starts_fast && !table->baserestrictinfo;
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
