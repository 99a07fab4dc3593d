/*
 * price.h
 *	  The time that a path takes, whether its nodes are ours or stock's.
 */
#ifndef RDBE_PLANNER_COST_PRICE_H
#define RDBE_PLANNER_COST_PRICE_H

#include "nodes/pathnodes.h"

#include "nodes/costing.h"

typedef struct Price
{
	double rows;
	Cost startup;
	Cost total;
	Cost kept;   /* the part that a rescan with other parameters does not repeat */
	bool varies; /* do its rows depend on such parameters? */
} Price;

/* price.c */

extern Price price_path(PlannerInfo *root, const Path *path);

/* That of a query level's best path for a share or number of its rows, with its init plans. */
extern Price level_price(PlannerInfo *level, double fraction);

/* Adds the init plans of a level, which has its WITH queries among them. */
extern Price price_init_plans(PlannerInfo *level, Price price);

/* The time up to a share of the rows, or up to a number of them if that is 1 or more; 0 is all. */
extern Cost price_up_to(Price price, double fraction);

/* What paths compete by.  In a correlated subquery the many rescans count, not the first run. */
extern Cost price_weight(Price price);

/* A path's rows as a node's input or output. */
extern Volume volume_of(const Path *path, double rows);

/* A node over one input, and a join. */
extern Price price_step(Price input, NodeCost own, double rows);
extern Price price_join(Price probe, Price build, NodeCost own, double rows);

/* Fill in what a scan and a sort have to do. */
extern Work scan_work(PlannerInfo *root, const RelOptInfo *rel, const PathTarget *target);
extern Work sort_work(List *pathkeys, const Path *input, double rows, double bound);

/* What stock takes for such a sort. */
extern NodeCost stock_cost_of_order(PlannerInfo *root, Work *work);

/* price_joins.c */

/* That of one of stock's joins.  "speedup" is that of the parallel plan that it is in, or 1. */
extern Price price_stock_join(PlannerInfo *root, const JoinPath *path, double speedup);
extern Price price_in_workers(PlannerInfo *root, const Path *path, double speedup);

/* The pairs of a join's rows that meet some of its conditions; it tests the others on those. */
extern double pairs_to_test(JoinType type, double outer, double inner, double rows, List *met,
                            List *tested);

/* The share of its inner side that a semi join without equalities reads for an outer row. */
extern double share_until_match(double outer, double inner, List *conditions);

/* price_expressions.c */

typedef enum Evaluator
{
	BY_STOCK,
	BY_ENGINES
} Evaluator;

/* Adds the evaluation of expressions, with their subqueries, for so many rows. */
extern void price_expressions(PlannerInfo *root, Price *price, Node *expressions, double rows,
                              Evaluator evaluator);

/* The same for conditions, of which each sees only the rows that pass those before. */
extern void price_conditions(PlannerInfo *root, Price *price, List *conditions, double rows,
                             Evaluator evaluator);

/* The same for a path's target, less what its input has computed already; that may be NULL. */
extern void price_target(PlannerInfo *root, Price *price, const Path *path, const Path *input,
                         Evaluator evaluator);

/* The same for what the aggregates among some expressions take for each row of their input. */
extern void price_aggregate_arguments(PlannerInfo *root, Price *input, Node *expressions,
                                      Evaluator evaluator);

/* What one run of a subquery takes. */
extern Price subquery_price(PlannerInfo *root, const SubPlan *subplan);

#endif
