/*
 * fill.h
 *	  Bringing columns of a table into the cache.
 */
#ifndef RDBE_STORAGE_CACHE_FILL_H
#define RDBE_STORAGE_CACHE_FILL_H

#include "engine/pool/command.h"
#include "storage/cache/directory.h"

typedef struct FillTarget
{
	ColumnEntry entry;
	const Field *field; /* may be NULL */
	bool is_kept;       /* is it only to be filled again where a new layout takes it away? */
} FillTarget;

typedef struct FillOrder
{
	Relation relation;
	Snapshot snapshot;
	PlanState *scan; /* needed for fields */
	Command *command;
	const ColumnEntry *table;
	List *targets;

	/*
	 * By processor_time(); but something is always done.  Without one, the user has asked for it:
	 * all is filled, and anything else may be evicted.
	 */
	double deadline;
} FillOrder;

typedef struct FillResult
{
	uint64 pages;     /* of which something has been cached */
	bool lacks_room;  /* or a file could not be written */
	bool was_crossed; /* by another process that fills or drops the same */
} FillResult;

extern void fill_order_add(FillOrder *order, const ColumnEntry *entry, const Field *field);

/* On the host, between the stages of the command. */
extern FillResult cache_fill(FillOrder *order);

/* In microseconds, of the host.  It does not run while a cursor is idle. */
extern double processor_time(void);

#endif
