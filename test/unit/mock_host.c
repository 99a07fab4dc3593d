/*
 * mock_host.c
 *	  A host without PostgreSQL: the real pool and real threads, with errors by longjmp.
 */
#include <errno.h>
#include <setjmp.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

#include "mock_host.h"
#include "unit.h"

Mock mock;

static jmp_buf *handler;

void
mock_raise(int error, int64_t detail)
{
	CHECK_THAT(handler, "error %d outside any command", error);
	mock.error = error;
	mock.detail = detail;
	mock.waiting = false;
	longjmp(*handler, 1);
}

/* Returns false if the work raised an error. */
static bool
attempt(void (*work)(void *arg), void *arg)
{
	jmp_buf here, *outer = handler;

	if (setjmp(here))
	{
		handler = outer;
		return false;
	}
	handler = &here;
	work(arg);
	handler = outer;
	return true;
}

static void
check_interrupts(void)
{
	if (mock.cancel && atomic_exchange(&mock.cancel, false))
		mock_raise(MOCK_CANCEL, 0);
}

static void
raise_failure(Failure failure, int64_t detail)
{
	mock_raise((int) failure, detail);
}

static void
protect(void (*work)(void *arg), void (*clean_up)(void *arg), void *arg)
{
	if (attempt(work, arg))
		return;
	clean_up(arg);
	mock_raise(mock.error, mock.detail);
}

static void
report_waiting(bool waits)
{
	mock.waiting = waits;
}

__attribute__((constructor)) static void
install(void)
{
	static const Host host = {check_interrupts, raise_failure, protect, report_waiting};

	thread_pool_set_host(&host);
	atexit(thread_pool_shut_down);
}

void
mock_reset(int engines)
{
	thread_pool_shut_down();
	free(mock.table);
	mock.table = calloc(1, sizeof(SlotTable) + sizeof(PoolBackend) * MOCK_BACKENDS);
	CHECK(mock.table);
	slots_init(mock.table, MOCK_BACKENDS, engines);
	thread_pool_attach(mock.table, 0);
}

typedef struct Entry
{
	Command *command;
	MockWork work;
	void *arg;
} Entry;

static void
call_work(void *arg)
{
	const Entry *entry = arg;

	entry->work(entry->command, entry->arg);
}

static void
enter(void *arg)
{
	thread_pool_work(((Entry *) arg)->command, &(CommandStatus){.pid = 1}, call_work, arg);
}

bool
mock_enter(Command *command, MockWork work, void *arg)
{
	return attempt(enter, &(Entry){command, work, arg});
}

bool
mock_run(int lanes, MockWork work, void *arg)
{
	/* It started long ago, so the host does not try it alone first. */
	Command command = {
	    .most_lanes = lanes, .claim.strategy = STRATEGY_MAXIMAL_DIVISION, .start = 1};

	if (!mock.table || mock.table->engines != lanes)
		mock_reset(lanes);

	bool succeeded = mock_enter(&command, work, arg);

	thread_pool_forget(&command);
	return succeeded;
}

typedef struct MockFile
{
	Descriptor descriptor;
	FILE *file;
} MockFile;

static bool
open_descriptor(Descriptor *descriptor)
{
	descriptor->number = dup(fileno(((MockFile *) descriptor)->file));
	CHECK(descriptor->number >= 0);
	return true;
}

static void
close_descriptor(MockFile *file)
{
	int number = descriptor_withdraw(&file->descriptor);

	if (number >= 0)
		close(number);
}

static void *
open_file(SpillHost *host, Descriptor **descriptor)
{
	MockFile *file = malloc(sizeof(MockFile));

	CHECK(file);
	*file = (MockFile){{.number = -1, .open = open_descriptor}, tmpfile()};
	CHECK(file->file);
	*descriptor = &file->descriptor;
	mock.open_files++;
	return file;
}

/* Also takes the descriptor away, while other lanes may be about to use it. */
static void
extend_file(void *handle, uint64_t size)
{
	MockFile *file = handle;

	if (mock.spill_limit && size > mock.spill_limit)
		mock_raise(FAILURE_SPILL_WRITE, ENOSPC);
	CHECK(ftruncate(fileno(file->file), (off_t) size) == 0);
	close_descriptor(file);
}

static void
close_file(void *handle)
{
	MockFile *file = handle;

	close_descriptor(file);
	fclose(file->file);
	free(file);
	mock.open_files--;
}

SpillHost mock_spill_host = {open_file, extend_file, close_file};
