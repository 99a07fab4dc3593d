/*
 * collate.h
 *	  Comparing text under a collation, on any thread.
 */
#ifndef RDBE_ENGINE_COLLATE_H
#define RDBE_ENGINE_COLLATE_H

#include <locale.h>

#include "engine/value.h"

/* Exactly one of the two providers is set.  ICU needs the text in UTF-8. */
typedef struct Collation
{
	const struct UCollator *icu;
	locale_t libc;
	bool deterministic; /* are strings that it ranks alike ordered by their bytes? */
} Collation;

/* The order that PostgreSQL gives. */
extern int collation_compare(const Collation *collation, Bytes a, Bytes b);

/*
 * A string whose byte order is the collation's order, before ties are broken.  For libc it is only
 * a hint: it is cut short, and strxfrm() has been known to disagree with strcoll().
 */
extern Word collation_key(const Collation *collation, Bytes text, Arena *arena);

#endif
