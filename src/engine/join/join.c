/*
 * join.c
 *	  The join operator: its set-up, and the state machine that orders its phases.
 */
#include "engine/join/grace.h"

#define LEAST_PAGE (2 * KILOBYTE)
#define GREATEST_PAGE (256 * KILOBYTE)

static void
create_intake_lanes(const Join *join, Intake *intake)
{
	Workspace *workspace = join->workspace;
	size_t page_size = power_of_two_below(CLAMP(workspace->budget / 32, LEAST_PAGE, GREATEST_PAGE));

	intake->lanes = memory_alloc_zero(workspace->setup, sizeof(IntakeLane) * join->nlanes);
	intake->stores = memory_alloc(workspace->setup, sizeof(RowStore) * join->nlanes);
	for (int l = 0; l < join->nlanes; l++)
	{
		parts_init(&intake->lanes[l].parts,
		           CLAMP(workspace->budget / 2, LEAST_PART_BYTES, GREATEST_PART_BYTES));
		row_store_init(&intake->stores[l], intake->as[BUILD].layout, workspace->data, page_size);
	}
}

static void
create_lanes(Join *join)
{
	Workspace *workspace = join->workspace;
	JoinTable *table = &join->table;
	int nlanes = join->stream.command->lanes;
	JoinLane *lanes = memory_alloc(workspace->setup, sizeof(JoinLane) * nlanes);

	table->command = join->stream.command;
	table->arenas = memory_alloc(workspace->setup, sizeof(Arena) * nlanes);
	for (int l = 0; l < nlanes; l++)
	{
		memset(&lanes[l], 0, offsetof(JoinLane, probe));
		lanes[l].join = join;
		lanes[l].number = l;
		parts_init(&lanes[l].filtering, GREATEST_PART_BYTES);
		batch_init(&lanes[l].batch, join->stream.ncolumns, join_fetch, workspace->setup);
		lanes[l].batch.locate = join_locate;
		code_map_init(&lanes[l].partners, workspace->setup);
		arena_init(&table->arenas[l], workspace->setup);
	}
	join->lanes = lanes;
	join->nlanes = nlanes;
	create_intake_lanes(join, join->probe);
	create_intake_lanes(join, join->build);
	table->stores = join->build->stores;
	join->nfiles = LESSER(nlanes, MOST_FILES);
	join->files = memory_alloc(workspace->setup, sizeof(SpillFile *) * join->nfiles);
	for (int f = 0; f < join->nfiles; f++)
		join->files[f] = spill_create(workspace->spill_host, workspace->setup);
}

static void
release_build(Join *join)
{
	join_close_filter(join);
	if (join->grace)
		grace_end(join);
	table_clear(&join->table);
	intake_rewind(join, join->probe);
	intake_rewind(join, join->build);
	memory_reset(join->workspace->data);
	join_set_roles(join, false);
	join->built = false;
}

static void
build(Join *join)
{
	JoinReport *report = &join->report;

	report->buckets = report->resident = report->aligned = report->loads = report->overflows = 0;
	report->swapped = false;
	join_build(join);
	join->built = true;
	report->filter = join->probe->filter.bits    ? "bit array"
	                 : join->probe->filter.bloom ? "Bloom"
	                                             : NULL;
	if (!join->grace)
		report->buckets = report->resident = report->loads = 1;
}

/* Does the build side alone show that the join returns nothing? */
static bool
result_is_empty(const Join *join)
{
	const JoinSpec *spec = &join->spec;

	if (spec->null_aware)
		return join->null_key && spec->nequalities == 1;
	return !join->has_build_rows && spec->probe.unpaired != UNPAIRED_UNMATCHED;
}

