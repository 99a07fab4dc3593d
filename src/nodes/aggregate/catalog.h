/*
 * catalog.h
 *	  The aggregates that the engines have, as expressions over accumulators.
 */
#ifndef RDBE_NODES_AGGREGATE_CATALOG_H
#define RDBE_NODES_AGGREGATE_CATALOG_H

#include "nodes/primnodes.h"

#include "engine/aggregate/accumulators.h"

/* An accumulator that an aggregate needs. */
typedef struct AccumulatorRequest
{
	const AccumulatorMethods *methods;
	List *values; /* its arguments */
	Oid result_type;
	const Aggref *aggref; /* has the FILTER and DISTINCT */
	Oid sortop;           /* "<", if it compares values */
	bool first_wins;
} AccumulatorRequest;

/* Gives an expression that stands for the accumulator's result. */
typedef Expr *(*AddAccumulator)(void *arg, const AccumulatorRequest *request);

/* The aggregates of some expressions. */
typedef struct AggregateCount
{
	List *calls;
	int distinct;
	List *arguments; /* and filters */
} AggregateCount;

extern AggregateCount count_aggregates(Node *expressions);

/* Has it accumulators that take rows in any order?  Other aggregates are for collected.h. */
extern bool aggregate_is_supported(const Aggref *aggref);

/* The value of a supported aggregate, as an expression over its accumulators. */
extern Expr *aggregate_expand(const Aggref *aggref, AddAccumulator add, void *arg);

#endif
