/*
 * test_pool.c
 *	  Stages, feeding, calls to the host and errors, on real threads.
 */
#include <sched.h>
#include <unistd.h>

#include "engine/pool/morsel_queue.h"
#include "mock_host.h"
#include "unit.h"

#define LANES 4
#define ITEMS 2000
#define SUM_OF_ITEMS (ITEMS * (ITEMS - 1) / 2)

static _Thread_local bool on_host;

__attribute__((constructor)) static void
mark_host(void)
{
	on_host = true;
}

#define LOCKED(statement)                                                                          \
	do                                                                                             \
	{                                                                                              \
		pthread_mutex_lock(&mock.table->lock);                                                     \
		statement;                                                                                 \
		pthread_mutex_unlock(&mock.table->lock);                                                   \
	} while (0)

/* Waits until the host's backend neither holds nor wants a slot. */
static void
await_idle(void)
{
	const PoolBackend *backend = &mock.table->backends[0];

	for (int tries = 0, wanted = 1; wanted; tries++)
	{
		CHECK_THAT(tries < 100000, "a slot was not given back");
		usleep(tries ? 100 : 0);
		LOCKED(wanted = backend->claim.engines + backend->requests);
	}
}

/* A stage that feeds numbers through a morsel queue.  A lane takes two steps over each. */
typedef struct Sum
{
	int pause_every; /* these are 0 for never */
	int call_every;
	void (*call)(void *arg);

	MorselQueue queue;
	int numbers[MORSEL_QUEUE_PLACES];
	int fed;
	int calls;
	int pauses;
	struct
	{
		int place;
		bool halfway;
		int total;
	} lanes[LANES];
} Sum;

static void
count_call(void *arg)
{
	CHECK(on_host);
	((Sum *) arg)->calls++;
}

static Feed
feed_numbers(void *arg)
{
	Sum *sum = arg;

	CHECK(on_host);
	if (sum->fed == ITEMS)
		return FEED_END;
	while (morsel_queue_reclaim(&sum->queue) != NO_PLACE)
		;
	if (morsel_queue_vacancy(&sum->queue) == NO_PLACE)
		return FEED_FULL;
	sum->numbers[morsel_queue_vacancy(&sum->queue)] = sum->fed++;
	morsel_queue_publish(&sum->queue);

	/* Give the helpers a chance, even on one processor. */
	if (sum->fed % 32 == 0)
		sched_yield();
	return sum->fed < ITEMS ? FEED_SUPPLIED : FEED_END;
}

static Step
add_number(void *arg, int lane)
{
	Sum *sum = arg;
	uint64_t sequence;

	if (!sum->lanes[lane].halfway)
	{
		sum->lanes[lane].halfway =
		    morsel_queue_claim(&sum->queue, &sum->lanes[lane].place, &sequence);
		return sum->lanes[lane].halfway ? STEP_MORE : STEP_STARVED;
	}

	int number = sum->numbers[sum->lanes[lane].place];

	engine_poll();
	if (sum->call_every && number % sum->call_every == 0)
		engine_call_host(sum->call, sum);
	sum->lanes[lane].total += number;
	sum->lanes[lane].halfway = false;
	return sum->pause_every && number % sum->pause_every == 0 ? STEP_PAUSE : STEP_MORE;
}

static void
run_sum(Command *command, void *arg)
{
	Sum *sum = arg;
	int total = 0;

	morsel_queue_reset(&sum->queue, 3);
	for (int lane = 0; lane < command->lanes; lane++)
		sum->lanes[lane].place = NO_PLACE;
	while (!command_run(command, &(Stage){"sum", add_number, feed_numbers, sum}))
		sum->pauses++;
	for (int lane = 0; lane < command->lanes; lane++)
		total += sum->lanes[lane].total;
	CHECK_EQUAL(total, SUM_OF_ITEMS);
}

