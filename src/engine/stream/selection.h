/*
 * selection.h
 *	  Selection and projection, the last step of every node.
 */
#ifndef RDBE_ENGINE_STREAM_SELECTION_H
#define RDBE_ENGINE_STREAM_SELECTION_H

#include "engine/expr/expression.h"
#include "engine/stream/stream.h"

/*
 * An output column: an expression, or else a column of the input as it is; negative if never read.
 */
typedef struct Projected
{
	const Expression *expression;
	int column;
} Projected;

typedef struct SelectionReport
{
	uint64_t removed_by_condition;
	uint64_t removed_by_filters; /* the joinability filters that were pushed here */
	int filters;
} SelectionReport;

/* The condition may be NULL.  The outputs are not copied. */
extern Stream *selection_create(Stream *input, const Expression *condition,
                                const Projected *outputs, int noutputs, Memory *memory);

extern const Expression *selection_condition(const Stream *selection);

/* Totals over all rescans. */
extern SelectionReport selection_report(const Stream *selection);

#endif
