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
	double distinct; /* its values, for costs; 0 if unknown */
} WorkKey;

/* The rows that go into or come out of a node. */
typedef struct Volume
{
	double rows;
	int columns;
	int width;
} Volume;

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

	/* Of grouping. */
	int sets; /* the number of grouping sets, or 0 */

	/* Of a scan. */
	Oid table;

	/* Of a join.  Its equalities and inequalities are conditions that compare its two sides. */
	JoinType join_type;
	List *equalities;
	List *inequalities;
	bool returns_semi_partner; /* does a semi join return columns of the side that it only tests? */

	/* Estimates, which only costs need. */
	Volume input;   /* that streams: a scan's tuples, or a join's probe side */
	Volume build;   /* a join's stored side */
	double pages;   /* of a scan's table */
	int attributes; /* that the scan walks over */
	double cached;  /* the share of those pages that the column cache serves */
	double skipped; /* and the share that it need not even read */
	double bound;   /* the rows wanted of a sort, or -1 */
	double groups;
	double pairs;      /* that a join finds and then tests */
	double key_range;  /* the combinations between its least and greatest keys; 0 if unknown */
	bool keys_suffice; /* is it enough to know which keys the stored side has? */
	bool marks_build;  /* does it return stored rows by whether they have matched? */
} Work;

extern void work_add_key(Work *work, Node *value, Oid opno, Oid collation);

extern Volume plan_volume(const Plan *plan);

extern Work work_of_plan(const Plan *plan, const PlannedStmt *statement);

#endif
