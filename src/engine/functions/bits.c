/*
 * bits.c
 *	  Kernels for the bit operators of integers.
 */
#include "engine/functions/conversions.h"

ALWAYS_INLINE bool
conjunction(Operands in, Word *out)
{
	*out = in.a & in.b;
	return true;
}
BRANCHLESS_KERNEL(bits_and, conjunction)

ALWAYS_INLINE bool
disjunction(Operands in, Word *out)
{
	*out = in.a | in.b;
	return true;
}
BRANCHLESS_KERNEL(bits_or, disjunction)

ALWAYS_INLINE bool
difference(Operands in, Word *out)
{
	*out = in.a ^ in.b;
	return true;
}
BRANCHLESS_KERNEL(bits_xor, difference)

ALWAYS_INLINE bool
complement(Operands in, Word *out)
{
	*out = ~in.a;
	return true;
}
BRANCHLESS_KERNEL(bits_not, complement)

/* What a shift by the integer's width or more gives is up to the processor. */
ALWAYS_INLINE bool
shift_is_defined(Operands in)
{
	return (in.b >= 0) & (in.b < 8 * in.option);
}

ALWAYS_INLINE bool
shift_left(Operands in, Word *out)
{
	int unused = 64 - 8 * in.option;

	*out = (Word) ((uint64_t) in.a << (in.b & 63) << unused) >> unused;
	return shift_is_defined(in);
}
ROW_KERNEL(bits_shift_left, shift_left)

ALWAYS_INLINE bool
shift_right(Operands in, Word *out)
{
	*out = in.a >> (in.b & 63);
	return shift_is_defined(in);
}
ROW_KERNEL(bits_shift_right, shift_right)
