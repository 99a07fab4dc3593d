/*
 * grace.h
 *	  The buckets of a join whose build side exceeds memory.
 */
#ifndef RDBE_ENGINE_JOIN_GRACE_H
#define RDBE_ENGINE_JOIN_GRACE_H

#include <pthread.h>

#include "engine/join/state.h"

/* What one lane has written of a bucket. */
typedef struct Share
{
	SpillChain chains[2]; /* by input, in the planned order */
	uint64_t file_end;    /* all of their pages lie before this */
} Share;

typedef struct Bucket
{
	struct Bucket *next;
	int level;
	int root;            /* the number of the bucket at level 0 that it is, or was split from */
	bool in_table;       /* are its probe rows joined as they come? */
	bool splits;         /* is there hope that splitting will make it smaller? */
	SpillChain total[2]; /* counts and bytes, by input */
	Share shares[];      /* by lane */
} Bucket;

/* A chain that is being read. */
typedef struct Source
{
	SpillFile *file;
	SpillChain *chain; /* what is left: the copy, or the bucket's own if it is read in pieces */
	SpillChain copy;
	uint64_t ordinal; /* of its first row, among those of all sources */
} Source;

typedef struct Grace
{
	const Side *written[2]; /* by input: the form of its rows on disk */
	Bucket *pending;
	Bucket *load; /* being joined, or being split */
	int nroots;
	bool roles_are_final;
	bool has_flushed; /* then a bucket on disk may have had rows joined already */

	/* The buckets that are being filled from the banks. */
	Bucket **fresh;
	int nbuckets;
	int level;
	int resident;       /* so many of them, the first ones, have their build rows in memory */
	size_t bank_budget; /* for bank_create() */
	const Intake *filling;

	/* One input's chains of the load. */
	const Side *reading;
	pthread_mutex_t lock;
	Source *sources;
	int nsources;
	int next_source;

	bool overflows;
	_Atomic uint64_t *matches; /* for an overflow: a bit for each probe row */
	size_t match_bytes;
} Grace;

ALWAYS_INLINE SpillFile *
lane_file(const Join *join, int lane)
{
	return join->files[lane % join->nfiles];
}

ALWAYS_INLINE SpillChain
bucket_rows(const Bucket *bucket, const Intake *intake)
{
	return bucket->total[intake->planned];
}

/* The memory for a load; the lanes need the rest for reading probe rows. */
ALWAYS_INLINE size_t
load_limit(const Join *join)
{
	return join_budget(join) - join_budget(join) / 4;
}

/* The memory that rows from disk take, with their table. */
ALWAYS_INLINE size_t
load_size(const Join *join, SpillChain rows)
{
	return rows.bytes + rows.bytes / 8 + table_overhead(&join->spec, rows.count);
}

ALWAYS_INLINE bool
load_overflows(const Join *join)
{
	return join->grace && join->grace->overflows;
}

/* grace.c; all but the first two are for the host only */

/* Puts build rows into the lane's bank. */
extern void grace_store_build(Join *join, JoinLane *lane, Batch *batch, const Vector *keys);

/* A KeyedWork: keeps the probe rows that the table is for, and stores the rest. */
extern bool grace_route_probe(Join *join, JoinLane *lane, Batch *batch, Vector *keys);

/* Moves the build rows that are in memory into buckets. */
extern void grace_begin(Join *join);

/* Writes out some of the resident buckets. */
extern void grace_evict(Join *join);

/* Before and after the inputs change roles, with part of the build side in buckets. */
extern void grace_suspend_build(Join *join);
extern void grace_restart_build(Join *join);

/* After the last build row: moves the rows of the resident buckets into the table's stores. */
extern void grace_finish_build(Join *join);

/* After the last probe row: makes those buckets the load.  True if they have probe rows on disk. */
extern bool grace_finish_probe(Join *join);

/* While the probe side is being spread: writes out what the banks and the resident buckets hold. */
extern void grace_flush(Join *join);

/* Replaces the one bucket of the load by smaller ones. */
extern void grace_split_load(Join *join);

extern void grace_free_buckets(const Join *join, Bucket *list);
extern void grace_end(Join *join);

/* loads.c */

/* Prepares to read an input's rows of the load, and returns their number.  Host only. */
extern uint64_t load_open(Join *join, const Intake *intake);

/* A page of those that no other lane gets, or NULL. */
extern RowPage *load_claim_page(Join *join, JoinLane *lane);

/* Fills the table with the build rows of the load.  Host only. */
extern void load_build_table(Join *join);

/* Fills the table with the next set of buckets, or returns false if none is left.  Host only. */
extern bool load_next(Join *join);

/* Frees the load's buckets.  Host only. */
extern void load_drop(Join *join);

/* The next probe rows of the load, with their keys. */
extern Batch *load_next_probe(Join *join, JoinLane *lane, Vector **keys);

/*
 * For a piece of an overflowing bucket, these exchange what is known of the probe rows at hand with
 * the other pieces.  load_note_matches() returns true if no piece is to follow.
 */
extern void load_recall_matches(const Join *join, JoinLane *lane);
extern bool load_note_matches(const Join *join, const JoinLane *lane);

/* alignment.c */

/* Before a round of the probe input: loads the buckets of its rows, if those are known. */
extern void align_with_source(Join *join);

#endif
