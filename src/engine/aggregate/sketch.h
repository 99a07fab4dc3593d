/*
 * sketch.h
 *	  Counting distinct hashes roughly, by HyperLogLog (Flajolet et al., 2007).
 */
#ifndef RDBE_ENGINE_AGGREGATE_SKETCH_H
#define RDBE_ENGINE_AGGREGATE_SKETCH_H

#include <math.h>

#include "engine/base.h"

#define SKETCH_REGISTERS 1024 /* for an error of about 3% */

/* It starts as zeros. */
typedef struct Sketch
{
	uint8_t ranks[SKETCH_REGISTERS];
} Sketch;

/* The hash's lowest bit must be set. */
ALWAYS_INLINE void
sketch_add(Sketch *sketch, uint64_t hash)
{
	uint8_t *rank = &sketch->ranks[(hash >> 1) % SKETCH_REGISTERS];

	*rank = (uint8_t) GREATER(*rank, __builtin_clzll(hash) + 1);
}

/* Too high for less than a few thousand hashes. */
static inline double
sketch_count(const Sketch *sketch)
{
	double sum = 0;

	for (int r = 0; r < SKETCH_REGISTERS; r++)
		sum += ldexp(1, -sketch->ranks[r]);
	return 0.72 * SKETCH_REGISTERS * SKETCH_REGISTERS / sum;
}

#endif
