/*
 * choice.c
 *	  The choice between stock's plan and ours.
 *
 * Stock plans first, untouched, and if its plan is cheap that is the end of it.  Otherwise we plan
 * a copy of the query with our paths on offer.  Stock's plan shows what ours must respect: other
 * extensions' scans, side effects and the position of a cursor.  It is also what runs if ours
 * fails.  Both plans are priced alike, and ours must clearly win.  A statement that gets no node of
 * ours gets exactly stock's plan.
 */
#include "postgres.h"

#include <math.h>

#include "access/xact.h"
#include "optimizer/optimizer.h"
#include "optimizer/pathnode.h"
#include "optimizer/planmain.h"
#include "utils/guc.h"

#include "compat.h"
#include "nodes/report.h"
#include "nodes/scan/advisers.h"
#include "planner/choice.h"
#include "planner/cost/price.h"
#include "planner/cte_readers.h"
#include "planner/exclusion.h"
#include "planner/float_sums.h"
#include "planner/guard.h"
#include "planner/hooks.h"
#include "planner/lower.h"
#include "planner/providers.h"
#include "planner/pruning.h"
#include "planner/rewrite/rewrite.h"
#include "planner/settings.h"
#include "planner/single_row.h"
#include "planner/trial_effects.h"
#include "runtime/trial.h"

#define PLANNING_A_RELATION MICROSECONDS(50)
#define PLANNING_REPAID 20 /* stock's plan must take so many times what a second planning does */
#define UNDERESTIMATE 3    /* how far stock's own cost may lie below our price of its plan */
#define CLEAR_WIN 0.8      /* of stock's price */

static PlannedStmt *
run_planner(Query *query, bool offers_paths)
{
	planning->offers_paths = offers_paths;
	planning->is_priced = false;
	planning->relations_planned = 0;
	return planning->planner(query, planning->text, planning->options,
	                         planning->parameters COMPAT_PLANNER_ARGUMENT(planning->explain));
}

/* Is a plan of this price so slow that planning the statement again does not count? */
static bool
repays_planning(Cost price)
{
	return price >= PLANNING_REPAID * PLANNING_A_RELATION * Max(planning->relations_planned, 1);
}

/* Does stock's own cost show that its plan is too cheap for that? */
static bool
is_plainly_cheap(const PlannerInfo *top, const Path *path)
{
	Cost cost = path->total_cost;
	ListCell *cell;

	foreach(cell, top->init_plans)
		cost +=
		    lfirst_node(SubPlan, cell)->startup_cost + lfirst_node(SubPlan, cell)->per_call_cost;
	return !rdbe_force && !repays_planning(cost * UNDERESTIMATE);
}

void
price_statement(PlannerInfo *top, RelOptInfo *result)
{
	double fraction = planning->is_cursor && cursor_tuple_fraction < 1 ? cursor_tuple_fraction : 0;

	if (!result->pathlist)
		return;
	set_cheapest(result);
	if (!planning->offers_paths && is_plainly_cheap(top, result->cheapest_total_path))
		return;
	planning->price = level_price(top, fraction);
	planning->price.total = price_up_to(planning->price, fraction);
	planning->is_priced = true;
}

/* A plan that has been made with our paths on offer, and is yet to be lowered. */
typedef struct Candidate
{
	Query *query;
	bool rewrites; /* is the query to be rewritten, and in the end has it been? */
	PlannedStmt *plan;
	Price price;
	int least_rows; /* see break_even() */
} Candidate;

static bool
any_is_made(List *rewrites)
{
	ListCell *cell;

	foreach(cell, rewrites)
		if (!((RewriteNote *) lfirst(cell))->refusal)
			return true;
	return false;
}

static void
plan_candidate(void *arg)
{
	Candidate *candidate = arg;

	if (candidate->rewrites)
	{
		planning->outcome.rewrites = rewrite_statement(candidate->query);
		candidate->rewrites = any_is_made(planning->outcome.rewrites);
		if (!candidate->rewrites)
			return;
	}

	PlannedStmt *plan = run_planner(candidate->query, true);

	candidate->price = planning->price;
	candidate->plan = planning->is_priced ? plan : NULL;
}

static bool
can_replace(const PlannedStmt *ours, const PlannedStmt *stock)
{
	return ours && providers_agree(ours, stock) && !pruning_adds_errors(ours, stock);
}

/* The better of the plans for the query as it is and as it can be rewritten. */
static Candidate
best_candidate(Query *query, const PlannedStmt *stock)
{
	Candidate rewritten = {NULL, true}, plain = {query, false};

	/* A constant that stock never folds may raise an error in its new place. */
	if (rdbe_enable_rewrites && !IsInParallelMode())
	{
		rewritten.query = copyObject(query);
		if (!trial_succeeds(plan_candidate, &rewritten, true) ||
		    !can_replace(rewritten.plan, stock))
			rewritten.plan = NULL;
	}
	if (rewritten.plan && (rdbe_force || !repays_planning(rewritten.price.total)))
		return rewritten;
	plan_candidate(&plain);
	if (!can_replace(plain.plan, stock))
		plain.plan = NULL;

	/* What is rewritten suffers less from a wrong estimate. */
	return !rewritten.plan || (plain.plan && plain.price.total < CLEAR_WIN * rewritten.price.total)
	           ? plain
	           : rewritten;
}

