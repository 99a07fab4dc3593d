/*
 * sorter.h
 *	  The merge sorter, as an operator.
 */
#ifndef RDBE_ENGINE_SORT_SORTER_H
#define RDBE_ENGINE_SORT_SORTER_H

#include "engine/sort/cells.h"
#include "engine/stream/stream.h"
#include "engine/types/ordering.h"

typedef struct SortKey
{
	int column;
	Ordering ordering;
	bool descending;
	bool nulls_first;
} SortKey;

typedef enum RankKind
{
	RANK_ROW_NUMBER,
	RANK_WITH_GAPS,
	RANK_DENSE,
	RANK_KINDS
} RankKind;

typedef struct SortOrder
{
	int nkeys;
	const SortKey *keys;
	const Cells *cells;
	bool checked; /* is the sorting checker to verify every result? */

	/* Runs on the host: the word for a TOASTed string, expanded. */
	Word (*detoast)(Word string, Arena *arena);

	bool ranked;        /* is the input's last column followed by one for each RankKind? */
	int partition_keys; /* ranks begin again where one of the first so many keys changes */
	int peer_keys;      /* and rows that agree in so many share their rank */

	double expected_rows; /* 0 if unknown */
} SortOrder;

typedef struct SortReport
{
	const char *method;  /* "in memory", "top-N" or "external merge" */
	const char *cells;   /* the instruction set of the merge cells */
	uint64_t runs;       /* that were merged, in memory or from disk */
	uint64_t early_runs; /* that were formed while the input arrived */
	uint64_t disk_bytes;
} SortReport;

/* A stream with the input's columns, whose batches in order of sequence are stably sorted. */
extern Stream *sorter_create(Stream *input, const SortOrder *order, Workspace *workspace);

/* Before the first advance or after a rewind: only this many rows are wanted; negative for all. */
extern void sorter_set_bound(Stream *sorter, int64_t bound);

extern SortReport sorter_report(const Stream *sorter);

#endif
