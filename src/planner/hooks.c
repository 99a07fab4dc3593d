/*
 * hooks.c
 *	  Where rdbe enters the planner.
 *
 * Our plan is made in two steps.  The path hooks offer CustomPaths, which compete with stock's on
 * cost.  Each is a marker on top of the stock path that does the same job, so that createplan.c and
 * setrefs.c build and resolve an ordinary plan node for it.  When the plan is finished, lower.c
 * turns each marker and the stock node beneath it into one rdbe node.
 *
 * Our planner hook must be the outermost, or another extension would see only one of our two plans
 * (choice.c), and that with its nodes already replaced.  So when one has been loaded after us, we
 * hook in once more, and our earlier hook only passes calls on.
 */
#include "postgres.h"

#include "optimizer/paths.h"
#include "parser/analyze.h"

#include "compat.h"
#include "planner/choice.h"
#include "planner/hooks.h"
#include "planner/join_order.h"
#include "planner/paths.h"
#include "planner/settings.h"
#include "planner/verdicts.h"
#include "runtime/presence.h"
#include "storage/cache/upkeep.h"

#define MAX_LINKS 4

Planning *planning;

/* Of the next call of the planner. */
static Outcome *outcome_wanted;
static List **verdicts_wanted;

static planner_hook_type next_planners[MAX_LINKS];
static int nlinks;
static post_parse_analyze_hook_type next_analysis_hook;
static set_rel_pathlist_hook_type next_rel_hook;
static set_join_pathlist_hook_type next_join_hook;
static create_upper_paths_hook_type next_upper_hook;
static join_search_hook_type next_search_hook;

static void
rel_hook(PlannerInfo *root, RelOptInfo *rel, Index rti, RangeTblEntry *rte)
{
	if (next_rel_hook)
		next_rel_hook(root, rel, rti, rte);
	if (planning && rte->rtekind == RTE_RELATION)
		planning->relations_planned++;
	if (!planning || !planning->offers_paths)
		return;
	reprice_paths(root, rel);
	add_scan_path(root, rel);
	note_obstacles(root, rel);
}

static void
join_hook(PlannerInfo *root, RelOptInfo *joinrel, RelOptInfo *outerrel, RelOptInfo *innerrel,
          JoinType jointype, JoinPathExtraData *extra)
{
	if (next_join_hook)
		next_join_hook(root, joinrel, outerrel, innerrel, jointype, extra);

	/* The genetic optimizer tries its orders in memory of its own, and builds the best again. */
	if (!planning || !planning->offers_paths ||
	    (compat_is_in_geqo(root) && CurrentMemoryContext != root->planner_cxt))
		return;
	add_join_paths(root, joinrel, outerrel, innerrel, jointype, extra);
	note_obstacles(root, joinrel);
}

static void
upper_hook(PlannerInfo *root, UpperRelationKind stage, RelOptInfo *input_rel,
           RelOptInfo *output_rel, void *extra)
{
	if (next_upper_hook)
		next_upper_hook(root, stage, input_rel, output_rel, extra);
	if (planning && planning->offers_paths)
		add_upper_paths(root, stage, input_rel, output_rel, extra);
	if (planning && stage == UPPERREL_FINAL && !root->parent_root)
		price_statement(root, output_rel);
}

/* Another extension that orders joins has been asked to. */
static RelOptInfo *
search_hook(PlannerInfo *root, int count, List *inputs)
{
	return (next_search_hook                     ? next_search_hook
	        : planning && planning->offers_paths ? search_joins
	                                             : search_joins_as_stock)(root, count, inputs);
}

static PlannedStmt *plan_through(int link, Query *query, const char *text, int options,
                                 ParamListInfo parameters COMPAT_PLANNER_PARAMETER);

#define DEFINE_LINK(link)                                                                          \
	static PlannedStmt *link_##link(Query *query, const char *text, int options,                   \
	                                ParamListInfo parameters COMPAT_PLANNER_PARAMETER)             \
	{                                                                                              \
		return plan_through(link, query, text, options,                                            \
		                    parameters COMPAT_PLANNER_ARGUMENT(explain));                          \
	}
DEFINE_LINK(0)
DEFINE_LINK(1)
DEFINE_LINK(2)
DEFINE_LINK(3)

static const planner_hook_type links[MAX_LINKS] = {link_0, link_1, link_2, link_3};

static void
become_outermost(void)
{
	if (nlinks == MAX_LINKS || (nlinks && planner_hook == links[nlinks - 1]))
		return;
	next_planners[nlinks] = planner_hook ? planner_hook : standard_planner;
	planner_hook = links[nlinks++];
}

static PlannedStmt *
plan_through(int link, Query *query, const char *text, int options,
             ParamListInfo parameters COMPAT_PLANNER_PARAMETER)
{
	if (link < nlinks - 1)
		return next_planners[link](query, text, options,
		                           parameters COMPAT_PLANNER_ARGUMENT(explain));

	Planning state = {next_planners[link],
	                  text,
	                  options,
	                  parameters,
	                  COMPAT_EXPLAIN_OF_PLANNER,
	                  (options & CURSOR_OPT_FAST_PLAN) != 0,
	                  CurrentMemoryContext,
	                  verdicts_wanted};
	Planning *outer = planning;
	Outcome *outcome = outcome_wanted;
	bool is_on =
	    rdbe_enabled && (!rdbe_is_dormant || verdicts_wanted) && planner_hook == links[link];
	PlannedStmt *statement;

	watch_next_planning(NULL, NULL);
	presence_note_statement();
	cache_tend();
	PG_TRY();
	{
		planning = is_on ? &state : NULL;
		statement = is_on ? choose_plan(query)
		                  : state.planner(query, text, options,
		                                  parameters COMPAT_PLANNER_ARGUMENT(explain));
	}
	PG_FINALLY();
	{
		planning = outer;
	}
	PG_END_TRY();
	if (outcome)
		*outcome = state.outcome;
	return statement;
}

static void
analysis_hook(ParseState *state, Query *query, CompatJumbleState *jumble)
{
	if (next_analysis_hook)
		next_analysis_hook(state, query, jumble);
	presence_note_statement();
	if (!planning)
		become_outermost();
}

void
watch_next_planning(Outcome *outcome, List **verdicts)
{
	outcome_wanted = outcome;
	verdicts_wanted = verdicts;
}

void
hooks_init(void)
{
	become_outermost();
	next_analysis_hook = post_parse_analyze_hook;
	post_parse_analyze_hook = analysis_hook;
	next_rel_hook = set_rel_pathlist_hook;
	set_rel_pathlist_hook = rel_hook;
	next_join_hook = set_join_pathlist_hook;
	set_join_pathlist_hook = join_hook;
	next_search_hook = join_search_hook;
	join_search_hook = search_hook;
	next_upper_hook = create_upper_paths_hook;
	create_upper_paths_hook = upper_hook;
}
