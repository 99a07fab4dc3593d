/*
 * sorter_time.c
 *	  rdbe.sorter_time.
 *
 * The three cases of Iwata et al., "Design and Implementation of a Two-Way Merge-Sorter and its
 * Application to Relational Database Processing", section 6: the stream fits the sorter, or its two
 * halves meet in the merger's memories, or such pairs are merged again and again.
 */
#include "postgres.h"

#include <math.h>

#include "model/arguments.h"
#include "model/sorter_time.h"
#include "runtime/presence.h"

#define MAX_CELLS 64

RDBE_FUNCTION(rdbe_sorter_time);

/* The cells that a stream of this length has to pass. */
static double
stages(double length)
{
	return log2(fmax(length, 1));
}

double
sorter_transfers(double bytes, double tuple_bytes, double capacity)
{
	if (bytes <= capacity)
		return 2 * bytes + tuple_bytes * stages(bytes / tuple_bytes);
	if (bytes <= 2 * capacity)
		return 2 * bytes + capacity + stages(capacity) + stages(bytes - capacity);
	return bytes * (2.5 + MERGE_TRANSFERS * log2(bytes / (2 * capacity)));
}

Datum
rdbe_sorter_time(PG_FUNCTION_ARGS)
{
	Arguments arguments = {fcinfo};
	double tuples = argument_at_least(&arguments, 0);
	double tuple_bytes = argument_at_least(&arguments, 1);
	int cells = argument_integer(&arguments, 1, MAX_CELLS);
	double memory_bytes = argument_at_least(&arguments, tuple_bytes);
	double bytes_per_second = argument_at_least(&arguments, 1);
	double overhead = argument_at_least(&arguments, 0);
	double capacity = fmin(ldexp(tuple_bytes, cells), memory_bytes);

	PG_RETURN_FLOAT8(sorter_transfers(tuples * tuple_bytes, tuple_bytes, capacity) /
	                     bytes_per_second +
	                 overhead);
}
