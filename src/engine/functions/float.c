/*
 * float.c
 *	  Kernels for float4 and float8.
 *
 * A float4 is widened first.  A double has more than twice its precision, so rounding the result of
 * +, -, * or / back to float4 gives what float4 arithmetic would (Figueroa, "When is double
 * rounding innocuous?", 1995).  Results are classified by their bits, which vectorizes.
 */
#include "engine/functions/functions.h"

#include <math.h>

#define INFINITY_BITS INT64_C(0x7FF0000000000000)
#define NAN_BITS INT64_C(0x7FF8000000000000)

ALWAYS_INLINE Word
magnitude(Word word)
{
	return word & INT64_MAX;
}

/* An integer that is ordered as SQL orders the float: the zeros alike, all NaNs last. */
ALWAYS_INLINE int64_t
rank(Word word)
{
	Word sign = sign_mask(word);

	return magnitude(word) > INFINITY_BITS ? NAN_BITS : (magnitude(word) ^ sign) - sign;
}

ALWAYS_INLINE bool
compare(Operands in, Word *out)
{
	*out = outcome(in.option, (rank(in.a) < rank(in.b)), (rank(in.a) > rank(in.b)));
	return true;
}
BRANCHLESS_KERNEL(float_compare, compare)

ALWAYS_INLINE bool
canonical(Operands in, Word *out)
{
	*out = magnitude(in.a) > INFINITY_BITS ? NAN_BITS : magnitude(in.a) ? in.a : 0;
	return true;
}
BRANCHLESS_KERNEL(float_canonical, canonical)

ALWAYS_INLINE bool
widen(Operands in, Word *out)
{
	*out = word_from_double(word_to_float(in.a));
	return true;
}
BRANCHLESS_KERNEL(float4_widen, widen)

/*
 * Stores a result in the length that the option asks for.  An infinity from finite operands is an
 * overflow, and a zero that "may_vanish" does not explain is an underflow.
 */
ALWAYS_INLINE bool
store(Operands in, double result, bool may_vanish, Word *out)
{
	Word stored = magnitude(word_from_double(in.option == 4 ? (float) result : result));
	bool may_be_infinite = (magnitude(in.a) == INFINITY_BITS) | (magnitude(in.b) == INFINITY_BITS);

	*out = in.option == 4 ? word_from_float((float) result) : word_from_double(result);
	return ((stored != INFINITY_BITS) | may_be_infinite) & ((stored != 0) | may_vanish);
}

/* Defines a kernel with a vector loop for each length of the result. */
#define FLOAT_KERNEL(name, function)                                                               \
	ALWAYS_INLINE bool function##4(Operands in, Word * out)                                        \
	{                                                                                              \
		in.option = 4;                                                                             \
		return function(in, out);                                                                  \
	}                                                                                              \
	ALWAYS_INLINE bool function##8(Operands in, Word * out)                                        \
	{                                                                                              \
		in.option = 8;                                                                             \
		return function(in, out);                                                                  \
	}                                                                                              \
	VECTOR_LOOP(name##4, function##4)                                                              \
	VECTOR_LOOP(name##8, function##8)                                                              \
	void name(Call *call)                                                                          \
	{                                                                                              \
		if (!(call->option == 4 ? name##4 : name##8)(call))                                        \
			call_each_row(call, function);                                                         \
	}

ALWAYS_INLINE bool
add(Operands in, Word *out)
{
	return store(in, word_to_double(in.a) + word_to_double(in.b), true, out);
}
FLOAT_KERNEL(float_add, add)

ALWAYS_INLINE bool
subtract(Operands in, Word *out)
{
	return store(in, word_to_double(in.a) - word_to_double(in.b), true, out);
}
FLOAT_KERNEL(float_subtract, subtract)

ALWAYS_INLINE bool
multiply(Operands in, Word *out)
{
	return store(in, word_to_double(in.a) * word_to_double(in.b),
	             (magnitude(in.a) == 0) | (magnitude(in.b) == 0), out);
}
FLOAT_KERNEL(float_multiply, multiply)

ALWAYS_INLINE bool
divide(Operands in, Word *out)
{
	return store(in, word_to_double(in.a) / word_to_double(in.b), magnitude(in.a) == 0, out) &
	       (magnitude(in.b) != 0);
}
FLOAT_KERNEL(float_divide, divide)

ALWAYS_INLINE bool
narrow(Operands in, Word *out)
{
	in.option = 4;
	return store(in, word_to_double(in.a), magnitude(in.a) == 0, out);
}
BRANCHLESS_KERNEL(float_narrow, narrow)

/* These two need only the sign bit, so they take a float4 as it is. */
ALWAYS_INLINE Word
sign_bits(int length)
{
	return length == 4 ? INT32_MIN : INT64_MIN;
}

ALWAYS_INLINE bool
negate(Operands in, Word *out)
{
	*out = in.a ^ sign_bits(in.option);
	return true;
}
ROW_KERNEL(float_negate, negate)

ALWAYS_INLINE bool
absolute(Operands in, Word *out)
{
	*out = in.a & ~sign_bits(in.option);
	return true;
}
ROW_KERNEL(float_absolute, absolute)

ALWAYS_INLINE bool
square_root(Operands in, Word *out)
{
	if (word_to_double(in.a) < 0)
		return false;
	*out = word_from_double(sqrt(word_to_double(in.a)));
	return true;
}
ROW_KERNEL(float_square_root, square_root)

#define ROUNDING_KERNEL(name, function)                                                            \
	ALWAYS_INLINE bool name##_row(Operands in, Word *out)                                          \
	{                                                                                              \
		*out = word_from_double(function(word_to_double(in.a)));                                   \
		return true;                                                                               \
	}                                                                                              \
	BRANCHLESS_KERNEL(name, name##_row)

ROUNDING_KERNEL(float_round, rint)
ROUNDING_KERNEL(float_truncate, trunc)
ROUNDING_KERNEL(float_floor, floor)
ROUNDING_KERNEL(float_ceiling, ceil)

ALWAYS_INLINE bool
from_integer(Operands in, Word *out)
{
	*out = in.option == 4 ? word_from_float((float) in.a) : word_from_double((double) in.a);
	return true;
}
FLOAT_KERNEL(float_from_integer, from_integer)

ALWAYS_INLINE bool
to_integer(Operands in, Word *out)
{
	double whole = rint(word_to_double(in.a));

	return fabs(whole) < 0x1p63 && integer_fits(*out = (Word) whole, in.option);
}
ROW_KERNEL(float_to_integer, to_integer)
