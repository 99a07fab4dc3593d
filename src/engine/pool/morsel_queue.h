/*
 * morsel_queue.h
 *	  Hands work from the host to the lanes, through a few places.
 *
 * The host fills a vacant place and publishes it.  A lane claims the oldest published place and
 * keeps it until it next asks for one.  The host takes places back in any order, so a thread that
 * has lost its processor holds up no other.  What a place holds is up to the user, who keeps an
 * array indexed by place.
 */
#ifndef RDBE_ENGINE_POOL_MORSEL_QUEUE_H
#define RDBE_ENGINE_POOL_MORSEL_QUEUE_H

#include <stdatomic.h>

#include "engine/base.h"

#define MORSEL_QUEUE_PLACES 64
#define NO_PLACE (-1)

typedef struct MorselQueue
{
	_Atomic uint64_t published;
	uint64_t vacant;                            /* a bit for each place; the host's */
	int places;                                 /* how many of the MORSEL_QUEUE_PLACES are in use */
	_Atomic uint8_t order[MORSEL_QUEUE_PLACES]; /* places, by their numbers in the stream */
	char padding[CACHE_LINE];
	_Atomic uint64_t claimed;
	_Atomic uint64_t finished; /* a bit for each place */
} MorselQueue;

/* Empties the morsel queue, with no engine running. */
static inline void
morsel_queue_reset(MorselQueue *queue, int places)
{
	memset(queue, 0, sizeof(MorselQueue));
	queue->places = LESSER(places, MORSEL_QUEUE_PLACES);
	queue->vacant = UINT64_MAX >> (MORSEL_QUEUE_PLACES - queue->places);
}

/* Host: the place to fill next, or NO_PLACE if all are in use. */
static inline int
morsel_queue_vacancy(const MorselQueue *queue)
{
	return queue->vacant ? __builtin_ctzll(queue->vacant) : NO_PLACE;
}

/* Host: hands the vacant place to the lanes. */
static inline void
morsel_queue_publish(MorselQueue *queue)
{
	ASSERT(queue->vacant);
	atomic_store_explicit(&queue->order[queue->published % MORSEL_QUEUE_PLACES],
	                      (uint8_t) morsel_queue_vacancy(queue), memory_order_relaxed);
	queue->vacant &= queue->vacant - 1;
	queue->published++;
}

/* Host: takes back a place that its lane has finished with, or returns NO_PLACE. */
static inline int
morsel_queue_reclaim(MorselQueue *queue)
{
	uint64_t finished = queue->finished, bit = finished & -finished;

	if (!finished)
		return NO_PLACE;
	ASSERT(!(queue->vacant & bit));
	queue->finished &= ~bit;
	queue->vacant |= bit;
	return __builtin_ctzll(bit);
}

/* Lane: gives up the place in *held and claims another, telling its number in the stream. */
static inline bool
morsel_queue_claim(MorselQueue *queue, int *held, uint64_t *sequence)
{
	uint64_t next = queue->claimed;
	int place;

	if (*held != NO_PLACE)
		queue->finished |= UINT64_C(1) << *held;
	*held = NO_PLACE;
	do
	{
		if (next == queue->published)
			return false;

		/* The entry cannot be used again while it is unclaimed. */
		place = queue->order[next % MORSEL_QUEUE_PLACES];
	} while (!atomic_compare_exchange_weak(&queue->claimed, &next, next + 1));
	*held = place;
	*sequence = next;
	return true;
}

#endif
