/*
 * details.h
 *	  What the plan of a join holds beside its HashJoin.
 */
#ifndef RDBE_NODES_JOIN_DETAILS_H
#define RDBE_NODES_JOIN_DETAILS_H

#include "nodes/node.h"

typedef enum JoinDetail
{
	JOIN_METHOD,   /* Integer: a JoinMethod */
	JOIN_RUNS_AS,  /* Integer: a JoinType that gives the same rows with less work */
	JOIN_RESIDUAL, /* the conditions that are tested pair by pair, other than equalities */
	JOIN_BOUNDS    /* for each inequality that the merger searches by, a list of BoundDetails */
} JoinDetail;

typedef enum BoundDetail
{
	BOUND_CONDITION,
	BOUND_BUILD_OPERAND, /* NULL if it is that of the bound before */
	BOUND_PROBE_OPERAND,
	BOUND_ORDER,   /* the OIDs of "<" for the build operand, and of the collation */
	BOUND_RELATION /* two truth values: is the build operand the lesser, and strictly so? */
} BoundDetail;

extern const NodeMethods join_node_methods;

#endif
