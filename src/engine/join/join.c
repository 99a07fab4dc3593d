/*
 * join.c
 *	  The join operator: its set-up, and the state machine that orders its phases.
 */
#include "engine/join/state.h"

#define LEAST_PAGE (2 * KILOBYTE)
#define GREATEST_PAGE (256 * KILOBYTE)

static void
create_lanes(Join *join)
{
	Workspace *workspace = join->workspace;
	JoinTable *table = &join->table;
	size_t page_size = power_of_two_below(CLAMP(workspace->budget / 32, LEAST_PAGE, GREATEST_PAGE));
	int nlanes = join->stream.command->lanes;
	JoinLane *lanes = memory_alloc(workspace->setup, sizeof(JoinLane) * nlanes);

	table->command = join->stream.command;
	table->stores = memory_alloc(workspace->setup, sizeof(RowStore) * nlanes);
	table->arenas = memory_alloc(workspace->setup, sizeof(Arena) * nlanes);
	for (int l = 0; l < nlanes; l++)
	{
		memset(&lanes[l], 0, offsetof(JoinLane, probe));
		lanes[l].join = join;
		parts_init(&lanes[l].keying, GREATEST_PART_BYTES);
		parts_init(&lanes[l].filtering, GREATEST_PART_BYTES);
		batch_init(&lanes[l].batch, join->stream.ncolumns, join_fetch, workspace->setup);
		row_store_init(&table->stores[l], table->layout, workspace->data, page_size);
		arena_init(&table->arenas[l], workspace->setup);
	}
	join->lanes = lanes;
	join->nlanes = nlanes;
}

/* Switches the filter off, and reports what it did. */
static void
close_filter(Join *join)
{
	JoinFilter *filter = &join->filter;

	join->report.rows_filtered += filter->removed;
	join->report.filter_dropped |= filter->dropped;
	if (filter->bloom)
		memory_free(join->workspace->data, filter->bloom, sizeof(uint64_t) * filter->bloom_words);
	join_filter_clear(filter);
}

static void
release_build(Join *join)
{
	close_filter(join);
	if (join->grace)
		grace_end(join);
	table_clear(&join->table);
	memory_reset(join->workspace->data);
	join->built = false;
}

static void
build(Join *join)
{
	join->report.buckets = join->report.loads = join->report.overflows = 0;
	join_build(join);
	join->built = true;
	join->report.filter = join->filter.bits ? "bit array" : join->filter.bloom ? "Bloom" : NULL;
	if (!join->grace)
		join->report.buckets = join->report.loads = 1;
}

/* Does the build side alone show that the join returns nothing? */
static bool
result_is_empty(const Join *join)
{
	const JoinSpec *spec = &join->spec;

	if (spec->null_aware)
		return join->null_key && spec->nequalities == 1;
	return !join->build_rows && spec->probe.unpaired != UNPAIRED_UNMATCHED;
}

static JoinPhase
first_phase(Join *join)
{
	if (!join->built)
		build(join);
	if (result_is_empty(join))
		return PHASE_DONE;
	if (!join->grace)
		return PHASE_PROBE;
	grace_partition_probe(join);
	close_filter(join);
	return PHASE_LOAD;
}

static bool
join_advance(Stream *stream)
{
	Join *join = (Join *) stream;

	if (!join->lanes)
		create_lanes(join);
	for (;;)
	{
		switch (join->phase)
		{
			case PHASE_BUILD:
				join->phase = first_phase(join);
				break;

			case PHASE_PROBE:
			case PHASE_PROBE_BUCKETS:
				if (join->phase == PHASE_PROBE && !join_is_decided(join) &&
				    stream_advance(join->spec.probe.stream, stream->command))
					return true;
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
				join->phase = grace_load(join) ? PHASE_PROBE_BUCKETS : PHASE_DONE;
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
	                    join->spec.build.unpaired != UNPAIRED_NONE))
		release_build(join);
	for (int l = 0; l < join->nlanes; l++)
	{
		parts_end(&join->lanes[l].keying);
		join->lanes[l].search = NULL;
		join->lanes[l].chunk.count = 0;
	}
	join->keep_build = false;
	join->phase = PHASE_BUILD;
}

/*
 * The column of a side that an output column is, or is the same as in every pair once both have
 * been converted; else -1.
 */
static int
column_of_side(const Join *join, SideIndex index, int column, Kernel conversion)
{
	const JoinInput *side = join->sides[index].input, *other = join->sides[!index].input;
	int nprobe = join->spec.probe.stream->ncolumns;
	int own = column < nprobe ? column : column - nprobe;

	if ((column >= nprobe) == (index == BUILD))
		return own;
	for (int k = 0; k < join->spec.nequalities && !join->spec.null_aware; k++)
	{
		Kernel from, to;
		int equal = join_filter_column(side->keys[k], &to);

		if (join_filter_column(other->keys[k], &from) == own && from == to &&
		    (!from || from == conversion))
			return equal;
	}
	return -1;
}

