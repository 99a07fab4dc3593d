/*
 * plan_tree.h
 *	  Looking at finished plans, and adding nodes to them.
 */
#ifndef RDBE_NODES_PLAN_TREE_H
#define RDBE_NODES_PLAN_TREE_H

#include "nodes/plannodes.h"

/* The children that are neither a node's outer or inner plan nor its subquery. */
extern List *child_list(const Plan *plan);

/* All children of a node. */
extern List *plan_children(const Plan *plan);

/* The link to a node's child if that is its outer plan or subquery and the only one; else NULL. */
extern Plan **plan_only_child(Plan *plan);

/* Calls visit() for each node of a statement, its subplans too, until that returns true. */
extern bool statement_any_node(const PlannedStmt *statement, bool (*visit)(Plan *plan, void *arg),
                               void *arg);

/* A list of the lists of conditions that a stock node tests. */
extern List *plan_conditions(const Plan *plan);

/* All expressions of a node but its target list. */
extern List *plan_inner_expressions(const Plan *plan);

/* A node of another type with the same estimates, parameters and children. */
extern void *plan_like(const Plan *model, NodeTag type, size_t size);

/* A target list that passes on the first columns of another by position, under the old names. */
extern List *pass_through(List *names, List *source, int varno);

/* A Material node above a plan. */
extern Plan *plan_materialized(Plan *plan);

/* A Result node that runs a plan only if these conditions, which read no row, are true. */
extern Plan *plan_with_one_time_filter(Plan *plan, List *conditions);

/*
 * If the expression is a column or aggregate of a node, adds it to a new target list for that node
 * and returns the Var by which a parent reads it.  Otherwise returns NULL.
 */
extern Node *lift_column(Node *expression, List **tlist);

/* A Result node that computes a node's target list in its place. */
extern Plan *plan_split_projection(Plan *plan);

#endif