static PlanReport
make_report(const Outcome *outcome, bool is_rewritten)
{
	PlanReport report = {outcome->stock_price, outcome->is_cheaper ? outcome->our_price : 0};
	ListCell *cell;

	foreach(cell, outcome->rewrites)
	{
		RewriteNote note = *(RewriteNote *) lfirst(cell);

		if (!note.refusal && !is_rewritten)
			note.refusal = REWRITE_IS_DEARER;

		List **texts = note.refusal ? &report.refused : &report.made;

		*texts = list_append_unique(*texts, makeString(rewrite_text(&note)));
	}
	return report;
}

/* Lowers a plan and guards it; returns stock's if it has no node, and NULL if it will not do. */
static PlannedStmt *
finish_plan(Candidate ours, PlannedStmt *stock, bool is_exact)
{
	Outcome *outcome = &planning->outcome;

	planning->is_exact = is_exact;
	lower_statement(ours.plan);
	if (!planning->has_nodes)
		return stock;
	if (planning->is_refused || mixes_float_sums(ours.plan) ||
	    !guard_statement(ours.plan, stock, planning->options, is_exact, ours.rewrites,
	                     ours.least_rows))
		return NULL;

	PlanReport report = make_report(outcome, ours.rewrites);

	report_attach(ours.plan, &report);
	advisers_mark_plan(ours.plan);
	ours.plan->queryId = stock->queryId;
	outcome->is_ours = true;
	outcome->is_rewritten = ours.rewrites;
	return ours.plan;
}

static Candidate
unchanged(const PlannedStmt *stock)
{
	return (Candidate){NULL, false, copyObjectImpl(stock)};
}

static void
override_settings(void)
{
	/* The client has had the notices of the functions that planning calls.  One who debugs gets
	 * all. */
	if (client_min_messages >= NOTICE)
		settings_override("client_min_messages", "error");

	/* From 19 on, stock may aggregate beneath joins, in relations that our search leaves out. */
	settings_override("enable_eager_aggregate", "off");
	providers_stand_back();
}

/*
 * A loop that exits, SELECT INTO or a client with a fetch size may read only the first rows, which
 * the planner is not told.  From how many rows on is our cheaper plan ahead?  0 if from the first.
 */
static int
break_even(const PlannedStmt *statement, Price ours, Price stock)
{
	Cost behind = ours.startup - stock.startup, ahead = stock.total - ours.total;

	/* A cursor has been priced for the share that is read, and a write runs to its end. */
	if (rdbe_force || planning->is_cursor || statement->commandType != CMD_SELECT ||
	    statement->hasModifyingCTE || behind <= 0)
		return 0;

	double rows = ceil(stock.rows * behind / (behind + ahead));

	return rows > 1 ? Min(rows, INT_MAX) : 0;
}

/* The best plan of any form, or NULL if there is an obstacle to that. */
static PlannedStmt *
plan_freely(Query *query, PlannedStmt *stock)
{
	Outcome *outcome = &planning->outcome;

	outcome->obstacle = OBSTACLE_SIDE_EFFECTS;
	if (!side_effects_are_fixed(stock))
		return NULL;

	outcome->obstacle = OBSTACLE_RECURSION;
	if (may_cut_recursion_short(stock))
		return NULL;

	outcome->obstacle = OBSTACLE_PROVIDER;
	planning->replaces_appends = providers_only_append(stock);
	if (!planning->replaces_appends && !find_providers_tables(stock, &planning->providers_tables))
		return NULL;

	Price stock_price = planning->price;
	int nesting = NewGUCNestLevel();

	override_settings();

	Candidate ours = best_candidate(query, stock);

	AtEOXact_GUC(true, nesting);
	if (!ours.plan)
		return NULL;
	outcome->our_price = ours.price.total;
	outcome->is_cheaper = rdbe_force || ours.price.total <= CLEAR_WIN * outcome->stock_price;
	if (outcome->is_cheaper)
	{
		add_exclusions(ours.plan);
		ours.least_rows = break_even(stock, ours.price, stock_price);
	}
	else
		ours = unchanged(stock);

	PlannedStmt *plan = finish_plan(ours, stock, false);

	outcome->obstacle = plan ? OBSTACLE_NONE : OBSTACLE_UNGUARDED;
	outcome->is_cheaper &= plan != NULL;
	return plan;
}

PlannedStmt *
choose_plan(Query *query)
{
	Query *copy = rdbe_force || !touches_single_row(query) ? copyObject(query) : NULL;
	PlannedStmt *stock = run_planner(query, false);

	/* Another extension may have planned the statement without stock. */
	planning->outcome.stock_price = planning->price.total;
	planning->outcome.is_compared =
	    copy && planning->is_priced && (rdbe_force || repays_planning(planning->price.total));
	if (!planning->outcome.is_compared || trial_would_disturb(copy->rtable))
		return stock;
	if (planning->is_cursor && is_positionable(stock))
	{
		planning->outcome.obstacle = OBSTACLE_CURSOR;
		return stock;
	}

	/* Without an identifier, pg_stat_statements does not count the statement as planned again. */
	copy->queryId = 0;

	PlannedStmt *ours = plan_freely(copy, stock);

	if (!ours)
		ours = finish_plan(unchanged(stock), stock, true);
	return ours ? ours : stock;
}
