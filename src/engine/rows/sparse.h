/*
 * sparse.h
 *	  A shorter form for words of which most are zero.
 */
#ifndef RDBE_ENGINE_ROWS_SPARSE_H
#define RDBE_ENGINE_ROWS_SPARSE_H

#include "engine/base.h"

/* The most words that so many can take when they are packed. */
extern size_t sparse_bound(size_t count);

/* Returns the number of packed words. */
extern size_t sparse_pack(const uint64_t *words, size_t count, uint64_t *packed);

extern void sparse_unpack(const uint64_t *packed, uint64_t *words, size_t count);

#endif
