/*
 * rules.h
 *	  The rewrites, and what they share.
 */
#ifndef RDBE_PLANNER_REWRITE_RULES_H
#define RDBE_PLANNER_REWRITE_RULES_H

#include "nodes/parsenodes.h"

/* One level of a statement: a SELECT without row locks, whose subqueries have been rewritten. */
typedef struct Level
{
	Query *query;
	List *outer; /* the Queries around it, the nearest first */
	List **notes;
} Level;

/* Records that a rewrite was made, or with a refusal that it was not. */
extern void note_rewrite(const Level *level, const char *name, const char *refusal);

/* building.c */

/* A SELECT of nothing from nothing. */
extern Query *select_create(void);

/* Adds an output column to a query, and returns it. */
extern TargetEntry *select_add_column(Query *query, Expr *expr, const char *name);

/* Groups a query by one of its columns, by an equality operator that can hash. */
extern void select_group_by(Query *query, TargetEntry *column, Oid equality);

/* A range table entry for a finished subquery. */
extern RangeTblEntry *subquery_entry(Query *subquery, const char *alias);

/*
 * Adds a table of one query to the FROM list of another, with the rights that it needs, and
 * returns its index there.  It must have no security conditions.
 */
extern int select_add_table(Query *query, const Query *source, const RangeTblEntry *table);

#endif
