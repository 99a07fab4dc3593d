/*
 * join_choice.h
 *	  Choosing a join node for a pair of inputs.
 */
#ifndef RDBE_PLANNER_JOIN_CHOICE_H
#define RDBE_PLANNER_JOIN_CHOICE_H

#include "planner/paths.h"

typedef struct JoinProblem
{
	PlannerInfo *root;
	RelOptInfo *joinrel;
	JoinType jointype;
	JoinPathExtraData *extra;
	PricedInput outer;
	PricedInput inner;

	/* Left empty by the caller. */
	List *equalities; /* RestrictInfos */
	List *inequalities;
	List *residual; /* the bare clauses of all but the equalities */
	Work work;
} JoinProblem;

/* A marker for the join of two inputs, if that can cost less than "to_beat" before delivery. */
extern Path *join_path_create(JoinProblem *problem, Cost to_beat);

#endif
