/*
 * substitute.h
 *	  Which stock nodes of a finished plan an rdbe node should replace.
 */
#ifndef RDBE_PLANNER_SUBSTITUTE_H
#define RDBE_PLANNER_SUBSTITUTE_H

#include "nodes/registry.h"
#include "planner/position.h"

/* May a join of ours read this plan's inputs in another order, or further, than stock would? */
extern bool join_may_differ(const Plan *plan, const Position *position);

/* Tells whether a node that no path has marked should be replaced, and by which kind. */
extern bool choose_substitute(const Plan *plan, const Position *position, NodeKind *kind);

#endif
