/*
 * finishers.h
 *	  What the engines can make of a group's sorted records.  Each aggregates their first value.
 */
#ifndef RDBE_ENGINE_AGGREGATE_FINISHERS_H
#define RDBE_ENGINE_AGGREGATE_FINISHERS_H

#include "engine/aggregate/records.h"

/* The detail of a collection whose result may be an array. */
typedef struct ArrayDetail
{
	uint32_t element_oid;
	int alignment; /* of an element, in bytes */

	/* Of percentiles. */
	int nfractions;
	const double *fractions; /* from 0 to 1 */
	const int *ascending;    /* their numbers, in the order in which the records are best read */
	bool gives_array;
} ArrayDetail;

/* string_agg(), whose second value is the delimiter. */
extern FinishRecords finish_string;

/* array_agg(), of values that cannot be TOASTed. */
extern FinishRecords finish_array;

/* jsonb_agg() of text. */
extern FinishRecords finish_jsonb_strings;

/* These take no NULL.  The first is for float8. */
extern FinishRecords finish_percentile_cont, finish_percentile_disc, finish_mode;

#endif
