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

/* Stored rows as a batch of their input, with the keys as further columns. */
typedef struct StoredBatch
{
	Batch batch;
	const Side *side;
	RowPage *page;
	RowCursor cursor;
	Row rows[BATCH_ROWS];
} StoredBatch;

typedef struct IntakeLane
{
	Parts parts;         /* cuts the batches by the size of what is computed and copied */
	StoredBatch *stored; /* NULL until it is needed */
	bool is_stored;      /* is that the batch being cut? */
	char padding[CACHE_LINE];
} IntakeLane;

/* An input, and how far it has been read.  It may change roles in the middle of a round. */
typedef struct Intake
{
	JoinInput input;
	SideIndex planned; /* its role in the plan */
	Side as[2];        /* by role */
	int first_column;  /* in the output */
	IntakeLane *lanes;
	RowStore *stores;      /* by lane: rows in memory, as the build side stores them */
	_Atomic uint64_t rows; /* that have been stored, in memory or on disk */
	bool paused;

	JoinFilter filter; /* for its rows, of the other input's keys */
	bool filter_offered;
	bool filter_pushed;
} Intake;

typedef enum JoinPhase
{
	PHASE_BUILD,
	PHASE_PROBE,         /* with the probe input */
	PHASE_LOAD,          /* between sets of buckets */
	PHASE_PROBE_BUCKETS, /* with probe rows from disk */
	PHASE_BUILD_UNPAIRED,
	PHASE_DONE
} JoinPhase;

/* A point in the reading of an input, which is reached by its rows or by the join's memory. */
typedef struct Mark
{
	uint64_t rows;
	size_t memory;
} Mark;

typedef struct JoinLane
{
	Batch batch; /* the output */
	struct Join *join;
	int number;
	Batch *input;               /* the probe rows at hand, or NULL */
	Parts filtering;            /* cuts the pairs by what the residual condition computes */
	const RowIndex *probe_rows; /* the output's rows in "input", or NULL for NULLs */
	bool has_build_rows;        /* are they in "pairs", or NULL? */
	bool has_codes;             /* have theirs been looked up? */
	const TableMethods *search; /* what is finding partners for "input" */
	uint64_t removed_by_residual;
	Chunk chunk; /* of build rows to return on their own */

	CodeMap partners; /* by the codes of the probe keys */

	BitArray key_set;
	uint64_t build_rows;
	bool null_key; /* has a build row had one? */
	Bank bank;
	int source;       /* the chain of the load that it reads, or -1 */
	uint64_t ordinal; /* of its first probe row, among the load's */

	/* From here on, nothing needs a first value. */
	Probe probe;
	Pairs pairs;
	uint32_t codes[BATCH_ROWS];
	uint8_t known[BATCH_ROWS]; /* probe rows that matched an earlier piece of an overflow */
} JoinLane;

typedef struct Join
{
	Stream stream;
	JoinSpec spec; /* with the inputs in their present roles */
	Workspace *workspace;
	Intake intakes[2]; /* by planned role */
	Intake *probe;
	Intake *build;
	JoinLane *lanes;
	int nlanes;
	JoinPhase phase;
	bool has_new_buckets; /* has this round, which no earlier one has had? */
	JoinTable table;
	atomic_int next_chunk;
	bool build_filtered; /* by another join's filter, which may change */

	bool built;
	uint64_t codes_name; /* of the table's rows, in this run */
	bool keep_build;
	Mark next_review;             /* of the roles, once the build side has got so far */
	Mark quota;                   /* up to which a review stores the probe side */
	_Atomic uint64_t stored_rows; /* of the build side, in memory */
	_Atomic uint64_t unmatched;   /* of the table's rows, if the join returns them on their own */
	bool has_build_rows;
	bool null_key;
	struct Grace *grace; /* NULL while all is in memory */
	SpillFile **files;
	int nfiles;
	JoinReport report;
} Join;

ALWAYS_INLINE size_t
join_budget(const Join *join)
{
	return join->workspace->budget * (size_t) join->nlanes;
}

ALWAYS_INLINE bool
mark_is_reached(const Join *join, Mark mark, uint64_t rows)
{
	return rows >= mark.rows || memory_used(join->workspace->data) >= mark.memory;
}

/* Could either input be the build side? */
ALWAYS_INLINE bool
join_is_symmetric(const JoinSpec *spec)
{
	return spec->method != JOIN_BY_MERGER && !spec->null_aware;
}

