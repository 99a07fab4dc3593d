/*
 * code_map.c
 *	  What one lane has found out for each code of a piece, or each combination of codes.
 */
#include "engine/cache/code_map.h"

#define MOST_COMBINATIONS 8192 /* of the codes of several columns */
#define PAUSE 7                /* pieces, after one in which most rows were fresh */

typedef enum CodeState
{
	CODE_HAS_VALUE,
	CODE_IS_NULL,
	CODE_UNKNOWN
} CodeState;

void
code_map_init(CodeMap *map, Memory *memory)
{
	*map = (CodeMap){0};
	arena_init(&map->arena, memory);
}

void
code_map_clear(CodeMap *map)
{
	map->name = 0;
}

/* All pieces that a batch can lead to are of one range, so the first one names them all. */
static Codes
measure_codes(Batch *batch, const Origin *origins, int norigins)
{
	Codes all = batch_codes(batch, origins[0], NULL, 0, NULL);

	for (int o = 1; o < norigins && all.limit; o++)
	{
		int64_t product = (int64_t) all.limit * batch_codes(batch, origins[o], NULL, 0, NULL).limit;

		all.limit = product <= MOST_COMBINATIONS ? (int) product : 0;
	}
	return all;
}

static void
turn_to(CodeMap *map, Codes codes)
{
	map->pause = 2 * map->misses > map->rows ? PAUSE : GREATER(map->pause - 1, 0);
	map->is_off = map->pause > 0;
	map->name = codes.name;
	map->rows = map->misses = 0;
	if (map->is_off)
		return;
	arena_reset(&map->arena);
	map->values = ARENA_ARRAY(&map->arena, Word, codes.limit);
	map->states =
	    memset(arena_alloc(&map->arena, (size_t) codes.limit), CODE_UNKNOWN, (size_t) codes.limit);
	map->unknown = codes.limit;
	map->has_nulls = false;
}

VECTORIZED static void
combine(uint16_t *restrict codes, const uint16_t *restrict more, uint16_t limit, int count)
{
	for (int i = 0; i < count; i++)
		codes[i] = (uint16_t) (codes[i] * limit + more[i]);
}

static int
list_fresh(CodeMap *map, const uint16_t *codes, int count, RowIndex *fresh)
{
	uint8_t *states = map->states;
	int nfresh = 0;

	for (int i = 0; i < count; i++)
		if (UNLIKELY(states[codes[i]] == CODE_UNKNOWN))
		{
			states[codes[i]] = CODE_IS_NULL;
			fresh[nfresh++] = (RowIndex) i;
		}

	/* The work on those rows may be abandoned. */
	for (int i = 0; i < nfresh; i++)
		states[codes[fresh[i]]] = CODE_UNKNOWN;
	return nfresh;
}

CodedRows
code_map_find(CodeMap *map, Batch *batch, const Origin *origins, int norigins, const RowIndex *rows,
              int count, Arena *arena)
{
	Codes all = measure_codes(batch, origins, norigins);

	if (all.limit && all.name != map->name)
		turn_to(map, all);
	if (!all.limit || map->is_off)
		return (CodedRows){0};

	uint16_t *codes = batch_codes(batch, origins[0], rows, count, arena).codes;
	RowIndex *fresh = ARENA_ARRAY(arena, RowIndex, count);

	for (int o = 1; o < norigins; o++)
	{
		Codes more = batch_codes(batch, origins[o], rows, count, arena);

		combine(codes, more.codes, (uint16_t) more.limit, count);
	}

	int nfresh = map->unknown ? list_fresh(map, codes, count, fresh) : 0;

	map->rows += (uint64_t) count;
	map->misses += (uint64_t) nfresh;
	return (CodedRows){codes, count, fresh, nfresh};
}

Vector
code_map_apply(CodeMap *map, CodedRows coded, Vector fresh, Arena *arena)
{
	const uint16_t *codes = coded.codes;
	Word *known = map->values;
	uint8_t *states = map->states;

	for (int i = 0; i < coded.nfresh; i++)
	{
		known[codes[coded.fresh[i]]] = fresh.values[i];
		states[codes[coded.fresh[i]]] = vector_is_null(fresh, i) ? CODE_IS_NULL : CODE_HAS_VALUE;
		map->has_nulls |= vector_is_null(fresh, i);
	}
	map->unknown -= coded.nfresh;

	Word *restrict values = ARENA_ARRAY(arena, Word, coded.count);
	uint8_t *restrict nulls = map->has_nulls ? ARENA_ARRAY(arena, uint8_t, coded.count) : NULL;

	for (int i = 0; i < coded.count; i++)
		values[i] = known[codes[i]];
	for (int i = 0; nulls && i < coded.count; i++)
		nulls[i] = states[codes[i]];
	return (Vector){values, nulls && memchr(nulls, 1, (size_t) coded.count) ? nulls : NULL};
}
