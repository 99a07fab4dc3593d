/*
 * code_map.c
 *	  What one lane has found out for each code of a column, or each combination of codes.
 *
 * Where the combinations are too many for an array, we look only for rows that have the same codes
 * as the one before.  The lines of one order, for example, share its customer and its day.
 */
#include "engine/cache/code_map.h"

/* After so many rows of which most were fresh, the map rests for several times as many. */
#define TRIAL_ROWS 32768
#define REST_ROWS (8 * TRIAL_ROWS)

typedef enum CodeState
{
	CODE_HAS_VALUE,
	CODE_IS_NULL,
	CODE_UNKNOWN
} CodeState;

/* The origins that have codes of their own; the others share those. */
typedef struct Sources
{
	int count;
	uint64_t names[MAX_CODE_SOURCES];
	Origin origins[MAX_CODE_SOURCES];
	int64_t limit; /* of the combinations, or more than MOST_CODES */
} Sources;

void
code_map_init(CodeMap *map, Memory *memory)
{
	*map = (CodeMap){0};
	arena_init(&map->arena, memory);
}

void
code_map_clear(CodeMap *map)
{
	map->names[0] = 0;
}

void
code_map_release(CodeMap *map)
{
	code_map_clear(map);
	arena_release(&map->arena);
}

static bool
find_sources(Batch *batch, const Origin *origins, int norigins, Sources *sources)
{
	*sources = (Sources){.limit = 1};
	for (int o = 0; o < norigins; o++)
	{
		Located found = batch_locate(batch, (Sought){origins[o], true});
		int s = 0;

		while (s < sources->count && sources->names[s] != found.name)
			s++;
		if (!found.limit || s == MAX_CODE_SOURCES)
			return false;
		if (s < sources->count)
			continue;
		sources->names[sources->count] = found.name;
		sources->origins[sources->count++] = origins[o];
		sources->limit = LESSER(sources->limit * found.limit, MOST_CODES + 1);
	}
	return true;
}

static void
start_afresh(CodeMap *map, int limit)
{
	arena_reset(&map->arena);
	map->values = ARENA_ARRAY(&map->arena, Word, limit);
	map->states = memset(arena_alloc(&map->arena, (size_t) limit), CODE_UNKNOWN, (size_t) limit);
	map->limit = map->unknown = limit;
	map->has_nulls = map->is_off = false;
}

VECTORIZED static void
combine(uint32_t *restrict codes, const uint32_t *restrict more, uint32_t limit, int count)
{
	for (int i = 0; i < count; i++)
		codes[i] = codes[i] * limit + more[i];
}

static int
list_fresh(CodeMap *map, const uint32_t *codes, int count, RowIndex *fresh)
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

VECTORIZED static void
mark_changes(const uint32_t *restrict codes, int count, uint8_t *restrict changes)
{
	for (int i = 1; i < count; i++)
		changes[i] |= codes[i] != codes[i - 1];
}

/* Gives each row the number of its run for a code, and lists the first row of each. */
static int
number_runs(const uint8_t *changes, int count, uint32_t *codes, RowIndex *fresh)
{
	int nruns = 0;

	for (int i = 0; i < count; i++)
	{
		fresh[nruns] = (RowIndex) i;
		nruns += changes[i];
		codes[i] = (uint32_t) nruns - 1;
	}
	return nruns;
}

static CodedRows
code_rows(CodeMap *map, Batch *batch, const Sources *sources, const RowIndex *rows, int count,
          Arena *arena)
{
	RowIndex *fresh = ARENA_ARRAY(arena, RowIndex, count);
	uint8_t *changes = sources->limit > MOST_CODES ? arena_alloc_zero(arena, (size_t) count) : NULL;
	uint32_t *codes = NULL;

	for (int s = 0; s < sources->count; s++)
	{
		Located found =
		    batch_locate(batch, (Sought){sources->origins[s], true, rows, count, arena});

		if (changes)
			mark_changes(found.codes, count, changes);
		else if (codes)
			combine(codes, found.codes, (uint32_t) found.limit, count);
		codes = codes ? codes : found.codes;
	}
	if (!changes)
		return (CodedRows){codes, count, fresh,
		                   map->unknown ? list_fresh(map, codes, count, fresh) : 0};
	changes[0] = 1;
	start_afresh(map, number_runs(changes, count, codes, fresh));
	return (CodedRows){codes, count, fresh, map->limit};
}

CodedRows
code_map_find(CodeMap *map, Batch *batch, const Origin *origins, int norigins, const RowIndex *rows,
              int count, Arena *arena)
{
	Sources sources;

	if (map->rest > 0)
		map->rest -= count;
	if (map->rest > 0 || !count || !find_sources(batch, origins, norigins, &sources))
		return (CodedRows){0};
	if (memcmp(map->names, sources.names, sizeof(map->names)) != 0)
	{
		start_afresh(map, sources.limit > MOST_CODES ? 0 : (int) sources.limit);
		memcpy(map->names, sources.names, sizeof(map->names));
	}
	if (map->is_off)
		return (CodedRows){0};

	CodedRows coded = code_rows(map, batch, &sources, rows, count, arena);

	map->misses += coded.nfresh;
	if ((map->rows += count) >= TRIAL_ROWS)
	{
		map->rest = map->misses > map->rows / 4 * 3 ? REST_ROWS : 0;
		map->rows = map->misses = 0;
	}
	return coded;
}

Vector
code_map_apply(CodeMap *map, CodedRows coded, Vector fresh, Arena *arena)
{
	const uint32_t *codes = coded.codes;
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
