/*
 * packing.h
 *	  Packing the bits that tell a set of rows apart into one word for each.
 *
 * A survey of a group of rows finds the range of each key: least and greatest value, or common
 * prefix and greatest length.  The packing then gives each key only the bits that its range
 * needs, for as many keys as fit above the row number.  The last may get only its leading bits.
 */
#ifndef RDBE_ENGINE_SORT_PACKING_H
#define RDBE_ENGINE_SORT_PACKING_H

#include "engine/sort/normal.h"

/* Rows that are surveyed or packed at a time. */
#define PACKING_ROWS 256

/* A place in the normalized keys, before which all rows of a group are equal. */
typedef struct Position
{
	int key;
	size_t offset; /* in a string key */
} Position;

/* What has been seen of one key. */
typedef struct Range
{
	bool has_nulls;
	bool has_values;
	Word low; /* words, decimals, or one of the strings */
	Word high;
	int least_scale; /* of decimals; DECIMAL_BIG for a big one */
	int greatest_scale;
	size_t common; /* of strings padded with zeros; SIZE_MAX if all are equal */
	size_t longest;
} Range;

typedef struct Survey
{
	const NormalOrder *normal;
	Position start;
	int bits;      /* that a word has for keys */
	int end;       /* keys from this one on are known not to fit */
	int begun;     /* the end of the ranges that have been set up */
	Range *ranges; /* by key */
} Survey;

typedef enum Coding
{
	CODING_WORD,
	CODING_MANTISSA, /* of decimals brought to one scale */
	CODING_RANK,     /* of other decimals; it does not tell all of them apart */
	CODING_BYTES
} Coding;

/* How one key goes into the word: a bit for NULL if need be, then (image - base) >> dropped. */
typedef struct Code
{
	const NormalKey *key;
	Coding coding;
	bool null_bit;
	bool partial; /* may values differ though all of their bits agree? */
	int bits;
	int dropped;
	uint64_t base;
	uint64_t greatest; /* image */
	int scale;
	size_t offset;
} Code;

#define MAX_CODES 64

typedef struct Packing
{
	int ncodes;
	Code codes[MAX_CODES];
	Position next; /* of rows whose words have the same key bits */
} Packing;

extern void survey_init(Survey *survey, const NormalOrder *normal, Memory *memory);
extern void survey_start(Survey *survey, Position start, int bits);
extern void survey_rows(Survey *survey, const Row *rows, int count);

/* Adds what another survey with the same start has seen. */
extern void survey_combine(Survey *survey, const Survey *other);

/* Plans the packing of the rows surveyed.  It has no codes if only comparison can order them. */
extern void packing_plan(Packing *packing, const Survey *survey);

/* The key bits of each row. */
extern void packing_apply(const Packing *packing, const Row *rows, int count, uint64_t *packed);

#endif
