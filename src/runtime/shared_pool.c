/*
 * shared_pool.c
 *	  The engine pool's shared memory.
 *
 * It must exist without shared_preload_libraries.  The first backend to need it makes a dynamic
 * segment that lasts until the server stops, and leaves its handle in the spare room that the main
 * segment always has.
 */
#include "postgres.h"

#include "access/parallel.h"
#include "miscadmin.h"
#include "storage/dsm.h"
#include "storage/lwlock.h"
#include "storage/shmem.h"
#include "utils/timestamp.h"

#include "compat.h"
#include "runtime/shared_pool.h"

#define POOL_LAYOUT 1 /* raise it when the meaning of a shared field changes */

int rdbe_engines = 1;

/* A reading of the configuration files whose rdbe.engines this backend has lost. */
static TimestampTz lost_reload;

/* A connection's own value hides the files' one, and is then refused in favor of the default. */
TimestampTz
reload_hidden_from(const char *setting)
{
	const struct config_generic *placeholder = compat_find_setting(setting);

	return placeholder && placeholder->reset_source > PGC_S_ARGV ? PgReloadTime : 0;
}

void
shared_pool_init(void)
{
	lost_reload = reload_hidden_from("rdbe.engines");
}

static dsm_segment *
create_segment(void)
{
	size_t offset = CACHELINEALIGN(sizeof(SharedPool));
	size_t size = offset + offsetof(SlotTable, backends) + sizeof(PoolBackend) * MaxBackends;
	dsm_segment *segment = dsm_create(size, 0);
	SharedPool *pool = memset(dsm_segment_address(segment), 0, size);

	pool->table_offset = offset;
	pool->stats_reset = GetCurrentTimestamp();
	slots_init(shared_slots(pool), MaxBackends, rdbe_engines);
	return segment;
}

void *
shared_segment(SharedName *known, const char *name, dsm_segment *(*create)(void) )
{
	bool found = true;

	if (known->handle && *known->handle == DSM_HANDLE_INVALID && !create)
		return NULL;
	LWLockAcquire(AddinShmemInitLock, LW_EXCLUSIVE);
	if (!known->handle)
		known->handle = ShmemInitStruct(name, sizeof(dsm_handle), &found);
	if (!found)
		*known->handle = DSM_HANDLE_INVALID;

	bool exists = *known->handle != DSM_HANDLE_INVALID;
	dsm_segment *segment = exists ? dsm_attach(*known->handle) : create ? create() : NULL;

	if (segment && !exists)
	{
		dsm_pin_segment(segment);
		*known->handle = dsm_segment_handle(segment);
	}
	if (segment)
		dsm_pin_mapping(segment);
	LWLockRelease(AddinShmemInitLock);
	return segment ? dsm_segment_address(segment) : NULL;
}

static SharedPool *
attach(void)
{
	/* A library that is replaced on a running server must not read another's layout. */
	char *name = psprintf("rdbe pool %d.%zu.%zu.%zu", POOL_LAYOUT, sizeof(SharedPool),
	                      sizeof(SlotTable), sizeof(PoolBackend));
	SharedPool *pool = shared_segment(&(SharedName){0}, name, create_segment);

	if (!pool)
		ereport(ERROR, errcode(ERRCODE_OBJECT_NOT_IN_PREREQUISITE_STATE),
		        errmsg("could not map the shared memory of the engine pool"));
	return pool;
}

SharedPool *
shared_pool(void)
{
	static SharedPool *pool;

	if (!pool)
		pool = attach();

	/* A backend that has yet to reload must not undo the change, nor may its parallel workers. */
	if (PgReloadTime > pool->configured && PgReloadTime != lost_reload && !IsParallelWorker())
	{
		SlotTable *table = shared_slots(pool);

		pthread_mutex_lock(&table->lock);
		if (PgReloadTime > pool->configured)
		{
			pool->configured = PgReloadTime;
			slots_resize(table, rdbe_engines);
		}
		pthread_mutex_unlock(&table->lock);
	}
	return pool;
}
