/*
 * transform.h
 *	  Making the sort keys of collated text.
 *
 * A sort key costs as much as several comparisons, and real columns repeat their values.  So each
 * lane remembers the keys of the strings it has seen lately.
 */
#ifndef RDBE_ENGINE_SORT_TRANSFORM_H
#define RDBE_ENGINE_SORT_TRANSFORM_H

#include "engine/sort/normal.h"

/* For one key on one lane. */
typedef struct Transformer Transformer;

/* It keeps about "limit" bytes. */
extern Transformer *transformer_create(Ordering ordering, size_t limit, Memory *memory);

/* The sort keys of strings that may be wrapped.  They last until the next call. */
extern void transformer_run(Transformer *transformer, const Word *strings, int count, Word *keys);

#endif
