/*
 * support.h
 *	  What a query level allows.
 */
#ifndef RDBE_PLANNER_SUPPORT_H
#define RDBE_PLANNER_SUPPORT_H

#include "nodes/pathnodes.h"

/* May a node at this query level hold the rows that it is given? */
extern bool level_allows_nodes(PlannerInfo *root);

/* Might the rows of this level's FROM clause be wanted only in part? */
extern bool level_may_stop_early(const PlannerInfo *root);

#endif
