/*
 * ranking.h
 *	  Windows whose functions the sorter counts itself.
 */
#ifndef RDBE_PLANNER_RANKING_H
#define RDBE_PLANNER_RANKING_H

#include "nodes/pathnodes.h"
#include "nodes/plannodes.h"

/* One path for a window and the RdbeMergeSort that is to be its input, or NULL. */
extern Path *ranking_path_create(PlannerInfo *root, const WindowAggPath *window, Path *sort);

#endif
