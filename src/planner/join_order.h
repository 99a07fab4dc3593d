/*
 * join_order.h
 *	  The order of a query level's joins in our plan.
 */
#ifndef RDBE_PLANNER_JOIN_ORDER_H
#define RDBE_PLANNER_JOIN_ORDER_H

#include "nodes/pathnodes.h"

/* As join_search_hook. */
extern RelOptInfo *search_joins(PlannerInfo *root, int count, List *inputs);

/* The same, as stock does it. */
extern RelOptInfo *search_joins_as_stock(PlannerInfo *root, int count, List *inputs);

#endif
