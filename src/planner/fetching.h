/*
 * fetching.h
 *	  Expressions whose time goes into fetching values that are stored out of line.
 */
#ifndef RDBE_PLANNER_FETCHING_H
#define RDBE_PLANNER_FETCHING_H

#include "nodes/pathnodes.h"

/*
 * What that costs a node for each row, beyond what it costs stock.  If anything, it is noted for
 * substitute.c and rdbe.why_not(), which cannot work it out from a finished plan.
 */
extern Cost fetching_overhead(PlannerInfo *root, const RelOptInfo *rel, Node *expressions);

#endif
