/*
 * packing.h
 *	  Packing the bits that tell a set of rows apart into one word for each.
 */
#ifndef RDBE_ENGINE_SORT_PACKING_H
#define RDBE_ENGINE_SORT_PACKING_H

#include "engine/sort/normal.h"

/* How a key's values are read as unsigned images, which never contradict their order. */
typedef struct Reading
{
	const NormalKey *key;
	int scale;     /* decimals are brought to this scale; if negative, their ranks are used */
	size_t skip;   /* bytes that all values have in common */
	size_t window; /* bytes after those that the image holds */
	bool exact;    /* are values equal if their images are? */
} Reading;

/* What a pass over a key's values has found; passes over parts of the rows can be merged. */
typedef struct Survey
{
	bool has_nulls;
	bool has_values;
	uint64_t least; /* images; or, before there is a reading, scales or lengths */
	uint64_t greatest;
	uint64_t magnitude; /* the bits of all mantissas */
	Word sample;        /* one of the strings */
	size_t common;      /* bytes that all have in common with it */
} Survey;

/* A key's share of the packed bits. */
typedef struct Field
{
	Reading reading;
	Survey survey;
	int null_bits;
	int bits;
	int dropped; /* low bits of the image that did not fit */
} Field;

/* Does the key need survey_shape() before it can be read? */
ALWAYS_INLINE bool
needs_shape(const NormalKey *key)
{
	return key->column->type.form != FORM_WORD;
}

/* Add the values of some rows to a survey, which starts all zero. */
extern void survey_shape(const Reading *reading, Vector values, int count, Survey *survey);
extern void survey_images(const Reading *reading, Vector values, int count, Survey *survey);
extern void survey_merge(const Reading *reading, Survey *survey, const Survey *other);

/* Completes a reading from the survey of its key's shape. */
extern void choose_reading(Reading *reading, const Survey *shape);

/* Shifts each row's field into the low end of its packed bits. */
extern void pack_field(const Field *field, Vector values, int count, uint64_t *packed);

#endif
