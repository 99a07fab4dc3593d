/*
 * totals.c
 *	  Grouping a tape by its partitions, and looking up each row's results in a table.
 */
#include "engine/window/totals.h"

#include "engine/aggregate/group_table.h"
#include "engine/aggregate/grouping.h"

#define TASK_PAGES 8

struct Totals
{
	const Tape *tape;
	MarkKeys keys;
	int *places; /* by the window's column: the number of its accumulator */
	const FrameStates **states;
	Grouping *grouping;

	RowLayout *layout; /* the keys, and a result for each accumulator */
	RowStore results;
	GroupTable table;

	/* While it is being loaded. */
	TapeReader *const *readers;
	atomic_bool overflows;
};

Totals *
totals_create(const Tape *tape, MarkKeys keys, FrameStates *const *states, int ncolumns,
              double expected_partitions)
{
	Memory *setup = tape->workspace->setup;
	Totals *totals = memory_alloc(setup, sizeof(Totals));
	Accumulator *accumulators = memory_alloc(setup, sizeof(Accumulator) * ncolumns);
	ValueType *results = memory_alloc(setup, sizeof(ValueType) * (keys.count + ncolumns));
	int count = 0, nstates = keys.count;

	*totals = (Totals){tape, keys, memory_alloc(setup, sizeof(int) * ncolumns),
	                   memory_alloc(setup, sizeof(FrameStates *) * ncolumns)};
	for (int c = 0; c < ncolumns; c++)
		if (states[c])
		{
			totals->places[c] = count;
			totals->states[count] = states[c];
			accumulators[count] = states[c]->accumulator;
			results[keys.count + count++] = states[c]->shape.result;
			nstates += states[c]->shape.ncolumns;
		}

	ValueType *types = memory_alloc(setup, sizeof(ValueType) * nstates);

	for (int k = 0; k < keys.count; k++)
		types[k] = results[k] = tape->layout->columns[keys.columns[k]].type;
	for (int a = 0, c = keys.count; a < count; c += totals->states[a++]->shape.ncolumns)
		memcpy(types + c, totals->states[a]->shape.columns,
		       sizeof(ValueType) * totals->states[a]->shape.ncolumns);

	RowLayout *layout = row_layout_create(GROUP_HEADER, nstates, types, setup);

	for (int a = 0, c = keys.count; a < count; c += totals->states[a++]->shape.ncolumns)
		accumulators[a].state = &layout->columns[c];
	totals->layout = row_layout_create(GROUP_HEADER, keys.count + count, results, setup);

	/* Like the sort that they spare, the groups have a budget of their own. */
	totals->grouping =
	    grouping_create(&(GroupingSpec){layout, types, keys.count, 0, accumulators, count,
	                                    tape->workspace->budget / 2, expected_partitions},
	                    tape->workspace);
	return totals;
}

static Vector *
keys_of_rows(const Totals *totals, const Row *rows, int count, Arena *arena)
{
	Vector *keys = ARENA_ARRAY(arena, Vector, totals->keys.count);

	for (int k = 0; k < totals->keys.count; k++)
		keys[k] = rows_gather(&totals->tape->layout->columns[totals->keys.columns[k]], rows,
		                      ALL_ROWS, count, arena);
	return keys;
}

static void
add_page(Totals *totals, const RowPage *page, int lane, Arena *arena)
{
	const GroupingSpec *spec = grouping_spec(totals->grouping);
	const RowLayout *layout = totals->tape->layout;
	Row rows[BATCH_ROWS], groups[BATCH_ROWS], targets[BATCH_ROWS];
	int count = row_cursor_next(&(RowCursor){page}, layout, rows);
	StateArenas arenas = grouping_find(
	    totals->grouping, lane,
	    &(GroupInput){count, keys_of_rows(totals, rows, count, arena), NULL, arena}, groups);

	for (int a = 0; a < spec->naccumulators; a++)
	{
		const Accumulator *accumulator = &spec->accumulators[a];
		int kept = count;

		memcpy(targets, groups, sizeof(Row) * count);

		Vector *arguments =
		    frame_states_arguments(totals->states[a], layout, rows[0], targets, &kept, arena);

		if (kept)
			accumulator->methods->update(accumulator, targets, arguments, kept, arenas);
	}
	if (grouping_has_spilled(totals->grouping, lane))
		totals->overflows = true;
}

static void
add_pages(void *arg, int item, int lane)
{
	Totals *totals = arg;
	size_t end = LESSER(((size_t) item + 1) * TASK_PAGES, totals->tape->npages);
	Arena arena;

	arena_init(&arena, totals->tape->workspace->setup);
	for (size_t page = (size_t) item * TASK_PAGES; page < end && !totals->overflows; page++)
	{
		add_page(totals, tape_pin(totals->readers[lane], page), lane, &arena);
		arena_reset(&arena);
		engine_poll();
	}
	arena_release(&arena);
}

/* Puts the results of some finished groups into the table. */
static void
finish_groups(Totals *totals, const Row *groups, int count, Arena *arena)
{
	const GroupingSpec *spec = grouping_spec(totals->grouping);
	Vector *columns = ARENA_ARRAY(arena, Vector, totals->layout->ncolumns);
	Row ignored[BATCH_ROWS];

	for (int k = 0; k < spec->nkeys; k++)
		columns[k] = rows_gather(&spec->layout->columns[k], groups, ALL_ROWS, count, arena);
	for (int a = 0; a < spec->naccumulators; a++)
		columns[spec->nkeys + a] = spec->accumulators[a].methods->results(
		    &spec->accumulators[a], groups, ALL_ROWS, count, arena);
	group_table_add(&totals->table, &totals->results, columns, count, arena, ignored);
}

bool
totals_load(Totals *totals, TapeReader *const *readers, Command *command)
{
	const Workspace *workspace = totals->tape->workspace;
	Row groups[BATCH_ROWS];
	Arena arena;

	totals->readers = readers;
	totals->overflows = false;
	grouping_begin(totals->grouping, command);
	command_for_each(command, "window totals", (int) ((totals->tape->npages - 1) / TASK_PAGES + 1),
	                 add_pages, totals);
	if (!totals->overflows)
	{
		row_store_init(&totals->results, totals->layout, workspace->data, 64 * KILOBYTE);
		totals->table = (GroupTable){totals->layout, totals->keys.count, workspace->data};
		arena_init(&arena, workspace->setup);
		grouping_finish(totals->grouping);
		for (int count; (count = grouping_next(totals->grouping, 0, groups)) >= 0; engine_poll())
		{
			if (count)
				finish_groups(totals, groups, count, &arena);
			arena_reset(&arena);
		}
		arena_release(&arena);
	}
	grouping_clear(totals->grouping);
	return !totals->overflows;
}

void
totals_find(const Totals *totals, const Row *rows, int count, Arena *arena, Row *results)
{
	const Vector *keys = keys_of_rows(totals, rows, count, arena);
	GroupTable table = totals->table; /* it has every key, so nothing is written */
	uint64_t hashes[BATCH_ROWS];

	group_table_hash(grouping_spec(totals->grouping)->types, table.nkeys, keys, count, hashes);
	group_table_find(&table, keys, hashes, count, NULL, NULL, NULL, results);
}

const RowColumn *
totals_column(const Totals *totals, int column)
{
	return &totals->layout->columns[totals->keys.count + totals->places[column]];
}
