/*
 * expression.h
 *	  Expressions over batches.
 *
 * The host compiles an expression once, and all lanes share it.  Evaluation takes a list of rows
 * and gives a dense vector, so a branch of CASE, AND or OR sees only the rows that reach it.  It
 * spends the arena's allowance on the values that it makes, and may thus be abandoned.
 */
#ifndef RDBE_ENGINE_EXPR_EXPRESSION_H
#define RDBE_ENGINE_EXPR_EXPRESSION_H

#include "engine/cache/codes.h"
#include "engine/vector/parts.h"

typedef struct Expression Expression;

/* The value for each listed row of a batch.  What is new is allocated in the arena. */
extern Vector expression_evaluate(const Expression *expression, Batch *batch, const RowIndex *rows,
                                  int count, Arena *arena);

/* The value for every row of a batch, which lasts as long as the batch. */
ALWAYS_INLINE Vector
expression_values(const Expression *expression, Batch *batch)
{
	return expression_evaluate(expression, batch, ALL_ROWS, batch->count, &batch->arena);
}

/* Drops the rows of a batch for which a condition is not true, in parts if need be. */
extern void expression_filter(const Expression *condition, Batch *batch, Parts *parts);

/* Frees the values that it keeps by the column cache's codes.  Only between rounds. */
extern void expression_release_codes(const Expression *expression);

extern ValueType expression_type(const Expression *expression);

/* The column whose words the expression gives unchanged (but for detoasting), or -1. */
extern int expression_source_column(const Expression *expression);

/* Finds the one column or field that the value depends on, if it is known to. */
extern bool expression_origin(const Expression *expression, Origin *origin);

/* The same for each of some expressions, of which there must be one at least. */
extern bool expressions_have_origins(const Expression *const *expressions, int count,
                                     Origin *origins);

#endif
