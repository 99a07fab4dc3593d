/*
 * substitute.h
 *	  Which stock nodes of a finished plan an rdbe node should replace.
 */
#ifndef RDBE_PLANNER_SUBSTITUTE_H
#define RDBE_PLANNER_SUBSTITUTE_H

#include "nodes/plannodes.h"

#include "executor/node_kind.h"

/* Where a node stands in its plan. */
typedef struct Position
{
	PlannedStmt *statement;
	bool feeds_engines;  /* would its rows go to an rdbe node as batches? */
	bool may_stop_early; /* might they be wanted only in part? */
	bool may_rescan;     /* might it be run many times? */
	bool in_worker;      /* is it below a Gather? */
	const Limit *limit;  /* bounds the number of rows wanted */
} Position;

extern bool sort_is_supported(const Sort *sort);

/* Tells whether a node that no path has marked should be replaced, and by which kind. */
extern bool choose_substitute(const Plan *plan, const Position *position, NodeKind *kind);

#endif
