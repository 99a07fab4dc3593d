/*
 * reasons.h
 *	  Why a node of a plan is stock's, or an expression the host's.
 */
#ifndef RDBE_TOOLS_REASONS_H
#define RDBE_TOOLS_REASONS_H

#include "planner/position.h"
#include "planner/verdicts.h"

typedef struct Reason
{
	const char *text; /* NULL if there is none */
	const char *remedy;
	Node *expression; /* the part of the node that is to blame, if any */
} Reason;

/* A stock node that does the job of one of ours. */
typedef struct Candidate
{
	Plan *plan;
	Position position;
	Job job;
	Verdict verdict;
} Candidate;

extern Reason stock_reason(const Candidate *candidate);

/* For one of host_parts(). */
extern Reason host_reason(Node *expression);

#endif
