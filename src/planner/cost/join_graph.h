/*
 * join_graph.h
 *	  The relations of a query level, the conditions between them, and the sizes of their joins.
 */
#ifndef RDBE_PLANNER_COST_JOIN_GRAPH_H
#define RDBE_PLANNER_COST_JOIN_GRAPH_H

#include "nodes/pathnodes.h"

/* A set of a level's base relations, with a bit for each in the order of the range table. */
typedef uint64 RelSet;

#define MAX_GRAPH_RELATIONS 64

typedef struct JoinGraph JoinGraph;

/* Returns NULL if the level has too many relations.  Its base relations must have their sizes. */
extern JoinGraph *join_graph(PlannerInfo *root);

extern RelSet graph_set(const JoinGraph *graph, Relids relids);

/* The rows of the join of a set, which do not depend on the order of joining. */
extern double graph_rows(JoinGraph *graph, RelSet set);

typedef enum Link
{
	LINK_NONE,
	LINK_CONDITION, /* a condition needs both sets, and nothing else */
	LINK_EQUALITY   /* one that a join can hash */
} Link;

extern Link graph_link(const JoinGraph *graph, RelSet a, RelSet b);

/* The columns, from 1, of one relation that are equal to something in a set. */
extern Bitmapset *graph_equated_columns(const JoinGraph *graph, RelSet one, RelSet others);

/* Can two sets be joined to each other?  If so by an outer, semi or anti join, it tells which. */
extern bool graph_allows(const JoinGraph *graph, RelSet a, RelSet b, JoinType *type);

/* The rows of a join relation or base relation, by our estimates. */
extern double estimated_rows(PlannerInfo *root, const RelOptInfo *rel);

#endif
