/*
 * value_set.c
 *	  The list of an IN or NOT IN, as a set of equality keys.
 *
 * A short list of plain words is compared with the whole vector, one member at a time.  Any other
 * is a hash table with linear probing, at most a quarter full.
 */
#include "engine/functions/value_set.h"

#include "engine/functions/kernel.h"
#include "engine/rows/keys.h"

#define SHORT_LIST 12

struct ValueSet
{
	ValueType type;
	const Word *members;
	int count;
	bool has_null;
	const uint64_t *hashes; /* of the members; NULL for a short list */
	uint32_t *slots;        /* a member's number plus 1, or 0 */
	uint64_t mask;
};

/* The slot that holds a key, or the empty one where it belongs. */
ALWAYS_INLINE uint32_t *
find_slot(const ValueSet *set, Word key, uint64_t hash)
{
	for (uint64_t position = hash;; position++)
	{
		uint32_t *slot = &set->slots[position & set->mask];

		if (!*slot || set->members[*slot - 1] == key ||
		    (set->hashes[*slot - 1] == hash && key_equals(set->type, set->members[*slot - 1], key)))
			return slot;
	}
}

static const uint64_t *
hash_keys(ValueType type, Vector keys, int count, Arena *arena)
{
	uint64_t *hashes = ARENA_ARRAY(arena, uint64_t, count);

	keys_hash(&type, 1, &keys, count, hashes);
	return hashes;
}

const ValueSet *
value_set_create(ValueType type, Word *keys, int count, bool has_null, Arena *arena)
{
	ValueSet *set = ARENA_ARRAY(arena, ValueSet, 1);

	*set = (ValueSet){.type = type, .members = keys, .count = count, .has_null = has_null};
	if (count <= SHORT_LIST && !values_have_references(type.form, keys, count))
		return set;

	set->hashes = hash_keys(type, (Vector){keys, NULL}, count, arena);
	set->mask = power_of_two_above(4 * (uint64_t) count) - 1;
	set->slots = arena_alloc_zero(arena, sizeof(uint32_t) * (set->mask + 1));
	for (int m = 0; m < count; m++)
		*find_slot(set, keys[m], set->hashes[m]) = (uint32_t) m + 1;
	return set;
}

VECTORIZED static void
mark_equal(const Word *restrict keys, Word member, int count, Word *restrict found)
{
	for (int i = 0; i < count; i++)
		found[i] |= keys[i] == member;
}

Vector
value_set_test(const ValueSet *set, Vector keys, bool negated, int count, Arena *arena)
{
	if (!set->count && !set->has_null)
		return vector_of(negated, count, arena);

	Word *out = arena_alloc_zero(arena, sizeof(Word) * count);
	uint8_t *nulls = keys.nulls || set->has_null ? ARENA_ARRAY(arena, uint8_t, count) : NULL;

	if (set->hashes)
	{
		const uint64_t *hashes = hash_keys(set->type, keys, count, arena);

		for (int i = 0; i < count; i++)
			out[i] = *find_slot(set, keys.values[i], hashes[i]) != 0;
	}
	else
		for (int m = 0; m < set->count; m++)
			mark_equal(keys.values, set->members[m], count, out);

	for (int i = 0; nulls && i < count; i++)
	{
		nulls[i] = vector_is_null(keys, i) | (set->has_null & !out[i]);
		out[i] = nulls[i] ? negated : out[i];
	}
	for (int i = 0; negated && i < count; i++)
		out[i] ^= 1;
	return (Vector){out, nulls};
}