static bool
push_to_side(Join *join, SideIndex index, JoinFilter *filter, const int *columns)
{
	int *own = memory_alloc(join->workspace->setup, sizeof(int) * filter->nkeys);

	for (int k = 0; k < filter->nkeys; k++)
		if ((own[k] = column_of_side(join, index, columns[k], join_filter_conversion(filter, k))) <
		    0)
			return false;
	return stream_push_filter(join->sides[index].input->stream, filter, own);
}

/*
 * Passes a filter on to each input that has its keys.  A row that is dropped there is missing only
 * from output rows that the filter's own join would not match.  Its partner might come out on its
 * own instead, but has NULLs or the same values for those keys, and does not match either.
 */
static bool
join_push_filter(Stream *stream, JoinFilter *filter, const int *columns)
{
	Join *join = (Join *) stream;
	bool by_probe = push_to_side(join, PROBE, filter, columns);
	bool by_build = !join->spec.rescans && push_to_side(join, BUILD, filter, columns);

	join->build_filtered |= by_build;
	return by_probe || by_build;
}

static const StreamMethods join_methods = {
    .advance = join_advance,
    .feed = join_feed,
    .next = join_next,
    .rewind = join_rewind,
    .push_filter = join_push_filter,
};

static Side
side_create(const JoinInput *input, int header, Memory *memory)
{
	int ninputs = input->stream->ncolumns;
	Side side = {.input = input,
	             .header = header,
	             .types = memory_alloc(memory, sizeof(ValueType) * (input->nkeys + ninputs)),
	             .sources = memory_alloc(memory, sizeof(int) * (input->nkeys + ninputs)),
	             .stored = memory_alloc(memory, sizeof(int) * ninputs)};
	int ncolumns = input->nkeys;

	for (int c = 0; c < ninputs; c++)
		side.stored[c] = -1;
	for (int k = 0; k < input->nkeys; k++)
	{
		side.types[k] = expression_type(input->keys[k]);
		if (expression_source_column(input->keys[k]) >= 0)
			side.stored[expression_source_column(input->keys[k])] = k;
	}
	for (int c = 0; c < ninputs; c++)
		if (input->wanted[c] && side.stored[c] < 0)
		{
			side.types[ncolumns] = input->stream->types[c];
			side.sources[ncolumns] = c;
			side.stored[c] = ncolumns++;
		}
	side.layout = row_layout_create(header, ncolumns, side.types, memory);
	return side;
}

/* Offers the join's filter to the probe input, on as many of the first keys as are columns there.
 */
static bool
offer_filter(Join *join)
{
	const JoinSpec *spec = &join->spec;
	int *columns = memory_alloc(join->workspace->setup, sizeof(int) * spec->nequalities);
	Kernel *conversions = memory_alloc(join->workspace->setup, sizeof(Kernel) * spec->nequalities);
	int count = 0;

	for (; count < spec->nequalities &&
	       (columns[count] = join_filter_column(spec->probe.keys[count], &conversions[count])) >= 0;
	     count++)
		if (conversions[count])
			join->filter.conversions = conversions;
	join->filter.nkeys = count;
	join->filter.memory = join->workspace->setup;
	if (count && stream_push_filter(spec->probe.stream, &join->filter, columns))
		return true;
	join->filter.nkeys = spec->nequalities;
	join->filter.conversions = NULL;
	return false;
}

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
	join->file = spill_create(workspace->spill_host, workspace->setup);
	join->sides[PROBE] = side_create(&join->spec.probe, 0, workspace->setup);
	join->sides[BUILD] = side_create(&join->spec.build, BUILD_ROW_HEADER, workspace->setup);
	join->table = (JoinTable){.spec = &join->spec,
	                          .layout = join->sides[BUILD].layout,
	                          .types = join->sides[BUILD].types,
	                          .workspace = workspace};
	join->filter.nkeys = spec->nequalities;
	join->filter.types = join->sides[PROBE].types;
	join->can_filter = spec->nequalities && spec->probe.unpaired != UNPAIRED_UNMATCHED;
	join->filter_pushed = join->can_filter && offer_filter(join);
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
	report.rows_filtered += join->filter.removed;
	report.filter_dropped |= join->filter.dropped;
	for (int l = 0; l < join->nlanes; l++)
		report.removed_by_residual += join->lanes[l].removed_by_residual;
	return report;
}
