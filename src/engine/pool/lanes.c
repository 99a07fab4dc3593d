/*
 * lanes.c
 *	  What the host and the helpers do alike.
 */
#include <time.h>

#include "engine/pool/run.h"

#define NAP_MICROSECONDS 10000
#define REVIEW_MICROSECONDS 500

Crew crew = {.host_worker.slot = NO_SLOT};
_Thread_local Worker *this_helper;

void
crew_nap(pthread_cond_t *wakeup)
{
	int64_t end = slots_clock() + NAP_MICROSECONDS;
	struct timespec deadline = {end / 1000000, end % 1000000 * 1000};

	pthread_cond_timedwait(wakeup, &crew.table->lock, &deadline);
}

int
lane_claim(Run *run)
{
	int lane = 0;

	if (!run->ready || run->paused)
		return NO_LANE;
	while (run->lanes[lane] != LANE_READY)
		lane++;
	ASSERT(lane < run->command->lanes);
	run->lanes[lane] = LANE_RUNNING;
	run->ready--;
	return lane;
}

void
lane_leave(Run *run, int lane, Step outcome, unsigned supplies)
{
	LaneState state = outcome == STEP_DONE ? LANE_DONE : LANE_READY;

	ASSERT(run->lanes[lane] == LANE_RUNNING);
	if (outcome == STEP_PAUSE)
		run->paused = true;
	if (outcome == STEP_STARVED)
	{
		/* The host counts a supply and then looks for starved lanes; we go the other way round. */
		run->starved++;
		if (run->supplies == supplies)
			state = LANE_STARVED;
		else
			run->starved--;
	}
	run->lanes[lane] = state;
	run->ready += state == LANE_READY;
}

/* Leaves the core to its other hardware thread for a moment. */
ALWAYS_INLINE void
relax(void)
{
#ifdef __x86_64__
	__builtin_ia32_pause();
#endif
}

bool
spin_on(const atomic_uint *counter, unsigned seen)
{
	int64_t end = slots_clock() + SPIN_MICROSECONDS;

	while (*counter == seen && !crew.table->contended && slots_clock() < end)
		relax();
	return *counter != seen;
}

bool
slot_is_wanted_back(Worker *worker)
{
	if (LIKELY(!crew.table->contended) || slots_clock() < worker->next_review)
		return false;
	worker->next_review = slots_clock() + REVIEW_MICROSECONDS;
	crew_lock();

	bool wanted = slots_wanted_back(crew.table, worker->slot);

	crew_unlock();
	return wanted;
}
