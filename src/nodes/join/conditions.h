/*
 * conditions.h
 *	  Which joins and which inequalities the join nodes can do.
 */
#ifndef RDBE_NODES_JOIN_CONDITIONS_H
#define RDBE_NODES_JOIN_CONDITIONS_H

#include "nodes/primnodes.h"

#include "engine/join/join.h"

/* What a join type returns, in terms of its outer and inner sides. */
typedef struct JoinShape
{
	bool pairs;
	UnpairedRows outer;
	UnpairedRows inner;
} JoinShape;

/* Returns false for the types that the planner only uses internally. */
extern bool join_shape(JoinType type, JoinShape *shape);

static inline bool
join_type_is_supported(JoinType type)
{
	JoinShape shape;

	return join_shape(type, &shape);
}

/* A comparison by <, <=, > or >=, with operands that one ordering serves. */
typedef struct Inequality
{
	Expr *operands[2];
	bool left_is_less;
	bool strict;
	Oid sortops[2]; /* "<" for each operand's type */
	Oid collation;
} Inequality;

/* Can the merger use this join condition? */
extern bool analyze_inequality(Expr *condition, Inequality *inequality);

static inline bool
inequality_is_supported(Expr *condition)
{
	Inequality inequality;

	return analyze_inequality(condition, &inequality);
}

#endif
