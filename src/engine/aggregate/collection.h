/*
 * collection.h
 *	  Aggregates that need all of a group's rows, in some order.
 *
 * The state of such an aggregate is a collection: a record for each row.  A small one is
 * spilled and merged like any other state.  A large one is sorted and written as a run instead, and
 * the state only notes where.  When the group is finished, its records are sorted or its runs
 * merged, and given to a function that makes the result, on an engine or on the host.
 */
#ifndef RDBE_ENGINE_AGGREGATE_COLLECTION_H
#define RDBE_ENGINE_AGGREGATE_COLLECTION_H

#include "engine/aggregate/accumulator.h"
#include "engine/aggregate/record_runs.h"

/* Its arguments are the values of the accumulator's collection, and may be NULL if that says so. */
extern const AccumulatorMethods collection_accumulator;

/* The size of those of a group's records that are in runs. */
extern uint64_t collection_bytes_on_disk(const Accumulator *accumulator, Row group);

#endif
