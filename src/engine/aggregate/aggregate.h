/*
 * aggregate.h
 *	  The operator behind RdbeAggregate and RdbeSetOp.
 */
#ifndef RDBE_ENGINE_AGGREGATE_AGGREGATE_H
#define RDBE_ENGINE_AGGREGATE_AGGREGATE_H

#include "engine/aggregate/sets.h"
#include "engine/expr/expression.h"

/* A row's position in the input is two unsigned words, of which the first counts more. */
#define POSITION_VALUES 2

/* What one or more accumulators are fed with. */
typedef struct ArgumentList
{
	int nvalues; /* 0 for count(*) */
	const Expression **values;
	const Expression *filter; /* may be NULL */
	int ndistinct;
	const Expression **distinct; /* equality keys, if rows with the same ones count once */
	bool keeps_nulls;            /* or is a row left out if any of its values is NULL? */
	bool has_positions;          /* after the values */
} ArgumentList;

typedef struct AggregateSpec
{
	Stream *input;
	int nkeys;
	int ncarried;
	const Expression **columns; /* the keys, then the carried columns */
	int nlists;
	const ArgumentList *lists;
	int naccumulators;
	Accumulator *accumulators;
	double expected_groups;
	double expected_rows;
	GroupingSets sets;
} AggregateSpec;

/*
 * A stream with a row for each group: its keys, its carried columns, and the result of each
 * accumulator.  Without keys there is exactly one group.  The spec's arrays are not copied.
 */
extern Stream *aggregate_create(const AggregateSpec *spec, Workspace *workspace);

extern GroupingReport aggregate_report(const Stream *aggregate);

#endif
