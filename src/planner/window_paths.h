/*
 * window_paths.h
 *	  Paths for RdbeWindow.
 */
#ifndef RDBE_PLANNER_WINDOW_PATHS_H
#define RDBE_PLANNER_WINDOW_PATHS_H

#include "planner/paths.h"

/* An RdbeWindow over an input that has the order of the window's own, or NULL. */
extern Path *window_path_create(PlannerInfo *root, const WindowAggPath *window, PricedInput input);

/*
 * For a window with partitions and no order: an RdbeWindow that hashes those, and gives its rows in
 * no order.  NULL unless that fits in memory.  "sorts_input" tells whether stock's path does.
 */
extern Path *hashed_window_path_create(PlannerInfo *root, const WindowAggPath *window,
                                       PricedInput input, bool sorts_input);

#endif
