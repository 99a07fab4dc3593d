/*
 * piece.c
 *	  Reading and testing the codes of a piece.
 */
#include "engine/cache/piece.h"

#include "engine/types/decimal.h"

#define ROWS_PER_CODE 4 /* at least, for a piece to have few codes */

ALWAYS_INLINE uint64_t
code_at(const uint8_t *codes, int width, size_t row)
{
	return width == 1   ? codes[row]
	       : width == 2 ? ((const uint16_t *) codes)[row]
	       : width == 4 ? ((const uint32_t *) codes)[row]
	                    : ((const uint64_t *) codes)[row];
}

ALWAYS_INLINE void
unpack_as(const uint8_t *restrict codes, int width, Places places, uint64_t base, uint64_t step,
          uint64_t *restrict out)
{
	if (places.list)
		for (int i = 0; i < places.count; i++)
			out[i] = base + code_at(codes, width, places.list[i]) * step;
	else
		for (size_t i = 0; i < (size_t) places.count; i++)
			out[i] = base + code_at(codes, width, places.first + i) * step;
}

/* Gives base + code * step for each row. */
VECTORIZED static void
unpack(const Piece *piece, Places places, uint64_t base, uint64_t step, uint64_t *out)
{
	if (piece->width == 1)
		unpack_as(piece->codes, 1, places, base, step, out);
	else if (piece->width == 2)
		unpack_as(piece->codes, 2, places, base, step, out);
	else if (piece->width == 4)
		unpack_as(piece->codes, 4, places, base, step, out);
	else if (piece->width == 8)
		unpack_as(piece->codes, 8, places, base, step, out);
	else
		for (int i = 0; i < places.count; i++)
			out[i] = base;
}

/* Flags the codes of NULL and decodes the others, and tells whether there was a NULL. */
VECTORIZED static bool
decode_with_nulls(const Piece *piece, uint64_t *restrict words, int count, uint8_t *restrict nulls)
{
	uint64_t base = (uint64_t) piece->base, step = piece->step, null_code = piece->null_code;

	for (int i = 0; i < count; i++)
		nulls[i] = words[i] == null_code;
	for (int i = 0; !piece->dictionary && i < count; i++)
		words[i] = words[i] == null_code ? 0 : base + words[i] * step;
	return memchr(nulls, 1, (size_t) count) != NULL;
}

/* Turns the offsets in words into addresses. */
VECTORIZED static void
relocate(const Piece *piece, Word *restrict words, int count)
{
	Word start = (Word) piece;

	if (piece->form == FORM_DECIMAL)
		for (int i = 0; i < count; i++)
			words[i] += decimal_is_big(words[i]) ? start << DECIMAL_SCALE_BITS : 0;
	else
		for (int i = 0; i < count; i++)
			words[i] += words[i] > 0 ? start : 0;
}

Vector
piece_values(const Piece *piece, Places places, Arena *arena)
{
	int count = places.count;
	Vector out = {ARENA_ARRAY(arena, Word, count),
	              piece->has_nulls ? ARENA_ARRAY(arena, uint8_t, count) : NULL};
	uint64_t *words = (uint64_t *) out.values;

	ASSERT(places.list || places.first + (uint32_t) count <= piece->nrows);
	if (!piece->has_nulls)
		unpack(piece, places, (uint64_t) piece->base, piece->step, words);
	else
	{
		unpack(piece, places, 0, 1, words);
		if (!decode_with_nulls(piece, words, count, out.nulls))
			out.nulls = NULL;
	}
	if (piece->dictionary)
	{
		const uint64_t *entries = (const uint64_t *) ((const char *) piece + piece->dictionary);

		for (int i = 0; i < count; i++)
			words[i] = entries[words[i]];
	}
	if (piece->has_references)
		relocate(piece, out.values, count);
	return out;
}

int
piece_few_codes(const Piece *piece)
{
	uint64_t count = piece->null_code + piece->has_nulls;

	return piece->width <= 2 && count * ROWS_PER_CODE <= piece->nrows ? (int) count : 0;
}

ALWAYS_INLINE void
copy_codes(const uint8_t *restrict stored, int width, Places places, uint32_t *restrict codes)
{
	if (places.list)
		for (int i = 0; i < places.count; i++)
			codes[i] = (uint32_t) code_at(stored, width, places.list[i]);
	else
		for (size_t i = 0; i < (size_t) places.count; i++)
			codes[i] = (uint32_t) code_at(stored, width, places.first + i);
}

VECTORIZED void
piece_codes(const Piece *piece, Places places, uint32_t *codes)
{
	if (piece->width == 1)
		copy_codes(piece->codes, 1, places, codes);
	else if (piece->width == 2)
		copy_codes(piece->codes, 2, places, codes);
	else
		memset(codes, 0, sizeof(uint32_t) * (size_t) places.count);
}

/* Codes pass if they are at most "span" above "low", or are "extra". */
typedef struct CodeRange
{
	uint64_t low;
	uint64_t span;
	uint64_t extra;
} CodeRange;

#define DEFINE_SIEVE(name, Code)                                                                   \
	VECTORIZED static void name(const Code *restrict codes, CodeRange range, int count,            \
	                            uint8_t *restrict flags)                                           \
	{                                                                                              \
		Code low = (Code) range.low, span = (Code) range.span, extra = (Code) range.extra;         \
                                                                                                   \
		for (int i = 0; i < count; i++)                                                            \
			flags[i] &= ((Code) (codes[i] - low) <= span) | (codes[i] == extra);                   \
	}
DEFINE_SIEVE(sieve_bytes, uint8_t)
DEFINE_SIEVE(sieve_pairs, uint16_t)
DEFINE_SIEVE(sieve_quads, uint32_t)
DEFINE_SIEVE(sieve_words, uint64_t)

/* Returns false if no code passes. */
static bool
codes_in(const Piece *piece, WordRange range, CodeRange *codes)
{
	uint64_t base = (uint64_t) piece->base;
	uint64_t low =
	    range.low <= piece->base ? 0 : ((uint64_t) range.low - base - 1) / piece->step + 1;
	uint64_t high = LESSER(((uint64_t) range.high - base) / piece->step, piece->null_code - 1);
	bool only_nulls = piece->has_nulls && !piece->null_code;
	bool any = range.high >= piece->base && low <= high && !only_nulls;
	bool nulls = range.takes_nulls && piece->has_nulls;

	*codes = any ? (CodeRange){low, high - low, nulls ? piece->null_code : low}
	             : (CodeRange){piece->null_code, 0, piece->null_code};
	return any || nulls;
}

void
piece_sieve(const Piece *piece, WordRange range, uint32_t first, int count, uint8_t *flags)
{
	const void *codes = piece->codes + (size_t) first * piece->width;
	CodeRange passing;

	ASSERT(!piece->dictionary && !piece->has_references);
	if (!codes_in(piece, range, &passing))
		memset(flags, 0, (size_t) count);
	else if (piece->width == 1)
		sieve_bytes(codes, passing, count, flags);
	else if (piece->width == 2)
		sieve_pairs(codes, passing, count, flags);
	else if (piece->width == 4)
		sieve_quads(codes, passing, count, flags);
	else if (piece->width == 8)
		sieve_words(codes, passing, count, flags);
}
