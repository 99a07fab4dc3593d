/*
 * position.h
 *	  Where a node stands in a finished plan.
 */
#ifndef RDBE_PLANNER_POSITION_H
#define RDBE_PLANNER_POSITION_H

#include "nodes/plannodes.h"

typedef struct Position
{
	PlannedStmt *statement;
	bool feeds_engines;  /* would its rows go to an rdbe node as batches? */
	bool may_stop_early; /* might they be wanted only in part? */
	bool may_rescan;     /* might it be run many times? */
	bool in_worker;      /* is it below a Gather? */
	const Limit *limit;  /* bounds the number of rows wanted */
} Position;

/* The position of a stock node's inner child, or else of its other children. */
extern Position position_below(const Plan *plan, Position position, bool inner);

extern Position position_of_subplan(PlannedStmt *statement, const Plan *plan);

/* The children that are neither a node's outer or inner plan nor its subquery. */
extern List *child_list(const Plan *plan);

/* A list of the lists of conditions that a stock node tests. */
extern List *plan_conditions(const Plan *plan);

#endif
