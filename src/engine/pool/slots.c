/*
 * slots.c
 *	  The table of engine slots that all backends share.
 *
 * Whoever frees a slot or asks for one hands out all free slots, to the backends that the EPCS puts
 * first.  So no slot is ever free while a request is open.
 *
 * A command leaves its engine very often, and mostly for microseconds: for each call into
 * PostgreSQL, each wave of rows and each run of a subquery.  If it went to the back of the queue
 * every time, it would wait for a whole turn of another command after each batch.  So while there
 * is a queue, its slot stays reserved for a moment.  The reservation lapses without its owner's
 * help, so an owner that is blocked cannot block anyone else.
 */
#include "engine/pool/slots.h"

#include <time.h>

#define SLICE_MICROSECONDS 20000.0
#define RESERVATION_MICROSECONDS 1000

int64_t
slots_clock(void)
{
	struct timespec now;

	clock_gettime(CLOCK_MONOTONIC, &now);
	return (int64_t) now.tv_sec * 1000000 + now.tv_nsec / 1000;
}

void
slots_init(SlotTable *table, int nbackends, int engines)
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
	for (int s = 0; s < nbackends; s++)
	{
		pthread_cond_init(&table->backends[s].host_wakeup, &shared_condition);
		pthread_cond_init(&table->backends[s].helper_wakeup, &shared_condition);
		table->backends[s].reserved = NO_SLOT;
	}
	pthread_condattr_destroy(&shared_condition);

	table->first_waiting = NO_BACKEND;
	table->nbackends = nbackends;
	table->engines = engines;
}

void
slots_settle(PoolBackend *backend, int64_t now)
{
	backend->claim.service +=
	    backend->claim.engines * (double) (now - backend->settled) / SLICE_MICROSECONDS;
	backend->claim.spell = (double) (now - backend->spell_start) / SLICE_MICROSECONDS;
	backend->settled = now;
}

/* The waiting backend that goes first, other than "except"; or NULL. */
static PoolBackend *
first_in_queue(SlotTable *table, const PoolBackend *except, int64_t now)
{
	PoolBackend *first = NULL;

	for (int s = table->first_waiting; s != NO_BACKEND; s = table->backends[s].next_waiting)
	{
		PoolBackend *backend = &table->backends[s];

		slots_settle(backend, now);
		if (&table->backends[s] != except &&
		    (!first || epcs_precedes(&backend->claim, &first->claim)))
			first = backend;
	}
	return first;
}

static void
close_request(SlotTable *table, PoolBackend *backend)
{
	int *link = &table->first_waiting;

	if (--backend->requests)
		return;
	while (&table->backends[*link] != backend)
		link = &table->backends[*link].next_waiting;
	*link = backend->next_waiting;
}

int64_t
slots_busy_time(const Slot *slot, int64_t now)
{
	return slot->busy + (slot->state == SLOT_BUSY ? now - slot->since : 0);
}

static void
set_state(SlotTable *table, Slot *slot, SlotState state, int64_t now)
{
	PoolBackend *backend = &table->backends[slot->backend];

	if (slot->state == SLOT_RESERVED || state == SLOT_RESERVED)
	{
		table->reservations += state == SLOT_RESERVED ? 1 : -1;
		backend->reserved = state == SLOT_RESERVED ? (int) (slot - table->slots) : NO_SLOT;
	}
	*slot = (Slot){state, slot->backend, now, slots_busy_time(slot, now)};
}

static void
offer(SlotTable *table, Slot *slot, PoolBackend *backend, int64_t now)
{
	ASSERT(slot->state == SLOT_IDLE && backend->requests > 0);
	slot->backend = (int) (backend - table->backends);
	set_state(table, slot, SLOT_OFFERED, now);
	table->busy++;
	close_request(table, backend);
	backend->offers++;
	backend->claim.started = true;
	if (!backend->claim.engines++)
	{
		backend->claim.waited = backend->claim.spell;
		backend->spell_start = now;
		table->holders++;
	}
	pthread_cond_signal(&backend->host_wakeup);
	if (backend->helpers_asking)
		pthread_cond_broadcast(&backend->helper_wakeup);
}

