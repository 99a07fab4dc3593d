/*
 * explain_choice.c
 *	  The lines in which EXPLAIN VERBOSE says why a plan is stock's.
 *
 * Such a plan has no node of ours to tell it, and every other form of EXPLAIN shows it exactly as
 * stock does.
 */
#include "postgres.h"

#include "compat.h"
#include "planner/hooks.h"
#include "tools/explain_choice.h"
#include "tools/reasons.h"

static ExplainOneQuery_hook_type next_hook;

static void
explain_query(Query *query, int options, IntoClause *into, ExplainState *es, const char *text,
              ParamListInfo parameters, QueryEnvironment *environment)
{
	bool tells = es->verbose && es->costs && es->format == EXPLAIN_FORMAT_TEXT;
	Outcome outcome = {0};

	PG_TRY();
	{
		watch_next_planning(tells ? &outcome : NULL, NULL);
		(next_hook ? next_hook : compat_explain_query)(query, options, into, es, text, parameters,
		                                               environment);
	}
	PG_FINALLY();
	{
		watch_next_planning(NULL, NULL);
	}
	PG_END_TRY();
	if (outcome.is_ours || !outcome.is_compared)
		return;

	ListCell *cell;

	ExplainPropertyText("Stock's Plan", outcome_reason(&outcome).reason, es);
	foreach(cell, outcome.rewrites)
	{
		const RewriteNote *note = lfirst(cell);

		ExplainPropertyText(note->refusal ? "Rewrite Refused" : "Rewrite Tried", rewrite_text(note),
		                    es);
	}
}

void
explain_choice_init(void)
{
	next_hook = ExplainOneQuery_hook;
	ExplainOneQuery_hook = explain_query;
}
