/*
 * choice.h
 *	  The choice between stock's plan and ours.
 */
#ifndef RDBE_PLANNER_CHOICE_H
#define RDBE_PLANNER_CHOICE_H

#include "nodes/parsenodes.h"
#include "nodes/pathnodes.h"
#include "nodes/plannodes.h"

/* Plans a query with the planner and the arguments that "planning" has. */
extern PlannedStmt *choose_plan(Query *query);

/* Prices a statement's paths.  Making the plan of them loses some of what that takes. */
extern void price_statement(PlannerInfo *top, RelOptInfo *result);

#endif
