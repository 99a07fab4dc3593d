/*
 * injector.c
 *	  Makes something go wrong at a chosen moment of a query.
 *
 * The linker routes rdbe's calls of the functions below through their wrappers (see faults.mk), so
 * the product needs no hooks.  Each such call is an event of some kind, which happens in a stage or
 * between stages; the two together are its site.  A test first counts a query's events by site, and
 * then runs the query again and again, each time with a fault at the nth event of one site.
 */
#include "postgres.h"

#include <malloc.h>
#include <pthread.h>
#include <signal.h>
#include <stdatomic.h>
#include <sys/mman.h>
#include <sys/uio.h>
#include <unistd.h>

#include "fmgr.h"
#include "lib/stringinfo.h"
#include "miscadmin.h"
#include "storage/fd.h"
#include "utils/builtins.h"

#include "engine/pool/command.h"
#include "engine/vector/memory.h"

#define MOST_SITES 256
#define NAME_SIZE 80

/* Stages of the same phase are told apart by the function that does their work. */
typedef struct Place
{
	const char *phase;
	intptr_t function;
} Place;

typedef struct Site
{
	const char *kind;
	Place place;
	char name[NAME_SIZE];
	int events;
} Site;

static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;
static Site sites[MOST_SITES];
static int nsites;
static Place place;

static struct
{
	char site[NAME_SIZE];
	int event;
	int signal; /* sent instead of failing the call, if not 0 */
	pid_t receiver;
	const char *struck; /* the kind of thread that met the fault */
} fault;

static pthread_t host_thread;
static atomic_int live_memories;

static Site *
current_site(const char *kind)
{
	Site *site;

	for (site = sites; site < sites + nsites; site++)
		if (site->kind == kind && site->place.phase == place.phase &&
		    site->place.function == place.function)
			return site;
	if (nsites++ == MOST_SITES)
		abort();
	*site = (Site){kind, place};
	snprintf(site->name, NAME_SIZE, "%s/%s/%lld", kind, place.phase ? place.phase : "no stage",
	         place.phase ? (long long) (place.function - (intptr_t) current_site) : 0);
	return site;
}

/* Counts an event, and says whether the call is to fail, with the given errno. */
static bool
fails(const char *kind, int error)
{
	pthread_mutex_lock(&lock);

	Site *site = current_site(kind);
	bool due = ++site->events == fault.event && strcmp(site->name, fault.site) == 0;

	if (due)
		fault.struck = pthread_equal(pthread_self(), host_thread) ? "host" : "helper";
	pthread_mutex_unlock(&lock);
	if (due && fault.signal)
		kill(fault.receiver, fault.signal);
	while (due && getppid() == fault.receiver)
		usleep(1000);
	if (!due || fault.signal)
		return false;
	errno = error;
	return true;
}

/* Wrappers for functions that fail by their result, by engine_fail() and by an error. */
#define WRAPPER(name, type, parameters, arguments, kind, error, failure)                           \
	extern type __real_##name parameters;                                                          \
	type __wrap_##name parameters                                                                  \
	{                                                                                              \
		if (fails(kind, error))                                                                    \
			failure;                                                                               \
		return __real_##name arguments;                                                            \
	}
#define WRAP_SYSTEM(name, type, parameters, arguments, kind, error, result)                        \
	WRAPPER(name, type, parameters, arguments, kind, error, return result)
#define WRAP_ENGINE(name, parameters, arguments)                                                   \
	WRAPPER(name, void *, parameters, arguments, "allocate", 0,                                    \
	        engine_fail(FAILURE_OUT_OF_MEMORY, (int64_t) size))
#define WRAP_HOST(name, parameters, arguments)                                                     \
	WRAPPER(name, void *, parameters, arguments, "palloc", 0,                                      \
	        ereport(ERROR, errcode(ERRCODE_OUT_OF_MEMORY), errmsg("out of memory")))

/* clang-format off */
WRAP_SYSTEM(malloc, void *, (size_t size), (size), "malloc", ENOMEM, NULL)
WRAP_SYSTEM(calloc, void *, (size_t n, size_t size), (n, size), "malloc", ENOMEM, NULL)
WRAP_SYSTEM(realloc, void *, (void *old, size_t size), (old, size), "malloc", ENOMEM, NULL)
WRAP_SYSTEM(aligned_alloc, void *, (size_t unit, size_t size), (unit, size), "malloc", ENOMEM, NULL)
WRAP_SYSTEM(mmap, void *, (void *at, size_t size, int access, int flags, int file, off_t offset),
            (at, size, access, flags, file, offset), "malloc", ENOMEM, MAP_FAILED)
WRAP_SYSTEM(pwritev, ssize_t, (int file, const struct iovec *parts, int n, off_t offset),
            (file, parts, n, offset), "write", ENOSPC, -1)
WRAP_SYSTEM(pread, ssize_t, (int file, void *buffer, size_t size, off_t offset),
            (file, buffer, size, offset), "read", EIO, -1)
WRAP_SYSTEM(BasicOpenFile, int, (const char *path, int flags), (path, flags), "open", EMFILE, -1)
WRAP_SYSTEM(pthread_create, int,
            (pthread_t *thread, const pthread_attr_t *attributes, void *(*run)(void *), void *arg),
            (thread, attributes, run, arg), "thread", 0, EAGAIN)
