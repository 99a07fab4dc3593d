/*
 * float_accumulator.h
 *	  The sum, mean and variances of float8, whose results do not depend on the order of the rows.
 */
#ifndef RDBE_ENGINE_AGGREGATE_FLOAT_ACCUMULATOR_H
#define RDBE_ENGINE_AGGREGATE_FLOAT_ACCUMULATOR_H

#include "engine/aggregate/accumulator.h"

/* Each does what its namesake in accumulator.h does.  A state starts as zeros. */
typedef struct FloatAccumulator
{
	int (*columns)(ValueType *types);
	void (*update)(const Accumulator *accumulator, const Row *groups, const Word *values, int count,
	               StateArenas arenas);
	void (*combine)(const Accumulator *accumulator, const Row *groups, const Row *others, int count,
	                StateArenas arenas);
	Vector (*results)(const Accumulator *accumulator, const Row *groups, const RowIndex *picks,
	                  int count, Arena *arena);
} FloatAccumulator;

/* The functions of a kind, or NULL if it is not one of floats. */
extern const FloatAccumulator *float_accumulator(AccumulatorKind kind);

#endif
