/*
 * arrangement.h
 *	  Putting stored rows in order, without moving them.
 */
#ifndef RDBE_ENGINE_SORT_ARRANGEMENT_H
#define RDBE_ENGINE_SORT_ARRANGEMENT_H

#include "engine/sort/normal.h"

#define STRETCH_BITS 10 /* of a row's number, for its place in its stretch */

_Static_assert(BATCH_ROWS == 1 << STRETCH_BITS, "a stretch is a batch at most");

/* Up to BATCH_ROWS neighbouring rows of a page. */
typedef struct Stretch
{
	Row first;
	uint64_t sequence; /* rows with equal keys keep the order of these */
	uint32_t serial;   /* and then of these */
	int count;
} Stretch;

typedef struct Stretches
{
	Stretch *items;
	size_t count;
	size_t capacity;
} Stretches;

extern void stretches_add(Stretches *list, Row first, int count, uint64_t sequence, Memory *memory);
extern void stretches_free(Stretches *list, Memory *memory);

typedef struct Arrangement
{
	const NormalOrder *normal;
	Command *command;
	Memory *memory;
	struct ArrangementLane *lanes;

	Stretches stretches;
	uint64_t count;
	uint64_t *words; /* some bits of key, then a row's number */
	uint64_t *spare;
	int number_bits;
	int strings; /* that the cells merged */
} Arrangement;

extern void arrangement_init(Arrangement *arrangement, const NormalOrder *normal, Command *command,
                             const Workspace *workspace);

/* The memory that arranging so many rows takes. */
ALWAYS_INLINE size_t
arrangement_bytes(uint64_t count)
{
	return 2 * memory_block_size(sizeof(uint64_t) * count);
}

/* Orders the rows of the stretches that have been added.  Host only. */
extern void arrangement_sort(Arrangement *arrangement);

/* Forgets the stretches and the order. */
extern void arrangement_clear(Arrangement *arrangement);

ALWAYS_INLINE Row
arrangement_row(const Arrangement *arrangement, uint64_t word)
{
	uint64_t number = word & ((UINT64_C(1) << arrangement->number_bits) - 1);

	return arrangement->stretches.items[number >> STRETCH_BITS].first +
	       (number & (BATCH_ROWS - 1)) * (size_t) arrangement->normal->layout->width;
}

/* Lists the rows from a position on, and starts to fetch them. */
extern void arrangement_rows(const Arrangement *arrangement, uint64_t first, int count, Row *rows);

#endif
