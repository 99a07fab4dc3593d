/*
 * details.h
 *	  What the plan of an RdbeWindow holds beside its WindowAgg.
 *
 * EXPLAIN cannot show a WindowFunc here, so the node's target list and conditions have plain calls
 * in their place, and the executor works from the details.  Its custom_exprs list the calls'
 * arguments and filters, which it evaluates for rows that stock may spare, and the frame's offsets.
 */
#ifndef RDBE_NODES_WINDOW_DETAILS_H
#define RDBE_NODES_WINDOW_DETAILS_H

#include "nodes/node.h"

typedef enum WindowDetail
{
	WINDOW_CONDITIONS,
	WINDOW_OUTPUT,
	WINDOW_PARTITIONS /* a Const with their expected number if the input is unsorted, or NULL */
} WindowDetail;

extern const NodeMethods window_node_methods;

#endif
