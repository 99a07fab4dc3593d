/*
 * roles.c
 *	  Finding out, while a join runs, that it is storing the larger of its inputs.
 *
 * The build side is paused each time that it has doubled, and when it has taken half of the memory.
 * Some of the probe side is then stored.  If that ends, the two change roles: the rest of the
 * larger input is never stored, and the smaller one's keys filter it, as the second bit array
 * does in Hong's RAM join.
 *
 * If it does not end, storing was in vain and those rows have missed the joinability filter.  So
 * we take up to half as many as the build side has only if the estimate says that this will do,
 * and otherwise a small share, in case the estimate is far too high.
 */
#include "engine/join/state.h"

#define MARGIN 4       /* by which a probe side may exceed its estimate and still be read on */
#define BLIND_SHARE 16 /* of the build side's rows */
#define FIRST_BLIND_REVIEW (4 * FIRST_REVIEW)

void
join_set_roles(Join *join, bool swapped)
{
	join->probe = &join->intakes[swapped ? BUILD : PROBE];
	join->build = &join->intakes[swapped ? PROBE : BUILD];
	join->spec.probe = join->probe->input;
	join->spec.build = join->build->input;
	join->table.layout = join->build->as[BUILD].layout;
	join->table.types = join->build->as[BUILD].types;
	join->table.stores = join->build->stores;
}

static bool
hold_probe_rows(Join *join, JoinLane *lane, Batch *batch, Vector *keys)
{
	Intake *probe = join->probe;
	const Side *side = &probe->as[BUILD];

	side_drop_nulls(join, side, batch, keys);
	side_store(side, batch, keys, ALL_ROWS, batch->count, &probe->stores[lane->number], NULL);

	uint64_t rows = atomic_fetch_add(&probe->rows, batch->count) + (uint64_t) batch->count;

	return !mark_is_reached(join, join->quota, rows) &&
	       memory_used(join->workspace->data) + table_overhead(&join->spec, rows) <
	           join_budget(join);
}

/* Stores the probe side up to so many rows and bytes in all, and tells whether it has ended. */
static bool
read_ahead(Join *join, double rows, size_t bytes)
{
	size_t held = 0;

	for (int l = 0; l < join->nlanes; l++)
		held += join->probe->stores[l].bytes;
	if ((double) join->probe->rows >= rows || held >= bytes)
		return false;
	join->quota = (Mark){(uint64_t) rows, memory_used(join->workspace->data) + bytes - held};
	return intake_read(join, join->probe, hold_probe_rows);
}

Review
join_review_roles(Join *join)
{
	const JoinFilter *filter = &join->probe->filter;
	double rows = (double) join->build->rows, expected = join->spec.probe.expected_rows;
	bool seems_smaller = 2 * expected <= rows && (double) join->probe->rows < MARGIN * expected;
	bool is_large = memory_used(join->workspace->data) >= join->next_review.memory;

	if (is_large)
		join->next_review.memory = SIZE_MAX;
	while (join->build->rows >= join->next_review.rows)
		join->next_review.rows *= 2;
	if (rows <= filter->most_lookups)
		return REVIEW_GO_ON;
	if (join->grace)
		return seems_smaller && MARGIN * expected <= rows ? REVIEW_SWAP_LATE : REVIEW_GO_ON;
	if (seems_smaller &&
	    read_ahead(join, LESSER(rows / 2, MARGIN * expected + BATCH_ROWS), join_budget(join) / 2))
		return REVIEW_SWAP;
	if (filter->is_awaited || (!is_large && rows < FIRST_BLIND_REVIEW))
		return REVIEW_GO_ON;
	return read_ahead(join, rows / (is_large ? 2 : BLIND_SHARE), join_budget(join) / 16)
	           ? REVIEW_SWAP
	           : REVIEW_GO_ON;
}
