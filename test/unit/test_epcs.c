/*
 * test_epcs.c
 *	  The strategies against the paper's definitions, and the slot table that applies them.
 */
#include <unistd.h>

#include "mock_host.h"
#include "unit.h"

#define LONG_SERVICE 1e6

static int
segments(Strategy strategy, int idle, int commands)
{
	return epcs_segments(strategy, (Load){16, idle, commands});
}

TEST(the_papers_strategies_divide_by_one_by_the_idle_and_by_all)
{
	for (int idle = 1; idle <= 16; idle++)
	{
		CHECK_EQUAL(segments(STRATEGY_NO_DIVISION, idle, 17 - idle), 1);
		CHECK_EQUAL(segments(STRATEGY_DIVISION, idle, 17 - idle), idle);
		CHECK_EQUAL(segments(STRATEGY_MAXIMAL_DIVISION, idle, 17 - idle), 16);
	}
	CHECK_EQUAL(segments(STRATEGY_DIVISION, -3, 20), 1); /* the pool has just shrunk */
}

TEST(adaptive_divides_less_as_traffic_grows)
{
	CHECK_EQUAL(segments(STRATEGY_ADAPTIVE, 16, 1), 16);
	for (int commands = 2; commands < 100; commands++)
		CHECK(segments(STRATEGY_ADAPTIVE, 1, commands) <=
		      segments(STRATEGY_ADAPTIVE, 1, commands - 1));
	CHECK_EQUAL(segments(STRATEGY_ADAPTIVE, 1, 32), 1);
	CHECK_EQUAL(segments(STRATEGY_ADAPTIVE, 1, 10000), 1);
}

static bool
goes_first(Claim a, Claim b)
{
	return epcs_precedes(&a, &b) && !epcs_precedes(&b, &a);
}

TEST(the_papers_queue_is_fifo_with_started_commands_first)
{
	for (Strategy s = STRATEGY_NO_DIVISION; s <= STRATEGY_MAXIMAL_DIVISION; s++)
	{
		Claim holder = {s, 1, true, 8, LONG_SERVICE, LONG_SERVICE};

		CHECK(goes_first((Claim){s, 1}, (Claim){s, 2}));
		CHECK(goes_first((Claim){s, 2, true}, (Claim){s, 1}));
		CHECK(goes_first(holder, (Claim){s, 2, true}));
		CHECK(!epcs_gives_way(&holder, &(Claim){STRATEGY_ADAPTIVE, 2}));
	}
}

static Claim
adaptive(uint64_t ticket, int engines, double service, double spell)
{
	return (Claim){STRATEGY_ADAPTIVE, ticket, service > 0, engines, service, spell};
}

static bool
gives_way(Claim holder, Claim waiter)
{
	return epcs_gives_way(&holder, &waiter);
}

TEST(adaptive_shares_extra_engines_evenly)
{
	CHECK(goes_first(adaptive(2, 0, LONG_SERVICE, 0), adaptive(1, 1, 0, 0)));
	CHECK(goes_first(adaptive(2, 1, 0, 0), adaptive(1, 2, 0, 0)));
	CHECK(gives_way(adaptive(1, 2, 0, 0), adaptive(2, 0, LONG_SERVICE, 0)));
	CHECK(gives_way(adaptive(1, 5, 0, 0), adaptive(2, 3, 0, 0)));
	CHECK(!gives_way(adaptive(1, 4, 0, 0), adaptive(2, 3, 0, 0)));
	CHECK(!gives_way(adaptive(1, 1, LONG_SERVICE, 10), adaptive(2, 1, 0, 0)));
}

TEST(adaptive_puts_short_commands_first)
{
	CHECK(goes_first(adaptive(2, 0, 0, 0), adaptive(1, 0, 100, 0)));
	CHECK(gives_way(adaptive(1, 1, 100, 0), adaptive(2, 0, 0, 0)));
	CHECK(!gives_way(adaptive(2, 1, 0.5, 0.5), adaptive(1, 0, 0, 1000)));
	CHECK(!gives_way(adaptive(2, 1, 100, 5), adaptive(1, 0, 100, 0)));
}

TEST(adaptive_starves_no_long_command)
{
	Claim patient = adaptive(1, 0, LONG_SERVICE, 100), turn = adaptive(1, 1, LONG_SERVICE, 0.5);

	CHECK(goes_first(patient, adaptive(2, 0, 0, 0)));
	turn.waited = patient.spell;
	CHECK(!gives_way(turn, adaptive(2, 0, 0, 0)));
	turn.spell = 1;
	CHECK(gives_way(turn, adaptive(2, 0, 0, 0)));
}

static PoolBackend *
arrive(int number, Strategy strategy)
{
	PoolBackend *backend = &mock.table->backends[number];

	backend->claim = (Claim){strategy, mock.table->next_ticket++};
	slots_request(mock.table, backend);
	return backend;
}

static int
take(PoolBackend *backend)
{
	return slots_take(mock.table, backend);
}

TEST(a_freed_slot_goes_to_the_head_of_the_queue)
{
	mock_reset(1);

	PoolBackend *first = arrive(3, STRATEGY_DIVISION), *second = arrive(2, STRATEGY_DIVISION);
	PoolBackend *third = arrive(1, STRATEGY_DIVISION), *fourth = arrive(4, STRATEGY_DIVISION);

	CHECK_EQUAL(slots_load(mock.table).commands, 4);
	CHECK_EQUAL(take(second), NO_SLOT);
	slots_release(mock.table, take(first));
	CHECK_EQUAL(take(third), NO_SLOT);

	/* One declines its offer and one leaves the queue. */
	slots_withdraw(mock.table, third);
	slots_withdraw(mock.table, second);
	CHECK_EQUAL(take(fourth), 0);
	CHECK(!mock.table->contended);
}

TEST(a_reservation_holds_for_its_owner_and_lapses_without_it)
{
	mock_reset(1);

	PoolBackend *owner = arrive(1, STRATEGY_DIVISION), *waiter = arrive(2, STRATEGY_DIVISION);

	slots_reserve(mock.table, take(owner));
	CHECK_EQUAL(waiter->offers, 0);
	CHECK_EQUAL(slots_reclaim(mock.table, owner), 0);
	slots_reserve(mock.table, 0);
	while (take(waiter) == NO_SLOT)
		usleep(100);
	CHECK_EQUAL(slots_reclaim(mock.table, owner), NO_SLOT);
}

TEST(no_reservation_outlasts_the_queue)
{
	mock_reset(1);
	slots_reserve(mock.table, take(arrive(1, STRATEGY_DIVISION)));
	CHECK_EQUAL(mock.table->busy, 0);

	PoolBackend *owner = arrive(1, STRATEGY_DIVISION), *waiter = arrive(2, STRATEGY_DIVISION);

	slots_reserve(mock.table, take(owner));
	slots_withdraw(mock.table, waiter);
	CHECK_EQUAL(mock.table->busy, 0);
}

TEST(resizing_takes_slots_back_and_hands_them_out)
{
	mock_reset(2);

	int a = take(arrive(1, STRATEGY_DIVISION)), b = take(arrive(2, STRATEGY_DIVISION));
	PoolBackend *waiter = arrive(3, STRATEGY_DIVISION);

	CHECK(!slots_wanted_back(mock.table, a));
	slots_resize(mock.table, 1);
	CHECK(slots_wanted_back(mock.table, a));
	slots_release(mock.table, a);
	CHECK(!slots_wanted_back(mock.table, b));
	CHECK_EQUAL(take(waiter), NO_SLOT);
	slots_resize(mock.table, 2);
	CHECK(take(waiter) != NO_SLOT);
}
