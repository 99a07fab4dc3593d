/*
 * key_set.c
 *	  A bit array that grows as the keys of an implicit join arrive.
 *
 * Its range begins and ends at multiples of 32, so that whole groups move when it grows.
 */
#include "engine/join/key_set.h"

#define KEY_LIMIT (INT64_MAX / 4) /* leaves room to extend a range without overflow */

static void
copy_bits(BitArray *to, const BitArray *from)
{
	BitGroup *groups = to->groups + (from->box.low[0] - to->box.low[0]) / 32;

	for (uint64_t g = 0; g < from->size / 32; g++)
		groups[g].bits |= from->groups[g].bits;
}

/* Makes the set's range include another, with room to grow further in the same direction. */
static bool
cover(BitArray *set, Word low, Word high, size_t limit, Memory *memory)
{
	BitArray old = *set;
	KeyBox box;

	if (old.groups && low >= old.box.low[0] && high <= old.box.high[0])
		return true;
	if (low < -KEY_LIMIT || high > KEY_LIMIT)
		return false;
	key_box_clear(&box);
	for (Word slack = old.groups ? (Word) old.size : 0;; slack /= 4)
	{
		box.low[0] = !old.groups || low < old.box.low[0] ? (low - slack) & ~31 : old.box.low[0];
		box.high[0] = !old.groups || high > old.box.high[0] ? (high + slack) | 31 : old.box.high[0];
		if (bit_array_bytes(&box, 1) <= limit)
			break;
		if (slack <= (Word) old.size / 8 || !old.groups)
			return false;
	}
	bit_array_create(set, &box, 1, memory);
	if (old.groups)
		copy_bits(set, &old);
	bit_array_free(&old, memory);
	return true;
}

bool
key_set_add(BitArray *set, Vector keys, int count, size_t limit, Memory *memory)
{
	uint64_t positions[BATCH_ROWS];
	KeyBox box;

	key_box_clear(&box);
	key_box_add(&box, 1, &keys, keys.nulls, count);
	if (box.low[0] > box.high[0])
		return true;
	if (!cover(set, box.low[0], box.high[0], limit, memory))
		return false;
	bit_array_positions(set, &keys, count, positions);
	bit_array_set(set, positions, count, false);
	return true;
}

bool
key_set_absorb(BitArray *set, BitArray *other, size_t limit, Memory *memory)
{
	if (!other->groups)
		return true;
	if (!cover(set, other->box.low[0], other->box.high[0], limit, memory))
		return false;
	copy_bits(set, other);
	bit_array_free(other, memory);
	return true;
}

int
key_set_list(const BitArray *set, uint64_t *position, Word *keys)
{
	int count = 0;

	for (; set->groups && *position < set->size && count <= BATCH_ROWS - 32; *position += 32)
		for (uint32_t bits = set->groups[*position / 32].bits; bits; bits &= bits - 1)
			keys[count++] = set->box.low[0] + (Word) *position + __builtin_ctz(bits);
	return count;
}
