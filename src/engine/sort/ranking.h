/*
 * ranking.h
 *	  The checker's duplicate line, from which row_number(), rank() and dense_rank() are counted.
 */
#ifndef RDBE_ENGINE_SORT_RANKING_H
#define RDBE_ENGINE_SORT_RANKING_H

#include "engine/sort/arrangement.h"

/* The ranks of one row. */
typedef struct Ranks
{
	Word of[RANK_KINDS];
} Ranks;

/* All zero before the first load. */
typedef struct Ranking
{
	const Arrangement *arrangement;
	const uint8_t *previous; /* the row before the load, while it is being marked */
	size_t count;
	uint8_t *marks; /* for each row, how it differs from the one before */
	Ranks *before;  /* for each batch, those of the row before it */
	Ranks last;
} Ranking;

/*
 * Ranks the first "count" arranged rows.  "previous" is the last row of the load before, or NULL.
 * Host only.
 */
extern void ranking_load(Ranking *ranking, const Arrangement *arrangement, size_t count,
                         const uint8_t *previous);

/* One kind of rank, for the listed rows of the batch that begins at "start". */
extern Vector ranking_fetch(const Ranking *ranking, RankKind kind, size_t start,
                            const RowIndex *rows, int count, Arena *arena);

/* Frees the load's marks, and remembers its last ranks. */
extern void ranking_unload(Ranking *ranking);

#endif
