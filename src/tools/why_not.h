/*
 * why_not.h
 *	  What becomes of a statement, found out without running it.
 */
#ifndef RDBE_TOOLS_WHY_NOT_H
#define RDBE_TOOLS_WHY_NOT_H

#include "planner/verdicts.h"

/* A row of rdbe.why_not(). */
typedef struct Finding
{
	const char *node;
	const char *tables;     /* may be NULL */
	const char *expression; /* may be NULL */
	const char *reason;
	const char *remedy;
} Finding;

typedef struct Examination
{
	List *findings;
	List *nodes;     /* the names of its rdbe nodes, in EXPLAIN's order */
	Outcome outcome; /* of the statement itself, if rules have added others */
} Examination;

/* Plans the rewritten queries of one statement, even if the session has not asked for the nodes. */
extern Examination examine_statement(List *queries, const char *text);

#endif
