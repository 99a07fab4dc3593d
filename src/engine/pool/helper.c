/*
 * helper.c
 *	  The engines other than the host: threads that take lanes of the innermost stage.
 *
 * A helper holds a slot only while it has work or is spinning for more.  The host has first claim
 * on the command's slots, because it feeds the helpers and only it can go on after the stage.
 */
#include <signal.h>

#include "engine/pool/state.h"

#define STACK_SIZE (2 * MEGABYTE)

static void
signal_host(void)
{
	thread_pool.changes++;
	pthread_cond_signal(&thread_pool.backend->host_wakeup);
}

/* Hands the helper's slot to the host if that is waiting for one, or else frees it. */
static void
give_up_slot(Worker *helper, bool host_has_work)
{
	if (helper->slot == NO_SLOT)
		return;
	if (thread_pool.host_worker.slot == NO_SLOT &&
	    thread_pool.table->busy <= thread_pool.table->engines &&
	    (thread_pool.host_needs_slot || (thread_pool.host_sleeps && host_has_work)))
	{
		thread_pool.host_worker.slot = helper->slot;
		thread_pool.host_needs_slot = false;
		signal_host();
	}
	else
		slots_release(thread_pool.table, helper->slot);
	helper->slot = NO_SLOT;
}

static void
stop_asking(Worker *helper, bool took_offer)
{
	if (!helper->asking)
		return;
	helper->asking = false;
	thread_pool.backend->helpers_asking--;
	thread_pool.applicants -= !helper->running;
	if (!took_offer)
		slots_withdraw(thread_pool.table, thread_pool.backend);
}

/* Asks for a slot, and takes it if it is there. */
static bool
try_for_slot(Worker *helper)
{
	if (helper->slot == NO_SLOT && thread_pool.host_sleeps)
		helper->slot = slots_reclaim(thread_pool.table, thread_pool.backend);
	if (helper->slot != NO_SLOT)
	{
		stop_asking(helper, false);
		return true;
	}
	if (!helper->asking)
	{
		slots_request(thread_pool.table, thread_pool.backend);
		helper->asking = true;
		thread_pool.backend->helpers_asking++;
		thread_pool.applicants += !helper->running;
	}
	if (thread_pool.host_worker.asking && thread_pool.backend->offers <= 1)
		return false;
	helper->slot = slots_take(thread_pool.table, thread_pool.backend);
	if (helper->slot != NO_SLOT)
		stop_asking(helper, true);
	return helper->slot != NO_SLOT;
}

static void
sleep_locked(const Worker *helper)
{
	if (helper->asking)
		thread_pool_sleep(&thread_pool.backend->helper_wakeup);
	else
		pthread_cond_wait(&thread_pool.backend->helper_wakeup, &thread_pool.table->lock);
}

/* Within a step, with the lock: waits for a slot, unlocks, and escapes if the stage is aborted. */
static void
resume_step(Worker *helper)
{
	while (!helper->running->aborted && !try_for_slot(helper))
		sleep_locked(helper);
	stop_asking(helper, false);
	thread_pool_unlock();
	if (helper->running->aborted)
		longjmp(helper->escape, 1);
}

static bool
should_give_up_slot(Worker *helper)
{
	return thread_pool.host_needs_slot || slot_is_wanted_back(helper);
}

void
helper_poll(Worker *helper)
{
	if (helper->running->aborted)
		longjmp(helper->escape, 1);
	if (!should_give_up_slot(helper))
		return;
	thread_pool_lock();
	give_up_slot(helper, false);
	resume_step(helper);
}

void
helper_call_host(Worker *helper, HostCall *call)
{
	RunningStage *running = helper->running;

	thread_pool_lock();
	call->next = running->calls;
	running->calls = call;
	running->needs_host = true;
	give_up_slot(helper, true);
	signal_host();

	unsigned seen = thread_pool.changes;

	thread_pool_unlock();
	spin_on(&thread_pool.changes, seen);
	thread_pool_lock();

	/* The host aborts a stage only from its own thread, so it is not in the call then. */
	while (!call->done && !running->aborted)
		sleep_locked(helper);
	resume_step(helper);
}

