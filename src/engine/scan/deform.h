/*
 * deform.h
 *	  Reading columns out of heap tuples.
 */
#ifndef RDBE_ENGINE_SCAN_DEFORM_H
#define RDBE_ENGINE_SCAN_DEFORM_H

#include "engine/scan/decode.h"

/* Fields of a heap tuple's header; the host checks them against PostgreSQL's when it compiles. */
#define TUPLE_INFOMASK2_OFFSET 18
#define TUPLE_INFOMASK_OFFSET 20
#define TUPLE_HOFF_OFFSET 22
#define TUPLE_BITS_OFFSET 23
#define TUPLE_NATTS_MASK 0x07FF
#define TUPLE_HAS_NULL 0x0001
#define TUPLE_HAS_EXTERNAL 0x0004

typedef struct HeapAttribute
{
	int length; /* negative for a varlena */
	int alignment;
	bool wanted;
	ValueType type;         /* if wanted */
	const uint8_t *missing; /* the value in tuples older than the attribute, or NULL for NULL */
} HeapAttribute;

/* A table's attributes, up to the last one wanted. */
typedef struct HeapLayout
{
	int nattributes;
	HeapAttribute *attributes;
	DetoastNumeric detoast_numeric;
} HeapLayout;

/* Where a lane stands in a set of tuples. */
typedef struct Deformer
{
	const HeapLayout *layout;
	int *fixed_offsets; /* by attribute: its offset if all before it are present and fixed */
	int nfixed;         /* attributes that have such an offset */
	int nwalked;        /* attributes whose place in "found" may be set */
	int window;         /* tuples worth looking at, going by how many the last batch took */
	int habit;          /* how far all tuples of the batch have been asked to be walked */
	Arena *arena;

	int count;
	const uint8_t *const *tuples;
	const uint8_t *data[BATCH_ROWS]; /* where each tuple's attributes begin */
	uint64_t present;                /* the first attributes: set if no tuple lacks it */
	int complete;                    /* attributes that all tuples have, if none has a NULL */
	int regular;                     /* attributes at their fixed offset in every tuple */

	uint16_t reached[BATCH_ROWS];        /* attributes walked, beyond the regular ones */
	const uint8_t *ends[BATCH_ROWS];     /* where that walk stopped */
	int least_reached;                   /* no tuple has been walked less far */
	const uint8_t ***found;              /* by attribute and tuple: the value, or NULL for NULL */
	const uint8_t *unwanted[BATCH_ROWS]; /* takes the addresses that nobody reads */
} Deformer;

extern void deformer_init(Deformer *deformer, const HeapLayout *layout, Memory *memory);
extern void deformer_free(Deformer *deformer, Memory *memory);

/*
 * Begins on up to "count" tuples and returns how many it took.  It takes fewer if they have
 * external values, which someone may have to expand all at once.  The arena must last as long.
 */
extern int deformer_start(Deformer *deformer, const uint8_t *const *tuples, int count,
                          Arena *arena);

/* Decodes a wanted attribute of the listed tuples. */
extern Vector deformer_fetch(Deformer *deformer, int attribute, const RowIndex *rows, int count,
                             Arena *arena);

#endif
