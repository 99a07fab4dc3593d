/*
 * shared_pool.c
 *	  The engine pool's shared memory.
 *
 * It must exist without shared_preload_libraries.  The first backend to need it makes a dynamic
 * segment that lasts until the server stops, and leaves its handle in the spare room that the main
 * segment always has.
 */
#include "postgres.h"

#include "miscadmin.h"
#include "storage/dsm.h"
#include "storage/lwlock.h"
#include "storage/shmem.h"
#include "utils/timestamp.h"

#include "executor/shared_pool.h"

int rdbe_engines = 1;

static dsm_segment *
create_segment(void)
{
	size_t offset = CACHELINEALIGN(sizeof(SharedPool));
	size_t size = offset + offsetof(SlotTable, seats) + sizeof(Seat) * MaxBackends;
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

	LWLockAcquire(AddinShmemInitLock, LW_EXCLUSIVE);

	dsm_handle *handle = ShmemInitStruct("rdbe pool", sizeof(dsm_handle), &found);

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

	/* A backend that has yet to reload must not undo the change. */
	if (PgReloadTime > pool->configured)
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
