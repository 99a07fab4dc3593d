/*
 * collected.h
 *	  The aggregates that RdbeAggregate computes from a collection of each group's rows.
 *
 * They are ordered ones, and those that the catalog has no accumulators for.
 */
#ifndef RDBE_NODES_AGGREGATE_COLLECTED_H
#define RDBE_NODES_AGGREGATE_COLLECTED_H

#include "nodes/execnodes.h"

#include "engine/aggregate/collection.h"

/* For an aggregate that the catalog lacks: why it cannot be collected either, or NULL. */
extern const char *collection_refusal(const Aggref *aggref);

/* The calls among the expressions that the catalog lacks. */
extern List *collected_aggregates(Node *expressions);

/* These are for an aggregate that can be collected. */
extern bool is_finished_on_host(const Aggref *aggref);
extern bool collection_keeps_nulls(const Aggref *aggref);

/* Is it given its rows in the input's order?  Their positions then follow its arguments. */
extern bool takes_input_order(const Aggref *aggref);

/* A call among the expressions whose result might depend on that order, or NULL. */
extern Node *order_dependent_aggregate(Node *expressions);

/* An estimate. */
extern double record_bytes(const Aggref *aggref);

extern const Collection *collection_create(const Aggref *aggref, EState *estate, Memory *memory);

#endif
