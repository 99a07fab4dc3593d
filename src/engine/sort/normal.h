/*
 * normal.h
 *	  The sorter's IN module: keys in the forms that it can pack into bits.
 *
 * Most keys are read from the input's own columns.  An interval and a collated string each get one
 * more column in the stored row, for its length or the beginning of its sort key.
 */
#ifndef RDBE_ENGINE_SORT_NORMAL_H
#define RDBE_ENGINE_SORT_NORMAL_H

#include "engine/rows/rows.h"
#include "engine/sort/sorter.h"

typedef enum NormalForm
{
	NORMAL_WORD,    /* as ordering_words() gives it */
	NORMAL_LENGTH,  /* of a bytea, which follows its bytes */
	NORMAL_DECIMAL, /* how it is packed depends on the values at hand */
	NORMAL_BYTES,   /* padded with zeros */
	NORMAL_COLLATED /* follows the bytes of its sort key, and can only be compared */
} NormalForm;

typedef struct NormalKey
{
	const SortKey *key;
	NormalForm form;
	const RowColumn *column;
	Ordering ordering; /* of that column */
	bool is_hint;      /* is it passed over when rows are compared? */
} NormalKey;

typedef struct NormalOrder
{
	const SortOrder *order;
	RowLayout *layout;
	int ninputs;
	int nkeys;
	NormalKey *keys;
	bool has_hints; /* may packed bits contradict the order? */
} NormalOrder;

extern NormalOrder normal_order_create(const SortOrder *order, const Stream *input, Memory *memory);

/* Orders two values of a key, in its direction.  They may be wrapped, but not NULL. */
extern int key_compare(const SortKey *key, Word a, Word b);

/* Orders two values of which at least one is NULL. */
ALWAYS_INLINE int
key_compare_nulls(const SortKey *key, bool a_is_null, bool b_is_null)
{
	return key->nulls_first ? b_is_null - a_is_null : a_is_null - b_is_null;
}

/* Orders two stored rows exactly, by the keys from "first" on. */
extern int normal_compare(const NormalOrder *normal, int first, const uint8_t *a, const uint8_t *b);

/* Starts to fetch the strings that normal_compare() will read. */
extern void normal_prefetch(const NormalOrder *normal, const Row *rows, int count);

/*
 * In a stored row, a TOASTed string in a key column is wrapped up with its contents.  It refers to
 * a varlena that holds, each aligned to 8 bytes, the original varlena and the expanded one.
 */
#define WRAPPING_HEADER 8

extern Word string_wrap(Word toasted, Bytes contents, Arena *arena);

/* The word that a string had before it was wrapped, if it was. */
ALWAYS_INLINE Word
string_unwrap(Word word)
{
	return string_is_toasted(word) ? word + WRAPPING_HEADER : word;
}

/* A word for the contents of a string that may be wrapped. */
ALWAYS_INLINE Word
string_contents(Word word)
{
	if (LIKELY(!string_is_toasted(word)))
		return word;

	const uint8_t *original = value_reference(FORM_STRING, string_unwrap(word));

	return (Word) (original + ROUND_UP(varlena_size(original), 8));
}

/* Starts to fetch what any word but a decimal refers to, which often crosses a cache line. */
ALWAYS_INLINE void
prefetch_value(Word word)
{
	if (word > 0)
	{
		PREFETCH((const char *) word);
		PREFETCH((const char *) word + CACHE_LINE / 2);
	}
}

/* The bytes that count in a value.  They may be in *word, and at least 8 can be read there. */
ALWAYS_INLINE Bytes
normal_bytes(Ordering ordering, const Word *word)
{
	if (LIKELY(!string_is_toasted(*word)))
		return ordering_bytes(ordering, word);

	Word contents = string_contents(*word);

	return ordering_bytes(ordering, &contents);
}

/* Eight such bytes from an offset on, padded with zeros, as a number that orders as they do. */
ALWAYS_INLINE uint64_t
bytes_image(Bytes bytes, size_t offset)
{
	if (LIKELY(offset + 8 <= bytes.length))
		return __builtin_bswap64(load_u64(bytes.data + offset));
	if (offset >= bytes.length)
		return 0;

	size_t start = GREATER(bytes.length, 8) - 8;

	return __builtin_bswap64(load_u64(bytes.data + start)) << 8 * (offset - start) &
	       ~(UINT64_MAX >> 8 * (bytes.length - offset));
}

#endif
