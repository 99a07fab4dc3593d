/*
 * merge.h
 *	  The last cells of the cascade: merging any number of runs of words, a piece at a time.
 */
#ifndef RDBE_ENGINE_SORT_MERGE_H
#define RDBE_ENGINE_SORT_MERGE_H

#include <stdatomic.h>

#include "engine/sort/cells.h"
#include "engine/vector/memory.h"

typedef struct WordRun
{
	const uint64_t *words; /* they ascend, and no other run has any of them */
	size_t count;
} WordRun;

typedef struct Merge
{
	const Cells *cells;
	Memory *memory;
	WordRun *runs;
	int nruns;

	int npieces;
	bool splits_ties;  /* did it have to cut between words that it was asked to keep together? */
	uint64_t *starts;  /* of the pieces in the result, and then its end */
	uint32_t *cuts;    /* by run: where each piece starts in it, and then its end */
	atomic_bool *done; /* by piece */
	atomic_int ndone;  /* pieces, from the first */
} Merge;

/* A merge with room for so many runs, which the caller then lists. */
extern void merge_init(Merge *merge, const Cells *cells, int nruns, Memory *memory);

/*
 * Cuts the result into pieces, none of them empty.  Words that differ only in their "tie_bits"
 * lowest bits stay in one piece, unless they are too many.  Host only.
 */
extern void merge_plan(Merge *merge, int tie_bits, Command *command);

/* Writes the words of a piece, with as many spare ones to work in. */
extern void merge_piece(const Merge *merge, int piece, uint64_t *out, uint64_t *spare);

/* Says that a piece is ready to be read. */
extern void merge_complete(Merge *merge, int piece);

/* How many words, from the first, are ready. */
ALWAYS_INLINE uint64_t
merge_completed(const Merge *merge)
{
	return merge->starts[atomic_load(&merge->ndone)];
}

/* Frees all but the runs' words, at any point. */
extern void merge_free(Merge *merge);

#endif
