/*
 * cte_readers.h
 *	  Which WITH queries the engines store and read.
 */
#ifndef RDBE_PLANNER_CTE_READERS_H
#define RDBE_PLANNER_CTE_READERS_H

#include "planner/position.h"

/* A CteScan of a plan whose other nodes have been lowered. */
typedef struct CteReader
{
	Plan **link;
	Position position;
	List *columns; /* that any reader of its query uses */
} CteReader;

/* The CteReaders that are to be RdbeCteScans. */
extern List *choose_cte_readers(PlannedStmt *statement);

/* Might the plan stop reading a recursive query, which then need have no end? */
extern bool may_cut_recursion_short(PlannedStmt *statement);

#endif
