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

void
shared_pool_init(void)
{
	const struct config_generic *placeholder = compat_find_setting("rdbe.engines");

	/*
	 * A connection's own value hides the files' one, and is then refused in favor of the default.
	 */
	if (placeholder && placeholder->reset_source > PGC_S_ARGV)
		lost_reload = PgReloadTime;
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
	dsm_pin_segment(segment);
	return segment;
}

static SharedPool *
attach(void)
{
	bool found;

	/* A library that is replaced on a running server must not read another's layout. */
	char *name = psprintf("rdbe pool %d.%zu.%zu.%zu", POOL_LAYOUT, sizeof(SharedPool),
	                      sizeof(SlotTable), sizeof(PoolBackend));

	LWLockAcquire(AddinShmemInitLock, LW_EXCLUSIVE);

	dsm_handle *handle = ShmemInitStruct(name, sizeof(dsm_handle), &found);

	if (!found)
		*handle = DSM_HANDLE_INVALID;

	dsm_segment *segment = *handle == DSM_HANDLE_INVALID ? create_segment() : dsm_attach(*handle);

	if (!segment)
		ereport(ERROR, errcode(ERRCODE_OBJECT_NOT_IN_PREREQUISITE_STATE),
		        errmsg("could not map the shared memory of the engine pool"));
	*handle = dsm_segment_handle(segment);
	dsm_pin_mapping(segment);
	LWLockRelease(AddinShmemInitLock);
	return dsm_segment_address(segment);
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
