/*
 * hooks.h
 *	  Where rdbe enters the planner.
 */
#ifndef RDBE_PLANNER_HOOKS_H
#define RDBE_PLANNER_HOOKS_H

#include "nodes/params.h"
#include "optimizer/planner.h"
#include "utils/hsearch.h"

#include "planner/cost/price.h"
#include "planner/verdicts.h"

/* The state of one call of the planner. */
typedef struct Planning
{
	planner_hook_type planner; /* stock's, or the next extension's */
	const char *text;
	int options;
	ParamListInfo parameters;
	struct ExplainState *explain; /* NULL before PostgreSQL 19 */
	bool is_cursor;
	MemoryContext context;
	List **verdicts; /* for verdicts.c; NULL unless they are wanted */

	/* While stock plans, our hooks only watch. */
	bool offers_paths;

	/* Of the plan that was made last. */
	int relations_planned;
	bool is_priced;
	Price price;

	List *providers_tables; /* the OIDs of those that other extensions scan */
	bool replaces_appends;  /* theirs; see providers_only_append() */
	bool is_excluding;      /* while a path is priced: is it beneath such an append? */
	HTAB *relations;        /* what inputs.c knows of each */
	HTAB *outlooks;         /* and cost/cached.c */
	HTAB *children;         /* and exclusion.c */
	List *graphs;           /* the JoinGraphs of query levels */
	List *priced_levels;    /* for level_price() */
	Outcome outcome;
	bool has_fetching; /* see cost/fetching.h */

	/* While a plan is lowered. */
	struct Hazards *hazards;
	bool is_exact; /* must it evaluate every expression for the same rows as stock's? */
	bool has_nodes;
	bool is_refused; /* by a node that a path had been made for */
} Planning;

/* NULL outside the planner, and when rdbe is off. */
extern Planning *planning;

extern void hooks_init(void);

/* Has the next call of the planner leave its outcome, and what find_verdict() needs; or not. */
extern void watch_next_planning(Outcome *outcome, List **verdicts);

#endif
