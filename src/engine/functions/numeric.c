/*
 * numeric.c
 *	  Kernels for comparing and computing with numerics.
 *
 * A column usually has one display scale, and so has what is computed from it.  The vector loops
 * bet on the scales of the first row, and work on whole words with no unpacking.  If a row breaks
 * the bet or overflows, the batch is done again row by row in 128 bits.
 */
#include "engine/functions/wide.h"

#include "engine/types/digits.h"
#include "engine/types/numeric_format.h"

#define NUMERIC_MAX_SCALE STORED_LONG_SCALE_MASK

/* A quotient has at least this many significant digits, and at most this scale. */
#define QUOTIENT_DIGITS 16
#define QUOTIENT_MAX_SCALE 1000

/* Work on numbers with more decimal digits on one side of the point is left to the host. */
#define LONGEST_SIDE 400

/* Is the number so short that adding it is quick, and no sum of two overflows? */
static bool
is_short(Word word)
{
	Digits number;

	if (!decimal_is_big(word))
		return true;
	digits_of_word(word, &number);
	return number.weight < LONGEST_SIDE / DIGIT_WIDTH && number.scale <= LONGEST_SIDE;
}

ALWAYS_INLINE bool
has_many_digits(Word word)
{
	return decimal_is_big(word) && varlena_size(value_reference(FORM_DECIMAL, word)) > LONGEST_SIDE;
}

/* A decimal's word without its scale, which is the mantissa times 64. */
ALWAYS_INLINE int64_t
unscaled(Word word)
{
	return word & ~DECIMAL_BIG;
}

/* How one side's words are brought to the scale of the result. */
typedef struct Side
{
	int64_t scale;
	int64_t factor;
	int64_t limit; /* of what can be multiplied by the factor */
} Side;

/* Computes one row from unscaled words of the given scale. */
typedef bool (*AlignedFunction)(int64_t a, int64_t b, int64_t scale, int option, Word *out);

static Side
side_for(int scale, int result_scale)
{
	int64_t factor = powers_of_ten[result_scale - scale];

	return (Side){scale, factor, INT64_MAX / factor};
}

ALWAYS_INLINE bool
align_side(Side side, Word word, int64_t *aligned)
{
	*aligned = (int64_t) ((uint64_t) unscaled(word) * (uint64_t) side.factor);
	return ((word & DECIMAL_BIG) == side.scale) & (unscaled(word) <= side.limit) &
	       (unscaled(word) >= -side.limit);
}

/* Tries all rows on the bet that they have the scales of the first. */
ALWAYS_INLINE bool
all_aligned(const Call *call, AlignedFunction function)
{
	const Word *a = call->args[0].values, *b = call->args[1].values;
	Word *out = call->out;
	int count = call->count, option = call->option;
	int scale = GREATER(decimal_scale(a[0]), decimal_scale(b[0]));
	int least = LESSER(decimal_scale(a[0]), decimal_scale(b[0]));
	Word lost = 0;

	if (scale == DECIMAL_BIG || scale - least > 18)
		return false;
	if (scale == least)
	{
#pragma GCC ivdep
		for (int i = 0; i < count; i++)
			lost |= (((a[i] ^ scale) | (b[i] ^ scale)) & DECIMAL_BIG) |
			        !function(unscaled(a[i]), unscaled(b[i]), scale, option, &out[i]);
		return !lost;
	}

	Side left = side_for(decimal_scale(a[0]), scale), right = side_for(decimal_scale(b[0]), scale);

#pragma GCC ivdep
	for (int i = 0; i < count; i++)
	{
		int64_t x, y;

		lost |= !(align_side(left, a[i], &x) & align_side(right, b[i], &y));
		lost |= !function(x, y, scale, option, &out[i]);
	}
	return !lost;
}

#define ALIGNED_KERNEL(name, quick, thorough)                                                      \
	VECTORIZED static bool name##_quickly(const Call *call)                                        \
	{                                                                                              \
		return all_aligned(call, quick);                                                           \
	}                                                                                              \
	TWO_PASS_KERNEL(name, thorough)

