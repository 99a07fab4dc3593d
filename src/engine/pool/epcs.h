/*
 * epcs.h
 *	  The engine parallel control strategies, as pure functions.
 *
 * The live pool and the simulator both make their decisions here.
 */
#ifndef RDBE_ENGINE_POOL_EPCS_H
#define RDBE_ENGINE_POOL_EPCS_H

#include "engine/base.h"

#define MAX_ENGINES 256 /* and so the most lanes that a command can have */

typedef enum Strategy
{
	STRATEGY_NO_DIVISION,
	STRATEGY_DIVISION,
	STRATEGY_MAXIMAL_DIVISION,
	STRATEGY_ADAPTIVE
} Strategy;

#define STRATEGIES (STRATEGY_ADAPTIVE + 1)

extern const char *const strategy_names[STRATEGIES];

/* The state of the pool when a command is about to take its first engine. */
typedef struct Load
{
	int engines;
	int idle;     /* the one that the command takes included */
	int commands; /* that hold or want an engine, this one included */
} Load;

/* A command that holds or wants engines.  Times are in slices, whose length the caller chooses. */
typedef struct Claim
{
	Strategy strategy;
	uint64_t ticket; /* the order of arrival */
	bool started;
	int engines;    /* held now */
	double service; /* engine time that it has had */
	double spell;   /* time since it last went from no engine to one, or back */
	double waited;  /* the length of its last spell without an engine */
} Claim;

/* Into how many segments to divide a command. */
extern int epcs_segments(Strategy strategy, Load load);

/* Does the first claim get the next free engine before the second? */
extern bool epcs_precedes(const Claim *a, const Claim *b);

/* Should a command give one of its engines to the claim that is first in the queue? */
extern bool epcs_gives_way(const Claim *holder, const Claim *waiter);

#endif
