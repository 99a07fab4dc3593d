/*
 * ordering.h
 *	  The SQL order of a type's values, which are never NULL or TOASTed here.
 */
#ifndef RDBE_ENGINE_TYPES_ORDERING_H
#define RDBE_ENGINE_TYPES_ORDERING_H

#include <stdatomic.h>

#include "engine/types/collate.h"

typedef enum OrderingKind
{
	ORDER_SIGNED, /* the words are in order */
	ORDER_UNSIGNED,
	ORDER_FLOAT4,
	ORDER_FLOAT8,
	ORDER_ENUM,
	ORDER_TIMETZ,
	ORDER_INTERVAL,
	ORDER_DECIMAL,
	ORDER_FIXED_BYTES,
	ORDER_STRING
} OrderingKind;

/* An enum's label, and its place in the type's order. */
typedef struct Label
{
	uint32_t oid;
	uint32_t rank;
} Label;

typedef struct LabelList
{
	int count;
	Label labels[]; /* by OID */
} LabelList;

/*
 * An enum can gain labels at any time, so the host lists them whenever the engines meet one that is
 * new.  That may change their ranks but never their order.  Earlier lists stay allocated.
 */
typedef struct Labels
{
	const LabelList *(*fetch)(uint32_t oid, Memory *memory); /* on the host: this and the others */
	Memory *memory;
	const LabelList *_Atomic list; /* NULL at first */
} Labels;

typedef struct OrderingDetail
{
	int length;    /* of fixed bytes */
	bool binary;   /* can a string have zero bytes? */
	bool padded;   /* are its trailing blanks ignored? */
	bool collated; /* or in byte order? */
	Collation collation;
	Labels *labels;
} OrderingDetail;

typedef struct Ordering
{
	OrderingKind kind;
	const OrderingDetail *detail;
} Ordering;

extern int ordering_compare_slowly(Ordering ordering, Word a, Word b);

ALWAYS_INLINE int
ordering_compare(Ordering ordering, Word a, Word b)
{
	bool by_word = ordering.kind == ORDER_SIGNED ||
	               (ordering.kind == ORDER_DECIMAL && !((a ^ b) & DECIMAL_BIG) &&
	                (a & DECIMAL_BIG) != DECIMAL_BIG);

	return by_word ? (a > b) - (a < b) : ordering_compare_slowly(ordering, a, b);
}

/* For ORDER_ENUM: sees to it that these values, unless they are NULL, have ranks. */
extern void ordering_learn(Ordering ordering, const Word *values, int count);

/*
 * For the kinds up to ORDER_TIMETZ: replaces values by words whose signed order is theirs.  That of
 * a NULL is arbitrary.  Those of an enum hold from when its values are learnt until another is.
 */
extern void ordering_words(Ordering ordering, Word *values, int count);

/* For ORDER_INTERVAL: its length, as a decimal. */
extern Word ordering_span(Word interval, Arena *arena);

/* For ORDER_FIXED_BYTES and ORDER_STRING: the bytes that count.  They may point into *value. */
ALWAYS_INLINE Bytes
ordering_bytes(Ordering ordering, const Word *value)
{
	if (ordering.kind == ORDER_FIXED_BYTES)
		return (Bytes){(const uint8_t *) *value, (size_t) ordering.detail->length};

	Bytes bytes = string_bytes(value);

	if (ordering.detail->padded)
		while (bytes.length && bytes.data[bytes.length - 1] == ' ')
			bytes.length--;
	return bytes;
}

#endif
