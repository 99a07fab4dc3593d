/*
 * set_functions.h
 *	  unnest() and the set-returning functions of jsonb, as a step of a pipeline.
 */
#ifndef RDBE_NODES_SET_FUNCTIONS_H
#define RDBE_NODES_SET_FUNCTIONS_H

#include "engine/stream/elements.h"
#include "nodes/node.h"

/* The work of a stock node, in terms of the elements of one value in each of its child's rows. */
typedef struct SetFunctionStep
{
	ElementsSpec spec;
	List *inputs; /* TargetEntries over the child's rows */
	Expr *value;  /* likewise */

	/* Over the columns of the inputs, of the value, and then the ElementColumns. */
	List *scan_conditions; /* of a Function Scan, which come first */
	List *conditions;
	List *targetlist;
} SetFunctionStep;

/* For the planner: is just one of these expressions a set, and one that the engines can make? */
extern bool set_function_in_target(List *expressions);

/* The same for the RangeTblFunctions of an item of FROM. */
extern bool set_function_in_from(List *functions);

/* Restates a ProjectSet, or a Nested Loop over a Function Scan, if the engines can do its work. */
extern bool set_function_step(const Plan *plan, SetFunctionStep *step);

typedef struct SetFunctionStreams
{
	Stream *elements;
	Stream *scanned; /* what the step's conditions and target list read */
} SetFunctionStreams;

extern SetFunctionStreams set_function_streams(const SetFunctionStep *step, Stream *child,
                                               EngineNode *owner);

/* Gives a Nested Loop and its scan their counts for EXPLAIN.  "result" is the last selection. */
extern void set_function_report(PlanState *loop, SetFunctionStreams streams, const Stream *result);

#endif
