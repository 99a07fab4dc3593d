/*
 * range.h
 *	  A lane's reading of a range of heap pages from the column cache.
 */
#ifndef RDBE_ENGINE_CACHE_RANGE_H
#define RDBE_ENGINE_CACHE_RANGE_H

#include <stdatomic.h>

#include "engine/cache/codes.h"
#include "engine/cache/files.h"

#define MAX_SIEVES 8
#define OPENING_BYTES (32 * KILOBYTE) /* opening a file takes as long as reading so many */

typedef struct CachedColumn
{
	Section section; /* without a file if the range lacks the column */
	Summary summary;
	atomic_bool is_lost; /* has a lane failed to read it? */
} CachedColumn;

typedef struct CachedRange
{
	uint64_t name; /* and one more for each column: see Located */
	uint32_t first_block;
	const uint32_t *starts; /* each page's first row, and the end of the last */
	CachedColumn *columns;  /* the scan's attributes, and then its fields */
	bool has_externals;
	size_t bytes;     /* of the attributes' pieces */
	size_t row_bytes; /* reading so many takes as long as fetching a row from the heap */
} CachedRange;

/* A test of a plain piece. */
typedef struct Sieve
{
	int column;
	WordRange range;
} Sieve;

/* Tests that come before the scan's conditions. */
typedef struct Sieves
{
	int count;
	int of_conditions; /* the first ones stand for conditions, and the others for filters */
	Sieve items[MAX_SIEVES];
	uint64_t proven; /* a bit for each of the first conditions that holds for all rows that pass */
} Sieves;

typedef struct LoadedPiece
{
	Piece *buffer;
	size_t capacity;
	uint64_t name; /* of the latest piece that was asked for */
	bool is_good;
} LoadedPiece;

typedef struct RangeCursor
{
	Memory *memory;
	int ncolumns;
	LoadedPiece *pieces;

	const CachedRange *range;
	const Sieves *sieves;
	uint32_t next; /* row */
	uint32_t end;
	uint64_t name; /* of the range */
	size_t spent;  /* on that, in bytes: for pieces, and for rows from the heap */

	/* The latest batch. */
	Places places;
	uint64_t proven;
	uint32_t list[BATCH_ROWS];

	uint64_t removed[2]; /* by the sieves of conditions, and by the others */
} RangeCursor;

extern void range_cursor_init(RangeCursor *cursor, int ncolumns, Memory *memory);
extern void range_cursor_free(RangeCursor *cursor);

/* Goes to the rows of the blocks from "first" up to "end". */
extern void range_cursor_seek(RangeCursor *cursor, const CachedRange *range, const Sieves *sieves,
                              uint32_t first, uint32_t end);

/* Takes further rows that pass the sieves, and returns their number, which may be 0. */
extern int range_cursor_next(RangeCursor *cursor);

/* A column's piece, which is read when it is first needed; NULL if that fails or there is none. */
extern const Piece *range_cursor_piece(RangeCursor *cursor, int column);

/*
 * Is it better to fetch so many more rows from the heap than to read a column's piece?  It is until
 * that has taken as long as reading the other pieces would, since a row serves for all columns.
 */
extern bool range_cursor_prefers_heap(RangeCursor *cursor, int column, int rows);

/* Where the listed rows of the latest batch are in the pieces. */
extern Places range_cursor_places(const RangeCursor *cursor, const RowIndex *rows, int count,
                                  Arena *arena);

#endif
