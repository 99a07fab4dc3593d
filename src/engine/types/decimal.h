/*
 * decimal.h
 *	  PostgreSQL's numeric type in a word, display scale included.
 *
 * A small decimal is mantissa << 6 | scale, worth mantissa / 10^scale.  Two small decimals of one
 * scale therefore compare as their words do.  Any other value (more digits, NaN, an infinity) is
 * big: address << 6 | DECIMAL_BIG, where the address is that of a varlena: a numeric, or the
 * binary form of numeric_format.h.  A value that can be small always is.
 */
#ifndef RDBE_ENGINE_TYPES_DECIMAL_H
#define RDBE_ENGINE_TYPES_DECIMAL_H

#include "engine/vector/value.h"

#define DECIMAL_MAX_SCALE (DECIMAL_BIG - 1)
#define DECIMAL_MAX_MANTISSA (INT64_MAX >> DECIMAL_SCALE_BITS)

/* 10^0 to 10^18. */
extern const int64_t powers_of_ten[19];

ALWAYS_INLINE int
decimal_scale(Word word)
{
	return (int) (word & DECIMAL_BIG);
}

ALWAYS_INLINE bool
decimal_is_big(Word word)
{
	return decimal_scale(word) == DECIMAL_BIG;
}

ALWAYS_INLINE int64_t
decimal_mantissa(Word word)
{
	return word >> DECIMAL_SCALE_BITS;
}

/* Can the mantissa be that of a small decimal? */
ALWAYS_INLINE bool
decimal_fits(int64_t mantissa)
{
	return mantissa >= -DECIMAL_MAX_MANTISSA - 1 && mantissa <= DECIMAL_MAX_MANTISSA;
}

ALWAYS_INLINE Word
decimal_small(int64_t mantissa, int scale)
{
	return (Word) ((uint64_t) mantissa << DECIMAL_SCALE_BITS | (uint64_t) scale);
}

/* A finite decimal of up to 38 digits, for arithmetic that outgrows a word. */
typedef struct WideDecimal
{
	__int128 mantissa;
	int scale;
} WideDecimal;

/* Returns false for NaN, the infinities and more than 38 digits. */
extern bool decimal_widen(Word word, WideDecimal *wide);

/* The word for a wide decimal, whose scale may be anything from 0 to 16383. */
extern Word decimal_narrow(WideDecimal wide, Arena *arena);

/* The word for a numeric varlena that is not TOASTed, which it may refer to. */
extern Word decimal_from_numeric(const uint8_t *varlena);

/* The numeric varlena for a word. */
extern const uint8_t *decimal_to_numeric(Word word, Arena *arena);

/* Orders any two decimals as numeric_cmp does. */
extern int decimal_compare(Word a, Word b);

/* An abbreviation: where two ranks differ, they are ordered as their decimals are. */
extern uint64_t decimal_rank(Word word);

/* One form for all equal values: equal decimals give the same small word or the same bytes. */
extern Word decimal_canonical(Word word, Arena *arena);

/*
 * Exact arithmetic for aggregates.  A sum is what numeric_add gives; a product is NaN unless both
 * factors are finite.  Results may exceed numeric's limits, and must be confined before they leave.
 */
extern Word decimal_add(Word a, Word b, Arena *arena);
extern Word decimal_multiply(Word a, Word b, Arena *arena);

/*
 * Adds to a running total, in place if it can.  A total starts as 0.  It can be stored and copied
 * as a big decimal is, but only decimal_settle() can tell its value.
 */
extern Word decimal_accumulate(Word total, Word value, Arena *arena);
extern Word decimal_settle(Word total, Arena *arena);

/* Cuts off the places that numeric cannot hold, and fails if the value is too large for it. */
extern Word decimal_confine(Word word, Arena *arena);

#endif
