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

#include "executor/eligibility.h"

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

/*
 * Leaves the level to stock if an index gives its order and a LIMIT may stop before a row that
 * would raise an error in a sort.
 */
extern void note_ordered_paths(PlannerInfo *root, const RelOptInfo *rel);

/* May a node at this query level hold the rows that it is given? */
extern bool level_allows_nodes(PlannerInfo *root);

/* Might the rows of this level's FROM clause be wanted only in part? */
extern bool level_may_stop_early(const PlannerInfo *root);

/* May a node at this query level read ahead of its parent? */
extern bool level_allows_reading_ahead(PlannerInfo *root);

/* Might running this query level again have another effect or result? */
extern bool level_is_volatile(const PlannerInfo *root);

/* Might this query level's one scan be what a cursor is positioned on? */
extern bool level_positions_cursor(PlannerInfo *root);

#endif
