/*
 * host.c
 *	  The backend's own thread as an engine: its slot, and what it does for the helpers.
 *
 * The host gives up its slot whenever it sleeps, calls PostgreSQL for an operator, or leaves the
 * command.  That is the rule that prevents deadlock: no thread holds a slot while it waits for
 * anything, so every slot comes free in bounded time, whatever locks its command is stuck on.
 */
#include "engine/pool/state.h"

#define SOLO_MICROSECONDS 250 /* a command that ends sooner wakes no helper */

static void
stop_asking(bool took_offer)
{
	if (thread_pool.host_worker.asking && !took_offer)
		slots_withdraw(thread_pool.table, thread_pool.backend);
	thread_pool.host_needs_slot = false;
	thread_pool.host_worker.asking = false;
	if (thread_pool.backend->offers)
		pthread_cond_broadcast(&thread_pool.backend->helper_wakeup);
}

/* Looks for a slot that is reserved, on offer, or handed over by a helper.  Needs the lock. */
static bool
try_for_slot(void)
{
	Worker *host = &thread_pool.host_worker;

	if (host->slot == NO_SLOT)
		host->slot = slots_reclaim(thread_pool.table, thread_pool.backend);
	if (host->slot != NO_SLOT)
	{
		stop_asking(false);
		return true;
	}
	if (!host->asking)
		slots_request(thread_pool.table, thread_pool.backend);
	host->asking = true;
	host->slot = slots_take(thread_pool.table, thread_pool.backend);
	if (host->slot != NO_SLOT)
		stop_asking(true);
	else
		thread_pool.host_needs_slot = true;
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
		thread_pool.host->waiting(true);
		thread_pool_sleep(&thread_pool.backend->host_wakeup);
		thread_pool_unlock();
		thread_pool.host->check_interrupts();
		thread_pool_lock();
	} while (!try_for_slot());
	thread_pool.host->waiting(false);
	thread_pool.command->queued += slots_clock() - start;
}

void
host_reserve_slot(void)
{
	ASSERT(thread_pool.host_worker.slot != NO_SLOT);
	slots_reserve(thread_pool.table, thread_pool.host_worker.slot);
	thread_pool.host_worker.slot = NO_SLOT;
}

void
host_release_slot(void)
{
	Worker *host = &thread_pool.host_worker;

	stop_asking(false);
	if (host->slot == NO_SLOT)
		host->slot = slots_reclaim(thread_pool.table, thread_pool.backend);
	if (host->slot != NO_SLOT)
		slots_release(thread_pool.table, host->slot);
	host->slot = NO_SLOT;
}

/* Calls into PostgreSQL for an operator, without a slot. */
static void
make_calls(HostCall *calls)
{
	Command *command = thread_pool.command;
	const RunningStage *running = thread_pool.running;

	ASSERT(!this_helper);
	thread_pool_lock();
	host_reserve_slot();
	thread_pool_unlock();

	/* A helper's call is gone as soon as it is done. */
	thread_pool.command = NULL;
	command->host_calls++;
	for (HostCall *call = calls, *next; call; call = next)
	{
		next = call->next;
		call->function(call->arg);
		call->done = true;
	}
	thread_pool.command = command;

	thread_pool_lock();
	if (running && running->helpers)
	{
		thread_pool.changes++;
		pthread_cond_broadcast(&thread_pool.backend->helper_wakeup);
	}
	else
		helpers_wake(running); /* a nested command may have taken them all */
	host_acquire_slot();
	thread_pool_unlock();
}

void
host_attend(RunningStage *running)
{
	thread_pool.host->check_interrupts();
	if (running && UNLIKELY(running->needs_host))
	{
		thread_pool_lock();

		HostCall *calls = running->calls;
		bool failed = running->failed;

		running->calls = NULL;
		running->needs_host = false;
		thread_pool_unlock();
		if (failed)
			thread_pool.host->raise(running->failure, running->detail);
		make_calls(calls);
	}
	if (running && !running->invited && running->command->lanes > 1 &&
	    slots_clock() - running->command->start > SOLO_MICROSECONDS)
	{
		helpers_start(running->command->lanes - 1);
		thread_pool_lock();
		running->invited = true;
		helpers_wake(running);
		thread_pool_unlock();
	}
	if (slot_is_wanted_back(&thread_pool.host_worker))
	{
		thread_pool_lock();
		host_release_slot();
		host_acquire_slot();
		thread_pool_unlock();
	}
}

void
engine_poll(void)
{
	if (this_helper)
		helper_poll(this_helper);
	else if (thread_pool.command)
		host_attend(thread_pool.running && thread_pool.running->command == thread_pool.command
		                ? thread_pool.running
		                : NULL);
	else
		thread_pool.host->check_interrupts();
}

int
engine_lane(void)
{
	if (this_helper)
		return this_helper->lane;
	return thread_pool.running && thread_pool.running->command == thread_pool.command
	           ? thread_pool.running->host_lane
	           : 0;
}

void
engine_call_host(void (*function)(void *arg), void *arg)
{
	HostCall call = {NULL, function, arg, false};

	if (this_helper)
		helper_call_host(this_helper, &call);
	else if (thread_pool.command)
	{
		Command *command = thread_pool.command;
		int64_t start = command->is_stepping ? slots_clock() : 0;

		make_calls(&call);
		if (start)
			command->divided -= slots_clock() - start;
	}
	else
		function(arg);
}

void
engine_fail(Failure failure, int64_t detail)
{
	if (this_helper)
		helper_fail(this_helper, failure, detail);
	thread_pool.host->raise(failure, detail);
	__builtin_trap();
}
