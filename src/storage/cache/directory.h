/*
 * directory.h
 *	  What the column cache holds, for all connections.
 *
 * Each function takes the directory's lock, and gives copies.  Nothing is pinned: a file may be
 * gone by the time it is read, and its reader then goes to the heap.
 */
#ifndef RDBE_STORAGE_CACHE_DIRECTORY_H
#define RDBE_STORAGE_CACHE_DIRECTORY_H

#include "engine/cache/range.h"
#include "storage/cache/keys.h"
#include "storage/page_set.h"

/* A column, a field or a table, which scans have asked for.  It need not have anything cached. */
typedef struct ColumnEntry
{
	CacheKey key;
	uint64 id; /* never 0, and never used again */
	uint64 bytes;
	uint64 hits; /* pages that scans have had from it */
	uint64 scans;
	double heat; /* the scans, of which old ones count less */
	double heat_time;
	uint32 pages;
	uint32 piece_bytes; /* of its latest piece, whether or not there was room for it */
	uint32 next;        /* the slot of the table's next column */

	/* Of a table. */
	uint32 nranges; /* no range is beyond this */
	uint64 rows;
	float valid_share; /* of its cached pages, as the latest scan has found it */
	int filler;        /* the process that is filling it, or 0 */
} ColumnEntry;

/* Which rows the pieces of a range have. */
typedef struct RangeLayout
{
	Section starts;   /* as in a CachedRange; its file tells this layout from the range's others */
	Section versions; /* each page's LSN, in the same file */
	uint64 first_stamp; /* the LSN of the visibility map's page when the layout was made */
	uint64 stamp;       /* and when the pages were last known to be unchanged */
	PageSet pages;      /* those; the set only shrinks */
	uint32 npages;      /* that it had at first */
	uint32 nrows;
} RangeLayout;

/* A piece has a file, or was tried and cannot be made. */
typedef struct PieceEntry
{
	bool exists;
	Section section;
	Summary summary;
} PieceEntry;

/* directory.c */

/* Is there a directory?  One is made if that is asked for, and can be done at no risk. */
extern bool directory_open(bool creates);

/* The entries of a table, its own first; NIL if it has none. */
extern List *directory_table(const CacheKey *table);

/* The tables' own entries. */
extern List *directory_tables(void);

/* Finds a range, and its piece for each of these columns. */
extern bool directory_range(uint64 table, uint32 range, RangeLayout *layout, const uint64 *columns,
                            int ncolumns, PieceEntry *pieces);

/* Unless the range has another layout by now: drops the pages that this one lacks, and takes its
 * stamp. */
extern void directory_restamp(uint64 table, uint32 range, const RangeLayout *layout);

/*
 * Counts a scan of a table, whose entry comes first, and of some columns.  Of each entry the key
 * and the new hits are given, and the rest is filled in; its id is 0 if the directory is full.
 */
extern void directory_count_scan(ColumnEntry *entries, int count, float valid_share);

/* Makes this process the table's filler unless there is one, and ends that. */
extern bool directory_claim(uint64 table);
extern void directory_unclaim(uint64 table);

/* The first of so many numbers for files. */
extern uint64 directory_name_files(int count);

/* These take over a file, and its bytes from the reservation, unless they return false. */
extern bool directory_put_range(uint64 table, uint32 range, const RangeLayout *layout,
                                uint64 replaced);
extern bool directory_put_piece(uint64 table, uint32 range, const RangeLayout *layout,
                                uint64 column, const PieceEntry *piece);

/* Drops a file that cannot be read, if the table or column still has it for that range. */
extern void directory_drop_file(uint64 owner, uint32 range, uint64 file);

/* Drops a column; or a table, with all of its columns. */
extern void directory_drop(uint64 id);

/* room.c */

typedef struct RoomRequest
{
	uint64 bytes;
	int files;
	double heat;          /* only what is much colder is evicted */
	const uint64 *spared; /* ids, the table's first */
	int nspared;
} RoomRequest;

/* Could there be room? */
extern bool room_is_likely(const RoomRequest *request);

/* Makes room and reserves it, or evicts nothing and returns false. */
extern bool room_reserve(const RoomRequest *request);
extern void room_release(uint64 bytes);

/* Tells later requests what size to expect, or that files cannot be written just now. */
extern void room_note_piece(uint64 column, uint32 bytes);
extern void room_note_trouble(void);

/* Evicts what is beyond the limit. */
extern void room_trim(void);

typedef struct CacheTotals
{
	uint64 bytes;
	uint64 limit;   /* rdbe.cache_size */
	uint64 allowed; /* less than that if the disk is too full */
} CacheTotals;

extern CacheTotals room_totals(void);

#endif
