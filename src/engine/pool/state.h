/*
 * state.h
 *	  The state that the host and the helper threads of a backend share.
 *
 * The slot table's lock guards all of it but the atomic fields.
 */
#ifndef RDBE_ENGINE_POOL_STATE_H
#define RDBE_ENGINE_POOL_STATE_H

#include <setjmp.h>

#include "engine/pool/thread_pool.h"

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
typedef struct RunningStage
{
	struct RunningStage *outer;
	const Stage *stage;
	Command *command;
	uint8_t lanes[MAX_ENGINES]; /* LaneState */
	int ready;
	int host_lane; /* the one that the host stepped last; for the host alone */
	int helpers;   /* that are on a lane */
	bool invited;  /* has the command gone on long enough to be worth a thread's waking? */
	atomic_int starved;
	atomic_uint supplies; /* counts the times that the host has fed */
	atomic_bool fed;      /* is there no more to come? */
	atomic_bool paused;   /* set under the lock: a helper that sees a vacancy must get its lane */
	atomic_bool aborted;
	HostCall *calls;
	atomic_bool needs_host; /* for a call or a failure */
	bool failed;
	Failure failure;
	int64_t detail;
} RunningStage;

/* A thread's own state. */
typedef struct Worker
{
	int slot;
	bool asking;
	int64_t next_review;   /* of whether its slot is wanted back */
	RunningStage *running; /* a helper's, while it is on a lane */
	int lane;              /* which one that is */
	jmp_buf escape;
} Worker;

typedef struct ThreadPool
{
	const Host *host;
	SlotTable *table;
	PoolBackend *backend;
	Worker host_worker;
	atomic_bool host_needs_slot; /* a helper should hand over its own */
	atomic_bool host_sleeps;     /* a helper that has work for it should */
	int applicants;              /* helpers that ask for a slot in order to take a lane */
	RunningStage *running;       /* the innermost */
	RunningStage *ahead;         /* one that goes on without the host, or NULL */
	atomic_uint changes;         /* counts events that a spinning thread waits for */
	pthread_t threads[MAX_ENGINES];
	int nthreads;
	bool dismissed;

	/* The host's alone */
	Command *command;        /* whose work it is doing; NULL during a call into PostgreSQL */
	const Command *reported; /* the one that the backend's status describes */
} ThreadPool;

extern ThreadPool thread_pool;

/* Otherwise glibc allocates a loaded library's variable at its first use, and exits if it cannot.
 */
#ifdef __GLIBC__
#define THREAD_LOCAL __attribute__((tls_model("initial-exec"))) _Thread_local
#else
#define THREAD_LOCAL _Thread_local
#endif

/* NULL on the host. */
extern THREAD_LOCAL Worker *this_helper;

ALWAYS_INLINE void
thread_pool_lock(void)
{
	pthread_mutex_lock(&thread_pool.table->lock);
}

ALWAYS_INLINE void
thread_pool_unlock(void)
{
	pthread_mutex_unlock(&thread_pool.table->lock);
}

/* lanes.c; the first three need the lock */

/* Sleeps until woken, or until it is time to look for interrupts and lapsed reservations. */
extern void thread_pool_sleep(pthread_cond_t *wakeup);

extern int lane_claim(RunningStage *running);

/* Notes the outcome of a lane's last step, which began after so many supplies. */
extern void lane_leave(RunningStage *running, int lane, Step outcome, unsigned supplies);

/* Waits briefly for a counter to change, unless other commands want the processor. */
extern bool spin_on(const atomic_uint *counter, unsigned seen);

/* Is it time for this thread to release its slot? */
extern bool slot_is_wanted_back(Worker *worker);

/* host.c; the first three need the lock */

/* Waits for a slot.  The lock is not held if that raises an error. */
extern void host_acquire_slot(void);

/* Gives up the slot, to be back soon. */
extern void host_reserve_slot(void);

/* Gives up the slot, and any request or reservation. */
extern void host_release_slot(void);

/* Serves the helpers of a stage and the pool.  The stage may be NULL. */
extern void host_attend(RunningStage *running);

/* stage.c */

/*
 * Stops the helpers of a stage (a RunningStage), wherever they are, and waits until they have left
 * it.
 */
extern void stage_abort(void *arg);

/* The same for the stage that is ahead. */
extern void stage_abort_ahead(void);

/* helper.c; the first needs the lock */
extern void helpers_wake(const RunningStage *running);
extern void helpers_start(int wanted);
extern void helper_poll(Worker *helper);
extern void helper_call_host(Worker *helper, HostCall *call);
extern _Noreturn void helper_fail(Worker *helper, Failure failure, int64_t detail);

#endif
