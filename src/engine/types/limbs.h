/*
 * limbs.h
 *	  Long integers in two's complement, as arrays of 64-bit limbs with the lowest first.
 *
 * The functions are inline so that their loops unroll where the lengths are constants.
 */
#ifndef RDBE_ENGINE_TYPES_LIMBS_H
#define RDBE_ENGINE_TYPES_LIMBS_H

#include <math.h>

#include "engine/vector/value.h"

#define LIMB_BITS 64

/* Limbs lie in rows and pages, which do not align them. */
typedef uint64_t Limb __attribute__((aligned(1), may_alias));
typedef unsigned __int128 TwoLimbs;

/* The limb that would follow the last: all ones for a negative number, else 0. */
ALWAYS_INLINE uint64_t
limbs_sign(const Limb *number, int length)
{
	return (uint64_t) ((int64_t) number[length - 1] >> (LIMB_BITS - 1));
}

/* Adds addend * 2^shift to a number that has room for the sum. */
ALWAYS_INLINE void
limbs_add(Limb *number, int length, const Limb *addend, int addend_length, int shift)
{
	uint64_t sign = limbs_sign(addend, addend_length), previous = 0, carry = 0;
	int first = shift / LIMB_BITS, bits = shift % LIMB_BITS;

	for (int i = 0; first + i < length; i++)
	{
		uint64_t limb = i < addend_length ? addend[i] : sign;
		uint64_t shifted = limb << bits | previous >> 1 >> (LIMB_BITS - 1 - bits);
		TwoLimbs sum = (TwoLimbs) number[first + i] + shifted + carry;

		number[first + i] = (uint64_t) sum;
		carry = (uint64_t) (sum >> LIMB_BITS);
		previous = limb;

		/* From here on the addend and the carry cancel out. */
		if (i >= addend_length && sign + carry == 0)
			break;
	}
}

/* Replaces a number by its absolute value, and tells whether it was negative. */
ALWAYS_INLINE bool
limbs_make_positive(Limb *number, int length)
{
	uint64_t sign = limbs_sign(number, length), carry = sign & 1;

	for (int i = 0; i < length; i++)
		carry = __builtin_add_overflow(number[i] ^ sign, carry, &number[i]);
	return sign != 0;
}

/* Multiplies a number that is not negative, and has room for the product. */
ALWAYS_INLINE void
limbs_multiply(Limb *number, int length, uint64_t factor)
{
	uint64_t carry = 0;

#pragma GCC unroll 4
	for (int i = 0; i < length; i++)
	{
		TwoLimbs product = (TwoLimbs) number[i] * factor + carry;

		number[i] = (uint64_t) product;
		carry = (uint64_t) (product >> LIMB_BITS);
	}
}

/* Subtracts the square of a root, which is not negative, from a number of twice its length. */
ALWAYS_INLINE void
limbs_subtract_square(Limb *number, const Limb *root, int length)
{
#pragma GCC unroll 2
	for (int i = 0; i < length; i++)
	{
		uint64_t borrow = 0;

#pragma GCC unroll 4
		for (int j = 0; i + j < 2 * length; j++)
		{
			TwoLimbs part = (TwoLimbs) root[i] * (j < length ? root[j] : 0) + borrow;

			borrow = (uint64_t) (part >> LIMB_BITS) +
			         __builtin_sub_overflow(number[i + j], (uint64_t) part, &number[i + j]);
		}
	}
}

/* A double with an exponent of any size: fraction * 2^exponent. */
typedef struct Scaled
{
	double fraction;
	int exponent;
} Scaled;

/* Rounds number * 2^exponent, which is not negative, to the nearest value of 53 bits. */
ALWAYS_INLINE Scaled
limbs_round(const Limb *number, int length, int exponent)
{
	uint64_t top = number[0], next = 0, lower = 0;
	int place = 0;

#pragma GCC unroll 4
	for (int i = 1; i < length; i++)
		if (number[i])
			place = i;
	if (place)
	{
		top = number[place];
		next = number[place - 1];
		for (int i = 0; i < place - 1; i++)
			lower |= number[i];
	}

	/* Keep 63 bits.  The last tells whether any were dropped, so the conversion rounds rightly. */
	int zeros = __builtin_clzll(top | 1);
	uint64_t leading = top << zeros | next >> 1 >> (LIMB_BITS - 1 - zeros);
	bool inexact = ((leading & 1) | next << zeros | lower) != 0;

	return (Scaled){(double) (int64_t) (leading >> 1 | inexact),
	                exponent + LIMB_BITS * place - zeros + 1};
}

/* The nearest double, which may be infinite. */
ALWAYS_INLINE double
scaled_value(Scaled number)
{
	if (UNLIKELY(number.exponent < -1022 || number.exponent > 1023))
		return ldexp(number.fraction, number.exponent);
	return number.fraction * word_to_double((Word) (number.exponent + 1023) << 52);
}

#endif