static void
vacate(SlotTable *table, Slot *slot, int64_t now)
{
	PoolBackend *backend = &table->backends[slot->backend];

	ASSERT(slot->state != SLOT_IDLE && backend->claim.engines > 0 && table->busy > 0);
	slots_settle(backend, now);
	if (!--backend->claim.engines)
	{
		backend->spell_start = now;
		table->holders--;
	}
	set_state(table, slot, SLOT_IDLE, now);
	table->busy--;
}

/* Ends the reservations that are too old, or all if there is no queue that would see to it. */
static void
end_reservations(SlotTable *table, int64_t now)
{
	Slot *slot = table->slots;

	for (int left = table->reservations; left; slot++)
	{
		if (slot->state != SLOT_RESERVED)
			continue;
		left--;
		if (table->first_waiting == NO_BACKEND || now - slot->since >= RESERVATION_MICROSECONDS)
			vacate(table, slot, now);
	}
}

static void
hand_out(SlotTable *table, int64_t now)
{
	Slot *slot = table->slots;
	PoolBackend *backend;

	end_reservations(table, now);
	while (table->busy < table->engines && (backend = first_in_queue(table, NULL, now)))
	{
		while (slot->state != SLOT_IDLE)
			slot++;
		offer(table, slot, backend, now);
	}
	end_reservations(table, now);
	table->contended = table->first_waiting != NO_BACKEND || table->busy > table->engines;
}

void
slots_resize(SlotTable *table, int engines)
{
	table->engines = engines;
	hand_out(table, slots_clock());
}

void
slots_request(SlotTable *table, PoolBackend *backend)
{
	int64_t now = slots_clock();

	if (!backend->requests++)
	{
		backend->next_waiting = table->first_waiting;
		table->first_waiting = (int) (backend - table->backends);
		if (!backend->claim.engines)
			backend->spell_start = now;
	}
	hand_out(table, now);
}

int
slots_take(SlotTable *table, PoolBackend *backend)
{
	int64_t now = slots_clock();
	int s = 0;

	if (!backend->offers && table->reservations)
		hand_out(table, now);
	if (!backend->offers)
		return NO_SLOT;
	while (table->slots[s].state != SLOT_OFFERED ||
	       &table->backends[table->slots[s].backend] != backend)
		s++;
	set_state(table, &table->slots[s], SLOT_BUSY, now);
	backend->offers--;
	return s;
}

void
slots_withdraw(SlotTable *table, PoolBackend *backend)
{
	if (!backend->requests)
	{
		slots_release(table, slots_take(table, backend));
		return;
	}
	close_request(table, backend);
	hand_out(table, slots_clock());
}

void
slots_release(SlotTable *table, int number)
{
	int64_t now = slots_clock();

	vacate(table, &table->slots[number], now);
	hand_out(table, now);
}

static bool
is_wanted_back(SlotTable *table, const Slot *slot, int64_t now)
{
	PoolBackend *holder = &table->backends[slot->backend];
	const PoolBackend *waiter = first_in_queue(table, holder, now);

	slots_settle(holder, now);
	return table->busy > table->engines ||
	       (waiter && epcs_gives_way(&holder->claim, &waiter->claim));
}

void
slots_reserve(SlotTable *table, int number)
{
	Slot *slot = &table->slots[number];
	int64_t now = slots_clock();

	ASSERT(slot->state == SLOT_BUSY);
	if (table->first_waiting != NO_BACKEND && !is_wanted_back(table, slot, now))
	{
		set_state(table, slot, SLOT_RESERVED, now);
		return;
	}
	vacate(table, slot, now);
	hand_out(table, now);
}

int
slots_reclaim(SlotTable *table, PoolBackend *backend)
{
	int number = backend->reserved;

	if (number == NO_SLOT)
		return NO_SLOT;
	set_state(table, &table->slots[number], SLOT_BUSY, slots_clock());
	backend->claim.started = true;
	return number;
}

bool
slots_wanted_back(SlotTable *table, int number)
{
	int64_t now = slots_clock();

	hand_out(table, now);
	return is_wanted_back(table, &table->slots[number], now);
}

Load
slots_load(const SlotTable *table)
{
	Load load = {table->engines, table->engines - table->busy + 1, table->holders};

	for (int s = table->first_waiting; s != NO_BACKEND; s = table->backends[s].next_waiting)
		load.commands += !table->backends[s].claim.engines;
	return load;
}
