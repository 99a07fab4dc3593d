/*
 * join_paths.c
 *	  Paths for the joins of a relation.
 *
 * Stock calls us for each pair of inputs that it considers, thousands of times for a large join, so
 * most pairs must be dismissed at a glance.
 */
#include "postgres.h"

#include <float.h>
#include <math.h>

#include "optimizer/optimizer.h"

#include "compat.h"
#include "nodes/join/conditions.h"
#include "planner/hooks.h"
#include "planner/join_choice.h"
#include "planner/lookups.h"
#include "planner/relations.h"
#include "planner/support.h"
#include "planner/surcharge.h"

/* The net cost of a relation's cheapest path. */
static Cost
rival_cost(KnownRelation *known, const Path *rival)
{
	if (rival->total_cost != known->rival_total)
	{
		known->rival_total = rival->total_cost;
		known->rival_net = net_cost(rival);
	}
	return known->rival_net;
}

/*
 * What a new join over inputs of this cost must undercut to be of use, if only to an rdbe parent.
 */
static Cost
cost_to_beat(KnownRelation *known, const Path *rival, Cost inputs)
{
	const Path *fastest = known->fastest;
	Cost ours = fastest ? fastest->total_cost - ((const MarkerPath *) fastest)->delivery : DBL_MAX;

	/* rdbe.why_not() wants to know what the losers would cost. */
	if (ours <= inputs || !rival || compat_disabled_nodes(rival) || planning->verdicts)
		return ours;

	Cost import = cost_of_import(path_volume(rival));
	bool hopeless = !planning->has_doubts && rival->total_cost + import <= inputs;

	return hopeless ? inputs : fmin(ours, rival_cost(known, rival) + import);
}

void
add_join_paths(PlannerInfo *root, RelOptInfo *joinrel, RelOptInfo *outerrel, RelOptInfo *innerrel,
               JoinType jointype, JoinPathExtraData *extra)
{
	const Path *rival = cheapest_path(joinrel);

	/* The more tables there are, the more it must gain to make up for the planning. */
	if ((rival &&
	     rival->total_cost < cost_threshold() * Max(bms_num_members(root->all_baserels) - 2, 1)) ||
	    stock_is_cheap(root, joinrel) || !bms_is_empty(joinrel->lateral_relids) ||
	    misses_lookup(root, joinrel) || !level_allows_nodes(root))
		return;

	KnownRelation *known = known_relation(joinrel);
	Path *path = NULL;

	note_doubt(root, known, outerrel, innerrel, extra);

	/* We try the other side of a semi or anti join ourselves. */
	if (join_type_is_supported(jointype) && jointype != COMPAT_JOIN_RIGHT_SEMI &&
	    jointype != COMPAT_JOIN_RIGHT_ANTI && extra->restrictlist)
	{
		JoinProblem problem = {root,
		                       joinrel,
		                       jointype,
		                       extra,
		                       best_join_input(root, outerrel),
		                       best_join_input(root, innerrel)};

		path = join_path_create(
		    &problem, cost_to_beat(known, rival, problem.outer.total + problem.inner.total));
	}
	if (path)
		known->fastest = path;

	/* Stock may just have added a path that costs less only by its surcharge. */
	if (path || (known->fastest && rival && !is_marker_path(rival) &&
	             known->fastest->total_cost < rival_cost(known, rival)))
		offer_path(root, joinrel, known->fastest);
}