static Command
old_command(Strategy strategy)
{
	return (Command){.most_lanes = LANES, .claim.strategy = strategy, .start = 1};
}

typedef struct Ahead
{
	Sum sum;
	Stage stage;
	bool ended;
} Ahead;

static void
begin_ahead(Command *command, void *arg)
{
	command_run_ahead(command, &((Ahead *) arg)->stage);
	CHECK(command_is_ahead(command));
}

static void
take_up(Command *command, void *arg)
{
	Ahead *ahead = arg;

	if (random_below(3))
		ahead->ended = command_run(command, &ahead->stage);
	else
		command_recall(command);
	CHECK(!command_is_ahead(command));
}

static void
prepare_ahead(Ahead *ahead)
{
	mock_reset(LANES);
	ahead->stage = (Stage){"sum", add_number, feed_numbers, &ahead->sum};
	morsel_queue_reset(&ahead->sum.queue, 8);
	for (int lane = 0; lane < LANES; lane++)
		ahead->sum.lanes[lane].place = NO_PLACE;
}

static int
total_of(const Sum *sum)
{
	int total = 0;

	for (int lane = 0; lane < LANES; lane++)
		total += sum->lanes[lane].total;
	return total;
}

TEST(helpers_work_ahead_and_give_their_slots_back)
{
	Ahead ahead = {0};
	Command command = old_command(STRATEGY_MAXIMAL_DIVISION);

	prepare_ahead(&ahead);
	CHECK(mock_enter(&command, begin_ahead, &ahead));
	while (ahead.sum.fed < 100)
		command_feed_ahead(&command);
	await_idle();
	thread_pool_forget(&command);
	CHECK(!command_is_ahead(&command));
	CHECK(total_of(&ahead.sum) >= 90 * 89 / 2);
}

TEST(a_stage_that_is_ahead_is_taken_up_across_calls_and_other_commands)
{
	Ahead ahead = {{.pause_every = 37, .call_every = 23, .call = count_call}};
	Command command = old_command(STRATEGY_MAXIMAL_DIVISION), other = command;

	prepare_ahead(&ahead);
	for (int wave = 0; !ahead.ended; wave++)
	{
		await_idle();
		CHECK(mock_enter(&command, begin_ahead, &ahead));
		for (uint64_t n = random_below(20); n > 0; n--)
			command_feed_ahead(&command);
		if (wave % 16 == 0)
			CHECK(mock_enter(&other, run_sum, &(Sum){0}));
		CHECK(mock_enter(&command, take_up, &ahead));
	}
	CHECK_EQUAL(total_of(&ahead.sum), SUM_OF_ITEMS);
	CHECK_EQUAL(ahead.sum.calls, (ITEMS + 22) / 23);
	thread_pool_forget(&other);
	thread_pool_forget(&command);
}

TEST(a_helper_that_waits_ahead_for_a_call_can_be_stopped)
{
	Ahead ahead = {{.call_every = 1, .call = count_call}};
	Command command = old_command(STRATEGY_MAXIMAL_DIVISION);

	prepare_ahead(&ahead);
	CHECK(mock_enter(&command, begin_ahead, &ahead));
	while (ahead.sum.queue.claimed == 0)
		command_feed_ahead(&command);
	await_idle();
	thread_pool_forget(&command);
	CHECK_EQUAL(ahead.sum.calls, 0);
	CHECK(mock_run(LANES, run_sum, &(Sum){0}));
}

TEST(all_that_is_fed_is_used_across_pauses_and_calls)
{
	for (int lanes = 1; lanes <= LANES; lanes++)
	{
		Sum sum = {.pause_every = 50, .call_every = 10, .call = count_call};

		CHECK(mock_run(lanes, run_sum, &sum));
		CHECK_EQUAL(sum.calls, ITEMS / 10);
		CHECK(sum.pauses > 0);
		await_idle();
	}
}

