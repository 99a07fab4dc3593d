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
	const Outcome *outcome;
} Candidate;

extern Refusal stock_reason(const Candidate *candidate);

/* For one of host_parts(). */
extern Refusal host_reason(Node *expression);

/* Why a statement has stock's plan, at most with single nodes replaced. */
extern Refusal outcome_reason(const Outcome *outcome);

#define REWRITE_MADE "made"

/* What has become of a rewrite. */
extern Refusal rewrite_reason(const RewriteNote *note, const Outcome *outcome);

#endif
