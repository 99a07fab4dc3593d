/*
 * build.c
 *	  Reading a join's build side.
 *
 * The lanes store rows until the input ends or memory is full.  Only then does the join turn to
 * buckets, so a build side that fits is never partitioned.  They also pause now and then, for
 * roles.c to see whether the other input is the smaller.
 */
#include "engine/join/grace.h"
#include "engine/join/key_set.h"

#define NEVER ((Mark){UINT64_MAX, SIZE_MAX})

static bool
uses_key_sets(const Join *join)
{
	return join->spec.method == JOIN_BY_BIT_ARRAY && join->spec.nequalities == 1 &&
	       join_needs_keys_only(&join->spec) && join->build->planned == BUILD;
}

/* The bytes that a key set may take; while it grows, its old bits are there too. */
static size_t
key_set_limit(const Join *join, uint64_t rows)
{
	uint64_t expected = (uint64_t) LESSER(join->spec.build.expected_rows, 1e12);

	return LESSER(2 * join_bit_array_allowance(GREATER(rows, expected)),
	              join->workspace->budget / 2);
}

static bool
memory_is_full(const Join *join)
{
	size_t overhead = table_overhead(&join->spec, join->stored_rows), budget = join_budget(join);

	if (join->grace)
		return join->grace->resident &&
		       memory_used(join->workspace->data) + overhead > budget - budget / 8;

	/* Leave room for the first pages of the buckets. */
	return memory_used(join->workspace->data) + GREATER(overhead, budget / 8) >
	       budget - budget / 16;
}

static void
make_room(Join *join)
{
	if (!join->grace)
		grace_begin(join);
	while (memory_is_full(join))
		grace_evict(join);
}

static void
store_rows(Join *join, JoinLane *lane, Batch *batch, const Vector *keys)
{
	if (join->grace)
		grace_store_build(join, lane, batch, keys);
	else
	{
		side_store(&join->build->as[BUILD], batch, keys, ALL_ROWS, batch->count,
		           &join->table.stores[lane->number], NULL);
		join->stored_rows += (uint64_t) batch->count;
	}
}

static bool
take_build_batch(Join *join, JoinLane *lane, Batch *batch, Vector *keys)
{
	uint64_t rows = lane->build_rows + (uint64_t) batch->count;
	bool goes_on = true;

	if (join->spec.null_aware && keys_nulls(1, keys, batch->count, &batch->arena))
		lane->null_key = true;
	if (!uses_key_sets(join) ||
	    !key_set_add(&lane->key_set, keys[0], batch->count,
	                 key_set_limit(join, rows * (uint64_t) join->nlanes), join->workspace->data))
	{
		side_drop_nulls(join, &join->build->as[BUILD], batch, keys);
		store_rows(join, lane, batch, keys);
		goes_on = !mark_is_reached(join, join->next_review,
		                           atomic_fetch_add(&join->build->rows, batch->count) +
		                               (uint64_t) batch->count) &&
		          !memory_is_full(join);
	}
	lane->build_rows = rows;
	return goes_on;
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
		store_rows(join, lane, &lane->batch, &keys);
		if (memory_is_full(join))
			make_room(join);
		engine_poll();
	}
	bit_array_free(set, join->workspace->data);
}

/* Makes the lanes' key sets the table, or returns false after turning them into rows. */
static bool
unite_key_sets(Join *join, uint64_t rows)
{
	BitArray *united = &join->lanes[0].key_set;
	bool fits = !join->build->rows;

	for (int l = 1; l < join->nlanes && fits; l++)
		fits = key_set_absorb(united, &join->lanes[l].key_set, key_set_limit(join, rows),
		                      join->workspace->data);
	if (!fits || !united->groups)
	{
		for (int l = 0; l < join->nlanes; l++)
			store_key_set(join, &join->lanes[l].key_set);
		return false;
	}
	join->table.bits = *united;
	join->table.methods = &bit_array_methods;
	join->probe->filter.bits = join->table.filter ? &join->table.bits : NULL;
	*united = (BitArray){0};
	return true;
}

/* The keys in a set cannot be returned as rows. */
static bool
can_swap(const Join *join)
{
	for (int l = 0; l < join->nlanes; l++)
		if (join->lanes[l].key_set.groups)
			return false;
	return join->spec.may_swap && join->build->planned == BUILD;
}

static void
swap_sides(Join *join)
{
	if (join->grace)
		grace_suspend_build(join);
	join_close_filter(join);
	join_set_roles(join, true);
	join_offer_filter(join);
	join->report.swapped = true;
	join->next_review = NEVER;
	join->stored_rows = join->grace ? 0 : join->build->rows;
	if (join->grace)
		grace_restart_build(join);
}

static void
read_build_side(Join *join)
{
	join->next_review = join->spec.may_swap ? (Mark){FIRST_REVIEW, join_budget(join) / 2} : NEVER;
	while (!intake_read(join, join->build, take_build_batch))
	{
		if (memory_is_full(join))
			make_room(join);

		Review review = REVIEW_GO_ON;

		if (can_swap(join))
			review = join_review_roles(join);
		else
			join->next_review = NEVER;
		if (review != REVIEW_GO_ON)
			swap_sides(join);
		if (review == REVIEW_SWAP)
			return;
	}
}

void
join_build(Join *join)
{
	uint64_t rows = 0;

	join->stored_rows = 0;
	join->null_key = false;
	for (JoinLane *lane = join->lanes; lane < join->lanes + join->nlanes; lane++)
	{
		lane->build_rows = 0;
		lane->null_key = false;
	}
	read_build_side(join);
	for (const JoinLane *lane = join->lanes; lane < join->lanes + join->nlanes; lane++)
	{
		rows += lane->build_rows;
		join->null_key |= lane->null_key;
	}

	JoinFilter *filter = &join->probe->filter;

	join->has_build_rows = (join->report.swapped ? join->build->rows : rows) > 0;
	join->table.filter = join->probe->filter_pushed ? filter : NULL;
	if (!uses_key_sets(join) || !unite_key_sets(join, rows))
	{
		if (join->grace)
			grace_finish_build(join);
		table_build(&join->table);
	}
	if (filter->bits && join_needs_keys_only(&join->spec))
		bit_array_count(&join->table.bits);
	if (join->table.filter)
		filter->table = &join->table;
	join->unmatched = join->table.count;
}
