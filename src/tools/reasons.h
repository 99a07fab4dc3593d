/*
 * reasons.h
 *	  Why a node of a plan is stock's, or an expression the host's.
 */
#ifndef RDBE_TOOLS_REASONS_H
#define RDBE_TOOLS_REASONS_H

#include "nodes/check.h"
#include "planner/position.h"
#include "planner/verdicts.h"

/* A stock node that does the job of one of ours. */
typedef struct Candidate
{
	Plan *plan;
	Position position;
	Job job;
	Verdict verdict;
} Candidate;

extern Refusal stock_reason(const Candidate *candidate);

/* For one of host_parts(). */
extern Refusal host_reason(Node *expression);

#endif
