/*
 * sets.h
 *	  The grouping sets of a plan, and GROUPING().
 *
 * Our Agg node lists all sets in its groupingSets, as positions among its keys, and has no chain.
 */
#ifndef RDBE_NODES_AGGREGATE_SETS_H
#define RDBE_NODES_AGGREGATE_SETS_H

#include "nodes/plannodes.h"

#include "engine/aggregate/sets.h"

/* The constant that stands for GROUPING(), or for the number of a set, until there are sets. */
extern Expr *set_placeholder(void);

/* A copy of the expressions with that for each GROUPING(). */
extern Node *without_grouping_calls(Node *expressions);

/*
 * The operator's keys are the node's, and then the number of the set.  For each of its carried
 * columns, "carried" has the Var or GroupingFunc that it stands for.
 */
extern GroupingSets describe_sets(const Agg *agg, List *carried);

/* For EXPLAIN: each set in parentheses, given the text of each key. */
extern List *name_sets(const Agg *agg, List *keys);

#endif
