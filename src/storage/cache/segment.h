/*
 * segment.h
 *	  The shared memory of the column cache's directory.
 */
#ifndef RDBE_STORAGE_CACHE_SEGMENT_H
#define RDBE_STORAGE_CACHE_SEGMENT_H

#include "storage/lwlock.h"

#include "storage/cache/directory.h"
#include "storage/cache/shared_table.h"

typedef struct RangeKey
{
	uint64 owner; /* the id of a table, or for a piece that of a column */
	uint64 range;
} RangeKey;

typedef struct StoredRange
{
	RangeKey key;
	RangeLayout layout;
} StoredRange;

typedef struct StoredPiece
{
	RangeKey key;
	PieceEntry piece;
} StoredPiece;

typedef struct CacheSegment
{
	LWLock lock; /* of all that follows */
	int tranche;
	SharedTable columns;
	SharedTable ranges;
	SharedTable pieces;
	uint64 serial; /* of ids and files */
	uint64 bytes;  /* in files, or reserved for them */
	uint64 limit;
	TimestampTz configured; /* when the backend that set the limit reloaded */
	TimestampTz swept;
	TimestampTz troubled; /* when a file could last not be written */
	uint64 statements;    /* that have scanned a table */
	uint32 hand;          /* where the search for an entry to reuse goes on */
} CacheSegment;

/* NULL until directory_open() has succeeded. */
extern CacheSegment *cache_segment;

/* The folder of the files, in the data directory. */
extern const char *cache_folder(void);

/* Makes that if it is missing. */
extern void cache_make_folder(void);

/* These need the lock. */
extern ColumnEntry *entry_by_id(uint64 id);
extern double entry_heat(const ColumnEntry *entry, double time);
extern double heat_time(void);
extern void entry_drop(ColumnEntry *entry);

/* Releases the lock, and then removes the files of what has been dropped. */
extern void directory_unlock(void);

#endif
