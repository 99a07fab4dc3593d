/*
 * details.h
 *	  What the plan of an RdbeMergeSort holds beside its Sort.
 *
 * Its custom_exprs are the LIMIT above it and that one's OFFSET, if any.  Only a sort that also
 * ranks has details.  The sorter's columns are then its input's, followed by one for each RankKind.
 */
#ifndef RDBE_NODES_SORT_DETAILS_H
#define RDBE_NODES_SORT_DETAILS_H

#include "nodes/node.h"

typedef enum SortDetail
{
	SORT_PARTITION_KEYS, /* Integer: how many of the keys make a partition */
	SORT_PEER_KEYS,      /* Integer: and how many make peers */
	SORT_RANKS,          /* the OIDs of the window functions */
	SORT_CONDITIONS,     /* over the sorter's columns */
	SORT_OUTPUT          /* likewise */
} SortDetail;

extern const NodeMethods sort_node_methods;

#endif
