/*
 * check.h
 *	  What the nodes' checks share.
 */
#ifndef RDBE_NODES_CHECK_H
#define RDBE_NODES_CHECK_H

#include "nodes/work.h"

/* Why some work stays with stock, in the words of rdbe.why_not(). */
typedef struct Refusal
{
	const char *reason; /* NULL if there is none */
	const char *remedy;
	Node *expression; /* the part that is to blame, if any */
} Refusal;

#define NO_REFUSAL ((Refusal){NULL})
#define NO_REMEDY "none"

/* The smallest of the work's expressions that fails a test, or NULL. */
extern Node *find_culprit(const Work *work, bool (*passes)(Node *expressions));

/* What an expression is, at its top. */
extern const char *describe_expression(Node *expression);

/* Words that name a collation, or none for the default. */
extern const char *under_collation(Oid collation);

/* Can the engines evaluate the work's expressions, and hold its output? */
extern Refusal check_expressions(const Work *work);

#endif
