/*
 * registry.h
 *	  The plan nodes that rdbe offers.
 */
#ifndef RDBE_NODES_REGISTRY_H
#define RDBE_NODES_REGISTRY_H

typedef enum NodeKind
{
	NODE_SCAN,
	NODE_MERGE_SORT,
	NODE_GRACE_JOIN,
	NODE_BIT_ARRAY_JOIN,
	NODE_MERGE_JOIN,
	NODE_AGGREGATE,
	NODE_SETOP
} NodeKind;

#define NODE_KINDS (NODE_SETOP + 1)

/* The name that EXPLAIN and the views show. */
static inline const char *
node_kind_name(NodeKind kind)
{
	static const char *const names[NODE_KINDS] = {
	    "RdbeScan",      "RdbeMergeSort", "RdbeGraceJoin", "RdbeBitArrayJoin",
	    "RdbeMergeJoin", "RdbeAggregate", "RdbeSetOp"};

	return names[kind];
}

#endif
