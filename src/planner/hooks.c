/*
 * hooks.c
 *	  Where rdbe enters the planner.
 *
 * Planning has two steps.  The path hooks offer CustomPaths, which compete with stock's on cost.
 * Each is a marker on top of the stock path that does the same job, so that createplan.c and
 * setrefs.c build and resolve an ordinary plan node for it.  When the plan is finished, lower.c
 * turns each marker and the stock node beneath it into one rdbe node.
 */
#include "postgres.h"

#include "optimizer/paths.h"
#include "optimizer/planner.h"
#include "tcop/tcopprot.h"

#include "planner/hooks.h"
#include "planner/lookups.h"
#include "planner/lower.h"
#include "planner/paths.h"
#include "planner/settings.h"
#include "planner/support.h"
#include "planner/verdicts.h"

Planning *planning;

static List **verdicts_wanted; /* of the next call of the planner */
static planner_hook_type next_planner;
static set_rel_pathlist_hook_type next_rel_hook;
static set_join_pathlist_hook_type next_join_hook;
static create_upper_paths_hook_type next_upper_hook;

static void
rel_hook(PlannerInfo *root, RelOptInfo *rel, Index rti, RangeTblEntry *rte)
{
	if (next_rel_hook)
		next_rel_hook(root, rel, rti, rte);
	if (!planning)
		return;
	shorten_planning(root, rel);
	add_scan_path(root, rel);
	note_obstacles(root, rel);
}

static void
join_hook(PlannerInfo *root, RelOptInfo *joinrel, RelOptInfo *outerrel, RelOptInfo *innerrel,
          JoinType jointype, JoinPathExtraData *extra)
{
	if (next_join_hook)
		next_join_hook(root, joinrel, outerrel, innerrel, jointype, extra);

	/*
	 * The genetic optimizer tries its many orders in memory of its own, and builds the best again.
	 */
	if (!planning || (root->join_search_private && CurrentMemoryContext != root->planner_cxt))
		return;
	shorten_planning(root, joinrel);
	add_join_paths(root, joinrel, outerrel, innerrel, jointype, extra);
	note_obstacles(root, joinrel);
}

static void
upper_hook(PlannerInfo *root, UpperRelationKind stage, RelOptInfo *input_rel,
           RelOptInfo *output_rel, void *extra)
{
	if (next_upper_hook)
		next_upper_hook(root, stage, input_rel, output_rel, extra);
	if (!planning)
		return;
	resume_merge_joins();
	if (stage == UPPERREL_FINAL && root->parent_root)
		planning->has_volatile_subqueries |= level_is_volatile(root);
	add_upper_paths(root, stage, input_rel, output_rel, extra);
}

static PlannedStmt *
plan_query(Query *parse, const char *query_string, int options, ParamListInfo parameters)
{
	Planning state = {.is_cursor = (options & CURSOR_OPT_FAST_PLAN) != 0,
	                  .context = CurrentMemoryContext,
	                  .verdicts = verdicts_wanted};
	Planning *outer = planning;
	PlannedStmt *statement;

	verdicts_wanted = NULL;
	PG_TRY();
	{
		planning = rdbe_enabled ? &state : NULL;
		statement = (next_planner ? next_planner : standard_planner)(parse, query_string, options,
		                                                             parameters);
		if (planning)
			lower_statement(statement);
	}
	PG_FINALLY();
	{
		if (planning)
			resume_merge_joins();
		planning = outer;
	}
	PG_END_TRY();
	return statement;
}

PlannedStmt *
plan_with_verdicts(Query *query, const char *text, int options, List **verdicts)
{
	PlannedStmt *statement;

	PG_TRY();
	{
		verdicts_wanted = verdicts;
		statement = pg_plan_query(query, text, options, NULL);
	}
	PG_FINALLY();
	{
		verdicts_wanted = NULL;
	}
	PG_END_TRY();
	return statement;
}

void
hooks_init(void)
{
	next_planner = planner_hook;
	planner_hook = plan_query;
	next_rel_hook = set_rel_pathlist_hook;
	set_rel_pathlist_hook = rel_hook;
	next_join_hook = set_join_pathlist_hook;
	set_join_pathlist_hook = join_hook;
	next_upper_hook = create_upper_paths_hook;
	create_upper_paths_hook = upper_hook;
}
