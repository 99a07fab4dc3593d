/*
 * codes.h
 *	  Getting at the column cache's codes, and at its jsonb fields, from any operator's batch.
 *
 * An operator that passes a column on also passes on these questions about it, down to the scan.  A
 * join has codes of its own for the columns of a small build side: the numbers of its rows.
 */
#ifndef RDBE_ENGINE_CACHE_CODES_H
#define RDBE_ENGINE_CACHE_CODES_H

#include "engine/cache/piece.h"

/* What a chain of operators such as -> and ->>, with constants, takes out of a jsonb column. */
typedef struct Field
{
	const char *path; /* the chain, as SQL */
	void *expr;       /* the host's form of it */
} Field;

/* A column of a batch, or a field of that. */
typedef struct Origin
{
	int column;
	const Field *field;
} Origin;

typedef struct Sought
{
	Origin origin;
	bool by_code; /* are codes wanted that determine the values, or the piece that has them? */
	const RowIndex *rows; /* NULL only asks whether there are such */
	int count;
	Arena *arena;
} Sought;

#define MOST_CODES (1 << 17)

typedef struct Located
{
	const Piece *piece; /* NULL if there is none */
	Places places;

	/* Among batches that give the same name, in any column, equal codes mean equal values. */
	uint64_t name;
	int limit;       /* every code is below it; 0 if there are none, or more than MOST_CODES */
	uint32_t *codes; /* for the asker to change */
} Located;

/* The first of so many names that have never been given.  Host only. */
extern uint64_t codes_new_names(int count);

/* For an operator: asks its input about the rows that it has been asked about. */
extern Located batch_locate(Batch *batch, Sought sought);

/* The listed rows of a field; "values" is NULL unless it is cached. */
extern Vector batch_field(Batch *batch, Origin origin, const RowIndex *rows, int count,
                          Arena *arena);

#endif
