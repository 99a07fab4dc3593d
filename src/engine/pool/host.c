/*
 * host.c
 *	  The backend's own thread as an engine: running stages, and serving the helpers.
 *
 * The host's loop is: check for interrupts, answer calls, feed, step a lane.  It holds a slot for
 * all of that, and gives it up whenever it sleeps, calls PostgreSQL for an operator, or leaves the
 * command.  That is the rule that prevents deadlock: no thread holds a slot while it waits for
 * anything, so every slot comes free in bounded time, whatever locks its command is stuck on.
 */
#include <time.h>

#include "engine/pool/run.h"

#define NAP_MICROSECONDS 10000     /* between looks at the interrupts */
#define SOLO_MICROSECONDS 250      /* a command that ends sooner wakes no helper */
#define PROGRESS_MICROSECONDS 5000 /* between updates of the sign */

static Command *current_command;
static const Command *command_on_sign;

/* Sleeps until woken, for a nap at most.  Needs the lock. */
static void
nap(void)
{
	int64_t end = slots_clock() + NAP_MICROSECONDS;
	struct timespec deadline = {end / 1000000, end % 1000000 * 1000};

	pthread_cond_timedwait(&crew.seat->host_wakeup, &crew.table->lock, &deadline);
}

static void
stop_asking(bool took_offer)
{
	if (crew.host_worker.asking && !took_offer)
		slots_withdraw(crew.table, crew.seat);
	crew.host_worker.asking = crew.host_needs_slot = false;
	if (crew.seat->offers)
		pthread_cond_broadcast(&crew.seat->helper_wakeup);
}

/* Looks for a slot that the table has offered or a helper has handed over.  Needs the lock. */
static bool
try_for_slot(void)
{
	Worker *host = &crew.host_worker;
	bool handed_over = host->slot != NO_SLOT;

	if (!handed_over && !host->asking)
	{
		slots_request(crew.table, crew.seat);
		host->asking = true;
	}
	if (!handed_over)
		host->slot = slots_take(crew.table, crew.seat);
	if (host->slot != NO_SLOT)
		stop_asking(!handed_over);
	else
		crew.host_needs_slot = true;
	return host->slot != NO_SLOT;
}

/* Waits for a slot.  Needs the lock, which it does not hold if it raises an error. */
static void
acquire_slot(void)
{
	if (try_for_slot())
		return;

	int64_t start = slots_clock();

	do
	{
		crew_unlock();
		crew.host->check_interrupts();
		crew.host->waiting(true);
		crew_lock();
		if (!crew.seat->offers && crew.host_worker.slot == NO_SLOT)
			nap();
		crew_unlock();
		crew.host->waiting(false);
		crew_lock();
	} while (!try_for_slot());
	current_command->queued += slots_clock() - start;
}

/* Needs the lock. */
static void
release_slot(void)
{
	stop_asking(false);
	if (crew.host_worker.slot != NO_SLOT)
		slots_release(crew.table, crew.host_worker.slot);
	crew.host_worker.slot = NO_SLOT;
}

/* Calls into PostgreSQL for an operator, without a slot. */
static void
make_calls(HostCall *calls)
{
	Command *command = current_command;
	Run *run = crew.run;

	crew_lock();
	release_slot();
	crew_unlock();

	/* A helper's call is gone as soon as it is done. */
	current_command = NULL;
	for (HostCall *call = calls, *next; call; call = next)
	{
		next = call->next;
		call->function(call->arg);
		call->done = true;
	}
	current_command = command;

	crew_lock();
	if (run && run->helpers)
	{
		crew.changes++;
		pthread_cond_broadcast(&crew.seat->helper_wakeup);
	}
	acquire_slot();
	crew_unlock();
}

/* What the host sees to between steps, and during long ones. */
static void
attend(Run *run)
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
		release_slot();
		acquire_slot();
		crew_unlock();
	}
}

static void
feed(Run *run)
{
	Feed result = run->stage->feed(run->stage->arg);

	run->fed = result == FEED_END;
	if (result != FEED_SUPPLIED)
		return;
	run->supplies++;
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
	helpers_wake(run);
	crew_unlock();
}

/* With no lane to take, waits for a helper to do something.  Needs the lock. */
static void
await_helpers(const Run *run)
{
	unsigned seen = crew.changes;

	crew_unlock();
	spin_on(&crew.changes, seen);
	crew_lock();
	if (crew.changes != seen || run->needs_host)
		return;
	release_slot();
	crew.host_sleeps = true;
	while (crew.changes == seen)
	{
		nap();
		crew_unlock();
		crew.host->check_interrupts();
		crew_lock();
	}
	crew.host_sleeps = false;
	acquire_slot();
}