WRAP_ENGINE(memory_alloc, (Memory *memory, size_t size), (memory, size))
WRAP_ENGINE(memory_alloc_zero, (Memory *memory, size_t size), (memory, size))
WRAP_ENGINE(arena_grow, (Arena *arena, size_t size), (arena, size))
WRAP_HOST(palloc, (Size size), (size))
WRAP_HOST(palloc0, (Size size), (size))
WRAP_HOST(lappend, (void *list, void *item), (list, item))

extern Memory *__real_memory_create(void);
extern void __real_memory_destroy(Memory *memory);
extern bool __real_command_run(Command *command, const Stage *stage);
extern void __real_command_for_each(Command *command, const char *phase, int count,
                                    void (*work)(void *arg, int item, int lane), void *arg);
/* clang-format on */

Memory *
__wrap_memory_create(void)
{
	Memory *memory = __real_memory_create();

	live_memories++;
	return memory;
}

void
__wrap_memory_destroy(Memory *memory)
{
	live_memories--;
	__real_memory_destroy(memory);
}

/* Returns the place that was left. */
static Place
move_to(Place new_place)
{
	pthread_mutex_lock(&lock);

	Place left = place;

	place = new_place;
	pthread_mutex_unlock(&lock);
	return left;
}

static Step
counted_step(void *arg, int lane)
{
	const Stage *stage = arg;

	fails("step", 0);
	return stage->step(stage->arg, lane);
}

static Feed
forwarded_feed(void *arg)
{
	const Stage *stage = arg;

	return stage->feed(stage->arg);
}

bool
__wrap_command_run(Command *command, const Stage *stage)
{
	Stage counted = *stage;
	Place outer = move_to((Place){stage->phase, (intptr_t) stage->step});

	counted.step = counted_step;
	counted.feed = stage->feed ? forwarded_feed : NULL;
	counted.arg = (void *) stage;

	/* A stage that was begun ahead goes on as it is. */
	bool done = __real_command_run(command, command_is_ahead(command) ? stage : &counted);

	move_to(outer);
	return done;
}

typedef struct Items
{
	void (*work)(void *arg, int item, int lane);
	void *arg;
} Items;

static void
counted_item(void *arg, int item, int lane)
{
	const Items *items = arg;

	fails("step", 0);
	items->work(items->arg, item, lane);
}

void
__wrap_command_for_each(Command *command, const char *phase, int count,
                        void (*work)(void *arg, int item, int lane), void *arg)
{
	Place outer = move_to((Place){phase, (intptr_t) work});

	__real_command_for_each(command, phase, count, counted_item, &(Items){work, arg});
	move_to(outer);
}

/* inject(site, event, signal, to_postmaster): forgets all events and sets the next fault. */
PG_FUNCTION_INFO_V1(inject);
Datum
inject(PG_FUNCTION_ARGS)
{
	text_to_cstring_buffer(PG_GETARG_TEXT_PP(0), fault.site, NAME_SIZE);
	fault.event = PG_GETARG_INT32(1);
	fault.signal = PG_GETARG_INT32(2);
	fault.receiver = PG_GETARG_BOOL(3) ? PostmasterPid : MyProcPid;
	fault.struck = "nobody";
	host_thread = pthread_self();
	nsites = 0;
	move_to((Place){0});
	PG_RETURN_VOID();
}

/* Withdraws the fault, and says whom it struck: host, helper or nobody. */
PG_FUNCTION_INFO_V1(struck);
Datum
struck(PG_FUNCTION_ARGS)
{
	fault.event = 0;
	PG_RETURN_TEXT_P(cstring_to_text(fault.struck));
}

/* The events since inject(), as "site=count;...". */
PG_FUNCTION_INFO_V1(census);
Datum
census(PG_FUNCTION_ARGS)
{
	StringInfoData list;

	initStringInfo(&list);
	for (const Site *site = sites; site < sites + nsites; site++)
		appendStringInfo(&list, "%s=%d;", site->name, site->events);
	PG_RETURN_TEXT_P(cstring_to_text(list.data));
}

/* How many engine memories and descriptors of temporary files this backend has. */
PG_FUNCTION_INFO_V1(holdings);
Datum
holdings(PG_FUNCTION_ARGS)
{
	DIR *descriptors = AllocateDir("/proc/self/fd");
	const struct dirent *entry;
	int files = 0;

	while ((entry = ReadDir(descriptors, "/proc/self/fd")))
	{
		char target[MAXPGPATH] = "";

		files += readlinkat(dirfd(descriptors), entry->d_name, target, sizeof(target) - 1) > 0 &&
		         strstr(target, "pgsql_tmp");
	}
	FreeDir(descriptors);
	PG_RETURN_TEXT_P(
	    cstring_to_text(psprintf("%d memories, %d descriptors", (int) live_memories, files)));
}

/* What this backend has from malloc() and has not freed, PostgreSQL's memory contexts included. */
PG_FUNCTION_INFO_V1(heap_bytes);
Datum
heap_bytes(PG_FUNCTION_ARGS)
{
	struct mallinfo2 heap = mallinfo2();

	PG_RETURN_INT64((int64) (heap.uordblks + heap.hblkhd));
}
