/*
 * run.h
 *	  The state that the host and the helper threads of a backend share.
 *
 * The slot table's lock guards all of it but the atomic fields.
 */
#ifndef RDBE_ENGINE_POOL_RUN_H
#define RDBE_ENGINE_POOL_RUN_H

#include <setjmp.h>

#include "engine/pool/crew.h"

#define NO_LANE (-1)
#define SPIN_MICROSECONDS 60 /* about what it takes to put a thread to sleep and wake it */

typedef enum LaneState
{
	LANE_READY,
	LANE_RUNNING,
	LANE_STARVED,
	LANE_DONE
} LaneState;

typedef struct HostCall
{
	struct HostCall *next;
	void (*function)(void *arg);
	void *arg;
	atomic_bool done;
} HostCall;

/* A stage while it runs. */
typedef struct Run
{
	struct Run *outer;
	const Stage *stage;
	Command *command;
	uint8_t lanes[MAX_ENGINES]; /* LaneState */
	int ready;
	int helpers;  /* that are on a lane */
	bool invited; /* has the command gone on long enough to be worth a thread's waking? */
	atomic_int starved;
	atomic_uint supplies; /* counts the times that the host has fed */
	atomic_bool fed;      /* is there no more to come? */
	atomic_bool paused;
	atomic_bool aborted;
	HostCall *calls;
	atomic_bool needs_host; /* for a call or a failure */
	bool failed;
	Failure failure;
	int64_t detail;
} Run;

/* A thread's own state. */
typedef struct Worker
{
	int slot;
	bool asking;
	int64_t next_review; /* of whether its slot is wanted back */
	Run *run;            /* a helper's, while it is on a lane */
	jmp_buf escape;
} Worker;

typedef struct Crew
{
	const Host *host;
	SlotTable *table;
	Seat *seat;
	Worker host_worker;
	atomic_bool host_needs_slot; /* a helper should hand over its own */
	bool host_sleeps;            /* a helper that has finished should */
	Run *run;                    /* the innermost */
	atomic_uint changes;         /* counts events that a spinning thread waits for */
	pthread_t threads[MAX_ENGINES];
	int nthreads;
	bool dismissed;
} Crew;

extern Crew crew;

/* NULL on the host. */
extern _Thread_local Worker *this_helper;

ALWAYS_INLINE void
crew_lock(void)
{
	pthread_mutex_lock(&crew.table->lock);
}

ALWAYS_INLINE void
crew_unlock(void)
{
	pthread_mutex_unlock(&crew.table->lock);
}

/* lanes.c; the first two need the lock */
extern int lane_claim(Run *run);

/* Notes the outcome of a lane's last step, which began after so many supplies. */
extern void lane_leave(Run *run, int lane, Step outcome, unsigned supplies);

/* Waits briefly for a counter to change, unless other commands want the processor. */
extern bool spin_on(const atomic_uint *counter, unsigned seen);

/* Is it time for this thread to release its slot? */
extern bool slot_is_wanted_back(Worker *worker);

/* helper.c; the first needs the lock */
extern void helpers_wake(const Run *run);
extern void helpers_start(int wanted);
extern void helper_poll(Worker *helper);
extern void helper_call_host(Worker *helper, HostCall *call);
extern _Noreturn void helper_fail(Worker *helper, Failure failure, int64_t detail);

#endif