/* Widens both operands to the greater of their scales. */
ALWAYS_INLINE bool
widen_aligned(Operands in, Wide *a, Wide *b, int *scale)
{
	WideDecimal x, y;

	if (!wide_of(in.a, &x) || !wide_of(in.b, &y))
		return false;
	*scale = GREATER(x.scale, y.scale);
	*a = x.mantissa;
	*b = y.mantissa;
	return wide_shift(a, *scale - x.scale) && wide_shift(b, *scale - y.scale);
}

ALWAYS_INLINE bool
compare_aligned(int64_t a, int64_t b, int64_t scale, int option, Word *out)
{
	*out = outcome(option, (a < b), (a > b));
	return true;
}

ALWAYS_INLINE bool
compare(Operands in, Word *out)
{
	if (has_many_digits(in.a) && has_many_digits(in.b))
		return false;
	*out = outcome_of_order(in.option, decimal_compare(in.a, in.b));
	return true;
}
ALIGNED_KERNEL(numeric_compare, compare_aligned, compare)

/* This cannot defer.  The stand-in for NULLs is the first row's value, so that is done once. */
void
numeric_canonical(Call *call)
{
	const Word *in = call->args[0].values;
	Word *out = call->out;

	for (int i = 0, count = call->count; i < count; i++)
		out[i] = !decimal_scale(in[i]) ? in[i]
		         : decimal_is_big(in[i]) && i && in[i] == in[0]
		             ? out[0]
		             : decimal_canonical(in[i], call->arena);
}

ALWAYS_INLINE bool
add_aligned(int64_t a, int64_t b, int64_t scale, int option, Word *out)
{
	return add_exactly(a | scale, b, out);
}

ALWAYS_INLINE bool
add(Operands in, Word *out)
{
	Wide a, b;
	int scale;

	if (widen_aligned(in, &a, &b, &scale) && !__builtin_add_overflow(a, b, &a))
		*out = wide_word(a, scale, in.arena);
	else if (is_short(in.a) && is_short(in.b))
		*out = decimal_add(in.a, in.b, in.arena);
	else
		return false;
	return true;
}
ALIGNED_KERNEL(numeric_plus, add_aligned, add)

ALWAYS_INLINE bool
subtract_aligned(int64_t a, int64_t b, int64_t scale, int option, Word *out)
{
	return subtract_exactly(a | scale, b, out);
}

ALWAYS_INLINE bool
subtract(Operands in, Word *out)
{
	Wide a, b;
	int scale;

	if (!widen_aligned(in, &a, &b, &scale) || __builtin_sub_overflow(a, b, &a))
		return false;
	*out = wide_word(a, scale, in.arena);
	return true;
}
ALIGNED_KERNEL(numeric_minus, subtract_aligned, subtract)

/* Multiplies with wraparound, and tells afterwards from the operands' widths that none occurred. */
VECTORIZED static bool
numeric_times_quickly(const Call *call)
{
	const Word *a = call->args[0].values, *b = call->args[1].values;
	Word *out = call->out;
	int count = call->count;
	uint64_t a_bits = 0, b_bits = 0, scales = 0;

#pragma GCC ivdep
	for (int i = 0; i < count; i++)
	{
		uint64_t scale = (uint64_t) (a[i] & DECIMAL_BIG) + (uint64_t) (b[i] & DECIMAL_BIG);

		out[i] = (Word) ((uint64_t) unscaled(a[i]) * (uint64_t) decimal_mantissa(b[i]) | scale);
		a_bits |= (uint64_t) (a[i] ^ sign_mask(a[i]));
		b_bits |= (uint64_t) (b[i] ^ sign_mask(b[i]));
		scales |= scale + 1;
	}
	return scales <= DECIMAL_BIG &&
	       bit_width(a_bits | DECIMAL_BIG) + bit_width(b_bits >> DECIMAL_SCALE_BITS) < 63;
}

