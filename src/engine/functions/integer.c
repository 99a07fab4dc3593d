/*
 * integer.c
 *	  Kernels for integers, and comparisons of all types whose words are in order.
 *
 * Words are sign-extended, so one kernel serves all lengths and only checks the result's range.
 */
#include "engine/functions/functions.h"

ALWAYS_INLINE bool
compare(Operands in, Word *out)
{
	*out = outcome(in.option, (in.a < in.b), (in.a > in.b));
	return true;
}
BRANCHLESS_KERNEL(words_compare, compare)

ALWAYS_INLINE bool
compare_unsigned(Operands in, Word *out)
{
	in.a ^= INT64_MIN;
	in.b ^= INT64_MIN;
	return compare(in, out);
}
BRANCHLESS_KERNEL(unsigned_words_compare, compare_unsigned)

ALWAYS_INLINE bool
add(Operands in, Word *out)
{
	bool exact = add_exactly(in.a, in.b, out);

	return exact & integer_fits(*out, in.option);
}
BRANCHLESS_KERNEL(integer_add, add)

ALWAYS_INLINE bool
subtract(Operands in, Word *out)
{
	bool exact = subtract_exactly(in.a, in.b, out);

	return exact & integer_fits(*out, in.option);
}
BRANCHLESS_KERNEL(integer_subtract, subtract)

ALWAYS_INLINE bool
multiply_halves(Operands in, Word *out)
{
	*out = (Word) (int32_t) in.a * (int32_t) in.b;
	return integer_fits(in.a, 4) & integer_fits(in.b, 4) & integer_fits(*out, in.option);
}

ALWAYS_INLINE bool
multiply(Operands in, Word *out)
{
	return !__builtin_mul_overflow(in.a, in.b, out) && integer_fits(*out, in.option);
}
VECTOR_KERNEL(integer_multiply, multiply_halves, multiply)

/* Vector units have no integer division, but for 32 bits that of doubles truncates the same. */
ALWAYS_INLINE bool
divide_halves(Operands in, Word *out)
{
	int32_t divisor = (int32_t) in.b & INT32_MAX;

	*out = (int32_t) ((double) (int32_t) in.a / (divisor + !divisor));
	return integer_fits(in.a, 4) & (in.b > 0) & (in.b <= INT32_MAX);
}

ALWAYS_INLINE bool
is_divisible(Operands in)
{
	return in.b != 0 && (in.b != -1 || in.a != INT64_MIN);
}

ALWAYS_INLINE bool
divide(Operands in, Word *out)
{
	return is_divisible(in) && integer_fits(*out = in.a / in.b, in.option);
}
VECTOR_KERNEL(integer_divide, divide_halves, divide)

ALWAYS_INLINE bool
modulo_halves(Operands in, Word *out)
{
	Word quotient;
	bool done = divide_halves(in, &quotient);

	*out = (int32_t) ((uint32_t) in.a - (uint32_t) quotient * (uint32_t) in.b);
	return done;
}

ALWAYS_INLINE bool
modulo(Operands in, Word *out)
{
	if (!is_divisible(in))
		return false;
	*out = in.a % in.b;
	return true;
}
VECTOR_KERNEL(integer_modulo, modulo_halves, modulo)

ALWAYS_INLINE bool
negate(Operands in, Word *out)
{
	return subtract((Operands){.b = in.a, .option = in.option}, out);
}
BRANCHLESS_KERNEL(integer_negate, negate)

ALWAYS_INLINE bool
absolute(Operands in, Word *out)
{
	Word sign = sign_mask(in.a);

	return subtract((Operands){.a = in.a ^ sign, .b = sign, .option = in.option}, out);
}
BRANCHLESS_KERNEL(integer_absolute, absolute)

ALWAYS_INLINE bool
resize(Operands in, Word *out)
{
	*out = in.a;
	return integer_fits(in.a, in.option);
}
BRANCHLESS_KERNEL(integer_resize, resize)

ALWAYS_INLINE bool
to_bool(Operands in, Word *out)
{
	*out = in.a != 0;
	return true;
}
ROW_KERNEL(integer_to_bool, to_bool)
