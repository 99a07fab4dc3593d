/*
 * hooks.h
 *	  Where rdbe enters the planner.
 */
#ifndef RDBE_PLANNER_HOOKS_H
#define RDBE_PLANNER_HOOKS_H

#include "nodes/pg_list.h"
#include "utils/hsearch.h"

/* The state of one call of the planner. */
typedef struct Planning
{
	bool is_cursor;
	MemoryContext context;
	List *levels;   /* what support.c knows of each query level */
	List *declined; /* the levels that must be left to stock */
	HTAB *inputs;   /* the best input of each relation */
	List *extents;  /* what join_paths.c knows of each join key */
	bool has_markers;
} Planning;

/* NULL outside the planner, and when rdbe is off. */
extern Planning *planning;

extern void hooks_init(void);

#endif
