/*
 * stock.h
 *	  The time that stock's nodes take.
 */
#ifndef RDBE_PLANNER_COST_STOCK_H
#define RDBE_PLANNER_COST_STOCK_H

#include "nodes/costing.h"
#include "nodes/pathnodes.h"

/* For a Seq Scan, a Sort, a Hash Join, or an Agg or SetOp that hashes. */
extern NodeCost stock_cost(const Work *work);

/* For grouping rows that come in order. */
extern Cost stock_cost_of_sorted_groups(const Work *work);

/* Returning rows from a node, and keeping them in a tuplestore. */
extern Cost stock_cost_of_rows(Volume volume);
extern Cost stock_cost_of_storing(Volume volume);

/* For an index scan or bitmap scan.  It also tells how many tuples the scan tests. */
extern NodeCost stock_cost_of_index_scan(PlannerInfo *root, const Path *path, int attributes,
                                         double *tuples);

/* How many processors' worth a leader and its workers get through, and what starting them takes. */
extern double stock_parallel_speedup(int workers);
extern Cost stock_cost_of_gathering(Volume volume, int workers);

/* What a WindowAgg takes for each row, beside storing it. */
extern Cost stock_cost_of_window(const PathTarget *output, const PathTarget *input);

#endif
