/*
 * cached.h
 *	  What the column cache has of the tables of a query.
 */
#ifndef RDBE_PLANNER_COST_CACHED_H
#define RDBE_PLANNER_COST_CACHED_H

#include "nodes/pathnodes.h"

#include "storage/cache/outlook.h"

/* For the columns that the query reads of a base relation, and its conditions. */
extern CacheOutlook outlook_of(PlannerInfo *root, const RelOptInfo *rel);

/* The attributes, from 0, that a scan with this target reads. */
extern Bitmapset *attributes_read(const RelOptInfo *rel, const PathTarget *target);

/* A table's rows before its conditions. */
extern double table_tuples(PlannerInfo *root, const RelOptInfo *rel);

/* Corrects an estimate from the statistics of the rows that meet a table's conditions. */
extern double corrected_rows(PlannerInfo *root, const RelOptInfo *rel, double rows);

#endif
