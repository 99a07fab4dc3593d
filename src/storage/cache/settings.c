/*
 * settings.c
 *	  The column cache's settings.
 */
#include "postgres.h"

#include <limits.h>
#include <unistd.h>

#include "storage/fd.h"
#include "utils/guc.h"
#include "utils/timestamp.h"

#include "runtime/shared_pool.h"
#include "storage/cache/settings.h"

#define SHARE_OF_MEMORY 8

bool rdbe_enable_cache = true;
int rdbe_cache_size;

static int default_size;
static TimestampTz lost_reload;

/* The machine's memory, or a container's limit. */
static uint64
usable_memory(void)
{
	static const char *const limits[] = {"/sys/fs/cgroup/memory.max",
	                                     "/sys/fs/cgroup/memory/memory.limit_in_bytes"};
	uint64 bytes = (uint64) Max(sysconf(_SC_PHYS_PAGES), 0) * (uint64) sysconf(_SC_PAGESIZE);

	for (size_t l = 0; l < lengthof(limits); l++)
	{
		FILE *file = AllocateFile(limits[l], "r");
		unsigned long long limit;

		if (file && fscanf(file, "%llu", &limit) == 1)
			bytes = Min(bytes, limit);
		if (file)
			FreeFile(file);
	}
	return bytes;
}

int
cache_default_size(void)
{
	return default_size;
}

bool
cache_size_is_known(void)
{
	return PgReloadTime != lost_reload;
}

void
cache_settings_init(void)
{
	rdbe_cache_size = default_size =
	    (int) Min(usable_memory() / SHARE_OF_MEMORY / MEGABYTE * KILOBYTE, INT_MAX);
	lost_reload = reload_hidden_from("rdbe.cache_size");
	DefineCustomIntVariable(
	    "rdbe.cache_size", "Sets the most that the cluster's column cache may hold.",
	    "0 turns it off. The default is an eighth of the memory.", &rdbe_cache_size, default_size,
	    0, INT_MAX, PGC_SIGHUP, GUC_UNIT_KB, NULL, NULL, NULL);
	DefineCustomBoolVariable("rdbe.enable_cache",
	                         "Lets this session read and fill the column cache.", NULL,
	                         &rdbe_enable_cache, true, PGC_USERSET, GUC_EXPLAIN, NULL, NULL, NULL);
}