static void
shrink_and_sum(Command *command, void *arg)
{
	LOCKED(slots_resize(mock.table, 1));
	run_sum(command, arg);
	CHECK_EQUAL(command->lanes, LANES);
}

TEST(one_engine_finishes_all_lanes)
{
	CHECK(mock_run(LANES, shrink_and_sum,
	               &(Sum){.pause_every = 7, .call_every = 10, .call = count_call}));
	await_idle();
}

typedef struct Tally
{
	int by_item[ITEMS];
	int by_lane[LANES];
} Tally;

static void
tally_item(void *arg, int item, int lane)
{
	((Tally *) arg)->by_item[item]++;
	((Tally *) arg)->by_lane[lane]++;
}

static void
run_many_stages(Command *command, void *arg)
{
	for (int count = 0; count < ITEMS; count += 1 + count / 100)
	{
		Tally tally = {0};

		command_for_each(command, "tally", count, tally_item, &tally);
		for (int item = 0; item < ITEMS; item++)
			CHECK_EQUAL(tally.by_item[item], item < count);
	}
}

TEST(each_item_runs_once)
{
	CHECK(mock_run(LANES, run_many_stages, NULL));
}

/* A stage in which every lane is on a thread of its own before any of them acts. */
typedef struct Meeting
{
	void (*on_host)(void);
	void (*on_helper)(void);
	atomic_int present;
} Meeting;

static Step
meet(void *arg, int lane)
{
	Meeting *meeting = arg;

	meeting->present++;
	while (meeting->present < LANES)
		sched_yield();
	(on_host ? meeting->on_host : meeting->on_helper)();
	return STEP_DONE;
}

static void
run_meeting(Command *command, void *arg)
{
	command_run(command, &(Stage){"meeting", meet, NULL, arg});
	CHECK_EQUAL(command->engines, LANES);
}

static void
nothing(void)
{
}

static void
poll_for_ever(void)
{
	for (;; sched_yield())
		engine_poll();
}

static void
fail(void)
{
	engine_fail(FAILURE_OUT_OF_MEMORY, 42);
}

static void
cancel(void)
{
	mock.cancel = true;
	poll_for_ever();
}

static void
raise_in_call(void *arg)
{
	mock_raise(FAILURE_SPILL_READ, 0);
}

static void
call_and_raise(void)
{
	engine_call_host(raise_in_call, NULL);
	CHECK_THAT(false, "a call returned after its error");
}

TEST(an_error_on_any_thread_stops_all_the_others)
{
	static const struct
	{
		void (*on_host)(void);
		void (*on_helper)(void);
		int error;
	} cases[] = {{nothing, fail, FAILURE_OUT_OF_MEMORY},
	             {poll_for_ever, fail, FAILURE_OUT_OF_MEMORY},
	             {fail, poll_for_ever, FAILURE_OUT_OF_MEMORY},
	             {fail, call_and_raise, FAILURE_OUT_OF_MEMORY},
	             {nothing, cancel, MOCK_CANCEL},
	             {cancel, poll_for_ever, MOCK_CANCEL},
	             {nothing, call_and_raise, FAILURE_SPILL_READ},
	             {call_and_raise, poll_for_ever, FAILURE_SPILL_READ}};

	for (size_t c = 0; c < LENGTH_OF(cases); c++)
	{
		CHECK(!mock_run(LANES, run_meeting, &(Meeting){cases[c].on_host, cases[c].on_helper}));
		CHECK_EQUAL(mock.error, cases[c].error);
		CHECK_EQUAL(mock.detail, mock.error == FAILURE_OUT_OF_MEMORY ? 42 : 0);
		await_idle();
		mock.cancel = false;
		CHECK(mock_run(LANES, run_meeting, &(Meeting){nothing, nothing}));
	}
}

static void
block(void *arg)
{
	await_idle();
}

static void
call_and_block(void)
{
	engine_call_host(block, NULL);
}

TEST(a_blocked_call_holds_no_slot)
{
	CHECK(mock_run(LANES, run_meeting, &(Meeting){call_and_block, call_and_block}));
}

