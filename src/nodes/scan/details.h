/*
 * details.h
 *	  What the plan of an RdbeScan holds beside its SeqScan.
 *
 * Its details are the B-tree indexes in which it may look a join's keys up, each a list of
 * IndexDetails.
 */
#ifndef RDBE_NODES_SCAN_DETAILS_H
#define RDBE_NODES_SCAN_DETAILS_H

#include "nodes/node.h"

typedef enum IndexDetail
{
	INDEX_OID,     /* as a list of one */
	INDEX_COLUMNS, /* the attribute numbers of its leading columns */
	INDEX_ROWS,    /* for each number of those: the rows expected for one key */
	INDEX_PAGES    /* and the pages that they are on */
} IndexDetail;

/* Reading a whole table, and reading the rows that an index gives for some keys. */
extern Cost cost_of_scanning(double pages, double tuples);
extern Cost cost_of_lookups(double keys, double rows, double visits, double pages);

/* Reading some columns of a whole table, of which the column cache has this share. */
extern Cost cost_of_reading(double pages, double tuples, int columns, double cached);

extern const NodeMethods scan_node_methods;

#endif
