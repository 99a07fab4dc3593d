/*
 * details.h
 *	  What the planner's and the executor's side of RdbeAggregate share.
 */
#ifndef RDBE_NODES_AGGREGATE_DETAILS_H
#define RDBE_NODES_AGGREGATE_DETAILS_H

#include "nodes/node.h"

extern const NodeMethods aggregate_node_methods;

#endif
