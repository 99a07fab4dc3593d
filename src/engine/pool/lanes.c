/*
 * lanes.c
 *	  What the host and the helpers do alike.
 */
#include <time.h>

#include "engine/pool/state.h"

#define NAP_MICROSECONDS 10000
#define REVIEW_MICROSECONDS 500

ThreadPool thread_pool = {.host_worker.slot = NO_SLOT};
THREAD_LOCAL Worker *this_helper;

void
thread_pool_sleep(pthread_cond_t *wakeup)
{
	int64_t end = slots_clock() + NAP_MICROSECONDS;
	struct timespec deadline = {end / 1000000, end % 1000000 * 1000};

	pthread_cond_timedwait(wakeup, &thread_pool.table->lock, &deadline);
}

int
lane_claim(RunningStage *running)
{
	int lane = 0;

	if (!running->ready || running->paused)
		return NO_LANE;
	while (running->lanes[lane] != LANE_READY)
		lane++;
	ASSERT(lane < running->command->lanes);
	running->lanes[lane] = LANE_RUNNING;
	running->ready--;
	return lane;
}

void
lane_leave(RunningStage *running, int lane, Step outcome, unsigned supplies)
{
	LaneState state = outcome == STEP_DONE ? LANE_DONE : LANE_READY;

	ASSERT(running->lanes[lane] == LANE_RUNNING);
	if (outcome == STEP_PAUSE)
		running->paused = true;
	if (outcome == STEP_STARVED)
	{
		/* The host counts a supply and then looks for starved lanes; we go the other way round. */
		running->starved++;
		if (running->supplies == supplies)
			state = LANE_STARVED;
		else
			running->starved--;
	}
	running->lanes[lane] = state;
	running->ready += state == LANE_READY;
}

/* Leaves the core to its other hardware thread for a moment. */
ALWAYS_INLINE void
relax(void)
{
#ifdef __x86_64__
	__builtin_ia32_pause();
#elif defined(__aarch64__)
	__asm__ __volatile__("isb");
#endif
}

bool
spin_on(const atomic_uint *counter, unsigned seen)
{
	int64_t end = slots_clock() + SPIN_MICROSECONDS;

	while (*counter == seen && !thread_pool.table->contended && slots_clock() < end)
		relax();
	return *counter != seen;
}

bool
slot_is_wanted_back(Worker *worker)
{
	if (LIKELY(!thread_pool.table->contended) || slots_clock() < worker->next_review)
		return false;
	worker->next_review = slots_clock() + REVIEW_MICROSECONDS;
	thread_pool_lock();

	bool wanted = slots_wanted_back(thread_pool.table, worker->slot);

	thread_pool_unlock();
	return wanted;
}
