/*
 * cells.h
 *	  The sorting cells: a merge sort of unsigned 64-bit words.
 */
#ifndef RDBE_ENGINE_SORT_CELLS_H
#define RDBE_ENGINE_SORT_CELLS_H

#include "engine/pool/command.h"

/* The cells for one instruction set. */
typedef struct Cells
{
	const char *name;
	size_t run_length; /* what the first cells turn out */

	/* Sorts up to run_length words; "out" may be "in". */
	void (*first)(const struct Cells *cells, const uint64_t *in, size_t count, uint64_t *out);

	/* Merges two runs, neither empty, into a third place. */
	void (*merge)(const struct Cells *cells, const uint64_t *a, size_t na, const uint64_t *b,
	              size_t nb, uint64_t *out);

	/* Set by cells_comparing() only. */
	bool (*before)(const void *context, uint64_t a, uint64_t b);
	const void *context;
} Cells;

/* NULL if this processor lacks the instructions. */
extern const Cells *cells_avx512(void);
extern const Cells *cells_avx2(void);
extern const Cells *cells_neon(void);
extern const Cells *cells_portable(void);

typedef enum InstructionSet
{
	INSTRUCTIONS_PORTABLE,
	INSTRUCTIONS_NEON,
	INSTRUCTIONS_AVX2,
	INSTRUCTIONS_AVX512
} InstructionSet;

/* The fastest cells that use no more than these instructions. */
extern const Cells *cells_fastest(InstructionSet limit);

/* Cells for any other order of words.  They take about a comparison a word if that nearly holds. */
extern Cells cells_comparing(bool (*before)(const void *context, uint64_t a, uint64_t b),
                             const void *context);

/* Merges two runs, which may be empty, into a third place. */
extern void cells_merge(const Cells *cells, const uint64_t *a, size_t na, const uint64_t *b,
                        size_t nb, uint64_t *out);

/* Sorts words on the calling engine, with as many spare ones to work in. */
extern void cells_sort(const Cells *cells, uint64_t *words, uint64_t *spare, size_t count);

/* The same on all lanes.  Host only. */
extern void cells_sort_divided(const Cells *cells, uint64_t *words, uint64_t *spare, size_t count,
                               Command *command);

#endif
