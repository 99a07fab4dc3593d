/*
 * build.c
 *	  Reading a join's build side.
 *
 * The lanes store rows until the input ends or memory is full.  Only then does the join turn to
 * buckets, so a build side that fits is never partitioned.
 */
#include "engine/join/key_set.h"
#include "engine/join/state.h"

Vector *
side_keys(const Side *side, Batch *batch)
{
	Vector *keys = ARENA_ARRAY(&batch->arena, Vector, side->layout->ncolumns);

	for (int k = 0; k < side->input->nkeys; k++)
		keys[k] = expression_values(side->input->keys[k], batch);
	return keys;
}

void
side_keep(const Side *side, Batch *batch, Vector *keys, const RowIndex *rows, int count)
{
	if (count == batch->count)
		return;
	for (int k = 0; k < side->input->nkeys; k++)
		keys[k] = vector_gather(keys[k], rows, count, &batch->arena);
	batch_keep(batch, rows, count);
}

void
side_drop_nulls(const Join *join, const Side *side, Batch *batch, Vector *keys)
{
	bool needed = side->input->unpaired == UNPAIRED_UNMATCHED || join_has_null_matches(&join->spec);
	const uint8_t *nulls =
	    needed ? NULL : keys_nulls(side->input->nkeys, keys, batch->count, &batch->arena);
	RowIndex rows[BATCH_ROWS];
	int count = 0;

	if (!nulls)
		return;
	for (int i = 0; i < batch->count; i++)
	{
		rows[count] = (RowIndex) i;
		count += !nulls[i];
	}
	side_keep(side, batch, keys, rows, count);
}

void
side_store(const Side *side, Batch *batch, Vector *keys, RowStore *stores, const uint16_t *buckets)
{
	Row placed[BATCH_ROWS];

	if (!batch->count)
		return;
	for (int c = side->input->nkeys; c < side->layout->ncolumns; c++)
		keys[c] = batch_column(batch, side->sources[c]);
	rows_append(stores, buckets, keys, batch->count, batch->arena.allowance, placed);
	for (int i = 0; side->header && i < batch->count; i++)
		store_u64(placed[i], 0);
}

static bool
uses_key_sets(const Join *join)
{
	return join->spec.method == JOIN_BY_BIT_ARRAY && join->spec.nequalities == 1 &&
	       join_needs_keys_only(&join->spec);
}

/* The bytes that a key set may take; while it grows, its old bits are there too. */
static size_t
key_set_limit(const Join *join, uint64_t rows)
{
	uint64_t expected = (uint64_t) LESSER(join->spec.build.expected_rows, 1e12);

	return LESSER(2 * join_bit_array_allowance(GREATER(rows, expected)),
	              join->workspace->budget / 2);
}

/* Stores build rows, and returns false if memory is now full. */
static bool
store_rows(Join *join, JoinLane *lane, Batch *batch, Vector *keys)
{
	if (join->grace)
	{
		grace_store(join, lane, BUILD, batch, keys);
		return true;
	}
	side_store(&join->sides[BUILD], batch, keys, &join->table.stores[lane - join->lanes], NULL);

	uint64_t stored = atomic_fetch_add(&join->stored_rows, batch->count) + (uint64_t) batch->count;

	/* Leave room for the first pages of the buckets. */
	return memory_used(join->workspace->data) +
	           GREATER(table_overhead(&join->spec, stored), join_budget(join) / 8) <=
	       join_budget(join) - join_budget(join) / 16;
}

static bool
take_build_batch(void *arg, Batch *batch, int lane_number)
{
	Join *join = arg;
	JoinLane *lane = &join->lanes[lane_number];
	const Side *side = &join->sides[BUILD];
	Vector *keys = side_keys(side, batch);
	uint64_t rows = lane->build_rows + (uint64_t) batch->count;
	bool has_room = true;

	if (join->spec.null_aware && keys_nulls(1, keys, batch->count, &batch->arena))
		lane->null_key = true;
	if (!uses_key_sets(join) ||
	    !key_set_add(&lane->key_set, keys[0], batch->count,
	                 key_set_limit(join, rows * (uint64_t) join->nlanes), join->workspace->data))
	{
		side_drop_nulls(join, side, batch, keys);
		has_room = store_rows(join, lane, batch, keys);
	}
	lane->build_rows = rows;
	return has_room;
}

/* Stores the keys of a set as rows, after all. */
static void
store_key_set(Join *join, BitArray *set)
{
	JoinLane *lane = join->lanes;
	Word values[BATCH_ROWS];
	Vector keys = {values, NULL};
	uint64_t position = 0;
	int count;

	while ((count = key_set_list(set, &position, values)))
	{
		batch_start(&lane->batch, count, 0);
		if (!store_rows(join, lane, &lane->batch, &keys))
			grace_begin(join);
		engine_poll();
	}
	bit_array_free(set, join->workspace->data);
}

/* Makes the lanes' key sets the table, or returns false after turning them into rows. */
static bool
unite_key_sets(Join *join)
{
	BitArray *united = &join->lanes[0].key_set;
	bool fits = !join->stored_rows;

	for (int l = 1; l < join->nlanes && fits; l++)
		fits = key_set_absorb(united, &join->lanes[l].key_set,
		                      key_set_limit(join, join->build_rows), join->workspace->data);
	if (!fits || !united->groups)
	{
		for (int l = 0; l < join->nlanes; l++)
			store_key_set(join, &join->lanes[l].key_set);
		return false;
	}
	join->table.bits = *united;
	join->table.methods = &bit_array_methods;
	join->filter.bits = join->table.filter ? &join->table.bits : NULL;
	*united = (BitArray){0};
	return true;
}

void
join_build(Join *join)
{
	Drain drain = drain_create(join->workspace->budget, join->workspace->setup);

	join->stored_rows = join->build_rows = 0;
	join->null_key = false;
	join->table.filter = join->filter_pushed ? &join->filter : NULL;
	for (JoinLane *lane = join->lanes; lane < join->lanes + join->nlanes; lane++)
	{
		lane->build_rows = 0;
		lane->null_key = false;
	}
	while (!stream_drain(&drain, join->spec.build.stream, join->stream.command, "build",
	                     take_build_batch, join))
		if (!join->grace)
			grace_begin(join);
	for (const JoinLane *lane = join->lanes; lane < join->lanes + join->nlanes; lane++)
	{
		join->build_rows += lane->build_rows;
		join->null_key |= lane->null_key;
	}
	if (!(uses_key_sets(join) && unite_key_sets(join)) && !join->grace)
		table_build(&join->table);
	if (join->filter.bits && join_needs_keys_only(&join->spec))
		bit_array_count(&join->table.bits);
	if (join->table.filter && !join->grace)
		join->filter.table = &join->table;
	join->unmatched = join->table.count;
}
