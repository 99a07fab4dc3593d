/*
 * numeric_cast.c
 *	  Kernels that round numerics and convert them from and to other numbers.
 */
#include "engine/functions/wide.h"

#include <float.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>

#include "engine/functions/conversions.h"

/* The mantissa of a decimal at another scale, which may be negative. */
ALWAYS_INLINE bool
rescale(Word word, int64_t scale, Rounding rounding, Wide *mantissa)
{
	WideDecimal wide;
	Wide rest;

	if (!wide_of(word, &wide))
		return false;
	*mantissa = wide.mantissa;
	if (scale >= wide.scale)
		return wide_shift(mantissa, scale - wide.scale);
	if (wide.scale - scale > WIDE_MAX_DIGITS)
		return false;

	bool negative = wide.mantissa < 0;
	Wide unit = wide_power_of_ten((int) (wide.scale - scale));
	Wide kept = wide_divide(wide_magnitude(wide.mantissa), unit, &rest);

	if (rounding == ROUND_NEAREST)
		kept += rest >= unit - rest;
	else if (rounding == (negative ? ROUND_TO_FLOOR : ROUND_TO_CEILING))
		kept += rest != 0;
	*mantissa = negative ? -kept : kept;
	return true;
}

/* The word for a mantissa at such a scale. */
ALWAYS_INLINE bool
store(Wide mantissa, int64_t scale, Arena *arena, Word *out)
{
	if (scale > 1000 || !wide_shift(&mantissa, GREATER(-scale, 0)))
		return false;
	*out = wide_word(mantissa, (int) GREATER(scale, 0), arena);
	return true;
}

ALWAYS_INLINE bool
round_to_scale(Operands in, Word *out)
{
	Wide mantissa;

	return rescale(in.a, in.b, in.option, &mantissa) && store(mantissa, in.b, in.arena, out);
}
ROW_KERNEL(numeric_round_to_scale, round_to_scale)

ALWAYS_INLINE bool
round_whole(Operands in, Word *out)
{
	in.b = 0;
	return round_to_scale(in, out);
}
ROW_KERNEL(numeric_round_whole, round_whole)

/* The cast to numeric(p, s), whose type modifier is 4 + (p << 16 | s in 11 bits). */
ALWAYS_INLINE bool
constrain(Operands in, Word *out)
{
	int64_t modifier = in.b - 4;
	int64_t precision = modifier / 0x10000, scale = (modifier & 0x3FF) - (modifier & 0x400);
	Wide mantissa;

	return modifier >= 0 && rescale(in.a, scale, ROUND_NEAREST, &mantissa) &&
	       (precision > WIDE_MAX_DIGITS ||
	        wide_magnitude(mantissa) < wide_power_of_ten((int) precision)) &&
	       store(mantissa, scale, in.arena, out);
}
ROW_KERNEL(numeric_constrain, constrain)

ALWAYS_INLINE bool
from_small_integer(Operands in, Word *out)
{
	*out = decimal_small(in.a, 0);
	return decimal_mantissa(*out) == in.a;
}

ALWAYS_INLINE bool
from_integer(Operands in, Word *out)
{
	return store(in.a, 0, in.arena, out);
}
VECTOR_KERNEL(numeric_from_integer, from_small_integer, from_integer)

ALWAYS_INLINE bool
to_integer(Operands in, Word *out)
{
	Wide whole;

	return rescale(in.a, 0, ROUND_NEAREST, &whole) && whole == (int64_t) whole &&
	       integer_fits(*out = (int64_t) whole, in.option);
}
ROW_KERNEL(numeric_to_integer, to_integer)

/* A float becomes the decimal that it prints as, to the digits that its type guarantees. */
static bool
from_float(Operands in, Word *out)
{
	double value = in.option == 4 ? word_to_float(in.a) : word_to_double(in.a);
	int scale = (in.option == 4 ? FLT_DIG : DBL_DIG) - 1;
	int64_t mantissa = 0;
	char text[40];
	const char *next = text;

	if (!isfinite(value))
		return false;
	snprintf(text, sizeof(text), "%.*e", scale, value);
	for (; *next != 'e'; next++)
		if (*next >= '0' && *next <= '9')
			mantissa = mantissa * 10 + (*next - '0');
	for (scale -= atoi(next + 1); scale > 0 && mantissa % 10 == 0; scale--)
		mantissa /= 10;
	return store(value < 0 ? -mantissa : mantissa, scale, in.arena, out);
}
ROW_KERNEL(numeric_from_float, from_float)

/*
 * Divides by the fives of 10^scale in integers.  The quotient has more bits than a double, and its
 * last tells whether there was a remainder, so its conversion rounds rightly.
 */
static Word
divide_to_float(WideDecimal wide, int length)
{
	Wide magnitude = wide_magnitude(wide.mantissa), rest;
	int shift = 127 - (magnitude >> 64 ? 64 + bit_width((uint64_t) (magnitude >> 64))
	                                   : bit_width((uint64_t) magnitude));
	Wide quotient =
	    wide_divide(magnitude << shift, wide_power_of_ten(wide.scale) >> wide.scale, &rest);

	quotient |= rest != 0;
	if (wide.mantissa < 0)
		quotient = -quotient;
	return length == 4 ? word_from_float(ldexpf((float) quotient, -shift - wide.scale))
	                   : word_from_double(ldexp((double) quotient, -shift - wide.scale));
}

/* Has the C library round a decimal.  The text has no decimal point, so no locale matters. */
static Word
parse_float(WideDecimal wide, int length)
{
	const int64_t split = powers_of_ten[18];
	Wide low, high = wide_divide(wide_magnitude(wide.mantissa), split, &low);
	char text[64];

	snprintf(text, sizeof(text), "%s%d%018lld%018llde-%d", wide.mantissa < 0 ? "-" : "",
	         (int) (high / split), (long long) (high % split), (long long) low, wide.scale);
	return length == 4 ? word_from_float(strtof(text, NULL)) : word_from_double(strtod(text, NULL));
}

/*
 * Where both the mantissa and the power of ten are exact floats, their quotient is rounded rightly
 * (Clinger, "How to Read Floating Point Numbers Accurately", 1990).  At the scales taken here,
 * nothing underflows.
 */
bool
wide_to_float(WideDecimal wide, int length, Word *out)
{
	if (wide.scale > (length == 4 ? -FLT_MIN_10_EXP : -DBL_MIN_10_EXP))
		return false;

	Wide magnitude = wide_magnitude(wide.mantissa);
	int64_t mantissa = (int64_t) wide.mantissa;

	if (length == 8 && !(magnitude >> DBL_MANT_DIG) && wide.scale <= 18)
		*out = word_from_double((double) mantissa / (double) powers_of_ten[wide.scale]);
	else if (length == 4 && !(magnitude >> FLT_MANT_DIG) && wide.scale <= 10)
		*out = word_from_float((float) mantissa / (float) powers_of_ten[wide.scale]);
	else
		*out = wide.scale <= 30 ? divide_to_float(wide, length) : parse_float(wide, length);
	return true;
}

ALWAYS_INLINE bool
to_float(Operands in, Word *out)
{
	WideDecimal wide;

	return wide_of(in.a, &wide) && wide_to_float(wide, in.option, out);
}
ROW_KERNEL(numeric_to_float, to_float)