static bool
join_advance(Stream *stream)
{
	Join *join = (Join *) stream;

	if (!join->lanes)
		create_lanes(join);
	join->has_new_buckets = false;
	for (;;)
	{
		switch (join->phase)
		{
			case PHASE_BUILD:
				if (!join->built)
					build(join);
				join->codes_name = codes_new_names(1);
				join->phase = result_is_empty(join) ? PHASE_DONE : PHASE_PROBE;
				break;

			case PHASE_PROBE:
				if (!join_is_decided(join) && intake_advance(join, join->probe))
				{
					if (join->grace)
						align_with_source(join);
					return true;
				}
				join->phase = PHASE_PROBE_BUCKETS;
				if (join->grace && grace_finish_probe(join))
					return true;
				break;

			case PHASE_PROBE_BUCKETS:
				join->phase = PHASE_BUILD_UNPAIRED;
				join->next_chunk = 0;
				if (join->spec.build.unpaired != UNPAIRED_NONE)
					return true;
				break;

			case PHASE_BUILD_UNPAIRED:
				join->phase = join->grace ? PHASE_LOAD : PHASE_DONE;
				break;

			case PHASE_LOAD:
				table_clear(&join->table);
				join->phase = load_next(join) ? PHASE_PROBE_BUCKETS : PHASE_DONE;
				if (join->phase != PHASE_DONE)
					return true;
				break;

			case PHASE_DONE:
				if (join->built && (join->grace || !join->spec.rescans))
					release_build(join);
				for (int l = 0; l < join->nlanes; l++)
					arena_release(&join->lanes[l].batch.arena);
				return false;
		}
	}
}

static Feed
join_feed(Stream *stream)
{
	const Join *join = (Join *) stream;

	return join->phase == PHASE_PROBE && !join_is_decided(join)
	           ? stream_feed(join->spec.probe.stream)
	           : FEED_END;
}

static Batch *
join_next(Stream *stream, int lane)
{
	Join *join = (Join *) stream;

	return join->phase == PHASE_BUILD_UNPAIRED ? join_build_unpaired_next(join, &join->lanes[lane])
	                                           : join_probe_next(join, &join->lanes[lane]);
}

static void
join_rewind(Stream *stream)
{
	Join *join = (Join *) stream;

	if (join->built && (!join->keep_build || join->grace || join->build_filtered ||
	                    join->report.swapped || join->spec.build.unpaired != UNPAIRED_NONE))
		release_build(join);
	intake_rewind(join, join->probe);
	for (int l = 0; l < join->nlanes; l++)
	{
		join->lanes[l].search = NULL;
		join->lanes[l].chunk.count = 0;
	}
	join->keep_build = false;
	join->phase = PHASE_BUILD;
}

static const StreamMethods join_methods = {
    .advance = join_advance,
    .feed = join_feed,
    .next = join_next,
    .rewind = join_rewind,
    .push_filter = join_push_filter,
    .has_new_keys = join_has_new_keys,
};

Stream *
join_create(const JoinSpec *spec, Workspace *workspace)
{
	Join *join = memory_alloc_zero(workspace->setup, sizeof(Join));
	const Stream *probe = spec->probe.stream, *stored = spec->build.stream;
	int ncolumns = probe->ncolumns + stored->ncolumns;
	ValueType *types = memory_alloc(workspace->setup, sizeof(ValueType) * ncolumns);

	for (int c = 0; c < ncolumns; c++)
		types[c] = c < probe->ncolumns ? probe->types[c] : stored->types[c - probe->ncolumns];
	join->stream = (Stream){&join_methods, ncolumns, types};
	join->spec = *spec;
	join->workspace = workspace;
	join->table = (JoinTable){.spec = &join->spec, .workspace = workspace};
	intake_init(&join->intakes[PROBE], &spec->probe, workspace->setup);
	intake_init(&join->intakes[BUILD], &spec->build, workspace->setup);
	join->intakes[BUILD].planned = BUILD;
	join->intakes[BUILD].first_column = probe->ncolumns;
	join->spec.may_swap &= join_is_symmetric(spec) && !spec->rescans;
	join_set_roles(join, false);
	join_offer_filter(join);
	return &join->stream;
}

void
join_keep_build(Stream *stream)
{
	((Join *) stream)->keep_build = true;
}

JoinReport
join_report(const Stream *stream)
{
	const Join *join = (const Join *) stream;
	JoinReport report = join->report;

	report.table = join->table.methods ? join->table.methods->name : NULL;
	report.rows_filtered += join->probe->filter.removed;
	report.filter_dropped |= join->probe->filter.dropped;
	for (int l = 0; l < join->nlanes; l++)
		report.removed_by_residual += join->lanes[l].removed_by_residual;
	return report;
}
