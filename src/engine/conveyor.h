/*
 * conveyor.h
 *	  Hands work from the host to the lanes, through a ring of places.
 *
 * The host fills the place at the tail and publishes it.  A lane claims the oldest published
 * place and keeps it until it next asks for one.  The host takes places back in order.  What a
 * place holds is up to the user, who keeps an array indexed by place.
 */
#ifndef RDBE_ENGINE_CONVEYOR_H
#define RDBE_ENGINE_CONVEYOR_H

#include <stdatomic.h>

#include "engine/base.h"

#define CONVEYOR_PLACES 64
#define NO_PLACE (-1)

typedef struct Conveyor
{
	_Atomic uint64_t published;
	uint64_t reclaimed;
	int places; /* how many of the CONVEYOR_PLACES are in use */
	char padding[CACHE_LINE];
	_Atomic uint64_t claimed;
	atomic_bool finished[CONVEYOR_PLACES];
} Conveyor;

/* Empties the conveyor, with no engine running. */
static inline void
conveyor_reset(Conveyor *conveyor, int places)
{
	memset(conveyor, 0, sizeof(Conveyor));
	conveyor->places = LESSER(places, CONVEYOR_PLACES);
}

/* Host: the place to fill next, or NO_PLACE if the ring is full. */
static inline int
conveyor_vacancy(const Conveyor *conveyor)
{
	uint64_t tail = conveyor->published;

	return tail - conveyor->reclaimed < (uint64_t) conveyor->places
	           ? (int) (tail % (uint64_t) conveyor->places)
	           : NO_PLACE;
}

/* Host: hands the vacant place to the lanes. */
static inline void
conveyor_publish(Conveyor *conveyor)
{
	conveyor->published++;
}

/* Host: takes back the oldest place if its lane has finished with it, or returns NO_PLACE. */
static inline int
conveyor_reclaim(Conveyor *conveyor)
{
	int place = (int) (conveyor->reclaimed % (uint64_t) conveyor->places);

	if (!conveyor->finished[place])
		return NO_PLACE;
	conveyor->finished[place] = false;
	conveyor->reclaimed++;
	return place;
}

/* Lane: gives up the place in *held and claims another, telling its number in the stream. */
static inline bool
conveyor_claim(Conveyor *conveyor, int *held, uint64_t *sequence)
{
	uint64_t next = conveyor->claimed;

	if (*held != NO_PLACE)
		conveyor->finished[*held] = true;
	*held = NO_PLACE;
	do
		if (next == conveyor->published)
			return false;
	while (!atomic_compare_exchange_weak(&conveyor->claimed, &next, next + 1));
	*held = (int) (next % (uint64_t) conveyor->places);
	*sequence = next;
	return true;
}

#endif
