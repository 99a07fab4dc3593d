/*
 * probe.c
 *	  The join types: from a table's pairs to the rows that a join returns.
 *
 * For a batch of probe rows we return the pairs that pass the residual condition, as many batches
 * of them as there are, and then the probe rows that go out on their own.  Build rows that do so
 * are flagged as they match, and returned in a round of their own.
 */
#include "engine/join/grace.h"

Vector
join_fetch(Batch *batch, int column, const RowIndex *rows, int count, Arena *arena)
{
	JoinLane *lane = (JoinLane *) batch;
	const Join *join = lane->join;
	const Intake *intake = &join->intakes[column >= join->intakes[BUILD].first_column];
	const Side *side = &intake->as[BUILD];
	int own = column - intake->first_column;

	if (intake == join->probe && lane->probe_rows)
		return batch_gather(lane->input, own, rows_compose(lane->probe_rows, rows, count, arena),
		                    count, arena);
	if (intake == join->build && lane->has_build_rows)
		return rows_gather(&side->layout->columns[side->stored[own]], lane->pairs.build, rows,
		                   count, arena);
	return vector_of_nulls(count, arena);
}

static Located
locate_build_rows(JoinLane *lane, const Sought *sought)
{
	const Join *join = lane->join;
	Located found = {.name = join->codes_name, .limit = join->table.ncodes};

	if (!sought->by_code || !lane->has_build_rows || join->grace)
		return (Located){0};
	if (!sought->rows)
		return found;
	for (int i = 0; !lane->has_codes && i < lane->pairs.count; i++)
		lane->codes[i] =
		    (uint32_t) __atomic_load_n((const uint64_t *) lane->pairs.build[i], __ATOMIC_RELAXED);
	lane->has_codes = true;
	found.codes = ARENA_ARRAY(sought->arena, uint32_t, sought->count);
	if (sought->rows == ALL_ROWS)
		memcpy(found.codes, lane->codes, sizeof(uint32_t) * (size_t) sought->count);
	else
		for (int i = 0; i < sought->count; i++)
			found.codes[i] = lane->codes[sought->rows[i]];
	return found;
}

Located
join_locate(Batch *batch, const Sought *asked)
{
	JoinLane *lane = (JoinLane *) batch;
	const Join *join = lane->join;
	Sought sought = *asked;

	if (&join->intakes[sought.origin.column >= join->intakes[BUILD].first_column] != join->probe)
		return locate_build_rows(lane, asked);
	if (!lane->probe_rows)
		return (Located){0};
	sought.origin.column -= join->probe->first_column;
	if (sought.rows)
		sought.rows = rows_compose(lane->probe_rows, sought.rows, sought.count, sought.arena);
	return batch_locate(lane->input, sought);
}

/* Starts an output batch of the rows that are in the lane's pairs. */
static Batch *
start_output(JoinLane *lane, bool has_probe_rows, bool has_build_rows)
{
	const Pairs *pairs = &lane->pairs;

	lane->probe_rows = has_probe_rows ? pairs->probe : NULL;
	lane->has_build_rows = has_build_rows;
	lane->has_codes = false;
	if (has_probe_rows && !memcmp(pairs->probe, ALL_ROWS, sizeof(RowIndex) * pairs->count))
		lane->probe_rows = ALL_ROWS;
	batch_start(&lane->batch, pairs->count, 0);
	return &lane->batch;
}

static Batch *
empty_output(JoinLane *lane)
{
	lane->pairs.count = 0;
	return start_output(lane, false, false);
}

static void
start_search(Join *join, JoinLane *lane, const Vector *keys)
{
	const JoinSpec *spec = &join->spec;
	Probe *probe = &lane->probe;

	probe->count = lane->input->count;
	probe->keys = keys;
	probe->first_only = !spec->pairs && (spec->build.unpaired == UNPAIRED_NONE || !spec->residual);
	memset(probe->matched, 0, probe->count);
	if (load_overflows(join))
		load_recall_matches(join, lane);

	/* NULL NOT IN (...) is true only of an empty list. */
	if (spec->null_aware && spec->nequalities == 1 && keys[0].nulls && join->has_build_rows)
		for (int i = 0; i < probe->count; i++)
			probe->matched[i] |= keys[0].nulls[i];
	if (!join->grace &&
	    (lane->search = code_array_start(&join->table, probe, &lane->partners, lane->input)))
		return;
	lane->search = join->table.methods;
	lane->search->start(&join->table, probe, &lane->input->arena);
}

/* Retires the rows that need no more partners, and tells whether any is left. */
static bool
search_goes_on(const Join *join, JoinLane *lane)
{
	Probe *probe = &lane->probe;

	if (probe->first_only)
	{
		int kept = 0;

		for (int i = 0; i < probe->nactive; i++)
		{
			probe->active[kept] = probe->active[i];
			kept += !probe->matched[probe->active[i]];
		}
		probe->nactive = kept;
	}
	if (!probe->nactive && join_has_null_matches(&join->spec) &&
	    lane->search != &null_match_methods)
	{
		lane->search = &null_match_methods;
		lane->search->start(&join->table, probe, &lane->input->arena);
	}
	return probe->nactive > 0;
}

