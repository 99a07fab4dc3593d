/*
 * shared_pool.h
 *	  The engine pool's shared memory.
 */
#ifndef RDBE_RUNTIME_SHARED_POOL_H
#define RDBE_RUNTIME_SHARED_POOL_H

#include "datatype/timestamp.h"

#include "engine/pool/slots.h"
#include "runtime/engines.h"
#include "storage/dsm.h"

/* A library that has more nodes than another can still share its pool. */
#define MAX_NODE_KINDS 32

/* The slot table's lock guards all of it. */
typedef struct SharedPool
{
	_Atomic TimestampTz configured; /* when the backend that set the number of engines reloaded */
	TimestampTz stats_reset;
	NodeTotals totals[MAX_NODE_KINDS];
	size_t table_offset;
} SharedPool;

/* Where the main segment has the handle of a dynamic one; zero at first. */
typedef struct SharedName
{
	volatile dsm_handle *handle;
} SharedName;

/* Maps the segment of this name for good.  If there is none, "create" may make it; else NULL. */
extern void *shared_segment(SharedName *known, const char *name, dsm_segment *(*create)(void) );

/* Before a cluster's setting is defined: the reload whose value of it this backend will lose, or 0.
 */
extern TimestampTz reload_hidden_from(const char *setting);

/* The setting rdbe.engines, as this backend knows it. */
extern int rdbe_engines;

/* Must come before rdbe.engines is defined. */
extern void shared_pool_init(void);

/* Attaches on first use, and gives the table the newest number of engines that we know. */
extern SharedPool *shared_pool(void);

static inline SlotTable *
shared_slots(SharedPool *pool)
{
	return (SlotTable *) ((char *) pool + pool->table_offset);
}

#endif
