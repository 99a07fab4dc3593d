/*
 * memo.h
 *	  Remembering what the host has computed, by its inputs.
 */
#ifndef RDBE_EXPR_MEMO_H
#define RDBE_EXPR_MEMO_H

#include "nodes/nodes.h"

#include "engine/expr/tree.h"

typedef struct Memo Memo;

/* It lives in the current memory context.  It is NULL if what a hit saves is too little. */
extern Memo *memo_create(Expression *const *args, int nargs, ValueType result, Cost saving);

/* What a row takes on average, if so many have so many distinct inputs of so many bytes. */
extern Cost memo_cost_per_row(Cost saving, double rows, double distinct, double width);

/* Finds the result for the very bytes of these arguments.  It lasts until the next memo_add(). */
extern bool memo_find(Memo *memo, const Datum *values, const bool *nulls, NullableDatum *result);

/* Keeps the result for the inputs that memo_find() has just missed. */
extern void memo_add(Memo *memo, NullableDatum result, Size budget);

extern void memo_clear(Memo *memo);

#endif
