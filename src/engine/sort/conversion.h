/*
 * conversion.h
 *	  Turning the key bits of one packing into those of another, without the rows.
 */
#ifndef RDBE_ENGINE_SORT_CONVERSION_H
#define RDBE_ENGINE_SORT_CONVERSION_H

#include "engine/sort/packing.h"

typedef struct Conversion
{
	const Packing *to;
	const Code *sources[MAX_CODES]; /* by code of "to" */
	int shifts[MAX_CODES];          /* the key bits below each source */
} Conversion;

/* Returns false if the key bits of "from" do not tell those of "to", whose ranges include its own.
 */
extern bool conversion_plan(Conversion *conversion, const Packing *from, const Packing *to);

extern void conversion_apply(const Conversion *conversion, const uint64_t *keys, int count,
                             uint64_t *converted);

#endif
