/*
 * estimates.h
 *	  How many rows and distinct values a table or subquery has.
 */
#ifndef RDBE_PLANNER_COST_ESTIMATES_H
#define RDBE_PLANNER_COST_ESTIMATES_H

#include "nodes/pathnodes.h"

/* The query level of a subquery or a WITH query; NULL for other relations. */
extern PlannerInfo *level_of(PlannerInfo *root, const RelOptInfo *rel);

/* The rows of a base relation, before and after its conditions. */
extern double unfiltered_rows(PlannerInfo *root, const RelOptInfo *rel);
extern double base_rows(PlannerInfo *root, const RelOptInfo *rel);

/* The most rows that a relation can have, whatever the statistics say of its conditions. */
extern double most_rows(PlannerInfo *root, const RelOptInfo *rel);

/* The distinct values of an expression over one relation, before its conditions; 0 if unknown. */
extern double distinct_values(PlannerInfo *root, Node *expression);

/* How many groups so many rows make. */
extern double estimate_groups(PlannerInfo *root, List *keys, double rows);

/* How many values lie between an integer's least and greatest; 0 if that is unknown. */
extern double value_extent(PlannerInfo *root, Node *expression);

/* How far a table lies in the order of an index's first column, from -1 to 1. */
extern double index_correlation(const IndexOptInfo *index);

#endif
