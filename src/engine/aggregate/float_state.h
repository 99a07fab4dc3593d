/*
 * float_state.h
 *	  Exact sums of doubles and of their squares, in a few words of a group's row.
 *
 * A sum that is never rounded cannot depend on the order of its terms.  A double is an integer of
 * 53 bits times a power of two, so its sums are integers too, but of more than 2,000 bits.  The
 * values of a real column are of similar size and need few of those.  So a state holds a window:
 * the sum and the sum of squares as short integers, in a unit that its base gives.  Adding a value
 * whose exponent is from the base to WINDOW_SPAN above it takes a shift and an addition.
 *
 * For any other value the window moves.  What it then cannot keep, or has no more room for, goes to
 * the state's annex: long integers outside the row, which cover the exponents that have occurred.
 * How a total is divided between the two depends on the order of the rows, but the total does not.
 */
#ifndef RDBE_ENGINE_AGGREGATE_FLOAT_STATE_H
#define RDBE_ENGINE_AGGREGATE_FLOAT_STATE_H

#include "engine/aggregate/accumulator.h"
#include "engine/types/limbs.h"

/* How much of a FloatState exists, in words. */
typedef enum FloatShape
{
	SHAPE_SUM = 2,
	SHAPE_MEAN = 3,
	SHAPE_VARIANCE = 6
} FloatShape;

#define SQUARES_LIMBS 3

/*
 * All zeros at first.  "high" and "low" are one integer: the sum, above a header of HEADER_BITS.
 * In a state with an annex, "low" refers to that as a big decimal would, so that it is copied and
 * spilled with the row, and the low word of the sum is in the annex.
 */
typedef struct FloatState
{
	Limb high;
	Limb low;
	Limb count;
	Limb squares[SQUARES_LIMBS];
} FloatState;

#define FLOAT_STATE_REFERENCE 1 /* the word that may refer to an annex */

#define HEADER_BITS 16
#define HEADER_MASK 0xFFFF
#define HAS_ANNEX 0x0001 /* set in a reference, and never in a header */
#define SAW_PLUS_INFINITY 0x0002
#define SAW_MINUS_INFINITY 0x0004
#define SAW_NAN (SAW_PLUS_INFINITY | SAW_MINUS_INFINITY)
#define SAW_MINUS_ZERO 0x8000
#define BASE_MASK                                                                                  \
	0x07F8 /* a biased exponent and a multiple of BASE_STEP; 0 while there is none                 \
	        */

#define BASE_STEP 8
#define WINDOW_SPAN 41 /* so that a square has at most 188 bits */

/* No window reaches the values from 2^475 on, whose squared deviations could overflow. */
#define GREATEST_BASE 1456

/* A double is its significand times 2 to the power of its biased exponent plus this. */
#define UNIT_EXPONENT (-1075)
#define FRACTION_BITS 52

/* A varlena.  The limbs of the sum are followed by twice as many of the squares, if any. */
typedef struct __attribute__((packed, may_alias)) Annex
{
	uint32_t varlena_header;
	uint8_t first;  /* the sum's unit has the biased exponent first * LIMB_BITS */
	uint8_t length; /* of the sum */
	uint16_t padding;
	Limb low;
	Limb limbs[];
} Annex;

ALWAYS_INLINE Annex *
float_state_annex(const FloatState *state)
{
	return UNLIKELY(state->low & HAS_ANNEX) ? (Annex *) (state->low >> DECIMAL_SCALE_BITS) : NULL;
}

/* The word with the header and the lowest bits of the sum. */
ALWAYS_INLINE Limb *
float_state_low(const FloatState *state)
{
	return UNLIKELY(state->low & HAS_ANNEX) ? &float_state_annex(state)->low : (Limb *) &state->low;
}

ALWAYS_INLINE int
biased_exponent(Word value)
{
	return (int) ((uint64_t) value << 1 >> (FRACTION_BITS + 1));
}

/* With the value's sign.  That of a denormal or a zero has the unit of exponent 1. */
ALWAYS_INLINE int64_t
significand_of(Word value)
{
	int64_t fraction = value & ((INT64_C(1) << FRACTION_BITS) - 1), sign = value >> 63;
	int64_t magnitude = fraction | (int64_t) (biased_exponent(value) != 0) << FRACTION_BITS;

	return (magnitude ^ sign) - sign;
}

/* A base for values up to about this exponent.  Most of the window is for smaller ones. */
ALWAYS_INLINE int
base_for(int exponent)
{
	return CLAMP((exponent - WINDOW_SPAN + BASE_STEP + 3) & -BASE_STEP, BASE_STEP, GREATEST_BASE);
}

/* Might one more addition overflow the window? */
ALWAYS_INLINE bool
window_is_full(const FloatState *state, FloatShape shape)
{
	uint64_t tops = state->high + (UINT64_C(1) << 61);

	return (shape == SHAPE_VARIANCE ? tops | state->squares[SQUARES_LIMBS - 1] : tops) >> 62;
}

