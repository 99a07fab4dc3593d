/*
 * window_paths.h
 *	  Paths for RdbeWindow.
 */
#ifndef RDBE_PLANNER_WINDOW_PATHS_H
#define RDBE_PLANNER_WINDOW_PATHS_H

#include "planner/paths.h"

/* An RdbeWindow over an input that has the order of the window's own, or NULL. */
extern Path *window_path_create(PlannerInfo *root, const WindowAggPath *window, PricedInput input);

/* Has the window partitions and no order, and is each row's frame all of its partition? */
extern bool frame_is_partition(const WindowClause *clause);

/*
 * For such a window: an RdbeWindow that hashes its partitions, and gives its rows in no order. NULL
 * unless it only aggregates, and the partitions fit in memory.
 */
extern Path *hashed_window_path_create(PlannerInfo *root, const WindowAggPath *window,
                                       PricedInput input);

#endif
