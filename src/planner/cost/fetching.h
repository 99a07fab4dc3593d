/*
 * fetching.h
 *	  Expressions whose time goes into fetching values that are stored out of line.
 */
#ifndef RDBE_PLANNER_COST_FETCHING_H
#define RDBE_PLANNER_COST_FETCHING_H

#include "nodes/pathnodes.h"

/* What that takes for each row. */
extern Cost cost_of_fetching(PlannerInfo *root, Node *expressions, bool by_engines);

#endif
