/*
 * lookups.h
 *	  Queries that only look up a few rows, and take longer to plan than to run.
 */
#ifndef RDBE_PLANNER_LOOKUPS_H
#define RDBE_PLANNER_LOOKUPS_H

#include "nodes/pathnodes.h"

/*
 * Does the query look as if it will read only a few rows of this table?  If not after all, our
 * joins still make scans for themselves.
 */
extern bool scan_is_pointless(const PlannerInfo *root, const RelOptInfo *table);

/*
 * Does the query look up a few rows of a large table, and this join not have them?  Its plan will
 * begin with those rows, and pricing all the joins that do not would only slow down its planning.
 */
extern bool misses_lookup(const PlannerInfo *root, const RelOptInfo *joinrel);

#endif
