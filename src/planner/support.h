/*
 * support.h
 *	  What the nodes can do exactly as stock does.
 *
 * These tests work on expressions before and after set_plan_references().
 */
#ifndef RDBE_PLANNER_SUPPORT_H
#define RDBE_PLANNER_SUPPORT_H

#include "nodes/pathnodes.h"
#include "nodes/plannodes.h"

#include "expr/eligibility.h"

/* Can RdbeScan read this table and evaluate these expressions over it? */
extern bool scan_is_supported(Oid relid, Node *expressions);

/* Can RdbeAggregate compute these expressions?  Also counts their aggregates. */
typedef struct AggregateCount
{
	int all;
	int distinct;
	List *arguments; /* and filters */
} AggregateCount;

extern bool aggregates_are_supported(Node *expressions, AggregateCount *count);

/* The same as returns_semi_partner() in join_paths.c, for a finished plan. */
extern bool join_returns_semi_partner(const Join *join);

/* May a node at this query level hold the rows that it is given? */
extern bool level_allows_nodes(PlannerInfo *root);

/* Might the rows of this level's FROM clause be wanted only in part? */
extern bool level_may_stop_early(const PlannerInfo *root);

#endif
