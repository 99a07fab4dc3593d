/*
 * arrangement.h
 *	  Putting stored rows in order, without moving them.
 *
 * Each row is stood in for by one word: as many bits of its keys as fit, and below them its number
 * in the input.  So the cells compare nothing but words, and the sort is stable.  The words are
 * sorted in runs (formation.c), the runs are merged a piece at a time (merge.c), and the rows whose
 * key bits tie are sorted among themselves (ties.c).
 */
#ifndef RDBE_ENGINE_SORT_ARRANGEMENT_H
#define RDBE_ENGINE_SORT_ARRANGEMENT_H

#include "engine/sort/merge.h"
#include "engine/sort/packing.h"

#define STRETCH_BITS 10 /* of a row's number, for its place in its stretch */

_Static_assert(BATCH_ROWS == 1 << STRETCH_BITS, "a stretch is a batch at most");

/* Up to BATCH_ROWS neighbouring rows of a page. */
typedef struct Stretch
{
	Row first;
	size_t count;
} Stretch;

typedef struct FormedRun FormedRun;

typedef struct ArrangementLane
{
	Survey survey;
	Packing packing;
	FormedRun *runs; /* that it has formed while their rows arrived */
} ArrangementLane;

typedef struct Arrangement
{
	const NormalOrder *normal;
	Command *command;
	Memory *memory;
	ArrangementLane *lanes;
	int early_number_bits; /* in the runs that are formed while rows arrive */
	atomic_size_t early_bytes;

	Stretch *stretches;
	size_t nstretches;
	size_t capacity;
	ptrdiff_t stride; /* from a row to the next in its stretch */
	uint64_t count;
	FormedRun *late_runs; /* the newest first */

	uint64_t *words; /* some bits of key, then a row's number */
	int number_bits;
	Position position; /* in the keys, of rows whose key bits tie */
	Merge merge;
	int runs; /* that the cells merged */
} Arrangement;

extern void arrangement_init(Arrangement *arrangement, const NormalOrder *normal, Command *command,
                             const Workspace *workspace);

/* Forgets all rows and frees all memory.  The next rows run up or down in their pages. */
extern void arrangement_clear(Arrangement *arrangement, bool downwards);

/*
 * Adds any number of neighbouring rows, or the next stretch of a run that has been formed early.
 * Rows with equal keys keep the order of their adding.
 */
extern void arrangement_add(Arrangement *arrangement, Row first, size_t count, FormedRun *run);

/* The memory that arranging so many rows has yet to take. */
extern size_t arrangement_bytes(const Arrangement *arrangement, uint64_t count);

/* Sorts the rows that have been added, perhaps but for the last merge.  Host only. */
extern void arrangement_begin_sort(Arrangement *arrangement);

/* Does a piece of that merge, on a lane.  Each is to be done once. */
extern void arrangement_merge_piece(Arrangement *arrangement, int piece, int lane);

/* Does all pieces, of which none has been begun.  Host only. */
extern void arrangement_finish_sort(Arrangement *arrangement);

/* How many rows, from the first, are in their final places. */
ALWAYS_INLINE uint64_t
arrangement_sorted(const Arrangement *arrangement)
{
	return arrangement->merge.npieces ? merge_completed(&arrangement->merge) : arrangement->count;
}

ALWAYS_INLINE uint64_t
number_in(const Arrangement *arrangement, uint64_t word)
{
	return word & ((UINT64_C(1) << arrangement->number_bits) - 1);
}

ALWAYS_INLINE Row
arrangement_row(const Arrangement *arrangement, uint64_t word)
{
	return arrangement->stretches[number_in(arrangement, word) >> STRETCH_BITS].first +
	       (ptrdiff_t) (word % BATCH_ROWS) * arrangement->stride;
}

/* Lists the rows from a position on, and starts to fetch them. */
extern void arrangement_rows(const Arrangement *arrangement, uint64_t first, int count, Row *rows);

#endif
