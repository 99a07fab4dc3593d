/*
 * epcs.c
 *	  The engine parallel control strategies.
 *
 * Three are those of Abe, Kakuta and Itoh, "Parallel Control Techniques for Dedicated Relational
 * Database Engines", section 5.2: a command is not divided, is divided among the engines that are
 * idle, or is divided among all.  Started commands go first, then the others in order of arrival,
 * and nothing is taken away from a running command.
 *
 * The paper found that division wins under light traffic and loses under heavy traffic.  The
 * adaptive strategy therefore divides a command into about twice its fair share of the engines,
 * which leaves it room to grow, and lends out every engine but its first.  So that a short command
 * never waits for a long one, commands are also sorted into classes by the service they have had,
 * and a class gives way to the ones below it.  Waiting lowers a command's class again, and earns it
 * a turn that cannot be cut short, so none starves.
 */
#include "engine/pool/epcs.h"

#define CLASS_RATIO 8      /* between the service that ends one class and the next */
#define PATIENCE_SLICES 16 /* of waiting, for each class that a command goes down */
#define CLASSES 6
#define TURN_RATIO 8 /* between a wait and the turn that it earns, which is a slice at most */

/* Places in the queue.  The paper's strategies take theirs among the adaptive classes. */
#define RANK_STARTED 0
#define RANK_NEW 1
#define RANK_EXTRA CLASSES

const char *const strategy_names[STRATEGIES] = {"no_division", "division", "maximal_division",
                                                "adaptive"};

int
epcs_segments(Strategy strategy, Load load)
{
	switch (strategy)
	{
		case STRATEGY_NO_DIVISION:
			return 1;
		case STRATEGY_DIVISION:
			return GREATER(load.idle, 1);
		case STRATEGY_MAXIMAL_DIVISION:
			return load.engines;
		default:
			return (2 * load.engines + load.commands) / (load.commands + 1);
	}
}

static int
service_class(double service)
{
	int level = 0;

	for (double limit = 1; service >= limit && level < CLASSES - 1; limit *= CLASS_RATIO)
		level++;
	return level;
}

static int
rank_of(const Claim *claim)
{
	if (claim->strategy != STRATEGY_ADAPTIVE)
		return claim->started ? RANK_STARTED : RANK_NEW;
	if (claim->engines)
		return RANK_EXTRA;
	return GREATER(0, service_class(claim->service) -
	                      (int) LESSER(claim->spell / PATIENCE_SLICES, CLASSES));
}

bool
epcs_precedes(const Claim *a, const Claim *b)
{
	int order = rank_of(a) - rank_of(b);

	if (!order && rank_of(a) == RANK_EXTRA)
		order = a->engines - b->engines;
	return order ? order < 0 : a->ticket < b->ticket;
}

bool
epcs_gives_way(const Claim *holder, const Claim *waiter)
{
	if (holder->strategy != STRATEGY_ADAPTIVE)
		return false;
	if (holder->engines > 1)
		return waiter->engines < holder->engines - 1;
	return holder->spell >= LESSER(holder->waited / TURN_RATIO, 1) &&
	       rank_of(waiter) < service_class(holder->service);
}
