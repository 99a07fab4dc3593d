/*
 * mock_host.h
 *	  A host without PostgreSQL: the real pool and real threads, with errors by longjmp.
 *
 *	  static void sort_rows(Command *command, void *arg) { ... command_run(command, ...) ... }
 *
 *	  CHECK(mock_run(4, sort_rows, &rows));
 */
#ifndef RDBE_TEST_MOCK_HOST_H
#define RDBE_TEST_MOCK_HOST_H

#include "engine/pool/thread_pool.h"
#include "engine/rows/spill.h"

#define MOCK_BACKENDS 8  /* the host has the first; tests may play other backends at the rest */
#define MOCK_CANCEL (-1) /* an error that is no Failure */

typedef void (*MockWork)(Command *command, void *arg);

typedef struct Mock
{
	SlotTable *table;
	atomic_bool cancel;  /* makes the next look at the interrupts raise MOCK_CANCEL */
	atomic_bool waiting; /* is the host showing its wait event? */
	int error;           /* the latest: a Failure or MOCK_CANCEL */
	int64_t detail;
	uint64_t spill_limit; /* a file that grows beyond this fails with ENOSPC, unless it is 0 */
	int open_files;
} Mock;

extern Mock mock;

/* Spills to unnamed temporary files. */
extern SpillHost mock_spill_host;

/*
 * Runs work() as a command with so many lanes, and as many engines, which help from the first step.
 * Returns false if it raised an error.
 */
extern bool mock_run(int lanes, MockWork work, void *arg);

/* Stops the threads and starts over with an empty table of so many engines. */
extern void mock_reset(int engines);

/* Enters a command of the caller's making, on the table as it is.  Calls may nest. */
extern bool mock_enter(Command *command, MockWork work, void *arg);

/* As an ereport(ERROR) on the host. */
extern _Noreturn void mock_raise(int error, int64_t detail);

#endif