/* Runs a command that succeeds and one whose error is caught. */
static void
nest(void *arg)
{
	static bool inside;
	Command first = old_command(STRATEGY_MAXIMAL_DIVISION), second = first;

	CHECK_THAT(!inside, "an outer call was served within a nested command");
	inside = true;
	CHECK(mock_enter(&first, run_sum, &(Sum){.call_every = 100, .call = count_call}));
	CHECK(!mock_enter(&second, run_sum, &(Sum){.call_every = 1, .call = raise_in_call}));
	thread_pool_forget(&first);
	thread_pool_forget(&second);
	inside = false;
	count_call(arg);
}

TEST(commands_nest_within_calls)
{
	Sum sum = {.call_every = ITEMS / 4 + 1, .call = nest};

	CHECK(mock_run(LANES, run_sum, &sum));
	CHECK_EQUAL(sum.calls, 4);
	await_idle();
}

static void *
cancel_the_wait(void *arg)
{
	while (!mock.waiting)
		sched_yield();
	mock.cancel = true;
	return NULL;
}

TEST(a_wait_for_a_slot_is_shown_and_can_be_cancelled)
{
	Command command = old_command(STRATEGY_ADAPTIVE);
	pthread_t canceller;

	mock_reset(1);
	slots_request(mock.table, &mock.table->backends[1]);
	CHECK(pthread_create(&canceller, NULL, cancel_the_wait, NULL) == 0);
	CHECK(!mock_enter(&command, run_sum, &(Sum){0}));
	pthread_join(canceller, NULL);
	CHECK_EQUAL(mock.error, MOCK_CANCEL);
	CHECK(!mock.table->contended);
	thread_pool_forget(&command);
}

static atomic_bool rival_stops;
static atomic_int rival_turns;

/* Plays a backend that runs one short command after another, and now and then a reload. */
static void *
rival(void *arg)
{
	PoolBackend *backend = arg;

	while (!rival_stops)
	{
		int slot;

		pthread_mutex_lock(&mock.table->lock);
		backend->claim = (Claim){STRATEGY_ADAPTIVE, mock.table->next_ticket++};
		slots_request(mock.table, backend);
		while ((slot = slots_take(mock.table, backend)) == NO_SLOT)
		{
			pthread_mutex_unlock(&mock.table->lock);
			usleep(50);
			pthread_mutex_lock(&mock.table->lock);
		}
		if (++rival_turns % 16 == 0)
			slots_resize(mock.table, 1 + rival_turns / 16 % LANES);
		slots_release(mock.table, slot);
		pthread_mutex_unlock(&mock.table->lock);
		usleep(100);
	}
	return NULL;
}

static void
poll_until_rivals_have_run(Command *command, void *arg)
{
	for (int before = rival_turns; rival_turns < before + 100; sched_yield())
		engine_poll();
}

TEST(commands_finish_among_rivals_and_reloads)
{
	pthread_t rivals[2];

	mock_reset(LANES);
	for (int r = 0; r < 2; r++)
		CHECK(pthread_create(&rivals[r], NULL, rival, &mock.table->backends[1 + r]) == 0);
	for (int round = 0; round < 3 * STRATEGIES; round++)
	{
		Command command = old_command((Strategy) (round % STRATEGIES));

		CHECK(mock_enter(&command, run_sum,
		                 &(Sum){.pause_every = 90, .call_every = 7, .call = count_call}));
		if (command.claim.strategy == STRATEGY_ADAPTIVE)
			CHECK(mock_enter(&command, poll_until_rivals_have_run, NULL));
		thread_pool_forget(&command);
		await_idle();
	}
	rival_stops = true;
	for (int r = 0; r < 2; r++)
		pthread_join(rivals[r], NULL);
	CHECK_EQUAL(mock.table->busy + mock.table->holders + mock.table->reservations, 0);
}
