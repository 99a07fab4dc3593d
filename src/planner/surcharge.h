/*
 * surcharge.h
 *	  The part of a path's cost that stands for no time.
 */
#ifndef RDBE_PLANNER_SURCHARGE_H
#define RDBE_PLANNER_SURCHARGE_H

#include "nodes/pathnodes.h"

/* What reading one of a table's pages in order takes. */
extern Cost page_price(const RelOptInfo *rel);

/* A path's total cost without its surcharge. */
extern Cost net_cost(const Path *path);

#endif
