/*
 * host.c
 *	  The backend's own thread as an engine: its slot, and what it does for the helpers.
 *
 * The host gives up its slot whenever it sleeps, calls PostgreSQL for an operator, or leaves the
 * command.  That is the rule that prevents deadlock: no thread holds a slot while it waits for
 * anything, so every slot comes free in bounded time, whatever locks its command is stuck on.
 */
#include "engine/pool/run.h"

#define SOLO_MICROSECONDS 250 /* a command that ends sooner wakes no helper */

static void
stop_asking(bool took_offer)
{
	if (crew.host_worker.asking && !took_offer)
		slots_withdraw(crew.table, crew.seat);
	crew.host_worker.asking = crew.host_needs_slot = false;
	if (crew.seat->offers)
		pthread_cond_broadcast(&crew.seat->helper_wakeup);
}

/* Looks for a slot that is reserved, on offer, or handed over by a helper.  Needs the lock. */
static bool
try_for_slot(void)
{
	Worker *host = &crew.host_worker;

	if (host->slot == NO_SLOT)
		host->slot = slots_reclaim(crew.table, crew.seat);
	if (host->slot != NO_SLOT)
	{
		stop_asking(false);
		return true;
	}
	if (!host->asking)
		slots_request(crew.table, crew.seat);
	host->asking = true;
	host->slot = slots_take(crew.table, crew.seat);
	if (host->slot != NO_SLOT)
		stop_asking(true);
	else
		crew.host_needs_slot = true;
	return host->slot != NO_SLOT;
}

void
host_acquire_slot(void)
{
	if (try_for_slot())
		return;

	int64_t start = slots_clock();

	do
	{
		crew.host->waiting(true);
		crew_nap(&crew.seat->host_wakeup);
		crew_unlock();
		crew.host->check_interrupts();
		crew_lock();
	} while (!try_for_slot());
	crew.host->waiting(false);
	crew.command->queued += slots_clock() - start;
}

void
host_reserve_slot(void)
{
	ASSERT(crew.host_worker.slot != NO_SLOT);
	slots_reserve(crew.table, crew.host_worker.slot);
	crew.host_worker.slot = NO_SLOT;
}

void
host_release_slot(void)
{
	Worker *host = &crew.host_worker;

	stop_asking(false);
	if (host->slot == NO_SLOT)
		host->slot = slots_reclaim(crew.table, crew.seat);
	if (host->slot != NO_SLOT)
		slots_release(crew.table, host->slot);
	host->slot = NO_SLOT;
}

/* Calls into PostgreSQL for an operator, without a slot. */
static void
make_calls(HostCall *calls)
{
	Command *command = crew.command;
	const Run *run = crew.run;

	ASSERT(!this_helper);
	crew_lock();
	host_reserve_slot();
	crew_unlock();

	/* A helper's call is gone as soon as it is done. */
	crew.command = NULL;
	for (HostCall *call = calls, *next; call; call = next)
	{
		next = call->next;
		call->function(call->arg);
		call->done = true;
	}
	crew.command = command;

	crew_lock();
	if (run && run->helpers)
	{
		crew.changes++;
		pthread_cond_broadcast(&crew.seat->helper_wakeup);
	}
	else
		helpers_wake(run); /* a nested command may have taken them all */
	host_acquire_slot();
	crew_unlock();
}

void
host_attend(Run *run)
{
	crew.host->check_interrupts();
	if (run && UNLIKELY(run->needs_host))
	{
		crew_lock();

		HostCall *calls = run->calls;
		bool failed = run->failed;

		run->calls = NULL;
		run->needs_host = false;
		crew_unlock();
		if (failed)
			crew.host->raise(run->failure, run->detail);
		make_calls(calls);
	}
	if (run && !run->invited && run->command->lanes > 1 &&
	    slots_clock() - run->command->start > SOLO_MICROSECONDS)
	{
		helpers_start(run->command->lanes - 1);
		crew_lock();
		run->invited = true;
		helpers_wake(run);
		crew_unlock();
	}
	if (slot_is_wanted_back(&crew.host_worker))
	{
		crew_lock();
		host_release_slot();
		host_acquire_slot();
		crew_unlock();
	}
}

void
engine_poll(void)
{
	if (this_helper)
		helper_poll(this_helper);
	else if (crew.command)
		host_attend(crew.run && crew.run->command == crew.command ? crew.run : NULL);
	else
		crew.host->check_interrupts();
}

int
engine_lane(void)
{
	if (this_helper)
		return this_helper->lane;
	return crew.run && crew.run->command == crew.command ? crew.run->host_lane : 0;
}

void
engine_call_host(void (*function)(void *arg), void *arg)
{
	HostCall call = {NULL, function, arg, false};

	if (this_helper)
		helper_call_host(this_helper, &call);
	else if (crew.command)
		make_calls(&call);
	else
		function(arg);
}

void
engine_fail(Failure failure, int64_t detail)
{
	if (this_helper)
		helper_fail(this_helper, failure, detail);
	crew.host->raise(failure, detail);
	__builtin_trap();
}
