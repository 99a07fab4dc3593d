/*
 * not_in.h
 *	  NOT IN (SELECT ...) as an anti join.
 */
#ifndef RDBE_PLANNER_NOT_IN_H
#define RDBE_PLANNER_NOT_IN_H

#include "nodes/plannodes.h"

#include "nodes/descriptor.h"
#include "planner/cost/price.h"

/* The subquery of a condition that a join could evaluate, or NULL. */
extern const SubPlan *not_in_subplan(Node *condition);

/* Adds that join, its subquery included, for so many rows to test. */
extern Price price_not_in(PlannerInfo *root, const SubPlan *subplan, Price input, double rows);

/*
 * Takes the last such condition out of a finished plan node, and returns an anti join with the node
 * as its outer side and no Hash node on its inner side; or returns NULL and changes nothing.
 * Unless "even_if_hashed", only a subquery that stock would read again for each row counts.
 */
extern HashJoin *split_not_in(PlannedStmt *statement, Plan *plan, bool even_if_hashed,
                              NodeKind *kind, int *flags);

#endif
