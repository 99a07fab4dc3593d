/*
 * state.h
 *	  The state of a join, shared by the files that run its phases.
 */
#ifndef RDBE_ENGINE_JOIN_STATE_H
#define RDBE_ENGINE_JOIN_STATE_H

#include "engine/join/table.h"
#include "engine/rows/bank.h"

typedef enum SideIndex
{
	PROBE,
	BUILD
} SideIndex;

/* How the rows of an input are stored: its keys, then the other wanted columns. */
typedef struct Side
{
	const JoinInput *input;
	RowLayout *layout;
	int header; /* bytes before the columns */
	ValueType *types;
	int *sources; /* by stored column after the keys: the input's column */
	int *stored;  /* by input column: where it is stored */
} Side;

typedef enum JoinPhase
{
	PHASE_BUILD,
	PHASE_PROBE,         /* with the probe input */
	PHASE_LOAD,          /* between sets of buckets */
	PHASE_PROBE_BUCKETS, /* with probe rows from disk */
	PHASE_BUILD_UNPAIRED,
	PHASE_DONE
} JoinPhase;

/* Probe rows that a lane reads back from disk. */
typedef struct SpilledBatch
{
	Batch batch;
	const Side *side;
	SpillChain chain; /* what is left of the one claimed */
	RowPage *page;
	RowCursor cursor;
	uint64_t ordinal; /* of the next row, among the probe rows of the load */
	Row rows[BATCH_ROWS];
} SpilledBatch;

typedef struct JoinLane
{
	Batch batch; /* the output */
	struct Join *join;
	Batch *input;               /* the probe rows at hand, or NULL */
	Parts keying;               /* cuts the probe input by the size of its keys */
	Parts filtering;            /* and the pairs by what the residual condition computes */
	const RowIndex *probe_rows; /* the output's rows in "input", or NULL for NULLs */
	bool has_build_rows;        /* are they in "pairs", or NULL? */
	const TableMethods *search; /* what is finding partners for "input" */
	uint64_t removed_by_residual;
	Chunk chunk; /* of build rows to return on their own */

	BitArray key_set;
	uint64_t build_rows;
	bool null_key; /* has a build row had one? */
	Bank bank;
	SpilledBatch *spilled;

	/* From here on, nothing needs a first value. */
	Probe probe;
	Pairs pairs;
	uint8_t known[BATCH_ROWS]; /* probe rows that matched an earlier piece of an overflow */
} JoinLane;

typedef struct Join
{
	Stream stream;
	JoinSpec spec;
	Workspace *workspace;
	Side sides[2];
	JoinLane *lanes;
	int nlanes;
	JoinPhase phase;
	JoinTable table;
	atomic_int next_chunk;

	JoinFilter filter;
	bool can_filter; /* may probe rows without a partner be dropped? */
	bool filter_pushed;
	bool build_filtered; /* by another join's filter, which may change */

	bool built;
	bool keep_build;
	_Atomic uint64_t stored_rows;
	_Atomic uint64_t unmatched; /* of the table's rows, if the join returns them on their own */
	uint64_t build_rows;
	bool null_key;
	struct Grace *grace; /* NULL while all is in memory */
	SpillFile *file;
	JoinReport report;
} Join;

ALWAYS_INLINE size_t
join_budget(const Join *join)
{
	return join->workspace->budget * (size_t) join->nlanes;
}

/* Can no further probe row change the result? */
ALWAYS_INLINE bool
join_is_decided(const Join *join)
{
	return !join->spec.pairs && join->spec.build.unpaired != UNPAIRED_NONE && !join->grace &&
	       !atomic_load_explicit(&join->unmatched, memory_order_relaxed);
}

/* build.c */

/* Reads the build input into the table, or into buckets on disk.  Host only. */
extern void join_build(Join *join);

/* The keys of a batch of an input, with room for the side's other stored columns after them. */
extern Vector *side_keys(const Side *side, Batch *batch);

/* Narrows a batch and its keys to the listed rows. */
extern void side_keep(const Side *side, Batch *batch, Vector *keys, const RowIndex *rows,
                      int count);

/* Drops the rows with a NULL key, if they can neither match nor be returned. */
extern void side_drop_nulls(const Join *join, const Side *side, Batch *batch, Vector *keys);

/* Stores the rows of a batch as rows_append() does. */
extern void side_store(const Side *side, Batch *batch, Vector *keys, RowStore *stores,
                       const uint16_t *buckets);

/* probe.c */
extern Vector join_fetch(Batch *batch, int column, const RowIndex *rows, int count, Arena *arena);
extern Batch *join_probe_next(Join *join, JoinLane *lane);
extern Batch *join_build_unpaired_next(Join *join, JoinLane *lane);

/* grace.c; all but the first two are for the host only */

/* Puts a batch of either input into the lane's bank. */
extern void grace_store(Join *join, JoinLane *lane, SideIndex side, Batch *batch, Vector *keys);

/* The next probe rows of the current load, with their keys. */
extern Batch *grace_next_probe(Join *join, JoinLane *lane, Vector **keys);

/* Moves the build rows that are in memory into buckets. */
extern void grace_begin(Join *join);

/* After the last build row: puts the probe input into buckets too. */
extern void grace_partition_probe(Join *join);

/* Fills the table with the next set of buckets, or returns false if none is left. */
extern bool grace_load(Join *join);

extern void grace_end(Join *join);

/*
 * If the load is a piece of an overflowing bucket, exchanges what is known of the probe rows at
 * hand with the other pieces.  grace_note_matches() returns true if no piece is to follow.
 */
extern void grace_recall_matches(const Join *join, JoinLane *lane);
extern bool grace_note_matches(const Join *join, const JoinLane *lane);

#endif
