/*
 * thread_pool.c
 *	  Entering and leaving commands.
 *
 * A command keeps its ticket and its record of service from its first entry to its last, so a
 * subquery that runs many times counts as one long command, and not as many new ones.
 */
#include "engine/pool/state.h"

typedef struct Visit
{
	Command *command;
	const CommandStatus *status;
	void (*work)(void *arg);
	void *arg;
} Visit;

/* A command that runs within another's call to the host shares that one's claim and status. */
static int depth;

static void
leave_command(Command *command, bool failed)
{
	thread_pool_lock();
	if (failed)
		host_release_slot();
	else
		host_reserve_slot();
	if (!--depth)
	{
		command->claim = thread_pool.backend->claim;
		thread_pool.changes++;
		if (thread_pool.applicants)
			pthread_cond_broadcast(&thread_pool.backend->helper_wakeup);
	}
	thread_pool_unlock();
	thread_pool.command = NULL;
}

static void
abandon_command(void *arg)
{
	leave_command(((Visit *) arg)->command, true);
}

static void
visit_command(void *arg)
{
	const Visit *visit = arg;
	Command *command = thread_pool.command = visit->command;
	PoolBackend *backend = thread_pool.backend;

	thread_pool_lock();
	if (!command->start)
		command->start = slots_clock();
	if (!command->lanes)
		command->claim.ticket = thread_pool.table->next_ticket++;
	if (!depth++)
	{
		slots_settle(backend, slots_clock());
		command->claim.engines = backend->claim.engines;
		backend->claim = command->claim;
		if (thread_pool.reported != command)
		{
			backend->status = *visit->status;
			backend->status.arrival = command->start;
			thread_pool.reported = command;
		}
	}
	host_acquire_slot();
	if (!command->lanes)
	{
		command->lanes =
		    LESSER(epcs_segments(command->claim.strategy, slots_load(thread_pool.table)),
		           command->most_lanes);
		command->engines = 1;
	}
	if (thread_pool.reported == command)
		backend->status.segments = command->lanes;
	thread_pool_unlock();
	visit->work(visit->arg);
}

void
thread_pool_work(Command *command, const CommandStatus *status, void (*work)(void *arg), void *arg)
{
	Visit visit = {command, status, work, arg};

	thread_pool.host->protect(visit_command, abandon_command, &visit);
	leave_command(command, false);
}

void
thread_pool_finish(Command *command)
{
	command->start = 0;
	if (thread_pool.reported != command)
		return;
	thread_pool.reported = NULL;
	thread_pool_lock();
	thread_pool.backend->status.pid = 0;
	thread_pool_unlock();
}

void
thread_pool_forget(Command *command)
{
	if (command_is_ahead(command))
		stage_abort_ahead();
	thread_pool_finish(command);
	if (depth || !thread_pool.backend)
		return;
	thread_pool_lock();
	host_release_slot();
	thread_pool_unlock();
}

void
thread_pool_set_host(const Host *host)
{
	thread_pool.host = host;
}

void
thread_pool_attach(SlotTable *table, int backend)
{
	thread_pool.table = table;
	thread_pool.backend = &table->backends[backend];
	thread_pool.dismissed = false;
}

void
thread_pool_shut_down(void)
{
	if (!thread_pool.backend)
		return;
	while (thread_pool.running)
		stage_abort(thread_pool.running);
	if (thread_pool.ahead)
		stage_abort_ahead();
	thread_pool_lock();
	host_release_slot();
	thread_pool.dismissed = true;
	thread_pool.backend->status.pid = 0;
	pthread_cond_broadcast(&thread_pool.backend->helper_wakeup);
	thread_pool_unlock();
	while (thread_pool.nthreads)
		pthread_join(thread_pool.threads[--thread_pool.nthreads], NULL);
	thread_pool.backend = NULL;
	thread_pool.reported = thread_pool.command = NULL;
	depth = 0;
}
