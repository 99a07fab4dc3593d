/*
 * marks.h
 *	  Where on a tape the partitions, or the groups of peers, begin.
 */
#ifndef RDBE_ENGINE_WINDOW_MARKS_H
#define RDBE_ENGINE_WINDOW_MARKS_H

#include "engine/window/tape.h"

#define LINE_WORDS 8
#define SEGMENT_LINES 32
#define SEGMENT_ROWS (64 * LINE_WORDS * SEGMENT_LINES)
#define SEGMENT_COPIES 4

typedef struct MarkSegment
{
	uint64_t bits[LINE_WORDS * SEGMENT_LINES];
	uint16_t before[SEGMENT_LINES]; /* for each cache line of those, the marks in earlier lines */
} MarkSegment;

/*
 * A bit for each row.  The first row is marked, and so is the position after the last.  Each lane
 * reads through its own copy of this struct.
 */
typedef struct Marks
{
	const Tape *tape;
	size_t nsegments;
	int64_t *before; /* for each segment, the marks in earlier ones */
	int64_t total;
	MarkSegment *segments; /* NULL if they are in the tape's file */
	uint64_t offset;       /* there */

	MarkSegment *copies;           /* of segments on disk, once one has been read */
	size_t copied[SEGMENT_COPIES]; /* the number of each, from 1 */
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

extern const MarkSegment *marks_read(Marks *marks, size_t segment);

/* It lasts until another is asked for. */
ALWAYS_INLINE const MarkSegment *
marks_segment(Marks *marks, size_t segment)
{
	return LIKELY(marks->segments) ? &marks->segments[segment] : marks_read(marks, segment);
}

ALWAYS_INLINE bool
marks_has(Marks *marks, int64_t position)
{
	size_t place = (size_t) position % SEGMENT_ROWS;

	return marks_segment(marks, (size_t) position / SEGMENT_ROWS)->bits[place >> 6] >>
	           (place & 63) &
	       1;
}

/* The number, from 1, of the last mark that is not after a position. */
extern int64_t marks_number(Marks *marks, int64_t position);

/* The position of the mark that has this number, or the nearest one. */
extern int64_t marks_position(Marks *marks, int64_t number);

/* For each of some neighbouring rows, the last mark up to it and the first after it. */
extern void marks_around(Marks *marks, int64_t first, int count, int64_t *starts, int64_t *ends);

#endif
