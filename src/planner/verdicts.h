/*
 * verdicts.h
 *	  What the planner made of each relation, kept for rdbe.why_not().
 */
#ifndef RDBE_PLANNER_VERDICTS_H
#define RDBE_PLANNER_VERDICTS_H

#include "nodes/pathnodes.h"
#include "nodes/plannodes.h"

#include "nodes/registry.h"
#include "planner/rewrite/rewrite.h"

typedef enum Job
{
	JOB_SCAN,
	JOB_JOIN,
	JOB_SORT,
	JOB_GROUP
} Job;

/* What keeps the nodes out of a part of a query, whatever they would cost. */
typedef enum Obstacle
{
	OBSTACLE_NONE,
	OBSTACLE_ROW_IDENTITY,
	OBSTACLE_SIDE_EFFECTS,
	OBSTACLE_UNGUARDED,
	OBSTACLE_RECURSION,
	OBSTACLE_PROVIDER,
	OBSTACLE_CURSOR,
	OBSTACLE_LATERAL
} Obstacle;

/* How the choice of a statement's plan went. */
typedef struct Outcome
{
	Cost stock_price;  /* 0 if its cost showed at a glance that it was cheap */
	bool is_compared;  /* or was it too cheap for a second planning? */
	Obstacle obstacle; /* to any plan but stock's with single nodes replaced */
	List *rewrites;    /* RewriteNotes */
	Cost our_price;
	bool is_cheaper; /* by enough, and has ours been taken? */
	bool is_ours;    /* has the plan an rdbe node? */
	bool is_rewritten;
} Outcome;

typedef struct Verdict
{
	Obstacle obstacle;
	Cost cost;        /* the least that a node was found to cost, with its inputs; 0 if none was */
	bool fetches;     /* has the statement a cost_of_fetching()? */
	bool loses_order; /* would an aggregate get the rows of a join in another order? */
} Verdict;

/* These do nothing unless verdicts are wanted. */
extern void note_obstacles(PlannerInfo *root, const RelOptInfo *rel);
extern void note_cost(PlannerInfo *root, const RelOptInfo *rel, NodeKind kind, Cost cost);
extern void note_fetching(void);
extern void note_lost_order(PlannerInfo *root, const RelOptInfo *join);

/* The verdict on a job over these entries of the statement's range table. */
extern Verdict find_verdict(List *verdicts, const PlannedStmt *statement, Job job,
                            const Bitmapset *scanned);

#endif
