/*
 * bit_array.h
 *	  A set of integer keys, addressed by the keys themselves.
 *
 * This is the single-bit array store of Hong's "Efficient Computing of Joins by Means of
 * Specialized Hardware".  The paper assumes keys encoded as small numbers; we subtract each key's
 * least value, and number composite keys as the cells of a box.
 */
#ifndef RDBE_ENGINE_JOIN_BIT_ARRAY_H
#define RDBE_ENGINE_JOIN_BIT_ARRAY_H

#include "engine/vector/batch.h"

#define BIT_ARRAY_MAX_KEYS 4

/* The least and greatest value of each key; empty if low is greater than high. */
typedef struct KeyBox
{
	Word low[BIT_ARRAY_MAX_KEYS];
	Word high[BIT_ARRAY_MAX_KEYS];
} KeyBox;

/* 32 positions, with the number of bits that are set before them. */
typedef struct BitGroup
{
	uint32_t bits;
	uint32_t rank;
} BitGroup;

typedef struct BitArray
{
	int nkeys;
	KeyBox box;
	uint64_t size; /* positions; the one at "size" stands for every key outside, and is never set */
	BitGroup *groups;
	uint64_t count; /* of the bits that are set, once bit_array_count() has been called */
} BitArray;

extern void key_box_clear(KeyBox *box);

/* Widens a box to hold the keys, except those of rows flagged in "nulls". */
extern void key_box_add(KeyBox *box, int nkeys, const Vector *keys, const uint8_t *nulls,
                        int count);
extern void key_box_merge(KeyBox *box, const KeyBox *other);

/* The memory that a bit array for the box takes, or SIZE_MAX if that is out of the question. */
extern size_t bit_array_bytes(const KeyBox *box, int nkeys);

extern void bit_array_create(BitArray *array, const KeyBox *box, int nkeys, Memory *memory);
extern void bit_array_free(BitArray *array, Memory *memory);

/* The position of each row's keys; "size" for a NULL or a key outside the box. */
extern void bit_array_positions(const BitArray *array, const Vector *keys, int count,
                                uint64_t *positions);

/* Sets bits, ignoring position "size".  "shared" says that other threads are doing the same. */
extern void bit_array_set(BitArray *array, const uint64_t *positions, int count, bool shared);

/* Lists the rows whose keys are in the set, and their positions; returns how many. */
extern int bit_array_select(const BitArray *array, const Vector *keys, int count, RowIndex *rows,
                            uint64_t *positions);

/* Fills in the ranks, and returns the number of bits set. */
extern uint64_t bit_array_count(BitArray *array);

/* Replaces positions that are set by their number among those, from 0. */
extern void bit_array_rank(const BitArray *array, uint64_t *positions, int count);

#endif
