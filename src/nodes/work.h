/*
 * work.h
 *	  A piece of a plan that a node is asked to do.
 *
 * The planner describes it from paths, and work_of_plan() from a finished stock node.  So its
 * expressions may be from before or after set_plan_references().
 */
#ifndef RDBE_NODES_WORK_H
#define RDBE_NODES_WORK_H

#include "nodes/plannodes.h"

/* A sort key with its "<" or ">", or a group key with its "=". */
typedef struct WorkKey
{
	Node *value;
	Oid opno;
	Oid collation;
} WorkKey;

typedef struct Work
{
	/*
	 * The type of stock's node.  All joins are a T_HashJoin, both sorts a T_Sort, and all nodes
	 * that group a T_Agg.  A UNION is a T_SetOp.
	 */
	NodeTag job;
	const Plan *plan; /* the finished node, if there is one yet */

	List *output;     /* expressions or target entries */
	List *conditions; /* all of them, in lists of any depth */
	List *keys;       /* WorkKeys */

	/* Of a scan. */
	Oid table;

	/* Of a join.  Its equalities and inequalities are conditions that compare its two sides. */
	JoinType join_type;
	List *equalities;
	List *inequalities;
	bool returns_semi_partner; /* does a semi join return columns of the side that it only tests? */
} Work;

extern void work_add_key(Work *work, Node *value, Oid opno, Oid collation);

extern Work work_of_plan(const Plan *plan, const PlannedStmt *statement);

#endif
