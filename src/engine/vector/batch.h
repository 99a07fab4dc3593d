/*
 * batch.h
 *	  Up to BATCH_ROWS rows on their way from one operator to the next.
 *
 * A batch holds no column until somebody asks for it.  Its producer then fetches that column for
 * the rows still wanted, if need be from the batch it was made of, so a value is decoded from its
 * heap page only if its row survives the filters and joins before the first use.
 */
#ifndef RDBE_ENGINE_VECTOR_BATCH_H
#define RDBE_ENGINE_VECTOR_BATCH_H

#include "engine/vector/value.h"

#define BATCH_ROWS 1024

typedef uint16_t RowIndex;

/* 0, 1, 2 and so on.  As a list of n rows it means the first n, and takes faster paths. */
extern const RowIndex ALL_ROWS[BATCH_ROWS];

/* Values of one column, one for each row asked for.  Whoever receives a vector only reads it. */
typedef struct Vector
{
	Word *values;   /* 0 for a NULL */
	uint8_t *nulls; /* 1 for a NULL, else 0; may itself be NULL if no value is */
} Vector;

ALWAYS_INLINE bool
vector_is_null(Vector vector, int row)
{
	return vector.nulls && vector.nulls[row];
}

/* For assertions: is every flag 0 or 1, and the word of every NULL 0? */
static inline bool
vector_is_sound(Vector vector, int count)
{
	for (int i = 0; vector.nulls && i < count; i++)
		if (vector.nulls[i] > 1 || (vector.nulls[i] && vector.values[i]))
			return false;
	return vector.values != NULL;
}

/* Picks the listed rows of a vector. */
extern Vector vector_gather(Vector vector, const RowIndex *rows, int count, Arena *arena);

/* A vector of one value throughout. */
extern Vector vector_of(Word value, int count, Arena *arena);

/* A vector of NULLs. */
extern Vector vector_of_nulls(int count, Arena *arena);

/* The list outer[picks[0]], outer[picks[1]] and so on, which may be one of the two. */
extern const RowIndex *rows_compose(const RowIndex *outer, const RowIndex *picks, int count,
                                    Arena *arena);

/* List the rows whose word or flag is, or is not, other than zero, and return their number. */
extern int rows_by_word(const Word *words, bool wanted, int count, RowIndex *rows);
extern int rows_by_flag(const uint8_t *flags, bool wanted, int count, RowIndex *rows);

typedef struct Batch Batch;

/* Fetches a column for rows in the producer's numbering, which may repeat. */
typedef Vector (*FetchColumn)(Batch *batch, int column, const RowIndex *rows, int count,
                              Arena *arena);

/* Finds such rows in the column cache: see engine/cache/codes.h. */
struct Sought;
typedef struct Located (*LocateColumn)(Batch *batch, const struct Sought *sought);

struct Batch
{
	int count;
	uint64_t sequence; /* batches in order of sequence give the rows in the stream's order */
	bool continues;    /* must the lane's next batch, of this sequence, precede later ones? */
	Arena arena;       /* lives until the batch is started again */

	FetchColumn fetch;
	LocateColumn locate;  /* optional */
	uint64_t proven;      /* a bit for each of a scan's first conditions that is known to hold */
	const RowIndex *rows; /* the producer's number of each surviving row */
	Vector *cache;        /* by column; values is NULL until fetched */
	int *cached;          /* the columns in the cache */
	int ncached;
	int ncolumns;
	bool heavy; /* has fetching a whole column exceeded an allowance? */
};

/* Prepares a batch, which a producer usually embeds as the first member of its lane's state. */
extern void batch_init(Batch *batch, int ncolumns, FetchColumn fetch, Memory *memory);

/* Frees what batch_init() and the batch's use have allocated. */
extern void batch_free(Batch *batch);

/* Begins a new set of rows. */
extern void batch_start(Batch *batch, int count, uint64_t sequence);

/* Supplies a column for all surviving rows, so that it is never fetched. */
extern void batch_set_column(Batch *batch, int column, Vector vector);

/* A column for all surviving rows.  It is kept for later calls. */
extern Vector batch_column(Batch *batch, int column);

/* A column for the listed surviving rows; what is new is allocated in the arena. */
extern Vector batch_gather(Batch *batch, int column, const RowIndex *rows, int count, Arena *arena);

/* Drops all but the listed rows, which ascend, and renumbers those from 0. */
extern void batch_keep(Batch *batch, const RowIndex *rows, int count);

/* A batch's rows and columns at some moment, valid until it is started again. */
typedef struct BatchMark
{
	int count;
	const RowIndex *rows;
	int ncached;
	const Vector *vectors;
} BatchMark;

extern BatchMark batch_mark(Batch *batch);

/* Brings back the rows that have been dropped since the mark. */
extern void batch_restore(Batch *batch, BatchMark mark);

#endif
