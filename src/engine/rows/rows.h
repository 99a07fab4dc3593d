/*
 * rows.h
 *	  The row store: the one format in which sorts, joins and aggregates keep and spill rows.
 *
 * A row is a header for its owner's use, the columns packed to their lengths, and null bits.  Rows
 * fill a page from the front; the bytes they refer to fill it from the back, so a page is
 * self-contained and can go to disk as it is.
 */
#ifndef RDBE_ENGINE_ROWS_ROWS_H
#define RDBE_ENGINE_ROWS_ROWS_H

#include <stdatomic.h>

#include "engine/vector/allowance.h"
#include "engine/vector/batch.h"

typedef uint8_t *Row;

typedef struct RowColumn
{
	ValueType type;
	int offset;
	int width;
	int null_offset;
	uint8_t null_mask;
	atomic_bool has_nulls; /* has any row of this layout held a NULL here? */
} RowColumn;

typedef struct RowLayout
{
	int ncolumns;
	RowColumn *columns;
	int nreferences; /* the columns that are not FORM_WORD */
	int *references;
	int nulls_offset;
	int width;   /* a multiple of 8 if there is a header */
	bool sparse; /* are most words of a row zero, and best left out on disk? */
} RowLayout;

typedef struct RowPage
{
	struct RowPage *next;
	size_t size; /* as allocated */
	size_t heap; /* offset of the lowest byte that rows refer to */
	size_t count;
} RowPage;

/* A list of pages, oldest first, for one thread at a time. */
typedef struct RowStore
{
	RowLayout *layout;
	Memory *memory;
	size_t page_size; /* the largest, unless one row needs more; pages grow up to it */
	bool full_pages;  /* start at that size, as pages that go to disk should */
	RowPage *first;
	RowPage *last;
	size_t bytes; /* of all pages */
	uint64_t count;
} RowStore;

extern RowLayout *row_layout_create(int header, int ncolumns, const ValueType *types,
                                    Memory *memory);

ALWAYS_INLINE Row
page_row(const RowPage *page, const RowLayout *layout, size_t index)
{
	return (Row) (page + 1) + index * (size_t) layout->width;
}

ALWAYS_INLINE bool
row_is_null(const uint8_t *row, const RowColumn *column)
{
	return row[column->null_offset] & column->null_mask;
}

ALWAYS_INLINE Word
row_value(const uint8_t *row, const RowColumn *column)
{
	return word_load(row + column->offset, column->width);
}

extern void row_store_init(RowStore *store, RowLayout *layout, Memory *memory, size_t page_size);

/* Frees all pages. */
extern void row_store_clear(RowStore *store);

/* Unlinks and returns the oldest page, or NULL. */
extern RowPage *row_store_pop(RowStore *store);

/* Links a page in as the newest. */
extern void row_store_push(RowStore *store, RowPage *page);

extern void page_free(RowPage *page, Memory *memory);

/*
 * Stores "count" rows, given as a vector for each column, and tells where they went.  Row i goes to
 * stores[buckets[i]], or to stores[0] if buckets is NULL.  Headers are left unset.  Before it
 * stores anything, it spends the allowance on the copies.
 */
extern void rows_append(RowStore *stores, const uint16_t *buckets, const Vector *columns, int count,
                        Allowance *allowance, Row *placed);

/* The same for up to BATCH_ROWS rows of the stores' layout, headers included. */
extern void rows_copy(RowStore *stores, const uint16_t *buckets, const Row *rows, int count,
                      Row *placed);

/* The bytes that a row refers to. */
extern size_t row_referenced_bytes(const RowLayout *layout, const uint8_t *row);

/* Reads a column of rows[picks[0]], rows[picks[1]] and so on. */
extern Vector rows_gather(const RowColumn *column, const Row *rows, const RowIndex *picks,
                          int count, Arena *arena);

/* Walks a list of pages. */
typedef struct RowCursor
{
	const RowPage *page;
	size_t index;
} RowCursor;

/* Lists up to BATCH_ROWS further rows, and returns 0 at the end. */
extern int row_cursor_next(RowCursor *cursor, const RowLayout *layout, Row *rows);

#endif
