/*
 * codes.h
 *	  Getting at the column cache's codes, and at its jsonb fields, from any operator's batch.
 *
 * An operator that passes a column on also passes on these questions about it, down to the scan.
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
	bool by_code;         /* will any piece do whose codes determine the values? */
	const RowIndex *rows; /* NULL only asks whether there is a piece */
	int count;
	Arena *arena;
} Sought;

typedef struct Located
{
	const Piece *piece; /* NULL if there is none */
	uint64_t name;      /* no other piece, and no other run of a scan, has this name */
	Places places;
} Located;

/* For an operator: asks its input about the rows that it has been asked about. */
extern Located batch_locate(Batch *batch, Sought sought);

/* The listed rows of a field; "values" is NULL unless it is cached. */
extern Vector batch_field(Batch *batch, Origin origin, const RowIndex *rows, int count,
                          Arena *arena);

/* Among batches that have the same name for a column's codes, equal codes mean equal values. */
typedef struct Codes
{
	uint64_t name;
	int limit; /* every code is below it; 0 if the column has no codes, or too many */
	uint16_t *codes;
} Codes;

/* The codes of the listed rows.  With NULL for those, only the name and the limit. */
extern Codes batch_codes(Batch *batch, Origin origin, const RowIndex *rows, int count,
                         Arena *arena);

#endif
