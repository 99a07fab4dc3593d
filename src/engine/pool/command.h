/*
 * command.h
 *	  Running a command's tasks on the engines.
 *
 * A command is the work of a tree of fused plan nodes.  When it starts, the EPCS divides it into
 * segments, which the code calls lanes: each operator keeps its working state by lane, and any
 * engine may advance any lane.  The command's task tree (the DDST of Abe, Kakuta and Itoh) runs one
 * level, or stage, at a time.  The host, which is the backend's own thread, starts each stage and
 * works on it as one of the engines.
 *
 * Engines run while the host is inside command_run().  However that call ends, they have stopped
 * before anything they use can go away.  Whoever lets them work ahead must see to that instead.
 */
#ifndef RDBE_ENGINE_POOL_COMMAND_H
#define RDBE_ENGINE_POOL_COMMAND_H

#include "engine/pool/epcs.h"

typedef enum Step
{
	STEP_MORE,    /* call again */
	STEP_STARVED, /* nothing to do until the host feeds more; without a feed, done */
	STEP_DONE,
	STEP_PAUSE /* end the stage as soon as every task is between steps */
} Step;

typedef enum Feed
{
	FEED_SUPPLIED, /* there is new input */
	FEED_FULL,     /* no room for more until the lanes have used some */
	FEED_END       /* all input of this stage has been supplied */
} Feed;

/* One level of a task tree, with a task for each lane. */
typedef struct Stage
{
	const char *phase;                 /* for monitoring: a short static string */
	Step (*step)(void *arg, int lane); /* about a batch of work, on any engine */
	Feed (*feed)(void *arg);           /* on the host, between its own steps; optional */
	void *arg;
} Stage;

typedef struct Command
{
	int lanes; /* set by the time the command has been entered, and constant from then on */

	bool is_timed;
	int absorbers; /* operators that are now reading all of their input before they return a row */

	/* The rest is the pool's.  Times are in microseconds. */
	int most_lanes;
	Claim claim;
	int engines;   /* the most that have worked at once */
	int64_t start; /* 0 unless it is under way */
	int64_t queued;
	int64_t divided;  /* if it is timed: what the host has spent on lanes, as any engine could */
	bool is_stepping; /* is that clock running? */
	uint64_t host_calls;
	uint64_t stages_ahead;
	int64_t next_progress;
} Command;

/* Runs a stage until all of its tasks are done, or returns false if one paused it.  Host only. */
extern bool command_run(Command *command, const Stage *stage);

/*
 * Starts a stage on the helpers alone, which go on after the host has left the command.  It does
 * nothing if they are needed elsewhere.  The stage lasts until command_run() has been called for
 * it, or command_recall().  All four are for the host only.
 */
extern void command_run_ahead(Command *command, const Stage *stage);

extern bool command_is_ahead(const Command *command);

/* Supplies that stage, if there is one, from outside the command. */
extern void command_feed_ahead(const Command *command);

/* Pauses that stage, and waits for its tasks to get between steps. */
extern void command_recall(Command *command);

/*
 * Runs work() for items 0 to count - 1, handed out in order.  No two calls at one time have the
 * same lane.  A single item runs on the host, with no thread woken.  Host only.
 */
extern void command_for_each(Command *command, const char *phase, int count,
                             void (*work)(void *arg, int item, int lane), void *arg);

/* Reports how far the current stage has come.  Host only. */
extern void command_progress(Command *command, uint64_t done, uint64_t total);

/*
 * Lets a long step be cancelled, or lend its engine to another command.  Call it about once a
 * millisecond, with no mutex held: it may not return.
 */
extern void engine_poll(void);

/*
 * Runs a function on the host, where it may use PostgreSQL, wait for locks, run other commands
 * and raise errors.  Neither the caller nor the host holds an engine slot meanwhile.  Call it from
 * any thread, with no mutex held: it may not return.
 */
extern void engine_call_host(void (*function)(void *arg), void *arg);

/* The lane that this thread is advancing, below MAX_ENGINES; 0 on the host between stages. */
extern int engine_lane(void);

typedef enum Failure
{
	FAILURE_OUT_OF_MEMORY,     /* detail: the size asked for */
	FAILURE_SPILL_WRITE,       /* detail: errno */
	FAILURE_SPILL_READ,        /* detail: errno, or 0 for a short read */
	FAILURE_FLOAT_OVERFLOW,    /* in an aggregate */
	FAILURE_NUMERIC_OVERFLOW,  /* in an aggregate */
	FAILURE_INTERVAL_OVERFLOW, /* in an aggregate */
	FAILURE_GROUP_TOO_LARGE,   /* to be collected; stock's plan runs instead */
	FAILURE_OUT_OF_ORDER       /* the sort checker found a fault */
} Failure;

/* Ends the command with an error, which the host raises.  Any thread, with no mutex held. */
extern _Noreturn void engine_fail(Failure failure, int64_t detail);

#endif
