/*
 * parts.h
 *	  Working on a batch a few rows at a time, if its values are too large for all at once.
 *
 * Nobody knows beforehand how large a computed value will be, and a join can repeat a stored one
 * for every row.  So whoever computes or copies values does it here, under an allowance.  An
 * ordinary batch is its own only part.
 */
#ifndef RDBE_ENGINE_VECTOR_PARTS_H
#define RDBE_ENGINE_VECTOR_PARTS_H

#include "engine/vector/allowance.h"
#include "engine/vector/batch.h"

/* The allowance of a part is within these, and the greater where no budget is known. */
#define LEAST_PART_BYTES (256 * KILOBYTE)
#define GREATEST_PART_BYTES (2 * MEGABYTE)

/* One lane's state at one place of a pipeline. */
typedef struct Parts
{
	Batch part; /* set up only while a batch is being cut */
	Batch *whole;
	size_t limit;
	int start; /* of the latest part in the whole */
	int next;
	int left;
	int rows; /* that the next part may have, going by the ones before */
} Parts;

/* Work on a part.  It may narrow the part, whose arena has the allowance. */
typedef void (*PartWork)(void *arg, Batch *part);

extern void parts_init(Parts *parts, size_t limit);

/* Takes a batch, after parts_end() for the one before. */
extern void parts_begin(Parts *parts, Batch *whole);

/* Does the work on as many further rows as it can take.  They last until the next call. */
extern Batch *parts_next(Parts *parts, PartWork work, void *arg);

ALWAYS_INLINE bool
parts_remain(const Parts *parts)
{
	return parts->left > 0;
}

/* Frees the latest part and forgets any rest. */
extern void parts_end(Parts *parts);

#endif