static void
run_stage(void *arg)
{
	Run *run = arg;
	int lane = NO_LANE;

	for (;;)
	{
		attend(run);
		if (!run->fed && !run->paused)
			feed(run);
		if (lane == NO_LANE)
		{
			crew_lock();
			lane = lane_claim(run);

			bool idle = lane == NO_LANE;
			bool ended = idle && !run->helpers && !run->needs_host && (run->fed || run->paused);

			if (idle && run->helpers && !run->needs_host)
				await_helpers(run);
			if (ended)
				crew.run = run->outer;
			crew_unlock();
			if (ended)
				return;
			if (idle)
				continue;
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

/* Stops the helpers of a stage, wherever they are, and waits until they have left it. */
static void
abort_stage(void *arg)
{
	Run *run = arg;

	crew_lock();
	crew.host_sleeps = false;
	release_slot();
	run->aborted = run->paused = true;
	crew.changes++;
	pthread_cond_broadcast(&crew.seat->helper_wakeup);
	while (run->helpers)
		nap();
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

	crew_lock();
	crew.run = &run;
	if (command == command_on_sign &&
	    strncmp(crew.seat->sign.phase, stage->phase, PHASE_LENGTH - 1) != 0)
	{
		strncpy(crew.seat->sign.phase, stage->phase, PHASE_LENGTH - 1);
		crew.seat->sign.tasks_done = 0;
		crew.seat->sign.tasks_total = (uint64_t) command->lanes;
		command->next_progress = 0;
	}
	crew_unlock();
	crew.host->protect(run_stage, abort_stage, &run);
	return !run.paused;
}

void
command_progress(Command *command, uint64_t done, uint64_t total)
{
	int64_t now = slots_clock();

	if (command != command_on_sign || now < command->next_progress)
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

void
engine_poll(void)
{
	if (this_helper)
		helper_poll(this_helper);
	else if (current_command)
		attend(crew.run && crew.run->command == current_command ? crew.run : NULL);
	else
		crew.host->check_interrupts();
}

void
engine_call_host(void (*function)(void *arg), void *arg)
{
	HostCall call = {NULL, function, arg, false};

	if (this_helper)
		helper_call_host(this_helper, &call);
	else if (current_command)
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
leave_command(void *arg)
{
	Command *command = ((Visit *) arg)->command;

	crew_lock();
	release_slot();
	if (!--depth)
	{
		command->claim = crew.seat->claim;
		crew.changes++;
	}
	crew_unlock();
	current_command = NULL;
}

static void
visit_command(void *arg)
{
	const Visit *visit = arg;
	Command *command = current_command = visit->command;
	Seat *seat = crew.seat;

	crew_lock();
	if (!command->start)
	{
		command->start = slots_clock();
		command->claim =
		    (Claim){.strategy = command->claim.strategy, .ticket = crew.table->next_ticket++};
	}
	if (!depth++)
	{
		slots_settle(seat, slots_clock());
		command->claim.engines = seat->claim.engines;
		seat->claim = command->claim;
		if (command_on_sign != command)
		{
			seat->sign = *visit->sign;
			seat->sign.arrival = command->start;
			command_on_sign = command;
		}
	}
	acquire_slot();
	if (!command->lanes)
	{
		command->lanes = LESSER(epcs_segments(command->claim.strategy, slots_load(crew.table)),
		                        command->most_lanes);
		command->engines = 1;
	}
	if (command_on_sign == command)
		seat->sign.segments = command->lanes;
	crew_unlock();
	visit->work(visit->arg);
}

void
crew_work(Command *command, const Sign *sign, void (*work)(void *arg), void *arg)
{
	Visit visit = {command, sign, work, arg};

	crew.host->protect(visit_command, leave_command, &visit);
	leave_command(&visit);
}

void
crew_finish(Command *command)
{
	command->start = 0;
	if (command_on_sign != command)
		return;
	command_on_sign = NULL;
	crew_lock();
	crew.seat->sign.pid = 0;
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
		abort_stage(crew.run);
	crew_lock();
	release_slot();
	crew.dismissed = true;
	crew.seat->sign.pid = 0;
	pthread_cond_broadcast(&crew.seat->helper_wakeup);
	crew_unlock();
	while (crew.nthreads)
		pthread_join(crew.threads[--crew.nthreads], NULL);
	crew.seat = NULL;
	command_on_sign = current_command = NULL;
	depth = 0;
}
