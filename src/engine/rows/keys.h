/*
 * keys.h
 *	  Hashing and matching the equality keys of joins, groups and set operations.
 *
 * Keys are canonical and never TOASTed: two are equal exactly if they have the same word or refer
 * to the same contents.  In stored rows they are the first columns.
 */
#ifndef RDBE_ENGINE_ROWS_KEYS_H
#define RDBE_ENGINE_ROWS_KEYS_H

#include "engine/rows/rows.h"

#define HASH_SEED 0x9E3779B97F4A7C15

/* Mixes two words, so that each bit of the result depends on all of theirs. */
ALWAYS_INLINE uint64_t
hash_mix(uint64_t a, uint64_t b)
{
	const uint64_t odd = 0xD6E8FEB86659FD93;
	uint64_t x = (a ^ b) * odd;

	x = (x ^ x >> 32) * odd;
	return x ^ x >> 32;
}

/* A word for some bytes, which has yet to be mixed. */
ALWAYS_INLINE uint64_t
hash_bytes_to_word(Bytes bytes)
{
	const uint64_t odd = 0xA24BAED4963EE407;
	uint64_t hash = bytes.length * HASH_SEED;

	if (bytes.length < 8)
	{
		for (size_t i = 0; i < bytes.length; i++)
			hash = (hash ^ bytes.data[i]) * odd;
		return hash;
	}
	for (size_t i = 0; i + 8 < bytes.length; i += 8)
	{
		hash = (hash ^ load_u64(bytes.data + i)) * odd;
		hash ^= hash >> 29;
	}
	return hash ^ load_u64(bytes.data + bytes.length - 8);
}

/* Hashes "count" rows of keys.  A NULL hashes as some other value does. */
extern void keys_hash(const ValueType *types, int nkeys, const Vector *keys, int count,
                      uint64_t *hashes);

/* Reads the keys of stored rows. */
extern Vector *keys_gather(const RowLayout *layout, int nkeys, const Row *rows, int count,
                           Arena *arena);

/* A flag for each row that has a NULL among its keys, or NULL if no row has. */
extern const uint8_t *keys_nulls(int nkeys, const Vector *keys, int count, Arena *arena);

/* Are two keys, neither of them NULL, equal? */
extern bool key_equals(ValueType type, Word a, Word b);

typedef enum NullRule
{
	NULL_MATCHES_NULL,
	NULL_MATCHES_ANYTHING
} NullRule;

/*
 * Compares the keys of row picks[i] of the vectors with those of rows[i].  Sets differs[i] to 1
 * where they differ and to 0 elsewhere, and returns whether any did.
 */
extern bool keys_differ(const RowLayout *layout, int nkeys, const Vector *keys, NullRule rule,
                        const RowIndex *picks, const Row *rows, int count, uint8_t *differs);

#endif
