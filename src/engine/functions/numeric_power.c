/*
 * numeric_power.c
 *	  Kernels for the square roots and whole powers of numerics.
 *
 * PostgreSQL rounds a root correctly, so any exact method gives its digits.  Its powers are only
 * approximations once they need rounding, and those are left to it.
 */
#include "engine/functions/conversions.h"

#include <math.h>

#include "engine/functions/wide.h"
#include "engine/types/digits.h"
#include "engine/types/limbs.h"

/* A root or a power has about this many significant digits at least. */
#define LEAST_DIGITS 16

#define SQUARE_LIMBS 4
#define SQUARE_MAX_DIGITS (2 * WIDE_MAX_DIGITS - 1)

ALWAYS_INLINE double
approximately(const Limb *number)
{
	return scaled_value(limbs_round(number, SQUARE_LIMBS, 0));
}

/*
 * The integer nearest to the root of a positive number.  That is the r for which the number lies
 * above r^2 - r, and not above r^2 + r.  Each of Newton's steps gains some 50 bits.
 */
static Wide
nearest_root(const Limb *square)
{
	Wide root = (Wide) (sqrt(approximately(square)) + 0.5);

	for (;;)
	{
		Limb halves[2] = {(uint64_t) root, (uint64_t) (root >> LIMB_BITS)}, error[SQUARE_LIMBS];

		memcpy(error, square, sizeof(error));
		limbs_subtract_square(error, halves, 2);

		bool is_above = limbs_make_positive(error, SQUARE_LIMBS);

		if (!(error[2] | error[3]) &&
		    ((TwoLimbs) error[1] << LIMB_BITS | error[0]) <= (TwoLimbs) (root - is_above))
			return root;

		Wide step = (Wide) fmax(approximately(error) / (2 * (double) root) + 0.25, 1);

		root += is_above ? -step : step;
	}
}

/* The scale must be no less than the number's. */
static bool
root_at_scale(WideDecimal number, int scale, Arena *arena, Word *out)
{
	int zeros = 2 * scale - number.scale;
	Limb square[SQUARE_LIMBS] = {(uint64_t) number.mantissa,
	                             (uint64_t) (number.mantissa >> LIMB_BITS)};

	if (number.mantissa < 0 || wide_count_digits(number.mantissa) + zeros > SQUARE_MAX_DIGITS)
		return false;
	for (; zeros > 0; zeros -= 18)
		limbs_multiply(square, SQUARE_LIMBS, (uint64_t) powers_of_ten[LESSER(zeros, 18)]);
	*out = wide_word(number.mantissa ? nearest_root(square) : 0, scale, arena);
	return true;
}

ALWAYS_INLINE bool
square_root(Operands in, Word *out)
{
	WideDecimal a;

	if (!wide_of(in.a, &a))
		return false;

	int whole_digits = wide_weight(wide_magnitude(a.mantissa), a.scale) * DIGIT_WIDTH / 2 + 1;

	return root_at_scale(a, GREATER(LEAST_DIGITS - whole_digits, a.scale), in.arena, out);
}
ROW_KERNEL(numeric_square_root, square_root)

ALWAYS_INLINE bool
deviation(Operands in, Word *out)
{
	WideDecimal a;

	return wide_of(in.a, &a) && root_at_scale(a, a.scale, in.arena, out);
}
ROW_KERNEL(numeric_deviation, deviation)

/*
 * PostgreSQL's estimate of the logarithm of a power.  It is made from the same stored digits, so
 * that it is rounded to the same side of an integer.
 */
static int
estimated_logarithm(Word base, int exponent)
{
	Digits number;

	digits_of_word(base, &number);
	if (!number.count)
		return 0;

	int used = LESSER(number.count, LEAST_DIGITS / DIGIT_WIDTH);
	double leading = digit_at(&number, 0);

	for (int i = 1; i < used; i++)
		leading = leading * DIGIT_BASE + digit_at(&number, i);
	return (int) (exponent * (log10(leading) + (number.weight + 1 - used) * DIGIT_WIDTH));
}

ALWAYS_INLINE bool
whole_power(Operands in, Word *out)
{
	WideDecimal base = {decimal_mantissa(in.a), decimal_scale(in.a)};
	Wide power = 1;

	if (!is_small_exponent(in.b) || decimal_is_big(in.a))
		return false;

	int exponent = (int) decimal_mantissa(in.b);
	int scale =
	    GREATER(LEAST_DIGITS - (in.option ? estimated_logarithm(in.a, exponent) : 0), base.scale);

	if (exponent * base.scale > scale || !wide_shift(&power, scale - exponent * base.scale))
		return false;
	for (int i = 0; i < exponent; i++)
		if (__builtin_mul_overflow(power, base.mantissa, &power))
			return false;
	*out = wide_word(power, scale, in.arena);
	return true;
}
ROW_KERNEL(numeric_whole_power, whole_power)
