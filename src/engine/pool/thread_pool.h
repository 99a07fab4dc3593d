/*
 * thread_pool.h
 *	  A backend's threads: what the backend must supply, and how it enters and leaves a command.
 */
#ifndef RDBE_ENGINE_POOL_THREAD_POOL_H
#define RDBE_ENGINE_POOL_THREAD_POOL_H

#include "engine/pool/command.h"
#include "engine/pool/slots.h"

/* All of these run on the host, and all but the last with no lock held. */
typedef struct Host
{
	/* Raises an error if the command is to be cancelled. */
	void (*check_interrupts)(void);

	/* Raises the error for a failure. */
	void (*raise)(Failure failure, int64_t detail);

	/* Calls work(); if that raises an error, calls clean_up() before the error goes further. */
	void (*protect)(void (*work)(void *arg), void (*clean_up)(void *arg), void *arg);

	/* Tells whether the command is now waiting for a slot. */
	void (*waiting)(bool waits);
} Host;

/* Must come before any use of command.h. */
extern void thread_pool_set_host(const Host *host);

/* Takes the backend's entry in the table.  Must come before thread_pool_work(). */
extern void thread_pool_attach(SlotTable *table, int backend);

/* Calls work() with the host holding a slot.  The status is for the views.  Calls may nest. */
extern void thread_pool_work(Command *command, const CommandStatus *status, void (*work)(void *arg),
                             void *arg);

/* Says that a command has ended; thread_pool_work() would start it anew. */
extern void thread_pool_finish(Command *command);

/* Says that a command will not run again, and stops what works ahead for it. */
extern void thread_pool_forget(Command *command);

/*
 * Stops all stages and threads and gives up the backend's entry, from any point.  For the end of a
 * process.
 */
extern void thread_pool_shut_down(void);

#endif
