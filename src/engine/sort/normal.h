/*
 * normal.h
 *	  The sorter's IN module: keys in the forms that it can pack into bits.
 *
 * Those forms are a signed word, a decimal, and bytes.  A key that is none of them gets a column of
 * its own in the stored row, after the input's columns.
 */
#ifndef RDBE_ENGINE_SORT_NORMAL_H
#define RDBE_ENGINE_SORT_NORMAL_H

#include "engine/rows.h"
#include "engine/sort/sorter.h"

typedef struct NormalKey
{
	const SortKey *key;
	const RowColumn *column; /* has the normal form */
	bool is_hint;            /* can only the key's own ordering be trusted? */
	const RowColumn *source; /* has the key's value */
} NormalKey;

typedef struct NormalOrder
{
	const SortOrder *order;
	RowLayout *layout;
	int ninputs;
	int nkeys; /* a key under ICU takes two: its sort key, and its bytes for ties */
	NormalKey *keys;
	bool has_hints;
} NormalOrder;

extern NormalOrder normal_order_create(const SortOrder *order, const Stream *input, Memory *memory);

/* A key's column of a batch, with no TOASTed strings left in it. */
extern Vector normal_key_values(const SortOrder *order, const SortKey *key, Batch *batch);

/* All columns of the layout for a batch. */
extern Vector *normal_columns(const NormalOrder *normal, Batch *batch);

/* Orders two stored rows exactly, by the keys from "first" on. */
extern int normal_compare(const NormalOrder *normal, int first, const uint8_t *a, const uint8_t *b);

/* The same by one key. */
extern int normal_compare_key(const NormalKey *key, const uint8_t *a, const uint8_t *b);

/* The bytes of a normal form that is neither a word nor a decimal.  They may point into *word. */
ALWAYS_INLINE Bytes
normal_bytes(ValueType type, const Word *word)
{
	return type.form == FORM_FIXED ? (Bytes){(const uint8_t *) *word, (size_t) type.length}
	                               : string_bytes(word);
}

#endif
