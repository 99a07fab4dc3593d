/*
 * piece.h
 *	  One column of one range of heap pages, as the column cache holds it.
 *
 * Every row has a code of 0, 1, 2, 4 or 8 bytes, so that vector instructions can test codes where
 * they lie and any row can be read on its own.  A code stands for base + code * step, or for an
 * entry of the piece's dictionary.  NULL has the code after the greatest.  Where a word refers to
 * bytes, those are in the piece, and the word has their offset for an address.
 */
#ifndef RDBE_ENGINE_CACHE_PIECE_H
#define RDBE_ENGINE_CACHE_PIECE_H

#include "engine/vector/batch.h"

typedef struct Piece
{
	uint32_t nrows;
	uint32_t dictionary; /* the offset of a word for each code, or 0 */
	uint8_t width;
	uint8_t form;
	bool has_nulls;
	bool has_references;
	Word base;
	uint64_t step;
	uint64_t null_code; /* and the number of the other codes, unless they are all 2^64 */
	_Alignas(CACHE_LINE) uint8_t codes[];
} Piece;

/* What is known of a piece without reading it. */
typedef struct Summary
{
	Word low; /* of the words that are not NULL; greater than "high" if there is none */
	Word high;
	bool has_nulls;
	bool is_plain;      /* are they all by value, and if decimals, of one scale? */
	bool has_externals; /* is any value out of line? */
} Summary;

/* Rows of a piece: those listed, or without a list "count" of them from the first. */
typedef struct Places
{
	uint32_t first;
	const uint32_t *list;
	int count;
} Places;

/* The words from "low" to "high", and perhaps NULL. */
typedef struct WordRange
{
	Word low;
	Word high;
	bool takes_nulls;
} WordRange;

typedef struct EncodedPiece
{
	Piece *piece; /* NULL if the values need more codes than there are */
	size_t size;
	Summary summary;
} EncodedPiece;

/* Makes a piece in the arena, and spoils the vector, whose nulls must be there. */
extern EncodedPiece piece_encode(ValueType type, Vector vector, uint32_t nrows, Arena *scratch,
                                 Arena *arena);

/* The values, which may refer to the piece. */
extern Vector piece_values(const Piece *piece, Places places, Arena *arena);

/* The number of codes, NULL's included, if the rows are several times as many; else 0. */
extern int piece_few_codes(const Piece *piece);

/* The codes of a piece that has few. */
extern void piece_codes(const Piece *piece, Places places, uint32_t *codes);

/* Clears the flags of those of "count" rows whose words are not in the range.  For a plain piece.
 */
extern void piece_sieve(const Piece *piece, WordRange range, uint32_t first, int count,
                        uint8_t *flags);

#endif
