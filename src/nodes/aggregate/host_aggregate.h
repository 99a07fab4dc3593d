/*
 * host_aggregate.h
 *	  Running an aggregate's own functions on the host, over the records of one group at a time.
 */
#ifndef RDBE_NODES_AGGREGATE_HOST_AGGREGATE_H
#define RDBE_NODES_AGGREGATE_HOST_AGGREGATE_H

#include "nodes/execnodes.h"

#include "engine/aggregate/collection.h"

/* Its row of pg_aggregate, which the caller must release. */
extern HeapTuple aggregate_tuple(const Aggref *aggref);

/* Makes them the collection's way to finish.  The aggregate is not an ordered-set one. */
extern void finish_on_host(Collection *collection, const Aggref *aggref, EState *estate);

#endif
