/*
 * formula.h
 *	  Expressions over batches.
 *
 * The host compiles a formula once, and all lanes share it.  Evaluation takes a list of rows and
 * gives a dense vector, so a branch of CASE, AND or OR sees only the rows that reach it.  It
 * spends the arena's allowance on the values that it makes, and may thus be abandoned.
 */
#ifndef RDBE_ENGINE_EXPR_FORMULA_H
#define RDBE_ENGINE_EXPR_FORMULA_H

#include "engine/vector/parts.h"

typedef struct Formula Formula;

/* The value for each listed row of a batch.  What is new is allocated in the arena. */
extern Vector formula_evaluate(const Formula *formula, Batch *batch, const RowIndex *rows,
                               int count, Arena *arena);

/* The value for every row of a batch, which lasts as long as the batch. */
ALWAYS_INLINE Vector
formula_values(const Formula *formula, Batch *batch)
{
	return formula_evaluate(formula, batch, ALL_ROWS, batch->count, &batch->arena);
}

/* Drops the rows of a batch for which a condition is not true, in parts if need be. */
extern void formula_filter(const Formula *condition, Batch *batch, Parts *parts);

extern ValueType formula_type(const Formula *formula);

/* The column whose words the formula gives unchanged (but for detoasting), or -1. */
extern int formula_source_column(const Formula *formula);

#endif
