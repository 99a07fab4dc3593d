/*
 * bounds.h
 *	  What a table's CHECK constraints say of the conditions that a scan of it has.
 */
#ifndef RDBE_PLANNER_BOUNDS_H
#define RDBE_PLANNER_BOUNDS_H

#include "nodes/primnodes.h"

/* The comparisons of a column with a constant among the constraints of a locked table. */
extern List *table_bounds(Oid table);

/* A scan's conditions, and how they name the table's columns. */
typedef struct ScanConditions
{
	List *clauses;
	int varno;
	List *index_columns; /* what INDEX_VAR stands for, in an index-only scan */
} ScanConditions;

typedef struct Precondition
{
	List *tests;      /* they read no row; unless all are true, no row passes the conditions */
	bool is_complete; /* is there no comparison with a bounded column that they leave out? */
} Precondition;

/* Covers the conditions that have parameters or stable functions; stock has seen to the others. */
extern Precondition precondition_of(ScanConditions conditions, List *bounds);

#endif
