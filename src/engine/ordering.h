/*
 * ordering.h
 *	  The SQL order of two values, for min, max and inequality joins.
 */
#ifndef RDBE_ENGINE_ORDERING_H
#define RDBE_ENGINE_ORDERING_H

#include "engine/value.h"

/* Values are never NULL or TOASTed. */
typedef struct Ordering
{
	int (*compare)(Word a, Word b, const void *context); /* NULL if the words are in order */
	const void *context;
} Ordering;

ALWAYS_INLINE int
ordering_compare(Ordering ordering, Word a, Word b)
{
	return ordering.compare ? ordering.compare(a, b, ordering.context) : (a > b) - (a < b);
}

#endif