ALWAYS_INLINE bool
is_flagged(const uint8_t *row)
{
	return __atomic_load_n((const uint64_t *) row, __ATOMIC_RELAXED) & ROW_MATCHED;
}

/* Flags a build row, and tells whether it already was. */
ALWAYS_INLINE bool
flag_build_row(Row row)
{
	return is_flagged(row) ||
	       (__atomic_fetch_or((uint64_t *) row, ROW_MATCHED, __ATOMIC_RELAXED) & ROW_MATCHED);
}

/* Notes the pairs that have survived in the output batch. */
static void
note_matches(const JoinSpec *spec, JoinLane *lane)
{
	const Batch *batch = &lane->batch;
	const Pairs *pairs = &lane->pairs;
	uint8_t *matched = lane->probe.matched;

	if (spec->probe.unpaired != UNPAIRED_NONE)
		for (int i = 0; i < batch->count; i++)
			matched[pairs->probe[batch->rows[i]]] = 1;
	if (spec->build.unpaired == UNPAIRED_NONE)
		return;

	/*
	 * Where only flags are wanted and equal keys alone decide, all probe rows of one key have the
	 * same partners in the same order.  A row that meets a flag leaves the rest to whoever set it.
	 */
	bool may_yield = lane->probe.first_only && !spec->nbounds;
	uint64_t flagged = 0;

	for (int i = 0; i < batch->count; i++)
		if (!is_flagged(pairs->build[batch->rows[i]]))
			prefetch_for_write(pairs->build[batch->rows[i]]);
	for (int i = 0; i < batch->count; i++)
	{
		RowIndex pair = batch->rows[i];

		if (!may_yield)
			flagged += !flag_build_row(pairs->build[pair]);
		else if (!matched[pairs->probe[pair]])
			flagged += !(matched[pairs->probe[pair]] = flag_build_row(pairs->build[pair]));
	}
	if (flagged)
		lane->join->unmatched -= flagged;
}

static Batch *
next_pairs(const Join *join, JoinLane *lane)
{
	const JoinSpec *spec = &join->spec;

	lane->search->next(&join->table, &lane->probe, &lane->pairs);

	Batch *batch = start_output(lane, true, true);

	if (spec->residual && batch->count)
	{
		expression_filter(spec->residual, batch, &lane->filtering);
		lane->removed_by_residual += (uint64_t) (lane->pairs.count - batch->count);
	}
	note_matches(spec, lane);
	return spec->pairs ? batch : empty_output(lane);
}

static Batch *
probe_unpaired(const Join *join, JoinLane *lane)
{
	const Probe *probe = &lane->probe;
	bool overflows = load_overflows(join);
	bool all_seen = !overflows || load_note_matches(join, lane);
	bool wanted = join->spec.probe.unpaired == UNPAIRED_MATCHED;
	int count = 0;

	for (int i = 0; i < probe->count && (wanted || all_seen); i++)
	{
		lane->pairs.probe[count] = (RowIndex) i;
		count += (probe->matched[i] == wanted) & !(overflows && lane->known[i]);
	}
	lane->pairs.count = count;
	return start_output(lane, true, false);
}

static Batch *
next_output(Join *join, JoinLane *lane)
{
	if (lane->search && search_goes_on(join, lane))
		return next_pairs(join, lane);
	if (lane->search)
	{
		lane->search = NULL;
		if (join->spec.probe.unpaired != UNPAIRED_NONE)
			return probe_unpaired(join, lane);
	}

	Vector *keys = NULL;

	lane->input =
	    join->phase == PHASE_PROBE_BUCKETS
	        ? load_next_probe(join, lane, &keys)
	        : intake_next_probe(join, lane, join->grace ? grace_route_probe : NULL, &keys);
	if (!lane->input)
		return NULL;
	if (!lane->input->count)
		return empty_output(lane);
	start_search(join, lane, keys);
	return search_goes_on(join, lane) ? next_pairs(join, lane) : empty_output(lane);
}

Batch *
join_probe_next(Join *join, JoinLane *lane)
{
	Batch *batch = join_is_decided(join) ? NULL : next_output(join, lane);

	if (batch)
	{
		batch->sequence = lane->input->sequence;
		batch->continues = lane->input->continues;
	}
	return batch;
}

Batch *
join_build_unpaired_next(Join *join, JoinLane *lane)
{
	const JoinTable *table = &join->table;
	uint64_t wanted = join->spec.build.unpaired == UNPAIRED_MATCHED ? ROW_MATCHED : 0;
	Row *rows = lane->pairs.build;

	if (!table_claim_chunk(table, &join->next_chunk, &lane->chunk))
		return NULL;

	int count = row_cursor_next(&lane->chunk.start, table->layout, rows);

	lane->chunk.count -= (size_t) count;
	lane->pairs.count = 0;
	for (int i = 0; i < count; i++)
	{
		Row row = rows[i];

		rows[lane->pairs.count] = row;
		lane->pairs.count += (load_u64(row) & ROW_MATCHED) == wanted;
	}
	return start_output(lane, false, true);
}
