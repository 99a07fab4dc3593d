/*
 * conveyor.h
 *	  Hands work from the host to the lanes, through a few places.
 *
 * The host fills a vacant place and publishes it.  A lane claims the oldest published place and
 * keeps it until it next asks for one.  The host takes places back in any order, so a thread that
 * has lost its processor holds up no other.  What a place holds is up to the user, who keeps an
 * array indexed by place.
 */
#ifndef RDBE_ENGINE_POOL_CONVEYOR_H
#define RDBE_ENGINE_POOL_CONVEYOR_H

#include <stdatomic.h>

#include "engine/base.h"

#define CONVEYOR_PLACES 64
#define NO_PLACE (-1)

typedef struct Conveyor
{
	_Atomic uint64_t published;
	uint64_t vacant;                        /* a bit for each place; the host's */
	int places;                             /* how many of the CONVEYOR_PLACES are in use */
	_Atomic uint8_t queue[CONVEYOR_PLACES]; /* places, by their numbers in the stream */
	char padding[CACHE_LINE];
	_Atomic uint64_t claimed;
	_Atomic uint64_t finished; /* a bit for each place */
} Conveyor;

/* Empties the conveyor, with no engine running. */
static inline void
conveyor_reset(Conveyor *conveyor, int places)
{
	memset(conveyor, 0, sizeof(Conveyor));
	conveyor->places = LESSER(places, CONVEYOR_PLACES);
	conveyor->vacant = UINT64_MAX >> (CONVEYOR_PLACES - conveyor->places);
}

/* Host: the place to fill next, or NO_PLACE if all are in use. */
static inline int
conveyor_vacancy(const Conveyor *conveyor)
{
	return conveyor->vacant ? __builtin_ctzll(conveyor->vacant) : NO_PLACE;
}

/* Host: hands the vacant place to the lanes. */
static inline void
conveyor_publish(Conveyor *conveyor)
{
	ASSERT(conveyor->vacant);
	atomic_store_explicit(&conveyor->queue[conveyor->published % CONVEYOR_PLACES],
	                      (uint8_t) conveyor_vacancy(conveyor), memory_order_relaxed);
	conveyor->vacant &= conveyor->vacant - 1;
	conveyor->published++;
}

/* Host: takes back a place that its lane has finished with, or returns NO_PLACE. */
static inline int
conveyor_reclaim(Conveyor *conveyor)
{
	uint64_t finished = conveyor->finished, bit = finished & -finished;

	if (!finished)
		return NO_PLACE;
	ASSERT(!(conveyor->vacant & bit));
	conveyor->finished &= ~bit;
	conveyor->vacant |= bit;
	return __builtin_ctzll(bit);
}

/* Lane: gives up the place in *held and claims another, telling its number in the stream. */
static inline bool
conveyor_claim(Conveyor *conveyor, int *held, uint64_t *sequence)
{
	uint64_t next = conveyor->claimed;
	int place;

	if (*held != NO_PLACE)
		conveyor->finished |= UINT64_C(1) << *held;
	*held = NO_PLACE;
	do
	{
		if (next == conveyor->published)
			return false;

		/* The entry cannot be used again while it is unclaimed. */
		place = conveyor->queue[next % CONVEYOR_PLACES];
	} while (!atomic_compare_exchange_weak(&conveyor->claimed, &next, next + 1));
	*held = place;
	*sequence = next;
	return true;
}

#endif
