/*
 * group_keys.h
 *	  Grouping by types whose equality the engines lack.
 *
 * For some of them the host can compute a string that is the same just for equal values.  The
 * engines group by that, and carry one of the values along.
 */
#ifndef RDBE_NODES_AGGREGATE_GROUP_KEYS_H
#define RDBE_NODES_AGGREGATE_GROUP_KEYS_H

#include "nodes/work.h"

/* A key that makes the same groups and that the engines can compare; its value is NULL if none. */
extern WorkKey comparable_key(WorkKey key);

#endif
