/*
 * ordering.h
 *	  The SQL order of a type's values, which are never NULL or TOASTed here.
 */
#ifndef RDBE_ENGINE_ORDERING_H
#define RDBE_ENGINE_ORDERING_H

#include "engine/collate.h"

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

typedef struct OrderingDetail
{
	int length;    /* of fixed bytes */
	bool padded;   /* are a string's trailing blanks ignored? */
	bool collated; /* or in byte order? */
	Collation collation;
	int nlabels;
	Label labels[]; /* by OID */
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

/* For the kinds up to ORDER_TIMETZ: a word whose signed order is the value's. */
extern Word ordering_word(Ordering ordering, Word value);

/* For ORDER_INTERVAL: its length, as a decimal. */
extern Word ordering_span(Word interval, Arena *arena);

/* For ORDER_FIXED_BYTES and ORDER_STRING: the bytes that count.  They may point into *value. */
extern Bytes ordering_bytes(Ordering ordering, const Word *value);

#endif
