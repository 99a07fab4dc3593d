/*
 * distinct_on.h
 *	  DISTINCT ON, as an RdbeAggregate that keeps the first row of each group.
 *
 * Such a node has one detail: the clauses that order a group's rows.  Lowering pairs each with the
 * input's column.
 */
#ifndef RDBE_NODES_AGGREGATE_DISTINCT_ON_H
#define RDBE_NODES_AGGREGATE_DISTINCT_ON_H

#include "engine/sort/sorter.h"
#include "nodes/descriptor.h"

/* What choosing the first rows costs beyond grouping, or -1 if the engines lack an ordering. */
extern Cost first_rows_cost(List *clauses, List *tlist, double rows);

/* The details of the plan, from those of the path. */
extern List *lower_first_rows(List *details, const Plan *input);

/* The Vars that order the rows. */
extern List *first_rows_keys(List *details);

/* Their order, if they are the columns from "first" on. */
extern const SortOrder *first_rows_order(List *details, int first, Memory *memory);

#endif
