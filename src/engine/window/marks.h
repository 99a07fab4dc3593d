/*
 * marks.h
 *	  Where on a tape the partitions, or the groups of peers, begin.
 */
#ifndef RDBE_ENGINE_WINDOW_MARKS_H
#define RDBE_ENGINE_WINDOW_MARKS_H

#include "engine/window/tape.h"

/* A bit for each row.  The first row is marked, and so is the position after the last. */
typedef struct Marks
{
	uint64_t *bits;
	int64_t *before; /* for each cache line of those, the marks in the lines before it */
	size_t nlines;
	int64_t total;
} Marks;

/* Columns of a tape that are equality keys (rows/keys.h). */
typedef struct MarkKeys
{
	int count;
	const int *columns;
} MarkKeys;

/*
 * Marks the rows that differ in a key from the row before, and those that "coarser" has, if that is
 * not NULL.  There is a reader for each lane.  Host only.
 */
extern Marks marks_create(MarkKeys keys, const Marks *coarser, TapeReader *const *readers,
                          Command *command);

ALWAYS_INLINE bool
marks_has(const Marks *marks, int64_t position)
{
	return marks->bits[position >> 6] >> (position & 63) & 1;
}

/* The number, from 1, of the last mark that is not after a position. */
extern int64_t marks_number(const Marks *marks, int64_t position);

/* The position of the mark that has this number, or the nearest one. */
extern int64_t marks_position(const Marks *marks, int64_t number);

/* For each of some neighbouring rows, the last mark up to it and the first after it. */
extern void marks_around(const Marks *marks, int64_t first, int count, int64_t *starts,
                         int64_t *ends);

#endif
