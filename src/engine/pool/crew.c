/*
 * crew.c
 *	  Entering and leaving commands.
 *
 * A command keeps its ticket and its record of service from its first entry to its last, so a
 * subquery that runs many times counts as one long command, and not as many new ones.
 */
#include "engine/pool/run.h"

typedef struct Visit
{
	Command *command;
	const Sign *sign;
	void (*work)(void *arg);
	void *arg;
} Visit;

/* A command that runs within another's call to the host shares that one's claim and sign. */
static int depth;

static void
leave_command(Command *command, bool failed)
{
	crew_lock();
	if (failed)
		host_release_slot();
	else
		host_reserve_slot();
	if (!--depth)
	{
		command->claim = crew.seat->claim;
		crew.changes++;
		if (crew.applicants)
			pthread_cond_broadcast(&crew.seat->helper_wakeup);
	}
	crew_unlock();
	crew.command = NULL;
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
	Command *command = crew.command = visit->command;
	Seat *seat = crew.seat;

	crew_lock();
	if (!command->start)
		command->start = slots_clock();
	if (!command->lanes)
		command->claim.ticket = crew.table->next_ticket++;
	if (!depth++)
	{
		slots_settle(seat, slots_clock());
		command->claim.engines = seat->claim.engines;
		seat->claim = command->claim;
		if (crew.signed_in != command)
		{
			seat->sign = *visit->sign;
			seat->sign.arrival = command->start;
			crew.signed_in = command;
		}
	}
	host_acquire_slot();
	if (!command->lanes)
	{
		command->lanes = LESSER(epcs_segments(command->claim.strategy, slots_load(crew.table)),
		                        command->most_lanes);
		command->engines = 1;
	}
	if (crew.signed_in == command)
		seat->sign.segments = command->lanes;
	crew_unlock();
	visit->work(visit->arg);
}

void
crew_work(Command *command, const Sign *sign, void (*work)(void *arg), void *arg)
{
	Visit visit = {command, sign, work, arg};

	crew.host->protect(visit_command, abandon_command, &visit);
	leave_command(command, false);
}

void
crew_finish(Command *command)
{
	command->start = 0;
	if (crew.signed_in != command)
		return;
	crew.signed_in = NULL;
	crew_lock();
	crew.seat->sign.pid = 0;
	crew_unlock();
}

void
crew_forget(Command *command)
{
	crew_finish(command);
	if (depth || !crew.seat)
		return;
	crew_lock();
	host_release_slot();
	crew_unlock();
}

void
crew_set_host(const Host *host)
{
	crew.host = host;
}

void
crew_sit(SlotTable *table, int seat)
{
	crew.table = table;
	crew.seat = &table->seats[seat];
	crew.dismissed = false;
}

void
crew_dismiss(void)
{
	if (!crew.seat)
		return;
	while (crew.run)
		stage_abort(crew.run);
	crew_lock();
	host_release_slot();
	crew.dismissed = true;
	crew.seat->sign.pid = 0;
	pthread_cond_broadcast(&crew.seat->helper_wakeup);
	crew_unlock();
	while (crew.nthreads)
		pthread_join(crew.threads[--crew.nthreads], NULL);
	crew.seat = NULL;
	crew.signed_in = crew.command = NULL;
	depth = 0;
}