/* May probe rows without a partner be dropped? */
ALWAYS_INLINE bool
join_can_filter(const Join *join)
{
	return join->spec.nequalities && join->spec.probe.unpaired != UNPAIRED_UNMATCHED;
}

/* Can no further probe row change the result? */
ALWAYS_INLINE bool
join_is_decided(const Join *join)
{
	return !join->spec.pairs && join->spec.build.unpaired != UNPAIRED_NONE && !join->grace &&
	       !atomic_load_explicit(&join->unmatched, memory_order_relaxed);
}

/* intake.c */

extern void intake_init(Intake *intake, const JoinInput *input, Memory *memory);

/* Like stream_advance(), but first it resumes a round that has been paused. */
extern bool intake_advance(const Join *join, Intake *intake);

/*
 * Work on rows that are not empty and on their keys, under an allowance.  It may narrow both.  It
 * returns false to ask for a pause.
 */
typedef bool (*KeyedWork)(Join *join, JoinLane *lane, Batch *batch, Vector *keys);

/* Gives rows to the work on all lanes, until the input ends (true) or a pause.  Host only. */
extern bool intake_read(Join *join, Intake *intake, KeyedWork work);

/*
 * The next rows of the probe side, first those that it has stored, after the work, which is
 * optional.  Sets the keys if there are any rows.
 */
extern Batch *intake_next_probe(Join *join, JoinLane *lane, KeyedWork work, Vector **keys);

/* The lane's batch of stored rows. */
extern StoredBatch *intake_stored_batch(const Join *join, Intake *intake, int lane);

/* Frees the batch's page, and gives it another or NULL. */
extern void stored_batch_turn(const Join *join, StoredBatch *stored, const Side *side,
                              RowPage *page);

/* Starts the batch on the next rows of its page, or returns false. */
extern bool stored_batch_next(StoredBatch *stored);

/* Forgets the place in the input, and frees the rows that are stored. */
extern void intake_rewind(const Join *join, Intake *intake);

/* Narrows a batch and its keys to the listed rows. */
extern void side_keep(const Side *side, Batch *batch, Vector *keys, const RowIndex *rows,
                      int count);

/* Drops the rows with a NULL key, if they can neither match nor be returned. */
extern void side_drop_nulls(const Join *join, const Side *side, Batch *batch, Vector *keys);

/* Stores the listed rows of a batch as rows_append() does. */
extern void side_store(const Side *side, Batch *batch, const Vector *keys, const RowIndex *rows,
                       int count, RowStore *stores, const uint16_t *buckets);

/* Stores a vector for each of the side's columns likewise. */
extern void side_append(const Side *side, const Vector *columns, int count, Allowance *allowance,
                        RowStore *stores, const uint16_t *buckets);

/* pushdown.c; for the host only */

/* Switches the probe side's filter off, and reports what it did. */
extern void join_close_filter(Join *join);

/* Offers that filter to the operators beneath, if it may be used and they have not had it. */
extern void join_offer_filter(Join *join);

/* Passes another join's filter on to the inputs. */
extern bool join_push_filter(Stream *stream, JoinFilter *filter, const int *columns);

/* roles.c; for the host only */

/* A build side of fewer rows is not worth a thought, unless it takes much memory. */
#define FIRST_REVIEW 16384

/* Gives the planned roles to the inputs, or the opposite ones. */
extern void join_set_roles(Join *join, bool swapped);

typedef enum Review
{
	REVIEW_GO_ON,
	REVIEW_SWAP,     /* the probe side is stored whole */
	REVIEW_SWAP_LATE /* it is expected to be the smaller, and the build side is in buckets */
} Review;

/* While the build side is paused: finds out whether the probe side is the smaller. */
extern Review join_review_roles(Join *join);

/* alignment.c */
extern bool join_has_new_keys(Stream *stream, const int *columns, int count);

/* build.c */

/* Reads the build input into the table and, if need be, into buckets on disk.  Host only. */
extern void join_build(Join *join);

/* probe.c */
extern Vector join_fetch(Batch *batch, int column, const RowIndex *rows, int count, Arena *arena);
extern Located join_locate(Batch *batch, const Sought *asked);
extern Batch *join_probe_next(Join *join, JoinLane *lane);
extern Batch *join_build_unpaired_next(Join *join, JoinLane *lane);

#endif
