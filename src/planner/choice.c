/*
 * choice.c
 *	  The choice between stock's plan and ours.
 *
 * Stock plans first, untouched, and if its plan is cheap that is the end of it.  Otherwise we plan
 * a copy of the query with our paths on offer.  Stock's plan shows what ours must respect: other
 * extensions' scans, side effects and the position of a cursor.  It is also what runs if ours
 * fails.  A statement that gets no node of ours gets exactly stock's plan.
 */
#include "postgres.h"

#include "planner/choice.h"
#include "planner/cost.h"
#include "planner/guard.h"
#include "planner/hooks.h"
#include "planner/lower.h"
#include "planner/providers.h"
#include "planner/verdicts.h"

static PlannedStmt *
run_planner(Query *query, bool offers_paths)
{
	planning->offers_paths = offers_paths;
	return planning->planner(query, planning->text, planning->options, planning->parameters);
}

/* Could a node gain enough to repay a second planning? */
static bool
is_worth_planning(const PlannedStmt *stock)
{
	ListCell *cell;
	Cost cost = stock->planTree->total_cost;

	/* The cost of a WITH query that writes counts even if nothing reads it. */
	foreach(cell, stock->subplans)
		if (lfirst(cell) && IsA(lfirst(cell), ModifyTable))
			cost += ((Plan *) lfirst(cell))->total_cost;
	return planning->has_costly_level && cost >= cost_threshold();
}

/* Our plan, or stock's if that has none of our nodes; or NULL if only stock's form will do. */
static PlannedStmt *
plan_freely(Query *query, PlannedStmt *stock, Obstacle *obstacle)
{
	*obstacle = OBSTACLE_SIDE_EFFECTS;
	if (!side_effects_are_fixed(stock))
		return NULL;

	*obstacle = OBSTACLE_PROVIDER;
	if (!find_providers_tables(stock, &planning->providers_tables))
		return NULL;

	PlannedStmt *ours = run_planner(query, true);

	if (!providers_agree(ours, stock))
		return NULL;

	*obstacle = OBSTACLE_UNGUARDED;
	lower_statement(ours);
	if (!planning->has_nodes)
		return stock;
	return !planning->is_refused && guard_statement(ours, stock, planning->options, false) ? ours
	                                                                                       : NULL;
}

/* Stock's plan, with those nodes replaced that ours can stand in for unnoticed. */
static PlannedStmt *
plan_exactly(PlannedStmt *stock)
{
	PlannedStmt *ours = copyObject(stock);

	planning->is_exact = true;
	lower_statement(ours);
	return planning->has_nodes && guard_statement(ours, stock, planning->options, true) ? ours
	                                                                                    : stock;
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
	return plan_exactly(stock);
}
