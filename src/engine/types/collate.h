/*
 * collate.h
 *	  Comparing text under a collation, on any thread.
 */
#ifndef RDBE_ENGINE_TYPES_COLLATE_H
#define RDBE_ENGINE_TYPES_COLLATE_H

#include <locale.h>

#include "engine/vector/value.h"

/* Exactly one of the two providers is set.  ICU needs the text in UTF-8. */
typedef struct Collation
{
	const struct UCollator *icu;
	locale_t libc;
	bool deterministic; /* are strings that it ranks alike ordered by their bytes? */
} Collation;

/* The order that PostgreSQL gives. */
extern int collation_compare(const Collation *collation, Bytes a, Bytes b);

#define COLLATION_KEY_MAX 64

/*
 * Writes the beginning of a text's sort key, which has no zero byte, and returns its length.  It is
 * only a hint at the order: both libraries have keys that disagree with their comparison.
 */
extern size_t collation_key(const Collation *collation, Bytes text, uint8_t *key);

#endif
