/*
 * slots.h
 *	  The table of engine slots that all backends share.
 *
 * A thread works on a command only while it holds a slot.  Each backend has an entry, where its
 * threads ask for slots and are offered them.  Threads cannot use PostgreSQL's locks and latches,
 * so the table has process-shared pthread ones.  All functions but the first two need its lock.
 */
#ifndef RDBE_ENGINE_POOL_SLOTS_H
#define RDBE_ENGINE_POOL_SLOTS_H

#include <pthread.h>
#include <stdatomic.h>

#include "engine/pool/epcs.h"

#define NO_SLOT (-1)
#define NO_BACKEND (-1)
#define PHASE_LENGTH 24

typedef enum SlotState
{
	SLOT_IDLE,
	SLOT_OFFERED, /* to a backend whose threads have yet to take it */
	SLOT_BUSY,
	SLOT_RESERVED /* for a backend that may soon be back */
} SlotState;

typedef struct Slot
{
	SlotState state;
	int backend; /* unless it is idle */
	int64_t since;
	int64_t busy; /* before "since" */
} Slot;

/* What the views show of a backend's command. */
typedef struct CommandStatus
{
	int pid; /* 0 if the backend has no command */
	uint32_t user;
	uint32_t database;
	int node;
	int segments;
	int64_t arrival;
	char phase[PHASE_LENGTH];
	uint64_t tasks_done;
	uint64_t tasks_total;
} CommandStatus;

typedef struct PoolBackend
{
	pthread_cond_t host_wakeup;
	pthread_cond_t helper_wakeup;
	Claim claim;
	int64_t settled;     /* when the claim's service was brought up to date */
	int64_t spell_start; /* when the claim's spell began */
	int requests;
	int offers;
	int reserved;       /* a slot, or NO_SLOT */
	int helpers_asking; /* how many of the requests and offers are for helper threads */
	int next_waiting;
	CommandStatus status;
} PoolBackend;

/* Times are in microseconds, from slots_clock(). */
typedef struct SlotTable
{
	pthread_mutex_t lock;
	int engines;
	int busy;    /* slots that are not idle */
	int holders; /* backends that have such a slot */
	int reservations;
	atomic_bool contended; /* has anyone a request open, or are too many slots held? */
	int first_waiting;     /* the backends with requests, in no order */
	uint64_t next_ticket;
	int nbackends;
	Slot slots[MAX_ENGINES];
	PoolBackend backends[];
} SlotTable;

extern int64_t slots_clock(void);

/* Sets up zeroed memory of offsetof(SlotTable, backends[nbackends]) bytes. */
extern void slots_init(SlotTable *table, int nbackends, int engines);

/* Slots above a lower number are given up at their holders' next step. */
extern void slots_resize(SlotTable *table, int engines);

/* Asks for one more slot, which may be on offer at once. */
extern void slots_request(SlotTable *table, PoolBackend *backend);

/* Takes a slot that is on offer, or returns NO_SLOT.  A waiting backend must try now and then. */
extern int slots_take(SlotTable *table, PoolBackend *backend);

/* Cancels one request, or declines its offer. */
extern void slots_withdraw(SlotTable *table, PoolBackend *backend);

extern void slots_release(SlotTable *table, int slot);

/* Releases a slot, but if others are waiting, keeps it from them for a moment. */
extern void slots_reserve(SlotTable *table, int slot);

/* Takes the slot that is still reserved for a backend, or returns NO_SLOT. */
extern int slots_reclaim(SlotTable *table, PoolBackend *backend);

/* Should the holder of a slot release it, for another command or because there are too many? */
extern bool slots_wanted_back(SlotTable *table, int slot);

/* The load as a command sees it that has just taken its first slot. */
extern Load slots_load(const SlotTable *table);

/* For how long a slot has been worked with, in all. */
extern int64_t slots_busy_time(const Slot *slot, int64_t now);

/* Brings the times of a backend's claim up to date. */
extern void slots_settle(PoolBackend *backend, int64_t now);

#endif
