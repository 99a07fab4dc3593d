/*
 * slots.c
 *	  The table of engine slots that all backends share.
 *
 * Whoever frees a slot or asks for one hands out all free slots, to the seats that the EPCS puts
 * first.  So no slot is ever free while a request is open.
 */
#include "engine/pool/slots.h"

#include <time.h>

#define SLICE_MICROSECONDS 20000.0

int64_t
slots_clock(void)
{
	struct timespec now;

	clock_gettime(CLOCK_MONOTONIC, &now);
	return (int64_t) now.tv_sec * 1000000 + now.tv_nsec / 1000;
}

void
slots_init(SlotTable *table, int nseats, int engines)
{
	pthread_mutexattr_t shared_mutex;
	pthread_condattr_t shared_condition;

	pthread_mutexattr_init(&shared_mutex);
	pthread_mutexattr_setpshared(&shared_mutex, PTHREAD_PROCESS_SHARED);
	pthread_mutex_init(&table->lock, &shared_mutex);
	pthread_mutexattr_destroy(&shared_mutex);

	pthread_condattr_init(&shared_condition);
	pthread_condattr_setpshared(&shared_condition, PTHREAD_PROCESS_SHARED);
	pthread_condattr_setclock(&shared_condition, CLOCK_MONOTONIC);
	for (int s = 0; s < nseats; s++)
	{
		pthread_cond_init(&table->seats[s].host_wakeup, &shared_condition);
		pthread_cond_init(&table->seats[s].helper_wakeup, &shared_condition);
	}
	pthread_condattr_destroy(&shared_condition);

	for (int s = 0; s < MAX_ENGINES; s++)
		table->slots[s].seat = NO_SEAT;
	table->first_waiting = NO_SEAT;
	table->nseats = nseats;
	table->engines = engines;
}

void
slots_settle(Seat *seat, int64_t now)
{
	seat->claim.service +=
	    seat->claim.engines * (double) (now - seat->settled) / SLICE_MICROSECONDS;
	seat->claim.spell = (double) (now - seat->spell_start) / SLICE_MICROSECONDS;
	seat->settled = now;
}

/* The waiting seat that goes first, other than "except"; or NULL. */
static Seat *
first_in_queue(SlotTable *table, const Seat *except, int64_t now)
{
	Seat *first = NULL;

	for (int s = table->first_waiting; s != NO_SEAT; s = table->seats[s].next_waiting)
	{
		Seat *seat = &table->seats[s];

		slots_settle(seat, now);
		if (seat != except && (!first || epcs_precedes(&seat->claim, &first->claim)))
			first = seat;
	}
	return first;
}

static void
close_request(SlotTable *table, Seat *seat)
{
	int *link = &table->first_waiting;

	if (--seat->requests)
		return;
	while (&table->seats[*link] != seat)
		link = &table->seats[*link].next_waiting;
	*link = seat->next_waiting;
}

static void
hand_out(SlotTable *table, int64_t now)
{
	Slot *slot = table->slots;
	Seat *seat;

	while (table->busy < table->engines && (seat = first_in_queue(table, NULL, now)))
	{
		while (slot->seat != NO_SEAT)
			slot++;
		*slot = (Slot){(int) (seat - table->seats), true, now, slot->busy};
		table->busy++;
		close_request(table, seat);
		seat->offers++;
		seat->claim.started = true;
		if (!seat->claim.engines++)
			seat->spell_start = now;
		pthread_cond_signal(&seat->host_wakeup);
		if (seat->helpers_asking)
			pthread_cond_broadcast(&seat->helper_wakeup);
	}
	table->contended = table->first_waiting != NO_SEAT || table->busy > table->engines;
}

void
slots_resize(SlotTable *table, int engines)
{
	table->engines = engines;
	hand_out(table, slots_clock());
}

void
slots_request(SlotTable *table, Seat *seat)
{
	int64_t now = slots_clock();

	if (!seat->requests++)
	{
		seat->next_waiting = table->first_waiting;
		table->first_waiting = (int) (seat - table->seats);
		if (!seat->claim.engines)
			seat->spell_start = now;
	}
	hand_out(table, now);
}

int
slots_take(SlotTable *table, Seat *seat)
{
	int s = 0;

	if (!seat->offers)
		return NO_SLOT;
	while (!table->slots[s].offered || &table->seats[table->slots[s].seat] != seat)
		s++;
	table->slots[s].offered = false;
	seat->offers--;
	return s;
}

void
slots_withdraw(SlotTable *table, Seat *seat)
{
	if (!seat->requests)
	{
		slots_release(table, slots_take(table, seat));
		return;
	}
	close_request(table, seat);
	hand_out(table, slots_clock());
}

void
slots_release(SlotTable *table, int number)
{
	Slot *slot = &table->slots[number];
	Seat *seat = &table->seats[slot->seat];
	int64_t now = slots_clock();

	slots_settle(seat, now);
	if (!--seat->claim.engines)
		seat->spell_start = now;
	slot->busy += now - slot->since;
	slot->seat = NO_SEAT;
	table->busy--;
	hand_out(table, now);
}

bool
slots_wanted_back(SlotTable *table, int number)
{
	Seat *holder = &table->seats[table->slots[number].seat];
	int64_t now = slots_clock();
	const Seat *waiter = first_in_queue(table, holder, now);

	slots_settle(holder, now);
	return table->busy > table->engines ||
	       (waiter && epcs_gives_way(&holder->claim, &waiter->claim));
}

Load
slots_load(const SlotTable *table)
{
	Load load = {table->engines, table->engines - table->busy + 1, 0};

	for (int s = table->first_waiting; s != NO_SEAT; s = table->seats[s].next_waiting)
		load.waiting += !table->seats[s].claim.engines;
	return load;
}
