/*
 * value_set.h
 *	  The list of an IN or NOT IN, as a set of equality keys.
 */
#ifndef RDBE_ENGINE_FUNCTIONS_VALUE_SET_H
#define RDBE_ENGINE_FUNCTIONS_VALUE_SET_H

#include "engine/vector/batch.h"

typedef struct ValueSet ValueSet;

/* The set refers to the keys, none of which is NULL; has_null says whether the list had one. */
extern const ValueSet *value_set_create(ValueType type, Word *keys, int count, bool has_null,
                                        Arena *arena);

/* "key IN list", or its negation, in SQL's three-valued logic. */
extern Vector value_set_test(const ValueSet *set, Vector keys, bool negated, int count,
                             Arena *arena);

#endif