void
helper_fail(Worker *helper, Failure failure, int64_t detail)
{
	RunningStage *running = helper->running;

	thread_pool_lock();
	if (!running->failed)
	{
		running->failure = failure;
		running->detail = detail;
	}
	running->paused = true;
	running->needs_host = true;
	running->failed = true;
	thread_pool_unlock();
	longjmp(helper->escape, 1);
}

/* Tells a spinning host that there may be room to feed, and waits briefly for it to do so. */
static bool
await_supply(const RunningStage *running, unsigned supplies)
{
	if (running->fed || thread_pool.host_sleeps)
		return false;
	thread_pool.changes++;
	return spin_on(&running->supplies, supplies);
}

/* Steps a lane until there is a reason to stop.  Returns with the lock. */
static void
work_on_lane(Worker *helper, int lane)
{
	RunningStage *running = helper->running;
	bool yields = false;
	unsigned supplies;
	Step outcome;

	do
	{
		supplies = running->supplies;
		outcome = running->stage->step(running->stage->arg, lane);
		if (outcome == STEP_STARVED && await_supply(running, supplies))
			outcome = STEP_MORE;
	} while (outcome == STEP_MORE && !running->paused && !(yields = should_give_up_slot(helper)));

	thread_pool_lock();
	lane_leave(running, lane, outcome, supplies);
	if (yields)
		give_up_slot(helper, false);
}

/* Takes a lane of the stage.  Needs the lock, and returns with it. */
static void
join_stage(Worker *helper, RunningStage *running)
{
	int lane = lane_claim(running);

	helper->running = running;
	helper->lane = lane;
	running->helpers++;
	running->command->engines = GREATER(running->command->engines, running->helpers + 1);
	thread_pool_unlock();
	if (setjmp(helper->escape) == 0)
		work_on_lane(helper, lane);
	else
		thread_pool_lock();
	helper->running->helpers--;
	helper->running = NULL;
	signal_host();
}

/* How many more helpers the stage could use. */
static int
vacancies(const RunningStage *running)
{
	return running && running->invited && !running->paused
	           ? LESSER(running->ready, running->command->lanes - 1 - running->helpers)
	           : 0;
}

static void *
helper_main(void *arg)
{
	Worker helper = {.slot = NO_SLOT};

	this_helper = &helper;
	thread_pool_lock();
	while (!thread_pool.dismissed)
	{
		bool goes_first = helper.asking || helper.slot != NO_SLOT;
		RunningStage *running = thread_pool.running ? thread_pool.running : thread_pool.ahead;

		if (vacancies(running) > (goes_first ? 0 : thread_pool.applicants))
		{
			if (try_for_slot(&helper))
				join_stage(&helper, running);
			else
				sleep_locked(&helper);
			continue;
		}
		stop_asking(&helper, false);

		/* The next stage often follows at once. */
		if (helper.slot != NO_SLOT && thread_pool.host_worker.slot != NO_SLOT)
		{
			unsigned seen = thread_pool.changes;

			thread_pool_unlock();
			spin_on(&thread_pool.changes, seen);
			thread_pool_lock();
			if (thread_pool.changes != seen)
				continue;
		}
		give_up_slot(&helper, true);
		sleep_locked(&helper);
	}
	stop_asking(&helper, false);
	give_up_slot(&helper, false);
	thread_pool_unlock();
	this_helper = NULL;
	return NULL;
}

/* Starts a thread that takes no signals.  If that fails, the command has an engine less. */
static bool
start_helper(void)
{
	pthread_attr_t attributes;
	sigset_t all, usual;

	pthread_attr_init(&attributes);
	pthread_attr_setstacksize(&attributes, STACK_SIZE);
	sigfillset(&all);
	pthread_sigmask(SIG_SETMASK, &all, &usual);

	bool started = pthread_create(&thread_pool.threads[thread_pool.nthreads], &attributes,
	                              helper_main, NULL) == 0;

	pthread_sigmask(SIG_SETMASK, &usual, NULL);
	pthread_attr_destroy(&attributes);
	thread_pool.nthreads += started;
	return started;
}

void
helpers_wake(const RunningStage *running)
{
	if (!vacancies(running))
		return;
	thread_pool.changes++;
	pthread_cond_broadcast(&thread_pool.backend->helper_wakeup);
}

void
helpers_start(int wanted)
{
	while (thread_pool.nthreads < wanted && start_helper())
		;
}
