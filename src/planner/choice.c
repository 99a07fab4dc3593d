/*
 * choice.c
 *	  The choice between stock's plan and ours.
 *
 * Stock plans first, untouched, and if its plan is cheap that is the end of it.  Otherwise we plan
 * a copy of the query with our paths on offer.  Stock's plan shows what ours must respect: other
 * extensions' scans, side effects and the position of a cursor.  It is also what runs if ours
 * fails.  Both plans are priced alike, and ours must clearly win.  A statement that gets no node of
 *ours gets exactly stock's plan.
 */
#include "postgres.h"

#include "optimizer/optimizer.h"
#include "optimizer/planmain.h"

#include "planner/choice.h"
#include "planner/cost/price.h"
#include "planner/guard.h"
#include "planner/hooks.h"
#include "planner/lower.h"
#include "planner/providers.h"
#include "planner/rewrite/rewrite.h"
#include "planner/settings.h"
#include "planner/verdicts.h"

#define PLANNING_REPAID 20 /* stock's plan must take so many times what a second planning does */
#define UNDERESTIMATE 3    /* how far stock's own cost may lie below our price of its plan */
#define CLEAR_WIN 0.9      /* of stock's price */

static PlannedStmt *
run_planner(Query *query, bool offers_paths)
{
	planning->offers_paths = offers_paths;
	planning->top = NULL;
	return planning->planner(query, planning->text, planning->options, planning->parameters);
}

/* The time of the plan that has just been made. */
static Cost
price_statement(void)
{
	double fraction = planning->is_cursor ? cursor_tuple_fraction : 0;

	fraction = fraction < 1 ? fraction : 0;
	return price_up_to(level_price(planning->top, fraction), fraction);
}

/* What planning a statement again takes. */
static Cost
cost_of_planning(const PlannedStmt *stock)
{
	int relations = 0;
	ListCell *cell;

	foreach(cell, stock->rtable)
		relations += lfirst_node(RangeTblEntry, cell)->rtekind != RTE_JOIN;
	return MICROSECONDS(10 + 15 * relations);
}

/* Prices stock's plan, unless a glance shows that it is too cheap for a second planning. */
static bool
is_worth_planning(const PlannedStmt *stock)
{
	Cost least = PLANNING_REPAID * cost_of_planning(stock);

	/* Another extension may have planned the statement without stock. */
	if (!planning->top || (!rdbe_force && !stock->hasModifyingCTE &&
	                       stock->planTree->total_cost * UNDERESTIMATE < least))
		return false;
	planning->stock_price = price_statement();
	return rdbe_force || planning->stock_price >= least;
}

/* Lowers a plan and guards it; returns stock's if it has no node, and NULL if it will not do. */
static PlannedStmt *
finish_plan(PlannedStmt *ours, PlannedStmt *stock, bool is_exact)
{
	planning->is_exact = is_exact;
	lower_statement(ours);
	if (!planning->has_nodes)
		return stock;
	return !planning->is_refused && guard_statement(ours, stock, planning->options, is_exact)
	           ? ours
	           : NULL;
}

/* The best plan of any form, or NULL if there is an obstacle to that. */
static PlannedStmt *
plan_freely(Query *query, PlannedStmt *stock, Obstacle *obstacle)
{
	*obstacle = OBSTACLE_SIDE_EFFECTS;
	if (!side_effects_are_fixed(stock))
		return NULL;

	*obstacle = OBSTACLE_PROVIDER;
	if (!find_providers_tables(stock, &planning->providers_tables))
		return NULL;

	if (rdbe_enable_rewrites)
		planning->rewrites = rewrite_statement(query);

	PlannedStmt *ours = run_planner(query, true);

	if (!planning->top || !providers_agree(ours, stock))
		return NULL;

	*obstacle = OBSTACLE_UNGUARDED;
	planning->our_price = price_statement();
	if (!rdbe_force && planning->our_price > CLEAR_WIN * planning->stock_price)
		ours = copyObject(stock);
	return finish_plan(ours, stock, false);
}

PlannedStmt *
choose_plan(Query *query)
{
	Query *copy = copyObject(query);
	PlannedStmt *stock = run_planner(query, false);
	Obstacle obstacle;

	if (!is_worth_planning(stock))
		return stock;
	if (planning->is_cursor && is_positionable(stock))
	{
		note_statement_obstacle(OBSTACLE_CURSOR);
		return stock;
	}

	PlannedStmt *ours = plan_freely(copy, stock, &obstacle);

	if (ours)
		return ours;
	note_statement_obstacle(obstacle);
	ours = finish_plan(copyObject(stock), stock, true);
	return ours ? ours : stock;
}
