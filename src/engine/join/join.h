/*
 * join.h
 *	  The join operator behind RdbeGraceJoin, RdbeBitArrayJoin and RdbeMergeJoin.
 *
 * All three store one input, the build side, and stream the other, the probe side, past it.  They
 * differ in the table that finds a probe row's partners, and share the rest: the join types, the
 * joinability filter, and GRACE's buckets for a build side that exceeds the memory budget.  The
 * inputs change roles if the build side proves the larger; the output's columns stay as they are.
 */
#ifndef RDBE_ENGINE_JOIN_JOIN_H
#define RDBE_ENGINE_JOIN_JOIN_H

#include "engine/expr/expression.h"
#include "engine/join/bit_array.h"
#include "engine/sort/sorter.h"
#include "engine/types/ordering.h"

typedef enum JoinMethod
{
	JOIN_BY_HASH,
	JOIN_BY_BIT_ARRAY, /* falls back to hashing if the keys are too far apart */
	JOIN_BY_MERGER
} JoinMethod;

/* Which rows of one side the join returns on their own, with NULLs for the other side. */
typedef enum UnpairedRows
{
	UNPAIRED_NONE,
	UNPAIRED_MATCHED,
	UNPAIRED_UNMATCHED
} UnpairedRows;

typedef struct JoinInput
{
	Stream *stream;
	const bool *wanted; /* by column: does the residual condition or the output read it? */
	int nkeys;          /* the equality keys, then the operands of the inequalities */
	const Expression **keys;
	UnpairedRows unpaired;
	double expected_rows;
} JoinInput;

#define MAX_BOUNDS 3

/* An inequality between a key of each side. */
typedef struct Bound
{
	int build_key;
	int probe_key;
	bool build_is_less;
	bool strict;
	Ordering ordering;
} Bound;

typedef struct JoinSpec
{
	JoinMethod method;
	JoinInput probe;
	JoinInput build;
	int nequalities;
	const Expression *residual; /* over the output columns; may be NULL */
	bool pairs;                 /* does the join return matching pairs? */
	bool null_aware;            /* does a NULL key match anything, as in NOT IN? */
	bool selective;             /* are most probe rows expected to match nothing? */
	bool rescans;               /* is the table worth keeping after the last row? */
	bool may_swap;              /* may either input be read in part before the other? */

	/*
	 * For the merger.  All bounds are on the first build key after the equalities, except that the
	 * last may be on the second.  The order is that of a 64-bit hash and then that first key.
	 */
	int nbounds;
	Bound bounds[MAX_BOUNDS];
	const SortOrder *order;
	Workspace *sort_workspace;
} JoinSpec;

typedef struct JoinReport
{
	const char *table;   /* the kind that was built last */
	const char *filter;  /* the kind of joinability filter, or NULL */
	bool filter_dropped; /* did it remove too little to be kept on? */
	bool swapped;        /* was the probe side stored after all? */
	uint64_t rows_filtered;
	uint64_t removed_by_residual;
	uint64_t buckets;
	uint64_t resident;  /* buckets that were never written */
	uint64_t aligned;   /* times that one was loaded for the probe rows of a join beneath */
	uint64_t loads;     /* sets of buckets that were joined at a time */
	uint64_t overflows; /* buckets that had to be joined piece by piece */
	uint64_t disk_bytes;
} JoinReport;

/* A stream with the probe side's columns and then the build side's. */
extern Stream *join_create(const JoinSpec *spec, Workspace *workspace);

/* Says that the build side will be the same after the next rewind, so that its table may stay. */
extern void join_keep_build(Stream *join);

/* Row counts are totals over rescans; the rest is of the last run. */
extern JoinReport join_report(const Stream *join);

/* The most bytes that a bit array for so many rows may take. */
extern size_t join_bit_array_allowance(uint64_t rows);

#endif
