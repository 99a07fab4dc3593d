/*
 * rewrite.h
 *	  Changes to a query's form, made before our plan is.
 *
 * A rewrite keeps the rows of the query, with their display scales.  It may evaluate expressions
 * for more rows than stock would, since stock's plan runs if ours fails.  It need not keep the
 * checks of rights to tables and columns, which the executor makes for stock's plan too.
 */
#ifndef RDBE_PLANNER_REWRITE_REWRITE_H
#define RDBE_PLANNER_REWRITE_REWRITE_H

#include "nodes/parsenodes.h"

/* What EXPLAIN and rdbe.why_not() tell of a rewrite. */
typedef struct RewriteNote
{
	const char *name;    /* such as "unnest EXISTS" */
	const char *refusal; /* why it was not made, in a lower-case phrase; or NULL */
} RewriteNote;

#define REWRITE_IS_DEARER "the plan is cheaper without it"

/* Its name, with the reason for a refusal. */
extern char *rewrite_text(const RewriteNote *note);

/* Changes a query in place, and returns RewriteNotes.  If all are refusals, discard the query. */
extern List *rewrite_statement(Query *query);

#endif
