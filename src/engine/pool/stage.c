/*
 * stage.c
 *	  Running one level of a task tree.
 *
 * The host's loop is: attend to interrupts and calls, feed, step a lane.  The stage ends when no
 * lane can go on and no helper is on one.  Its state lives on the host's stack, so an error stops
 * the helpers before it leaves command_run().
 *
 * One stage at a time may be begun ahead, without the host.  Its helpers stop when they lack input
 * or need a call, and the host takes it up where it stands.
 */
#include "engine/pool/state.h"

#define PROGRESS_MICROSECONDS 5000 /* between updates of the status */

static void
feed(RunningStage *running)
{
	Feed result = running->stage->feed(running->stage->arg);

	if (result == FEED_FULL)
		return;
	running->supplies++;
	running->fed = result == FEED_END;
	if (!running->starved)
		return;
	thread_pool_lock();
	for (int lane = 0; lane < running->command->lanes; lane++)
		if (running->lanes[lane] == LANE_STARVED)
		{
			running->lanes[lane] = LANE_READY;
			running->starved--;
			running->ready++;
		}
	if (!running->fed)
		helpers_wake(running);
	thread_pool_unlock();
}

/* With no lane to take, waits for a helper to do something.  Needs the lock. */
static void
await_helpers(const RunningStage *running, unsigned seen)
{
	PoolBackend *backend = thread_pool.backend;

	thread_pool_unlock();
	spin_on(&thread_pool.changes, seen);
	thread_pool_lock();
	if (thread_pool.changes != seen || running->needs_host)
		return;

	/* A command's only slot is for the helper that needs one to finish its step. */
	if (backend->claim.engines == 1)
		host_reserve_slot();
	else
		host_release_slot();
	if (backend->helpers_asking)
		pthread_cond_broadcast(&backend->helper_wakeup);
	thread_pool.host_sleeps = true;
	while (thread_pool.changes == seen)
	{
		thread_pool.host->waiting(!backend->claim.engines);
		thread_pool_sleep(&backend->host_wakeup);
		thread_pool_unlock();
		thread_pool.host->check_interrupts();
		thread_pool_lock();
	}
	thread_pool.host->waiting(false);
	thread_pool.host_sleeps = false;
	host_acquire_slot();
}

static Step
take_step(const RunningStage *running, int lane)
{
	Command *command = running->command;

	if (LIKELY(!command->is_timed))
		return running->stage->step(running->stage->arg, lane);
	command->is_stepping = true;
	command->divided -= slots_clock();

	Step outcome = running->stage->step(running->stage->arg, lane);

	command->divided += slots_clock();
	command->is_stepping = false;
	return outcome;
}

static void
run_stage(void *arg)
{
	RunningStage *running = arg;
	int lane = NO_LANE;

	for (;;)
	{
		host_attend(running);

		unsigned seen = thread_pool.changes;

		if (!running->fed && !running->paused)
			feed(running);
		if (lane == NO_LANE)
		{
			thread_pool_lock();
			lane = lane_claim(running);

			bool idle = lane == NO_LANE;
			bool hungry = running->starved && !running->fed && !running->paused;
			bool ended = idle && !running->helpers && !running->needs_host && !hungry;

			if (idle && running->helpers && !running->needs_host)
				await_helpers(running, seen);
			if (ended)
				thread_pool.running = running->outer;
			thread_pool_unlock();
			if (ended)
				return;
			if (idle)
				continue;
			ASSERT(thread_pool.host_worker.slot != NO_SLOT);
			running->host_lane = lane;
		}

		unsigned supplies = running->supplies;
		Step outcome = take_step(running, lane);

		if (outcome != STEP_MORE || running->paused)
		{
			thread_pool_lock();
			lane_leave(running, lane, outcome, supplies);
			thread_pool_unlock();
			lane = NO_LANE;
		}
	}
}

void
stage_abort(void *arg)
{
	RunningStage *running = arg;

	thread_pool_lock();
	thread_pool.host_sleeps = false;
	host_release_slot();
	running->aborted = running->paused = true;
	thread_pool.changes++;
	pthread_cond_broadcast(&thread_pool.backend->helper_wakeup);
	while (running->helpers)
		thread_pool_sleep(&thread_pool.backend->host_wakeup);
	thread_pool.running = running->outer;
	thread_pool_unlock();
}

/* Makes a stage the innermost.  Needs the lock. */
static void
enter_stage(RunningStage *running)
{
	if (running == thread_pool.ahead)
		thread_pool.ahead = NULL;
	running->outer = thread_pool.running;
	thread_pool.running = running;
}

void
stage_abort_ahead(void)
{
	RunningStage *running = thread_pool.ahead;

	thread_pool_lock();
	enter_stage(running);
	thread_pool_unlock();
	stage_abort(running);
}

static RunningStage
new_stage(Command *command, const Stage *stage)
{
	ASSERT(!this_helper);
	ASSERT(command->lanes > 0 && command->lanes <= MAX_ENGINES);
	return (RunningStage){
	    .stage = stage, .command = command, .ready = command->lanes, .fed = !stage->feed};
}

bool
command_is_ahead(const Command *command)
{
	return thread_pool.ahead && thread_pool.ahead->command == command;
}

void
command_run_ahead(Command *command, const Stage *stage)
{
	static RunningStage place;

	/* The host may have taken the last one up, and be in a call from there. */
	if (thread_pool.ahead || thread_pool.running || command->lanes == 1 ||
	    thread_pool.table->contended)
		return;
	helpers_start(command->lanes - 1);
	thread_pool_lock();
	place = new_stage(command, stage);
	place.invited = true;
	thread_pool.ahead = &place;
	helpers_wake(&place);
	thread_pool_unlock();
	command->stages_ahead++;
}

void
command_feed_ahead(const Command *command)
{
	if (command_is_ahead(command) && !thread_pool.ahead->fed && !thread_pool.ahead->paused)
		feed(thread_pool.ahead);
}

void
command_recall(Command *command)
{
	thread_pool_lock();
	thread_pool.ahead->paused = true;
	thread_pool_unlock();
	command_run(command, thread_pool.ahead->stage);
}

bool
command_run(Command *command, const Stage *stage)
{
	RunningStage own = new_stage(command, stage);
	RunningStage *running = command_is_ahead(command) ? thread_pool.ahead : &own;

	ASSERT(running->stage == stage);
	thread_pool_lock();
	enter_stage(running);
	if (command == thread_pool.reported &&
	    strncmp(thread_pool.backend->status.phase, stage->phase, PHASE_LENGTH - 1) != 0)
	{
		strncpy(thread_pool.backend->status.phase, stage->phase, PHASE_LENGTH - 1);
		thread_pool.backend->status.tasks_done = 0;
		thread_pool.backend->status.tasks_total = (uint64_t) command->lanes;
		command->next_progress = 0;
	}
	thread_pool_unlock();
	thread_pool.host->protect(run_stage, stage_abort, running);
	ASSERT(!running->helpers && thread_pool.running == running->outer);
	return !running->paused;
}

void
command_progress(Command *command, uint64_t done, uint64_t total)
{
	int64_t now = slots_clock();

	if (command != thread_pool.reported || now < command->next_progress)
		return;
	command->next_progress = now + PROGRESS_MICROSECONDS;
	thread_pool_lock();
	thread_pool.backend->status.tasks_done = done;
	thread_pool.backend->status.tasks_total = total;
	thread_pool_unlock();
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
