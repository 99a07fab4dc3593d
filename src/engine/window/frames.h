/*
 * frames.h
 *	  The partitions, peers and frames of some neighbouring rows of a tape.
 */
#ifndef RDBE_ENGINE_WINDOW_FRAMES_H
#define RDBE_ENGINE_WINDOW_FRAMES_H

#include "engine/types/ordering.h"
#include "engine/window/marks.h"

typedef enum EdgeKind
{
	EDGE_PARTITION,
	EDGE_ROWS,   /* so many rows from the current one */
	EDGE_GROUPS, /* so many groups of peers from its own */
	EDGE_VALUE   /* where the order's key passes a value that the current row has */
} EdgeKind;

/* The start or the end of a frame. */
typedef struct Edge
{
	EdgeKind kind;
	int64_t offset; /* negative for PRECEDING */
	int column;     /* of the tape, with the value; NULL only where the key is */

	/*
	 * Might a later row's value lie before an earlier one's?  The edge then stays where it was.
	 * Such values are signed words.
	 */
	bool may_recede;
} Edge;

typedef enum Exclusion
{
	EXCLUDE_NOTHING,
	EXCLUDE_ROW,
	EXCLUDE_GROUP,
	EXCLUDE_TIES
} Exclusion;

typedef struct FrameSpec
{
	Edge start;
	Edge end;
	Exclusion exclusion;

	/* For EDGE_VALUE. */
	int key_column;
	Ordering ordering;
	bool descending;
	bool nulls_first;
} FrameSpec;

/* An exclusion can leave a frame in three pieces. */
#define MOST_CUTS 6

typedef struct Frames
{
	const FrameSpec *spec;
	Marks *partitions;
	Marks *groups; /* NULL if nothing depends on peers */
	TapeReader *reader;
	const Word *reaches[2]; /* of the start and the end, from frames_find_reaches() */

	size_t page;
	int64_t first;
	int count;
	int64_t partition_starts[BATCH_ROWS];
	int64_t partition_ends[BATCH_ROWS];
	int64_t group_starts[BATCH_ROWS];
	int64_t group_ends[BATCH_ROWS];

	/*
	 * The frame of row i goes from cuts[0][i] to before cuts[1][i], on from cuts[2][i], and so
	 * forth.  Cuts never descend, in either index.
	 */
	int ncuts; /* 0 until frames_cut() */
	int64_t cuts[MOST_CUTS][BATCH_ROWS];
} Frames;

/* Does the frame depend on which rows are peers? */
extern bool frame_needs_peers(const FrameSpec *spec);

/*
 * For an edge that may recede: by page, the furthest of its values before that page, since the last
 * start of a partition.  Otherwise NULL.  Host only.
 */
extern const Word *frames_find_reaches(const Frames *frames, bool is_end);

/* Finds the partitions and peers of some rows of the reader's pinned page. */
extern void frames_move(Frames *frames, int64_t first, int count);

/* Finds their frames too. */
extern void frames_cut(Frames *frames);

#endif
