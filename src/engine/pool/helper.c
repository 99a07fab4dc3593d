/*
 * helper.c
 *	  The engines other than the host: threads that take lanes of the innermost stage.
 *
 * A helper holds a slot only while it has work or is spinning for more.  The host has first claim
 * on the command's slots, because it feeds the helpers and only it can go on after the stage.
 */
#include <signal.h>

#include "engine/pool/run.h"

#define STACK_SIZE (2 * MEGABYTE)

static void
signal_host(void)
{
	crew.changes++;
	pthread_cond_signal(&crew.seat->host_wakeup);
}

/* Hands the helper's slot to the host if that is waiting for one, or else frees it. */
static void
give_up_slot(Worker *helper, bool host_has_work)
{
	if (helper->slot == NO_SLOT)
		return;
	if (crew.host_worker.slot == NO_SLOT && crew.table->busy <= crew.table->engines &&
	    (crew.host_needs_slot || (crew.host_sleeps && host_has_work)))
	{
		crew.host_worker.slot = helper->slot;
		crew.host_needs_slot = false;
		signal_host();
	}
	else
		slots_release(crew.table, helper->slot);
	helper->slot = NO_SLOT;
}

static void
stop_asking(Worker *helper, bool took_offer)
{
	if (!helper->asking)
		return;
	helper->asking = false;
	crew.seat->helpers_asking--;
	crew.applicants -= !helper->run;
	if (!took_offer)
		slots_withdraw(crew.table, crew.seat);
}

/* Asks for a slot, and takes it if it is there. */
static bool
try_for_slot(Worker *helper)
{
	if (helper->slot == NO_SLOT && crew.host_sleeps)
		helper->slot = slots_reclaim(crew.table, crew.seat);
	if (helper->slot != NO_SLOT)
	{
		stop_asking(helper, false);
		return true;
	}
	if (!helper->asking)
	{
		slots_request(crew.table, crew.seat);
		helper->asking = true;
		crew.seat->helpers_asking++;
		crew.applicants += !helper->run;
	}
	if (crew.host_worker.asking && crew.seat->offers <= 1)
		return false;
	helper->slot = slots_take(crew.table, crew.seat);
	if (helper->slot != NO_SLOT)
		stop_asking(helper, true);
	return helper->slot != NO_SLOT;
}

static void
sleep_locked(const Worker *helper)
{
	if (helper->asking)
		crew_nap(&crew.seat->helper_wakeup);
	else
		pthread_cond_wait(&crew.seat->helper_wakeup, &crew.table->lock);
}

/* Within a step, with the lock: waits for a slot, unlocks, and escapes if the stage is aborted. */
static void
resume_step(Worker *helper)
{
	while (!helper->run->aborted && !try_for_slot(helper))
		sleep_locked(helper);
	stop_asking(helper, false);
	crew_unlock();
	if (helper->run->aborted)
		longjmp(helper->escape, 1);
}

static bool
should_give_up_slot(Worker *helper)
{
	return crew.host_needs_slot || slot_is_wanted_back(helper);
}

void
helper_poll(Worker *helper)
{
	if (helper->run->aborted)
		longjmp(helper->escape, 1);
	if (!should_give_up_slot(helper))
		return;
	crew_lock();
	give_up_slot(helper, false);
	resume_step(helper);
}

void
helper_call_host(Worker *helper, HostCall *call)
{
	Run *run = helper->run;

	crew_lock();
	call->next = run->calls;
	run->calls = call;
	run->needs_host = true;
	give_up_slot(helper, true);
	signal_host();

	unsigned seen = crew.changes;

	crew_unlock();
	spin_on(&crew.changes, seen);
	crew_lock();

	/* The host aborts a stage only from its own thread, so it is not in the call then. */
	while (!call->done && !run->aborted)
		sleep_locked(helper);
	resume_step(helper);
}

void
helper_fail(Worker *helper, Failure failure, int64_t detail)
{
	Run *run = helper->run;

	crew_lock();
	if (!run->failed)
	{
		run->failure = failure;
		run->detail = detail;
	}
	run->failed = run->needs_host = run->paused = true;
	crew_unlock();
	longjmp(helper->escape, 1);
}

/* Tells a spinning host that there may be room to feed, and waits briefly for it to do so. */
static bool
await_supply(const Run *run, unsigned supplies)
{
	if (run->fed || crew.host_sleeps)
		return false;
	crew.changes++;
	return spin_on(&run->supplies, supplies);
}

/* Steps a lane until there is a reason to stop.  Returns with the lock. */
static void
work_on_lane(Worker *helper, int lane)
{
	Run *run = helper->run;
	bool yields = false;
	unsigned supplies;
	Step outcome;

	do
	{
		supplies = run->supplies;
		outcome = run->stage->step(run->stage->arg, lane);
		if (outcome == STEP_STARVED && await_supply(run, supplies))
			outcome = STEP_MORE;
	} while (outcome == STEP_MORE && !run->paused && !(yields = should_give_up_slot(helper)));

	crew_lock();
	lane_leave(run, lane, outcome, supplies);
	if (yields)
		give_up_slot(helper, false);
}

/* Takes a lane of the stage.  Needs the lock, and returns with it. */
static void
join_stage(Worker *helper, Run *run)
{
	int lane = lane_claim(run);

	helper->run = run;
	helper->lane = lane;
	run->helpers++;
	run->command->engines = GREATER(run->command->engines, run->helpers + 1);
	crew_unlock();
	if (setjmp(helper->escape) == 0)
		work_on_lane(helper, lane);
	else
		crew_lock();
	helper->run->helpers--;
	helper->run = NULL;
	signal_host();
}

/* How many more helpers the stage could use. */
static int
vacancies(const Run *run)
{
	return run && run->invited && !run->paused
	           ? LESSER(run->ready, run->command->lanes - 1 - run->helpers)
	           : 0;
}

static void *
helper_main(void *arg)
{
	Worker helper = {.slot = NO_SLOT};

	this_helper = &helper;
	crew_lock();
	while (!crew.dismissed)
	{
		bool goes_first = helper.asking || helper.slot != NO_SLOT;

		if (vacancies(crew.run) > (goes_first ? 0 : crew.applicants))
		{
			if (try_for_slot(&helper))
				join_stage(&helper, crew.run);
			else
				sleep_locked(&helper);
			continue;
		}
		stop_asking(&helper, false);

		/* The next stage often follows at once. */
		if (helper.slot != NO_SLOT && crew.host_worker.slot != NO_SLOT)
		{
			unsigned seen = crew.changes;

			crew_unlock();
			spin_on(&crew.changes, seen);
			crew_lock();
			if (crew.changes != seen)
				continue;
		}
		give_up_slot(&helper, true);
		sleep_locked(&helper);
	}
	stop_asking(&helper, false);
	give_up_slot(&helper, false);
	crew_unlock();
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

	bool started =
	    pthread_create(&crew.threads[crew.nthreads], &attributes, helper_main, NULL) == 0;

	pthread_sigmask(SIG_SETMASK, &usual, NULL);
	pthread_attr_destroy(&attributes);
	crew.nthreads += started;
	return started;
}

void
helpers_wake(const Run *run)
{
	if (!vacancies(run))
		return;
	crew.changes++;
	pthread_cond_broadcast(&crew.seat->helper_wakeup);
}

void
helpers_start(int wanted)
{
	while (crew.nthreads < wanted && start_helper())
		;
}
