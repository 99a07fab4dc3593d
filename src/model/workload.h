/*
 * workload.h
 *	  The simulator's commands: how they arrive, and how long their tasks take.
 *
 * Sizes are in megabytes and times in seconds.
 */
#ifndef RDBE_MODEL_WORKLOAD_H
#define RDBE_MODEL_WORKLOAD_H

#include "common/pg_prng.h"

typedef enum Operation
{
	OPERATION_SORT,
	OPERATION_JOIN,
	OPERATION_SELECTION
} Operation;

#define OPERATIONS (OPERATION_SELECTION + 1)

typedef struct Workload
{
	double interval; /* between arrivals, on average */
	double shares[OPERATIONS];
	double smallest;
	double largest;
	double largest_inner;

	/* An engine. */
	double sorter_size;
	double channel_rate;
	double measured_rates[OPERATIONS]; /* 0: the time follows from the sorter and the channel */
	double task_overhead;
} Workload;

typedef struct Request
{
	Operation operation;
	double size;  /* of the relation that may be divided */
	double inner; /* of a join's other relation */
} Request;

/* The time to the next arrival, and what arrives. */
extern double workload_interval(const Workload *workload, pg_prng_state *random);
extern Request workload_request(const Workload *workload, pg_prng_state *random);

/* An engine's time for a segment of the relation, and for merging two sorted ones of this sum. */
extern double workload_leaf_time(const Workload *workload, const Request *request, double size);
extern double workload_merge_time(const Workload *workload, const Request *request, double size);

/* The engine time of the longest command, if it is not divided. */
extern double workload_longest_time(const Workload *workload);

#endif
