/*
 * validity.h
 *	  Which cached pages are still the heap's, and may be read under any snapshot.
 */
#ifndef RDBE_STORAGE_CACHE_VALIDITY_H
#define RDBE_STORAGE_CACHE_VALIDITY_H

#include "storage/cache/directory.h"

/* What a layout's file has. */
typedef struct RowStarts
{
	uint32 rows[ROUND_UP(RANGE_PAGES + 1, CACHE_LINE / sizeof(uint32))];
} RowStarts;

typedef struct PageVersions
{
	uint64 lsns[ROUND_UP(RANGE_PAGES, CACHE_LINE / sizeof(uint64))];
} PageVersions;

/* What the visibility map says of a range at one moment. */
typedef struct MapView
{
	uint64 stamp; /* the LSN of its page */
	PageSet visible;
} MapView;

/* A table whose ranges are looked at. */
typedef struct CachedTable
{
	Relation relation;
	uint64 id;
	BlockNumber nblocks;
	BufferAccessStrategy strategy; /* may be NULL */
} CachedTable;

extern MapView map_view(const CachedTable *table, uint32 range);

/* Reads a section of a layout's file.  If that fails, the range is dropped. */
extern bool layout_read(const CachedTable *table, uint32 range, Section section, void *bytes);
extern bool layout_read_starts(const CachedTable *table, uint32 range, Section section,
                               RowStarts *starts);

/* The pages of a layout that serve a snapshot from before the view.  It may restamp the layout. */
extern PageSet valid_pages(const CachedTable *table, uint32 range, RangeLayout *layout,
                           const MapView *view);

/* Would a new layout have pages enough that this one, which may be empty, lacks? */
extern bool layout_is_outgrown(const CachedTable *table, uint32 range, const RangeLayout *layout,
                               const MapView *view, PageSet valid);

#endif
