/*
 * elements.h
 *	  A row for each element of an array or of a jsonb value.
 */
#ifndef RDBE_ENGINE_STREAM_ELEMENTS_H
#define RDBE_ENGINE_STREAM_ELEMENTS_H

#include "engine/stream/stream.h"
#include "engine/types/array.h"

typedef enum ElementSource
{
	ELEMENTS_OF_ARRAY,
	ELEMENTS_OF_JSON_ARRAY,
	KEYS_OF_JSON_OBJECT,
	PAIRS_OF_JSON_OBJECT
} ElementSource;

/* The columns that follow the input's.  A key or value that the source does not have is NULL. */
typedef enum ElementColumn
{
	ELEMENT_KEY,
	ELEMENT_VALUE,
	ELEMENT_NUMBER, /* from 1 */
	ELEMENT_COLUMNS
} ElementColumn;

/* A jsonb value of the wrong kind. */
typedef struct Misfit
{
	Word value;
	const void *arg;
} Misfit;

typedef struct ElementsSpec
{
	ElementSource source;
	ElementLayout layout;         /* for jsonb, only the type */
	bool keeps_empty;             /* does a row without elements come once, with NULLs? */
	void (*reject)(void *misfit); /* raises the error, on the host */
	const void *reject_arg;
} ElementsSpec;

/* The input's last column is what is taken apart, and is not TOASTed.  Rows keep their order. */
extern Stream *elements_create(Stream *input, ElementsSpec spec, Memory *memory);

typedef struct ElementsReport
{
	uint64_t values; /* that were taken apart, NULLs included */
	uint64_t elements;
} ElementsReport;

/* Totals over all rescans. */
extern ElementsReport elements_report(const Stream *elements);

#endif
