/*
 * room.c
 *	  Keeping the column cache within its limits.
 *
 * Whole columns are evicted, the least used first, and only for one that is used twice as much.
 * Evicting the least recent would make a cycle of reports that does not fit refill all of the cache
 * on every turn.  This way the part that fits stays, and the rest is read from the heap.
 */
#include "postgres.h"

#include <math.h>
#include <sys/stat.h>
#include <sys/statvfs.h>
#include <unistd.h>

#include "access/xlog.h"
#include "access/xlog_internal.h"
#include "utils/timestamp.h"

#include "storage/cache/segment.h"

#define CLEAR_LEAD 2
#define SHARE_OF_DISK 4    /* of what is free without the cache, with the WAL at its most */
#define TROUBLE_PAUSE 1000 /* milliseconds */

/* What is free on the files' disk, less what the WAL may still need there. */
static int64
disk_room(void)
{
	const char *place = access(cache_folder(), F_OK) == 0 ? cache_folder() : "base";
	struct stat files, wal;
	struct statvfs disk;

	if (statvfs(place, &disk) != 0 || stat(place, &files) != 0)
		return 0;

	bool has_wal = stat(XLOGDIR, &wal) != 0 || wal.st_dev == files.st_dev;

	return (int64) (disk.f_bavail * disk.f_frsize) -
	       (has_wal ? max_wal_size_mb * (int64) MEGABYTE : 0);
}

/* Takes the lock, and returns how many bytes the cache may have. */
static uint64
lock_for_room(LWLockMode mode)
{
	int64 disk = disk_room();

	LWLockAcquire(&cache_segment->lock, mode);
	return Min(cache_segment->limit,
	           (uint64) Max(disk + (int64) cache_segment->bytes, 0) / SHARE_OF_DISK);
}

static bool
may_evict(const RoomRequest *request, const ColumnEntry *entry, double time)
{
	if (!entry || !entry->bytes)
		return false;
	for (int s = 0; s < request->nspared; s++)
		if (request->spared[s] == entry->id)
			return false;
	return entry_heat(entry, time) * CLEAR_LEAD < request->heat;
}

/* A table is never colder than its columns, and is to go after them. */
static ColumnEntry *
next_victim(const RoomRequest *request, double time)
{
	ColumnEntry *victim = NULL;
	double least = INFINITY;

	for (uint32 slot = 1; slot <= cache_segment->columns.reached; slot++)
	{
		ColumnEntry *entry = shared_table_at(&cache_segment->columns, slot);

		if (!may_evict(request, entry, time))
			continue;

		double heat = entry_heat(entry, time) * (entry->key.attribute ? 1 : 1.01);

		if (heat < least)
		{
			victim = entry;
			least = heat;
		}
	}
	return victim;
}

static bool
has_entries_for(const RoomRequest *request)
{
	const SharedTable *ranges = &cache_segment->ranges, *pieces = &cache_segment->pieces;

	return Min(ranges->capacity - ranges->count, pieces->capacity - pieces->count) >=
	       (uint32) request->files;
}

static bool
fits(const RoomRequest *request, uint64 allowed)
{
	return cache_segment->bytes + request->bytes <= allowed && has_entries_for(request);
}

static bool
could_fit(const RoomRequest *request, uint64 allowed)
{
	double time = heat_time();
	uint64 evictable = 0;

	if (fits(request, allowed))
		return true;
	for (uint32 slot = 1; slot <= cache_segment->columns.reached; slot++)
	{
		const ColumnEntry *entry = shared_table_at(&cache_segment->columns, slot);

		evictable += may_evict(request, entry, time) ? entry->bytes : 0;
	}
	return evictable && cache_segment->bytes - evictable + request->bytes <= allowed;
}

static bool
make_room(const RoomRequest *request, uint64 allowed)
{
	double time = heat_time();
	ColumnEntry *victim;

	while (!fits(request, allowed) && (victim = next_victim(request, time)))
		entry_drop(victim);
	return fits(request, allowed);
}

bool
room_is_likely(const RoomRequest *request)
{
	bool likely = could_fit(request, lock_for_room(LW_SHARED));
	TimestampTz troubled = cache_segment->troubled;

	directory_unlock();
	return likely && TimestampDifferenceExceeds(troubled, GetCurrentTimestamp(), TROUBLE_PAUSE);
}

bool
room_reserve(const RoomRequest *request)
{
	uint64 allowed = lock_for_room(LW_EXCLUSIVE);
	bool granted = could_fit(request, allowed) && make_room(request, allowed);

	cache_segment->bytes += granted ? request->bytes : 0;
	directory_unlock();
	return granted;
}

void
room_release(uint64 bytes)
{
	LWLockAcquire(&cache_segment->lock, LW_EXCLUSIVE);
	cache_segment->bytes -= bytes;
	directory_unlock();
}

void
room_note_piece(uint64 column, uint32 bytes)
{
	LWLockAcquire(&cache_segment->lock, LW_EXCLUSIVE);
	if (entry_by_id(column))
		entry_by_id(column)->piece_bytes = bytes;
	directory_unlock();
}

void
room_note_trouble(void)
{
	LWLockAcquire(&cache_segment->lock, LW_EXCLUSIVE);
	cache_segment->troubled = GetCurrentTimestamp();
	directory_unlock();
}

void
room_trim(void)
{
	make_room(&(RoomRequest){.heat = INFINITY}, lock_for_room(LW_EXCLUSIVE));
	directory_unlock();
}

CacheTotals
room_totals(void)
{
	uint64 allowed = lock_for_room(LW_SHARED);
	CacheTotals totals = {cache_segment->bytes, cache_segment->limit, allowed};

	directory_unlock();
	return totals;
}
