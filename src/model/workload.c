/*
 * workload.c
 *	  The simulator's commands: how they arrive, and how long their tasks take.
 *
 * The arrivals are those of Abe, Kakuta and Itoh, section 6.1.  The service times that they
 * measured are not published, so these count the bytes that the algorithms of their section 3.2
 * move over an engine's channel.
 */
#include "postgres.h"

#include <math.h>

#include "engine/base.h"
#include "model/sorter_time.h"
#include "model/workload.h"

#define TUPLE_BYTES 16 /* the longest of which the paper's sorter holds its 4096 */

double
workload_interval(const Workload *workload, pg_prng_state *random)
{
	return -workload->interval * log(1 - pg_prng_double(random));
}

static double
uniform(pg_prng_state *random, double low, double high)
{
	return low + (high - low) * pg_prng_double(random);
}

Request
workload_request(const Workload *workload, pg_prng_state *random)
{
	const double *shares = workload->shares;
	double sorts_and_joins = shares[OPERATION_SORT] + shares[OPERATION_JOIN];
	double lot = uniform(random, 0, sorts_and_joins + shares[OPERATION_SELECTION]);
	double size = uniform(random, workload->smallest, workload->largest);
	double inner = uniform(random, workload->smallest, workload->largest_inner);

	if (lot < shares[OPERATION_SORT])
		return (Request){OPERATION_SORT, size};
	if (lot < sorts_and_joins)
		return (Request){OPERATION_JOIN, size, inner};
	return (Request){OPERATION_SELECTION, size};
}

static double
sort_traffic(const Workload *workload, double size)
{
	return sorter_transfers(size * MEGABYTE, TUPLE_BYTES, workload->sorter_size * MEGABYTE) /
	       MEGABYTE;
}

/* A measured rate gives the time of the whole sort, which its passes share as the paper's do. */
static double
sort_time(const Workload *workload, const Request *request, double traffic)
{
	double rate = workload->measured_rates[OPERATION_SORT];

	if (rate > 0)
		return request->size / rate * traffic / sort_traffic(workload, request->size);
	return traffic / workload->channel_rate;
}

double
workload_leaf_time(const Workload *workload, const Request *request, double size)
{
	double rate = workload->measured_rates[request->operation];
	double time;

	if (request->operation == OPERATION_SORT)
		time = sort_time(workload, request, sort_traffic(workload, size));
	else if (rate > 0)
		time = (size + request->inner) / rate;
	else /* the inner relation, if there is one, passes once for each load of the sorter */
		time =
		    (size + ceil(size / workload->sorter_size) * request->inner) / workload->channel_rate;
	return workload->task_overhead + time;
}

double
workload_merge_time(const Workload *workload, const Request *request, double size)
{
	return workload->task_overhead + sort_time(workload, request, MERGE_TRANSFERS * size);
}

double
workload_longest_time(const Workload *workload)
{
	double longest = 0;

	for (Operation operation = 0; operation < OPERATIONS; operation++)
	{
		Request request = {operation, workload->largest,
		                   operation == OPERATION_JOIN ? workload->largest_inner : 0};

		if (workload->shares[operation] > 0)
			longest = fmax(longest, workload_leaf_time(workload, &request, request.size));
	}
	return longest;
}
