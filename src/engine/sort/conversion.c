/*
 * conversion.c
 *	  Turning the key bits of one packing into those of another, without the rows.
 *
 * A code's bits give back a value's image, but for the bits that were dropped.  Those must not
 * matter to the other code.
 */
#include "engine/sort/conversion.h"

static bool
tells(const Code *from, const Code *to)
{
	if (!to->bits)
		return true;
	if (from->coding != to->coding || from->scale != to->scale || from->offset != to->offset)
		return false;
	return !from->partial || (from->bits && from->dropped <= to->dropped &&
	                          !((from->base - to->base) & ((UINT64_C(1) << from->dropped) - 1)));
}

bool
conversion_plan(Conversion *conversion, const Packing *from, const Packing *to)
{
	int shift = 0;

	conversion->to = to;
	for (int f = 0; f < from->ncodes; f++)
		shift += from->codes[f].null_bit + from->codes[f].bits;
	for (int c = 0; c < to->ncodes; c++)
	{
		const Code *source = &from->codes[c];

		if (c == from->ncodes || source->key != to->codes[c].key || !tells(source, &to->codes[c]))
			return false;
		conversion->sources[c] = source;
		conversion->shifts[c] = shift -= source->null_bit + source->bits;
	}
	return true;
}

VECTORIZED static void
append_code(Code from, int shift, Code to, const uint64_t *keys, int count,
            uint64_t *restrict converted)
{
	uint64_t from_mask = (UINT64_C(1) << from.bits) - 1, to_mask = (UINT64_C(1) << to.bits) - 1;
	uint64_t inverted = -(uint64_t) to.key->key->descending, distance = from.base - to.base;
	uint64_t nulls_first = to.key->key->nulls_first, had_nulls = from.null_bit;
	uint64_t has_nulls = to.null_bit;

	/* A code without bits may have dropped all 64. */
	int restored = from.bits ? from.dropped : 0, dropped = to.bits ? to.dropped : 0;

	for (int i = 0; i < count; i++)
	{
		uint64_t field = keys[i] >> shift;
		uint64_t is_null = (field >> from.bits ^ nulls_first) & had_nulls;
		uint64_t image = (((field ^ inverted) & from_mask) << restored) + distance;

		converted[i] = converted[i] << (to.bits + to.null_bit) |
		               ((is_null ^ nulls_first) & has_nulls) << to.bits |
		               ((image >> dropped ^ inverted) & to_mask & (is_null - 1));
	}
}

void
conversion_apply(const Conversion *conversion, const uint64_t *keys, int count, uint64_t *converted)
{
	memset(converted, 0, sizeof(uint64_t) * count);
	for (int c = 0; c < conversion->to->ncodes; c++)
		append_code(*conversion->sources[c], conversion->shifts[c], conversion->to->codes[c], keys,
		            count, converted);
}
