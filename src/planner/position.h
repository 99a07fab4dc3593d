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
	bool is_read_whole;  /* is it certain that they are all wanted, if the statement's are? */
	bool is_read_first;  /* are they all read before the statement returns a row? */
	bool is_summed;      /* might stock add them up, which for floats depends on their order? */
	bool may_rescan;     /* might it be run many times? */
	bool in_worker;      /* is it below a Gather? */
	bool is_providers;   /* or below another extension's node? */
	const Limit *limit;  /* bounds the number of rows wanted */
} Position;

/* The position of a node's inner child, or else of its other children. */
extern Position position_below(const Plan *plan, Position position, bool inner);

extern Position position_of_top(PlannedStmt *statement, bool is_cursor);
extern Position position_of_subplan(PlannedStmt *statement, const Plan *plan);

/* Does a node read all rows of that child before it returns one? */
extern bool reads_child_first(const Plan *plan, bool inner);

#endif
