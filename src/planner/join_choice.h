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
	List *residual; /* all but the equalities */
	Work work;
} JoinProblem;

/* A marker for the best join of two inputs, or NULL. */
extern Path *join_path_create(JoinProblem *problem);

#endif
