/*
 * bit_accumulator.c
 *	  The bitwise AND, OR and XOR of integers.
 */
#include "engine/aggregate/accumulators.h"

static StateShape
bits_shape(const ValueType *arguments)
{
	static const ValueType bits = {FORM_WORD, 8};

	return (StateShape){1, &bits, arguments[0]};
}

#define DEFINE_BITS(name, op, is_idempotent)                                                       \
	static void name##_update(const Accumulator *accumulator, const Row *groups,                   \
	                          const Vector *arguments, int count, StateArenas arenas)              \
	{                                                                                              \
		int offset = accumulator->state->offset, null_offset = accumulator->state->null_offset;    \
		uint8_t mask = accumulator->state->null_mask;                                              \
                                                                                                   \
		for (int i = 0; i < count; i++)                                                            \
		{                                                                                          \
			uint64_t bits = (uint64_t) arguments->values[i];                                       \
                                                                                                   \
			if (groups[i][null_offset] & mask)                                                     \
				groups[i][null_offset] &= (uint8_t) ~mask;                                         \
			else                                                                                   \
				bits = bits op load_u64(groups[i] + offset);                                       \
			store_u64(groups[i] + offset, bits);                                                   \
		}                                                                                          \
	}                                                                                              \
	const AccumulatorMethods name##_accumulator = {                                                \
	    .shape = bits_shape,                                                                       \
	    .update = name##_update,                                                                   \
	    .combine = state_combine_as_value,                                                         \
	    .results = state_first_column,                                                             \
	    .starts_null = true,                                                                       \
	    .ignores_duplicates = is_idempotent,                                                       \
	};

DEFINE_BITS(bit_and, &, true)
DEFINE_BITS(bit_or, |, true)
DEFINE_BITS(bit_xor, ^, false)
