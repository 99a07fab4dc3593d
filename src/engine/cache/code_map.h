/*
 * code_map.h
 *	  What one lane has found out for each code of a piece, or each combination of codes.
 *
 * Whoever would compute, hash or look up something for every row does it for the first row that has
 * a code, and then takes it from the map.
 */
#ifndef RDBE_ENGINE_CACHE_CODE_MAP_H
#define RDBE_ENGINE_CACHE_CODE_MAP_H

#include "engine/cache/codes.h"

typedef struct CodeMap
{
	uint64_t name; /* of the first piece; 0 for none */
	bool is_off;   /* for that piece */
	int pause;     /* and so many more, because the map has not paid */
	int unknown;   /* codes */
	uint64_t rows; /* that it has been asked about */
	uint64_t misses;
	uint8_t *states;
	Word *values;
	bool has_nulls;
	Arena arena; /* is reset for each piece */
} CodeMap;

/* Some rows, and the first with each code that the map does not know yet. */
typedef struct CodedRows
{
	const uint16_t *codes; /* NULL if the map cannot be used */
	int count;
	const RowIndex *fresh; /* as places in the list of rows */
	int nfresh;
} CodedRows;

extern void code_map_init(CodeMap *map, Memory *memory);

/* Forgets all that it knows. */
extern void code_map_clear(CodeMap *map);

/* Looks the listed rows of a batch up.  The origins must be the same in every call. */
extern CodedRows code_map_find(CodeMap *map, Batch *batch, const Origin *origins, int norigins,
                               const RowIndex *rows, int count, Arena *arena);

/* Takes a value for each of the fresh rows, and gives one for each row. */
extern Vector code_map_apply(CodeMap *map, CodedRows coded, Vector fresh, Arena *arena);

#endif
