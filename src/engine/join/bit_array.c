/*
 * bit_array.c
 *	  A set of integer keys, addressed by the keys themselves.
 */
#include "engine/join/bit_array.h"

#define MAX_POSITIONS (UINT64_C(1) << 40)

void
key_box_clear(KeyBox *box)
{
	for (int k = 0; k < BIT_ARRAY_MAX_KEYS; k++)
	{
		box->low[k] = INT64_MAX;
		box->high[k] = INT64_MIN;
	}
}

VECTORIZED void
key_box_add(KeyBox *box, int nkeys, const Vector *keys, const uint8_t *nulls, int count)
{
	for (int k = 0; k < nkeys; k++)
	{
		Word low = box->low[k], high = box->high[k];

		const Word *values = keys[k].values;

		for (int i = 0; !nulls && i < count; i++)
		{
			low = LESSER(low, values[i]);
			high = GREATER(high, values[i]);
		}
		for (int i = 0; nulls && i < count; i++)
		{
			low = nulls[i] ? low : LESSER(low, values[i]);
			high = nulls[i] ? high : GREATER(high, values[i]);
		}
		box->low[k] = low;
		box->high[k] = high;
	}
}

void
key_box_merge(KeyBox *box, const KeyBox *other)
{
	for (int k = 0; k < BIT_ARRAY_MAX_KEYS; k++)
	{
		box->low[k] = LESSER(box->low[k], other->low[k]);
		box->high[k] = GREATER(box->high[k], other->high[k]);
	}
}

/* The number of cells in a box, or more than MAX_POSITIONS. */
static uint64_t
box_size(const KeyBox *box, int nkeys)
{
	uint64_t size = 1;

	for (int k = 0; k < nkeys; k++)
	{
		uint64_t span = (uint64_t) box->high[k] - (uint64_t) box->low[k];

		if (box->low[k] > box->high[k])
			return 0;
		if (span >= MAX_POSITIONS / size)
			return UINT64_MAX;
		size *= span + 1;
	}
	return size;
}

static size_t
groups_bytes(uint64_t size)
{
	return sizeof(BitGroup) * (size / 32 + 1);
}

size_t
bit_array_bytes(const KeyBox *box, int nkeys)
{
	uint64_t size = box_size(box, nkeys);

	return size > MAX_POSITIONS ? SIZE_MAX : memory_block_size(groups_bytes(size));
}

void
bit_array_create(BitArray *array, const KeyBox *box, int nkeys, Memory *memory)
{
	uint64_t size = box_size(box, nkeys);

	*array = (BitArray){nkeys, *box, size, memory_alloc_zero(memory, groups_bytes(size))};
}

void
bit_array_free(BitArray *array, Memory *memory)
{
	if (array->groups)
		memory_free(memory, array->groups, groups_bytes(array->size));
	array->groups = NULL;
}

VECTORIZED void
bit_array_positions(const BitArray *array, const Vector *keys, int count, uint64_t *positions)
{
	uint64_t size = array->size;

	for (int k = 0; k < array->nkeys; k++)
	{
		const Word *values = keys[k].values;
		uint64_t low = (uint64_t) array->box.low[k];
		uint64_t extent = size ? (uint64_t) array->box.high[k] - low + 1 : 0;

		if (k == 0)
			for (int i = 0; i < count; i++)
			{
				uint64_t offset = (uint64_t) values[i] - low;

				positions[i] = offset < extent ? offset : size;
			}
		else
			for (int i = 0; i < count; i++)
			{
				uint64_t offset = (uint64_t) values[i] - low;
				bool inside = (offset < extent) & (positions[i] < size);

				positions[i] = inside ? positions[i] * extent + offset : size;
			}
		for (int i = 0; keys[k].nulls && i < count; i++)
			positions[i] = keys[k].nulls[i] ? size : positions[i];
	}
}

VECTORIZED void
bit_array_set(BitArray *array, const uint64_t *positions, int count, bool shared)
{
	BitGroup *groups = array->groups;
	uint64_t size = array->size;

	if (!shared)
	{
		for (int i = 0; i < count; i++)
			groups[positions[i] / 32].bits |= (uint32_t) (positions[i] < size) << positions[i] % 32;
		return;
	}

	uint32_t *targets[BATCH_ROWS];
	uint32_t news[BATCH_ROWS];
	int nnew = 0;

	/* Keys often come in order, or again: gather a group's new bits before paying for an atomic. */
	for (int i = 0; i < count;)
	{
		uint64_t group = positions[i] / 32;
		uint32_t bits = 0;

		for (; i < count && positions[i] / 32 == group; i++)
			bits |= (uint32_t) (positions[i] < size) << positions[i] % 32;
		targets[nnew] = &groups[group].bits;
		news[nnew] = bits;
		nnew += (bits & ~__atomic_load_n(&groups[group].bits, __ATOMIC_RELAXED)) != 0;
	}
	for (int i = 0; i < nnew; i++)
	{
		prefetch_for_write(targets[LESSER(i + WRITES_AHEAD, nnew - 1)]);
		__atomic_fetch_or(targets[i], news[i], __ATOMIC_RELAXED);
	}
}

VECTORIZED int
bit_array_select(const BitArray *array, const Vector *keys, int count, RowIndex *rows,
                 uint64_t *positions)
{
	const BitGroup *groups = array->groups;
	int found = 0;

	bit_array_positions(array, keys, count, positions);
	for (int i = 0; i < count; i++)
	{
		uint64_t position = positions[i];

		rows[found] = (RowIndex) i;
		positions[found] = position;
		found += groups[position / 32].bits >> position % 32 & 1;
	}
	return found;
}

VECTORIZED uint64_t
bit_array_count(BitArray *array)
{
	uint64_t total = 0;

	for (BitGroup *group = array->groups; group <= array->groups + array->size / 32; group++)
	{
		group->rank = (uint32_t) total;
		total += __builtin_popcount(group->bits);
	}
	return array->count = total;
}

VECTORIZED void
bit_array_rank(const BitArray *array, uint64_t *positions, int count)
{
	const BitGroup *groups = array->groups;

	for (int i = 0; i < count; i++)
	{
		BitGroup group = groups[positions[i] / 32];

		positions[i] =
		    group.rank + __builtin_popcount(group.bits & ((1U << positions[i] % 32) - 1));
	}
}
