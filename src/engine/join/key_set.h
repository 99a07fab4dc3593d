/*
 * key_set.h
 *	  A bit array that grows as the keys of an implicit join arrive.
 *
 * With it the join stores no rows at all, however many the build side has.
 */
#ifndef RDBE_ENGINE_JOIN_KEY_SET_H
#define RDBE_ENGINE_JOIN_KEY_SET_H

#include "engine/join/bit_array.h"

/* Adds keys, unless the array would need more than "limit" bytes.  It starts all zero. */
extern bool key_set_add(BitArray *set, Vector keys, int count, size_t limit, Memory *memory);

/* Moves the keys of one set into another, with the same proviso. */
extern bool key_set_absorb(BitArray *set, BitArray *other, size_t limit, Memory *memory);

/* Lists up to BATCH_ROWS keys from a position on, which it advances; returns 0 at the end. */
extern int key_set_list(const BitArray *set, uint64_t *position, Word *keys);

#endif
