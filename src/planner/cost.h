/*
 * cost.h
 *	  What the nodes cost, in the planner's units.
 *
 * No figure includes the node's inputs.  Under rdbe.force all are scaled down to next to nothing,
 * which keeps their order among themselves.
 */
#ifndef RDBE_PLANNER_COST_H
#define RDBE_PLANNER_COST_H

#include "expr/compile.h"
#include "nodes/registry.h"

/* The rows that go into or come out of a node. */
typedef struct Volume
{
	double rows;
	int columns;
	int width;
} Volume;

extern Volume path_volume(const Path *path);
extern Volume plan_volume(const Plan *plan);

/* A cost that stock has worked out, on our scale. */
extern Cost cost_of_stock(Cost cost);

/* The least that a stock plan must cost for a node to have a chance. */
extern Cost cost_threshold(void);

/* Starting a command, which only its top node pays. */
extern Cost cost_of_start(void);

/* Turning a stock child's slots into batches, and batches into slots for a stock parent. */
extern Cost cost_of_import(Volume volume);
extern Cost cost_of_delivery(Volume volume);

extern Cost cost_of_formulas(FormulaCost formulas, double rows);

/* Reading the pages and finding the tuples, before any expression. */
extern Cost cost_of_scan(const RelOptInfo *rel);

/* The operations that some WorkKeys take for each row of a sort. */
extern double sort_key_operations(List *keys);

/*
 * "bound" is the number of rows wanted, or negative; "key_operations" is what the keys take a row.
 */
extern Cost cost_of_sort(Volume volume, double key_operations, double bound);

/* What ranking its rows adds to a sort. */
extern Cost cost_of_ranking(double rows, int nkeys);

typedef struct JoinWork
{
	Volume build;
	Volume probe;
	int nkeys;
	double candidates; /* pairs that the table yields */
	bool keys_only;    /* is it enough to know which keys the build side has? */
} JoinWork;

typedef struct JoinCost
{
	Cost build;
	Cost probe;
	bool spills;
} JoinCost;

extern JoinCost cost_of_join(NodeKind kind, const JoinWork *work);

/* "distinct" counts the aggregates with DISTINCT among "aggregates". */
extern Cost cost_of_grouping(Volume input, int nkeys, int aggregates, int distinct, double groups);

#endif
