/*
 * stage.c
 *	  Running one level of a task tree.
 *
 * The host's loop is: attend to interrupts and calls, feed, step a lane.  The stage ends when no
 * lane can go on and no helper is on one.  Its state lives on the host's stack, so an error stops
 * the helpers before it leaves command_run().
 */
#include "engine/pool/run.h"

#define PROGRESS_MICROSECONDS 5000 /* between updates of the sign */

static void
feed(Run *run)
{
	Feed result = run->stage->feed(run->stage->arg);

	if (result == FEED_FULL)
		return;
	run->supplies++;
	run->fed = result == FEED_END;
	if (!run->starved)
		return;
	crew_lock();
	for (int lane = 0; lane < run->command->lanes; lane++)
		if (run->lanes[lane] == LANE_STARVED)
		{
			run->lanes[lane] = LANE_READY;
			run->starved--;
			run->ready++;
		}
	if (!run->fed)
		helpers_wake(run);
	crew_unlock();
}

/* With no lane to take, waits for a helper to do something.  Needs the lock. */
static void
await_helpers(const Run *run, unsigned seen)
{
	Seat *seat = crew.seat;

	crew_unlock();
	spin_on(&crew.changes, seen);
	crew_lock();
	if (crew.changes != seen || run->needs_host)
		return;

	/* A command's only slot is for the helper that needs one to finish its step. */
	if (seat->claim.engines == 1)
		host_reserve_slot();
	else
		host_release_slot();
	if (seat->helpers_asking)
		pthread_cond_broadcast(&seat->helper_wakeup);
	crew.host_sleeps = true;
	while (crew.changes == seen)
	{
		crew.host->waiting(!seat->claim.engines);
		crew_nap(&seat->host_wakeup);
		crew_unlock();
		crew.host->check_interrupts();
		crew_lock();
	}
	crew.host->waiting(false);
	crew.host_sleeps = false;
	host_acquire_slot();
}

static void
run_stage(void *arg)
{
	Run *run = arg;
	int lane = NO_LANE;

	for (;;)
	{
		host_attend(run);

		unsigned seen = crew.changes;

		if (!run->fed && !run->paused)
			feed(run);
		if (lane == NO_LANE)
		{
			crew_lock();
			lane = lane_claim(run);

			bool idle = lane == NO_LANE;
			bool hungry = run->starved && !run->fed && !run->paused;
			bool ended = idle && !run->helpers && !run->needs_host && !hungry;

			if (idle && run->helpers && !run->needs_host)
				await_helpers(run, seen);
			if (ended)
				crew.run = run->outer;
			crew_unlock();
			if (ended)
				return;
			if (idle)
				continue;
			ASSERT(crew.host_worker.slot != NO_SLOT);
			run->host_lane = lane;
		}

		unsigned supplies = run->supplies;
		Step outcome = run->stage->step(run->stage->arg, lane);

		if (outcome != STEP_MORE || run->paused)
		{
			crew_lock();
			lane_leave(run, lane, outcome, supplies);
			crew_unlock();
			lane = NO_LANE;
		}
	}
}

void
stage_abort(void *arg)
{
	Run *run = arg;

	crew_lock();
	crew.host_sleeps = false;
	host_release_slot();
	run->aborted = run->paused = true;
	crew.changes++;
	pthread_cond_broadcast(&crew.seat->helper_wakeup);
	while (run->helpers)
		crew_nap(&crew.seat->host_wakeup);
	crew.run = run->outer;
	crew_unlock();
}

bool
command_run(Command *command, const Stage *stage)
{
	Run run = {.outer = crew.run,
	           .stage = stage,
	           .command = command,
	           .ready = command->lanes,
	           .fed = !stage->feed};

	ASSERT(!this_helper);
	ASSERT(command->lanes > 0 && command->lanes <= MAX_ENGINES);
	crew_lock();
	crew.run = &run;
	if (command == crew.signed_in &&
	    strncmp(crew.seat->sign.phase, stage->phase, PHASE_LENGTH - 1) != 0)
	{
		strncpy(crew.seat->sign.phase, stage->phase, PHASE_LENGTH - 1);
		crew.seat->sign.tasks_done = 0;
		crew.seat->sign.tasks_total = (uint64_t) command->lanes;
		command->next_progress = 0;
	}
	crew_unlock();
	crew.host->protect(run_stage, stage_abort, &run);
	ASSERT(!run.helpers && crew.run == run.outer);
	return !run.paused;
}

void
command_progress(Command *command, uint64_t done, uint64_t total)
{
	int64_t now = slots_clock();

	if (command != crew.signed_in || now < command->next_progress)
		return;
	command->next_progress = now + PROGRESS_MICROSECONDS;
	crew_lock();
	crew.seat->sign.tasks_done = done;
	crew.seat->sign.tasks_total = total;
	crew_unlock();
}

typedef struct Items
{
	Command *command;
	void (*work)(void *arg, int item, int lane);
	void *arg;
	int count;
	atomic_int next;
} Items;

static Step
next_item(void *arg, int lane)
{
	Items *items = arg;
	int item = items->next++;

	if (item >= items->count)
		return STEP_DONE;
	if (!this_helper)
		command_progress(items->command, (uint64_t) item, (uint64_t) items->count);
	items->work(items->arg, item, lane);
	return STEP_MORE;
}

void
command_for_each(Command *command, const char *phase, int count,
                 void (*work)(void *arg, int item, int lane), void *arg)
{
	if (count == 1)
		work(arg, 0, 0);
	else if (count > 1)
		command_run(command,
		            &(Stage){phase, next_item, NULL, &(Items){command, work, arg, count, 0}});
}
