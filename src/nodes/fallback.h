/*
 * fallback.h
 *	  Running stock's plan where ours has failed, or would not do for the caller.
 */
#ifndef RDBE_NODES_FALLBACK_H
#define RDBE_NODES_FALLBACK_H

#include "nodes/plannodes.h"

/* How far a plan must have run before it can raise no error that stock's might not. */
typedef enum Extent
{
	EXTENT_NONE,
	EXTENT_FIRST_ROW,
	EXTENT_ALL_ROWS
} Extent;

/* A part of the plan, free of side effects, that runs before anything else does. */
typedef struct Trial
{
	int subplan;    /* the id of the subplan that it is in; 0 for the main plan */
	int depth;      /* below the top of that, through nodes that have one child */
	Extent whole;   /* if the caller asks for all rows at once */
	Extent partial; /* if it may stop early */
} Trial;

#define FALLBACK_IF_PARTIAL 0x01    /* our plan serves only a caller that asks for all rows */
#define FALLBACK_IF_POSITIONED 0x02 /* WHERE CURRENT OF would work with stock's plan */
#define FALLBACK_BUILT_IN 0x04      /* the trials run nothing but PostgreSQL's own functions */
#define FALLBACK_REWRITTEN 0x08     /* our plan is of another form of the query */
#define FALLBACK_CURSOR 0x10        /* it may outlive the function that opens it */

typedef struct Fallback
{
	PlannedStmt *stock;
	List *trials;
	List *functions; /* the OIDs of those that our plan needs the right to execute */
	int flags;
	int least_rows; /* for a caller that first asks for fewer, stock's plan is the faster */
} Fallback;

extern void fallback_init(void);

/* Stores a fallback in a statement. */
extern void fallback_attach(PlannedStmt *statement, const Fallback *fallback);

#endif
