/*
 * lookups.h
 *	  Scans that look a join's keys up in an index, if there turn out to be few.
 */
#ifndef RDBE_PLANNER_COST_LOOKUPS_H
#define RDBE_PLANNER_COST_LOOKUPS_H

#include "nodes/pathnodes.h"

/* The indexes that a table's scan may use, as nodes/scan/details.h describes them. */
extern List *lookup_indexes(PlannerInfo *root, const RelOptInfo *rel);

/*
 * The share of its time that a scan of a table or its partitions takes, if a join gives it so many
 * keys for some of these columns.
 */
extern double share_with_lookups(PlannerInfo *root, const RelOptInfo *rel, const Bitmapset *columns,
                                 double keys);

#endif
