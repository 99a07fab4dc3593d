/*
 * details.h
 *	  What the plan of an RdbeCteScan holds beside its CteScan.
 */
#ifndef RDBE_NODES_CTE_DETAILS_H
#define RDBE_NODES_CTE_DETAILS_H

#include "nodes/node.h"

typedef enum CteDetail
{
	CTE_COLUMNS /* those, from 0, that any of its readers uses */
} CteDetail;

/* Putting a WITH query's rows into the engines' form. */
extern Cost cost_of_storing(Volume volume);

extern const NodeMethods cte_node_methods;

#endif