ALWAYS_INLINE void
window_add_sum(FloatState *state, Limb *low, uint64_t old_low, uint64_t add_low, uint64_t add_high)
{
	uint64_t new_low;
	uint64_t high = state->high + add_high + __builtin_add_overflow(old_low, add_low, &new_low);

	*low = new_low;
	state->high = high;
}

ALWAYS_INLINE void
window_add_squares(FloatState *state, uint64_t lowest, TwoLimbs upper)
{
	uint64_t first = state->squares[0] + lowest;

	upper += ((TwoLimbs) state->squares[2] << LIMB_BITS | state->squares[1]) + (first < lowest);
	state->squares[0] = first;
	state->squares[1] = (uint64_t) upper;
	state->squares[2] = (uint64_t) (upper >> LIMB_BITS);
}

/* A value in the units of some window: two words to add to the sum, and its absolute value. */
typedef struct Term
{
	uint64_t low;
	uint64_t high;
	uint64_t root_low;
	uint64_t root_high;
} Term;

/* The shift is the value's exponent less the base, and at most WINDOW_SPAN. */
ALWAYS_INLINE Term
term_of(Word value, uint64_t shift)
{
	int64_t significand = significand_of(value);
	uint64_t magnitude = (uint64_t) (significand < 0 ? -significand : significand);

	return (Term){(uint64_t) significand << HEADER_BITS << shift,
	              (uint64_t) (significand >> (LIMB_BITS - HEADER_BITS - shift)), magnitude << shift,
	              magnitude >> 1 >> (LIMB_BITS - 1 - shift)};
}

/* Adds a term to a window whose low word is taken to be "old_low". */
ALWAYS_INLINE void
window_add(FloatState *state, FloatShape shape, Limb *low, uint64_t old_low, Term term)
{
	window_add_sum(state, low, old_low, term.low, term.high);
	if (shape == SHAPE_VARIANCE)
	{
		TwoLimbs square = (TwoLimbs) term.root_low * term.root_low;

		window_add_squares(
		    state, (uint64_t) square,
		    (TwoLimbs) term.root_low * (2 * term.root_high) +
		        ((TwoLimbs) (term.root_high * term.root_high) << LIMB_BITS | square >> LIMB_BITS));
	}
}

/* Moves the window's contents to the annex. */
extern void float_state_flush(FloatState *state, FloatShape shape, const StateArenas *arenas);

/*
 * Adds a value that is outside the window, without counting it.  Once there is an annex, the window
 * follows the value only if it is told to.
 */
extern void float_state_add_outlier(FloatState *state, FloatShape shape, Word value, bool follow,
                                    const StateArenas *arenas);

/* Adds any other state, except for its count. */
extern void float_state_merge(FloatState *state, const FloatState *other, FloatShape shape,
                              const StateArenas *arenas);

/* What a state's finite values come to, each rounded once. */
typedef struct FloatTotals
{
	double sum;
	Scaled spread; /* count * sum of squares - square of sum; for a mean, only if that is huge */
} FloatTotals;

/* The totals of long integers, which are overwritten.  There are twice as many limbs of squares. */
ALWAYS_INLINE FloatTotals
float_totals_of(Limb *sum, Limb *squares, int length, int base, uint64_t count)
{
	bool negative = limbs_make_positive(sum, length);
	double magnitude = scaled_value(limbs_round(sum, length, base + UNIT_EXPONENT));
	FloatTotals totals = {word_to_double(word_from_double(magnitude) | (negative ? INT64_MIN : 0))};

	if (!squares)
		return totals;
	limbs_multiply(squares, 2 * length, count);
	limbs_subtract_square(squares, sum, length);
	if (!limbs_sign(squares, 2 * length))
		totals.spread = limbs_round(squares, 2 * length, 2 * (base + UNIT_EXPONENT));
	return totals;
}

extern FloatTotals float_totals_with_annex(const FloatState *state, FloatShape shape);

/* The sum in a window, without the header. */
ALWAYS_INLINE __int128
window_sum(const FloatState *state)
{
	return (__int128) ((TwoLimbs) state->high << LIMB_BITS | *float_state_low(state)) >>
	       HEADER_BITS;
}

ALWAYS_INLINE FloatTotals
float_state_totals(const FloatState *state, FloatShape shape)
{
	if (float_state_annex(state))
		return float_totals_with_annex(state, shape);

	Limb sum[] = {(uint64_t) window_sum(state), (uint64_t) (window_sum(state) >> LIMB_BITS)};
	int base = (int) (state->low & BASE_MASK);

	if (shape != SHAPE_VARIANCE)
		return float_totals_of(sum, NULL, 2, base, 0);

	Limb squares[] = {state->squares[0], state->squares[1], state->squares[2], 0};

	return float_totals_of(sum, squares, 2, base, state->count);
}

#endif
