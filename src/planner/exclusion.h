/*
 * exclusion.h
 *	  Skipping the children of a table whose constraints rule out all rows when the plan runs.
 */
#ifndef RDBE_PLANNER_EXCLUSION_H
#define RDBE_PLANNER_EXCLUSION_H

#include "nodes/plannodes.h"

#include "planner/cost/price.h"

/* Puts a one-time filter above each scan of a child that has something to test. */
extern void add_exclusions(PlannedStmt *statement);

/* Do all rows of a plan come from scans whose filters would leave out no condition? */
extern bool can_exclude_alike(const PlannedStmt *statement, const Plan *plan);

/* The price of a scan with such a filter, going by the values that the planner can foresee. */
extern Price price_with_exclusion(PlannerInfo *root, const RelOptInfo *rel, Price price);

#endif
