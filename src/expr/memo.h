/*
 * memo.h
 *	  Remembering the results of a correlated subquery by its inputs.
 */
#ifndef RDBE_EXPR_MEMO_H
#define RDBE_EXPR_MEMO_H

#include "executor/tuptable.h"

typedef struct Memo Memo;

/* It lives in the current memory context. */
extern Memo *memo_create(Oid result_type);

/* Finds the result for the very bytes that a slot holds.  It lasts until the next memo_add(). */
extern bool memo_find(Memo *memo, const TupleTableSlot *inputs, NullableDatum *result);

/* Keeps the result for the inputs that memo_find() has just missed. */
extern void memo_add(Memo *memo, NullableDatum result);

extern void memo_clear(Memo *memo);

#endif
