/*
 * registry.h
 *	  The plan nodes that rdbe offers.
 */
#ifndef RDBE_NODES_REGISTRY_H
#define RDBE_NODES_REGISTRY_H

/* Each node's kind and descriptor.  The pool's views number them, so a new one goes last. */
#define EACH_NODE(NODE)                                                                            \
	NODE(NODE_SCAN, scan_descriptor)                                                               \
	NODE(NODE_MERGE_SORT, merge_sort_descriptor)                                                   \
	NODE(NODE_GRACE_JOIN, grace_join_descriptor)                                                   \
	NODE(NODE_BIT_ARRAY_JOIN, bit_array_join_descriptor)                                           \
	NODE(NODE_MERGE_JOIN, merge_join_descriptor)                                                   \
	NODE(NODE_AGGREGATE, aggregate_descriptor)                                                     \
	NODE(NODE_SETOP, setop_descriptor)                                                             \
	NODE(NODE_CTE_SCAN, cte_scan_descriptor)                                                       \
	NODE(NODE_WINDOW, window_descriptor)

#define AS_KIND(kind, descriptor) kind,

typedef enum NodeKind
{
	EACH_NODE(AS_KIND) NODE_KINDS
} NodeKind;

#define AS_DECLARATION(kind, descriptor) extern const struct NodeDescriptor descriptor;

EACH_NODE(AS_DECLARATION)

/* Both are by NodeKind; the second has the nodes' settings. */
extern const struct NodeDescriptor *const node_descriptors[NODE_KINDS];
extern bool node_is_enabled[NODE_KINDS];

/* Defines the settings, and registers the nodes so that parallel workers can read their plans. */
extern void registry_init(void);

#endif
