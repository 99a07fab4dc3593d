/*
 * aggregate.h
 *	  The operator behind RdbeAggregate and RdbeSetOp.
 */
#ifndef RDBE_ENGINE_AGGREGATE_AGGREGATE_H
#define RDBE_ENGINE_AGGREGATE_AGGREGATE_H

#include "engine/aggregate/grouping.h"
#include "engine/formula.h"

/* What one or more accumulators are fed with.  NULLs are left out. */
typedef struct Argument
{
	const Formula *value;    /* NULL for count(*) */
	const Formula *filter;   /* may be NULL */
	const Formula *distinct; /* an equality key, if each of its values counts once; or NULL */
} Argument;

typedef struct AggregateSpec
{
	Stream *input;
	int nkeys;
	int ncarried;
	const Formula **columns; /* the keys, then the carried columns */
	int narguments;
	const Argument *arguments;
	int naccumulators;
	Accumulator *accumulators;
	double expected_groups;
	double expected_rows;
} AggregateSpec;

/*
 * A stream with a row for each group: its keys, its carried columns, and the result of each
 * accumulator.  Without keys there is exactly one group.  The spec's arrays are not copied.
 */
extern Stream *aggregate_create(const AggregateSpec *spec, Workspace *workspace);

extern GroupingReport aggregate_report(const Stream *aggregate);

#endif
