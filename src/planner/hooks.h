/*
 * hooks.h
 *	  Where rdbe enters the planner.
 */
#ifndef RDBE_PLANNER_HOOKS_H
#define RDBE_PLANNER_HOOKS_H

#include "nodes/parsenodes.h"
#include "nodes/plannodes.h"
#include "utils/hsearch.h"

/* The state of one call of the planner. */
typedef struct Planning
{
	bool is_cursor;
	MemoryContext context;
	List *levels;     /* what support.c knows of each query level */
	List *ordered;    /* levels whose order an index gives, which may yet be declined */
	List *declined;   /* the levels that must be left to stock */
	HTAB *relations;  /* see relations.h */
	List *extents;    /* what join_choice.c knows of each join key */
	List **verdicts;  /* for verdicts.c; NULL unless they are wanted */
	Oid tablespace;   /* the latest that surcharge.c has asked about */
	double page_cost; /* its seq_page_cost */
	Cost bound;       /* of the top level's cost, if lookups.c has found one; else 0 */
	bool starts_fast; /* does an index give the top level's first rows for next to nothing? */
	bool suspends_merge_joins; /* see lookups.h */
	bool has_fetching;         /* see fetching.h */
	bool has_volatile_subqueries;
	bool has_doubts;
	bool has_markers;
} Planning;

/* NULL outside the planner, and when rdbe is off. */
extern Planning *planning;

extern void hooks_init(void);

/* Plans a query as usual, and keeps what find_verdict() needs. */
extern PlannedStmt *plan_with_verdicts(Query *query, const char *text, int options,
                                       List **verdicts);

#endif
