/*
 * segment.c
 *	  The shared memory of the column cache's directory.
 *
 * It is made when a scan first has something to note, and keeps its size.  Libraries with another
 * format have a directory and a folder of their own.
 */
#include "postgres.h"

#include <sys/stat.h>
#include <sys/statvfs.h>

#include "access/parallel.h"
#include "access/xact.h"
#include "common/file_utils.h"
#include "storage/dsm.h"
#include "storage/fd.h"
#include "utils/memutils.h"

#include "compat.h"
#include "runtime/shared_pool.h"
#include "storage/cache/segment.h"
#include "storage/cache/settings.h"

#define CACHE_FORMAT 1 /* raise it when the meaning of a shared field, or of a file, changes */

#define BYTES_PER_DIRECTORY_BYTE 512
#define LEAST_DIRECTORY MEGABYTE
#define GREATEST_DIRECTORY (256 * MEGABYTE)
#define SHARE_OF_SHARED_MEMORY 16 /* parallel queries need the rest */

#define SHARED_NAME_BYTES 48 /* what the index of shared memory has room for */
#define TRANCHE "RdbeCache"
#define TEMPORARY_FOLDER "base/" PG_TEMP_FILES_DIR

CacheSegment *cache_segment;

static const char *
format_name(void)
{
	static char name[SHARED_NAME_BYTES];

	if (!name[0])
		snprintf(name, sizeof(name), "rdbe_cache_%d.%zu.%zu.%zu.%zu", CACHE_FORMAT,
		         sizeof(CacheSegment), sizeof(ColumnEntry), sizeof(StoredRange),
		         sizeof(StoredPiece));
	return name;
}

/* Backups skip what has this prefix, and the server removes it when it starts. */
const char *
cache_folder(void)
{
	static char path[MAXPGPATH];

	if (!path[0])
		snprintf(path, sizeof(path), "%s/%s_%s", TEMPORARY_FOLDER, PG_TEMP_FILE_PREFIX,
		         format_name());
	return path;
}

void
cache_make_folder(void)
{
	(void) MakePGDirectory(TEMPORARY_FOLDER);
	(void) MakePGDirectory(cache_folder());
}

/* 0 if there is no room for a directory. */
static Size
directory_size(void)
{
	uint64 served = (uint64) Max(rdbe_cache_size, cache_default_size()) * KILOBYTE;
	Size size = CLAMP(served / BYTES_PER_DIRECTORY_BYTE, LEAST_DIRECTORY, GREATEST_DIRECTORY);
	struct statvfs memory;

	if (dynamic_shared_memory_type == DSM_IMPL_POSIX && statvfs("/dev/shm", &memory) == 0 &&
	    memory.f_blocks)
		size = Min(size, (uint64) memory.f_bavail * memory.f_frsize / SHARE_OF_SHARED_MEMORY);
	return size < LEAST_DIRECTORY ? 0 : size;
}

static dsm_segment *
create_segment(void)
{
	Size size = directory_size(), header = MAXALIGN(sizeof(CacheSegment));
	dsm_segment *segment = size ? dsm_create(size, DSM_CREATE_NULL_IF_MAXSEGMENTS) : NULL;
	struct stat folder;

	if (!segment)
		return NULL;

	CacheSegment *cache = dsm_segment_address(segment);
	Size quarter = MAXALIGN_DOWN((size - header) / 4);
	char *memory = (char *) cache + header;

	*cache = (CacheSegment){.tranche = compat_new_tranche(TRANCHE)};
	LWLockInitialize(&cache->lock, cache->tranche);
	shared_table_init(&cache->columns, sizeof(CacheKey), sizeof(ColumnEntry), memory, quarter);
	shared_table_init(&cache->ranges, sizeof(RangeKey), sizeof(StoredRange), memory + quarter,
	                  quarter);
	shared_table_init(&cache->pieces, sizeof(RangeKey), sizeof(StoredPiece), memory + 2 * quarter,
	                  2 * quarter);

	/* Without remove_temp_files_after_crash, a crash leaves the files. */
	if (stat(cache_folder(), &folder) == 0)
		RemovePgTempFilesInDir(cache_folder(), true, true);
	return segment;
}

/* A backend that has yet to reload must not undo a change, nor may its parallel workers. */
static void
apply_setting(void)
{
	static TimestampTz applied;

	if (applied == PgReloadTime || IsParallelWorker())
		return;
	applied = PgReloadTime;
	LWLockAcquire(&cache_segment->lock, LW_EXCLUSIVE);
	if (PgReloadTime > cache_segment->configured && cache_size_is_known())
	{
		cache_segment->configured = PgReloadTime;
		cache_segment->limit = (uint64) rdbe_cache_size * KILOBYTE;
	}
	LWLockRelease(&cache_segment->lock);
	room_trim();
}

bool
directory_open(bool creates)
{
	static SharedName name;

	if (!cache_segment)
	{
		cache_segment = shared_segment(
		    &name, format_name(),
		    creates && rdbe_cache_size > 0 && !IsParallelWorker() ? create_segment : NULL);
		if (!cache_segment)
			return false;
		compat_name_tranche(cache_segment->tranche, TRANCHE);
		cache_files_set_folder(cache_folder());
	}
	apply_setting();
	return true;
}
