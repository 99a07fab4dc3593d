/*
 * code_map.h
 *	  What one lane has found out for each code of a column, or each combination of codes.
 *
 * Whoever would compute, hash or look up something for every row does it for the first row that has
 * a code, and then takes it from the map.
 */
#ifndef RDBE_ENGINE_CACHE_CODE_MAP_H
#define RDBE_ENGINE_CACHE_CODE_MAP_H

#include "engine/cache/codes.h"

#define MAX_CODE_SOURCES 6

typedef struct CodeMap
{
	uint64_t names[MAX_CODE_SOURCES]; /* of the codes that it is for */
	bool is_off;                      /* for those; its user may say so */
	int limit;
	int unknown; /* codes */
	uint8_t *states;
	Word *values;
	bool has_nulls;
	Arena arena; /* is reset with those */

	int rows; /* that it has lately been asked about */
	int misses;
	int rest; /* rows for which it is not to be used, because it has not paid */
} CodeMap;

/* Some rows, and the first with each code that the map does not know yet. */
typedef struct CodedRows
{
	const uint32_t *codes; /* NULL if the map cannot be used */
	int count;
	const RowIndex *fresh; /* as places in the list of rows */
	int nfresh;
} CodedRows;

extern void code_map_init(CodeMap *map, Memory *memory);

/* Forgets all that it knows. */
extern void code_map_clear(CodeMap *map);

/* The same, and frees its memory. */
extern void code_map_release(CodeMap *map);

/* Looks the listed rows of a batch up.  The origins must be the same in every call. */
extern CodedRows code_map_find(CodeMap *map, Batch *batch, const Origin *origins, int norigins,
                               const RowIndex *rows, int count, Arena *arena);

/* Takes a value for each of the fresh rows, and gives one for each row. */
extern Vector code_map_apply(CodeMap *map, CodedRows coded, Vector fresh, Arena *arena);

#endif
