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
	size_t start; /* rows in the stretches before it */
} Stretch;

typedef struct Arrangement
{
	const NormalOrder *normal;
	Command *command;
	Memory *memory;
	struct ArrangementLane *lanes;

	Stretch *stretches;
	size_t nstretches;
	size_t capacity;
	ptrdiff_t stride; /* from a row to the next in its stretch */
	uint64_t count;
	uint64_t *words; /* some bits of key, then a row's number */
	uint64_t *spare;
	int number_bits;
	int runs; /* that the cells merged */
} Arrangement;

extern void arrangement_init(Arrangement *arrangement, const NormalOrder *normal, Command *command,
                             const Workspace *workspace);

/* Forgets all rows, and says whether the next ones run up or down in memory. */
extern void arrangement_start(Arrangement *arrangement, bool downwards);

/* Adds any number of neighbouring rows.  Rows with equal keys keep the order of their adding. */
extern void arrangement_add(Arrangement *arrangement, Row first, size_t count);

/* The memory that arranging so many rows takes. */
ALWAYS_INLINE size_t
arrangement_bytes(uint64_t count)
{
	return 2 * memory_block_size(sizeof(uint64_t) * count);
}

/* Orders the rows that have been added.  Host only. */
extern void arrangement_sort(Arrangement *arrangement);

/* Forgets all rows and frees all memory. */
extern void arrangement_clear(Arrangement *arrangement);

/* Lists the rows from a position on, and starts to fetch them. */
extern void arrangement_rows(const Arrangement *arrangement, uint64_t first, int count, Row *rows);

#endif
