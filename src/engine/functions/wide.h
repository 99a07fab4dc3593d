/*
 * wide.h
 *	  Arithmetic on 128-bit mantissas, for the numeric kernels.
 */
#ifndef RDBE_ENGINE_FUNCTIONS_WIDE_H
#define RDBE_ENGINE_FUNCTIONS_WIDE_H

#include "engine/functions/functions.h"
#include "engine/types/decimal.h"

#define WIDE_MAX_DIGITS 38

typedef __int128 Wide;

/* For exponents from 0 to WIDE_MAX_DIGITS. */
ALWAYS_INLINE Wide
wide_power_of_ten(int exponent)
{
	Wide power = powers_of_ten[LESSER(exponent, 18)];

	for (exponent -= 18; exponent > 0; exponent -= 18)
		power *= powers_of_ten[LESSER(exponent, 18)];
	return power;
}

ALWAYS_INLINE Wide
wide_magnitude(Wide value)
{
	return value < 0 ? -value : value;
}

/* The number of decimal digits of a magnitude; 1233 / 4096 is just under log10(2). */
ALWAYS_INLINE int
wide_count_digits(Wide magnitude)
{
	uint64_t high = (uint64_t) (magnitude >> 64);
	int estimate = (high ? 64 + bit_width(high) : bit_width((uint64_t) magnitude)) * 1233 >> 12;

	return estimate + (magnitude >= wide_power_of_ten(estimate));
}

/* The weight of the first digit that PostgreSQL would store for a number, in base 10,000. */
ALWAYS_INLINE int
wide_weight(Wide magnitude, int scale)
{
	return magnitude ? (wide_count_digits(magnitude) - 1 - scale) >> 2 : 0;
}

/* Multiplies by a power of ten, or returns false if the product does not fit. */
ALWAYS_INLINE bool
wide_shift(Wide *value, int64_t places)
{
	return !places || (places <= WIDE_MAX_DIGITS &&
	                   !__builtin_mul_overflow(*value, wide_power_of_ten((int) places), value));
}

/* Divides a magnitude by a positive number, in 64 bits if it can. */
ALWAYS_INLINE Wide
wide_divide(Wide dividend, Wide divisor, Wide *remainder)
{
	Wide quotient = (dividend | divisor) >> 64
	                    ? (Wide) ((unsigned __int128) dividend / (unsigned __int128) divisor)
	                    : (uint64_t) dividend / (uint64_t) divisor;

	*remainder = dividend - quotient * divisor;
	return quotient;
}

/* decimal_widen() and decimal_narrow() with the small case inline. */
ALWAYS_INLINE bool
wide_of(Word word, WideDecimal *wide)
{
	*wide = (WideDecimal){decimal_mantissa(word), decimal_scale(word)};
	return LIKELY(!decimal_is_big(word)) || decimal_widen(word, wide);
}

ALWAYS_INLINE Word
wide_word(Wide mantissa, int scale, Arena *arena)
{
	if (LIKELY(scale <= DECIMAL_MAX_SCALE && mantissa == (int64_t) mantissa &&
	           decimal_fits((int64_t) mantissa)))
		return decimal_small((int64_t) mantissa, scale);
	return decimal_narrow((WideDecimal){mantissa, scale}, arena);
}

#endif
