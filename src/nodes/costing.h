/*
 * costing.h
 *	  What the costs of all nodes are made of.
 *
 * A Cost is an estimated time, for our nodes and stock's alike; expr/timing.h has its unit.  Work
 * on the engines is counted in operations and divided among them.  The host's work is not divided.
 */
#ifndef RDBE_NODES_COSTING_H
#define RDBE_NODES_COSTING_H

#include "expr/compile.h"
#include "nodes/work.h"

/* A node's own time, without that of its inputs and expressions. */
typedef struct NodeCost
{
	Cost startup; /* before its first row */
	Cost run;
	bool reads_all_first; /* does it read its streaming input too before its first row? */
} NodeCost;

/* An operation is one pass of a simple kernel over one row. */
extern Cost cost_of_operations(double operations);

/* Setting a node up; and starting a command, which only its top node pays. */
extern Cost cost_of_setup(void);
extern Cost cost_of_start(void);

/* Turning a stock child's slots into batches, and batches into slots for a stock parent. */
extern Cost cost_of_import(Volume volume);
extern Cost cost_of_delivery(Volume volume);

extern Cost cost_of_expressions(ExpressionCost expressions, double rows);

/* What rows take in a row store. */
extern double stored_bytes(Volume volume);

/* Writing rows to a temporary file and reading them again. */
extern Cost cost_of_spill(Volume volume);

/* The memory that a join or an aggregate has on all engines. */
extern double hash_memory(void);

/* The share of random accesses to so many bytes that miss the processor's cache. */
extern double miss_share(double bytes);

/* Bringing a page of a table with so many into a buffer, beyond finding it there. */
extern Cost cost_of_page_read(double table_pages, bool is_random);

#endif
