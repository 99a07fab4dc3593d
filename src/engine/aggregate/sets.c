/*
 * sets.c
 *	  Grouping sets: forming the groups of every set from the groups by all keys.
 */
#include "engine/aggregate/sets.h"

/* Fine groups, as one set sees them. */
typedef struct SetRows
{
	GroupInput input;
	const GroupingSets *sets;
	const GroupingSpec *spec;
	const SetColumn *columns;
	const Row *rows;
} SetRows;

/* A column of the layout.  Its rule is NULL if the sets do not describe it. */
static Vector
set_values(const SetRows *source, const SetColumn *rule, int column, const RowIndex *picks,
           int count)
{
	Arena *arena = source->input.arena;

	if (!rule || rule->kind == SET_KEEPS)
		return rows_gather(&source->spec->layout->columns[column], source->rows, picks, count,
		                   arena);
	return rule->kind == SET_NULL ? vector_of_nulls(count, arena)
	                              : vector_of(rule->constant, count, arena);
}

static Vector
carried_in_set(const GroupInput *input, int index, const RowIndex *rows, int count)
{
	const SetRows *source = (const SetRows *) input;
	const GroupingSets *sets = source->sets;

	return set_values(source, index < sets->ncarried ? &source->columns[sets->nkeys + index] : NULL,
	                  source->spec->nkeys + index, rows, count);
}

static const SetColumn *
columns_of_set(const GroupingSets *sets, int set)
{
	return sets->columns + (size_t) set * (size_t) (sets->nkeys + sets->ncarried);
}

static StateArenas
find_in_set(const GroupingSets *sets, int set, Grouping *coarse, int lane, const Row *rows,
            int count, Arena *arena, Row *groups)
{
	const GroupingSpec *spec = grouping_spec(coarse);
	Vector *keys = ARENA_ARRAY(arena, Vector, spec->nkeys);
	SetRows source = {
	    {count, keys, carried_in_set, arena}, sets, spec, columns_of_set(sets, set), rows};

	for (int k = 0; k < spec->nkeys; k++)
		keys[k] =
		    set_values(&source, k < sets->nkeys ? &source.columns[k] : NULL, k, ALL_ROWS, count);
	return grouping_find(coarse, lane, &source.input, groups);
}

void
sets_make_totals(const GroupingSets *sets, Grouping *coarse, Memory *memory)
{
	Arena arena;

	arena_init(&arena, memory);
	for (int s = 0; s < sets->count; s++)
	{
		bool keeps = false;
		Row group;

		for (int c = 0; c < sets->nkeys + sets->ncarried; c++)
			keeps |= columns_of_set(sets, s)[c].kind == SET_KEEPS;
		arena_reset(&arena);
		if (!keeps)
			find_in_set(sets, s, coarse, 0, NULL, 1, &arena, &group);
	}
	arena_release(&arena);
}

typedef struct Spreading
{
	const GroupingSets *sets;
	Grouping *fine;
	Grouping *coarse;
	Memory *memory;
} Spreading;

static Step
spread_groups(void *arg, int lane)
{
	const Spreading *spreading = arg;
	const GroupingSpec *spec = grouping_spec(spreading->coarse);
	Row rows[BATCH_ROWS], groups[BATCH_ROWS];
	int count = grouping_next(spreading->fine, lane, rows);
	Arena arena;

	if (count <= 0)
		return count < 0 ? STEP_DONE : STEP_MORE;
	arena_init(&arena, spreading->memory);
	for (int s = 0; s < spreading->sets->count; s++)
	{
		StateArenas arenas =
		    find_in_set(spreading->sets, s, spreading->coarse, lane, rows, count, &arena, groups);

		grouping_combine(spec, groups, rows, count, arenas);
		arena_reset(&arena);
		engine_poll();
	}
	arena_release(&arena);
	return STEP_MORE;
}

void
sets_spread(const GroupingSets *sets, Grouping *fine, Grouping *coarse, Command *command,
            Memory *memory)
{
	grouping_finish(fine);
	command_run(command, &(Stage){"grouping sets", spread_groups, NULL,
	                              &(Spreading){sets, fine, coarse, memory}});
	grouping_clear(fine);
}
