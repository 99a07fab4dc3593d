/*
 * join_paths.c
 *	  Paths for the joins of a relation.
 */
#include "postgres.h"

#include "optimizer/pathnode.h"
#include "optimizer/paths.h"

#include "compat.h"
#include "nodes/join/conditions.h"
#include "planner/cost/estimates.h"
#include "planner/join_choice.h"

/* Any plan will do for a relation that cannot have more rows than this. */
#define FEW_ROWS 100

/* Might a LIMIT, an EXISTS or a cursor stop this path long before its end? */
static bool
may_stop_early(const PlannerInfo *root, const Path *path)
{
	const Query *query = root->parse;

	return root->tuple_fraction > 0 && !query->hasAggs && !query->groupingSets &&
	       (!root->query_pathkeys ||
	        (path->pathkeys && linitial(path->pathkeys) == linitial(root->query_pathkeys)));
}

/*
 * A nested loop takes time in proportion to rows that we can only guess, while our joins take at
 * most what their inputs do, and turn to an index themselves if the rows are few.
 */
static bool
is_unbounded_loop(PlannerInfo *root, const JoinPath *loop, const Path *ours)
{
	const Path *inner = loop->innerjoinpath;

	return (most_rows(root, loop->outerjoinpath->parent) - 1) * inner->total_cost >
	           ours->total_cost &&
	       !(may_stop_early(root, &loop->path) &&
	         (inner->param_info || most_rows(root, inner->parent) <= FEW_ROWS));
}

static void
drop_risky_joins(PlannerInfo *root, RelOptInfo *rel, const Path *ours)
{
	ListCell *cell;

	foreach(cell, rel->pathlist)
	{
		const JoinPath *join = lfirst(cell);

		if ((IsA(join, NestPath) || IsA(join, HashPath) || IsA(join, MergePath)) &&
		    !join->path.param_info &&
		    (IsA(join, NestPath)
		         ? is_unbounded_loop(root, join, ours)
		         : wins_by_little(&join->path, ours) && !may_stop_early(root, &join->path) &&
		               most_rows(root, rel) > FEW_ROWS))
			rel->pathlist = foreach_delete_current(rel->pathlist, cell);
	}
}

void
add_join_paths(PlannerInfo *root, RelOptInfo *joinrel, RelOptInfo *outerrel, RelOptInfo *innerrel,
               JoinType jointype, JoinPathExtraData *extra)
{
	Path **best = best_marker(joinrel);
	ListCell *cell;

	reprice_paths(root, joinrel);
	if (!bms_is_empty(joinrel->lateral_relids) || !level_allows_nodes(root))
		return;

	/* We try the other side of a semi or anti join ourselves. */
	if (join_type_is_supported(jointype) && jointype != COMPAT_JOIN_RIGHT_SEMI &&
	    jointype != COMPAT_JOIN_RIGHT_ANTI)
	{
		Path *path = join_path_create(&(JoinProblem){root, joinrel, jointype, extra,
		                                             best_join_input(root, outerrel),
		                                             best_join_input(root, innerrel)});

		if (path && (!*best || compare_path_costs(path, *best, TOTAL_COST) < 0))
			*best = path;
	}
	if (!*best)
		return;

	/* Stock's add_path() may free what is in the list. */
	foreach(cell, joinrel->pathlist)
		if (is_marker_path(lfirst(cell)))
			joinrel->pathlist = foreach_delete_current(joinrel->pathlist, cell);
	offer_path(root, joinrel, copy_of(*best, sizeof(MarkerPath)));
	drop_risky_joins(root, joinrel, *best);
}