ALWAYS_INLINE bool
multiply(Operands in, Word *out)
{
	WideDecimal a, b;
	Wide product;

	if (!wide_of(in.a, &a) || !wide_of(in.b, &b) || a.scale + b.scale > NUMERIC_MAX_SCALE ||
	    __builtin_mul_overflow(a.mantissa, b.mantissa, &product))
		return false;
	*out = wide_word(product, a.scale + b.scale, in.arena);
	return true;
}
TWO_PASS_KERNEL(numeric_times, multiply)

/* The first digit that PostgreSQL would store for a number, and its weight. */
static int
leading_digit(Wide magnitude, int scale, int *weight)
{
	Wide rest;

	*weight = wide_weight(magnitude, scale);

	int places = magnitude ? scale + DIGIT_WIDTH * *weight : 0;

	return (int) (places <= 0 ? magnitude * powers_of_ten[-places]
	                          : wide_divide(magnitude, wide_power_of_ten(places), &rest));
}

/* The display scale that PostgreSQL gives a quotient of two magnitudes. */
static int
quotient_scale(WideDecimal a, WideDecimal b)
{
	int a_weight, b_weight;
	bool is_smaller = leading_digit(a.mantissa, a.scale, &a_weight) <=
	                  leading_digit(b.mantissa, b.scale, &b_weight);
	int scale = QUOTIENT_DIGITS - DIGIT_WIDTH * (a_weight - b_weight - is_smaller);

	return GREATER(scale, GREATER(a.scale, b.scale));
}

/* Long division, which brings down at each step as many zeros as 128 bits have room for. */
static bool
divide(Operands in, Word *out)
{
	WideDecimal a, b;

	if (!wide_of(in.a, &a) || !wide_of(in.b, &b) || !b.mantissa)
		return false;

	bool negative = (a.mantissa < 0) != (b.mantissa < 0);

	a.mantissa = wide_magnitude(a.mantissa);
	b.mantissa = wide_magnitude(b.mantissa);

	int scale = quotient_scale(a, b);
	int zeros = scale - a.scale + b.scale;
	Wide quotient = 0, rest = a.mantissa;

	if (scale > QUOTIENT_MAX_SCALE)
		return false;
	do
	{
		int step = LESSER(zeros, WIDE_MAX_DIGITS - wide_count_digits(rest));

		if ((!step && zeros && rest < b.mantissa) || !wide_shift(&quotient, step) ||
		    __builtin_add_overflow(quotient,
		                           wide_divide(rest * wide_power_of_ten(step), b.mantissa, &rest),
		                           &quotient))
			return false;
		zeros -= step;
	} while (zeros);

	if (__builtin_add_overflow(quotient, rest >= b.mantissa - rest, &quotient))
		return false;
	*out = wide_word(negative ? -quotient : quotient, scale, in.arena);
	return true;
}
ROW_KERNEL(numeric_divide, divide)

ALWAYS_INLINE bool
modulo(Operands in, Word *out)
{
	Wide a, b, rest;
	int scale;

	if (!widen_aligned(in, &a, &b, &scale) || !b)
		return false;
	wide_divide(wide_magnitude(a), wide_magnitude(b), &rest);
	*out = wide_word(a < 0 ? -rest : rest, scale, in.arena);
	return true;
}
ROW_KERNEL(numeric_modulo, modulo)

ALWAYS_INLINE bool
negate(Operands in, Word *out)
{
	WideDecimal a;

	if (!wide_of(in.a, &a))
		return false;
	*out = wide_word(-a.mantissa, a.scale, in.arena);
	return true;
}
ROW_KERNEL(numeric_negate, negate)

ALWAYS_INLINE bool
absolute(Operands in, Word *out)
{
	WideDecimal a;

	if (!wide_of(in.a, &a))
		return false;
	*out = wide_word(wide_magnitude(a.mantissa), a.scale, in.arena);
	return true;
}
ROW_KERNEL(numeric_absolute, absolute)
