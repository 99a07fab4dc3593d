/*
 * decode.h
 *	  Turning values as a heap tuple stores them into words.
 */
#ifndef RDBE_ENGINE_SCAN_DECODE_H
#define RDBE_ENGINE_SCAN_DECODE_H

#include "engine/vector/batch.h"

/* Decoding may read this many bytes before a value. */
#define DECODE_LEAD 8

/* Runs on the host: the word for a TOASTed numeric. */
typedef Word (*DetoastNumeric)(const uint8_t *varlena, Arena *arena);

/* The value of row r is at addresses[r] + offset. */
typedef struct StoredValues
{
	ValueType type;
	const uint8_t *const *addresses;
	size_t offset;
	bool may_be_null; /* is an address NULL for a NULL?  The offset is then 0. */
	DetoastNumeric detoast_numeric;
} StoredValues;

extern Vector decode_values(const StoredValues *source, const RowIndex *rows, int count,
                            Arena *arena);

#endif
