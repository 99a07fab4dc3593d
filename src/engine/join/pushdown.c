/*
 * pushdown.c
 *	  Sending joinability filters down a join's inputs: its own, and those of the joins above.
 */
#include "engine/join/state.h"

/* The filter is on as many of the first keys as are columns of the probe side. */
void
join_offer_filter(Join *join)
{
	const JoinSpec *spec = &join->spec;
	Intake *probe = join->probe;
	JoinFilter *filter = &probe->filter;
	Memory *memory = join->workspace->setup;

	if (probe->filter_offered || !join_can_filter(join))
		return;

	int *columns = memory_alloc(memory, sizeof(int) * spec->nequalities);
	Kernel *conversions = memory_alloc(memory, sizeof(Kernel) * spec->nequalities);
	int count = 0;

	for (; count < spec->nequalities &&
	       (columns[count] = join_filter_column(spec->probe.keys[count], &conversions[count])) >= 0;
	     count++)
		if (conversions[count])
			filter->conversions = conversions;
	filter->nkeys = count;
	filter->types = probe->as[PROBE].types;
	filter->memory = memory;
	probe->filter_offered = true;
	probe->filter_pushed = count && stream_push_filter(spec->probe.stream, filter, columns);
	if (probe->filter_pushed)
		return;
	filter->nkeys = spec->nequalities;
	filter->conversions = NULL;
}

void
join_close_filter(Join *join)
{
	JoinFilter *filter = &join->probe->filter;

	join->report.rows_filtered += filter->removed;
	join->report.filter_dropped |= filter->dropped;
	if (filter->bloom)
		memory_free(join->workspace->data, filter->bloom, sizeof(uint64_t) * filter->bloom_words);
	join_filter_clear(filter);
}

/*
 * The column of a side that an output column is, or is the same as in every pair once both have
 * been converted; else -1.
 */
static int
column_of_side(const Join *join, SideIndex index, int column, Kernel conversion)
{
	const JoinInput *side = &join->intakes[index].input, *other = &join->intakes[!index].input;
	int nprobe = join->intakes[BUILD].first_column;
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
	return stream_push_filter(join->intakes[index].input.stream, filter, own);
}

/* Are these output columns the join's keys, in their order? */
static bool
has_same_keys(const Join *join, const JoinFilter *filter, const int *columns)
{
	bool same = filter->nkeys == join->spec.nequalities;

	for (int k = 0; same && k < filter->nkeys; k++)
	{
		const Intake *intake = &join->intakes[columns[k] >= join->intakes[BUILD].first_column];
		Kernel conversion;

		same = join_filter_column(intake->input.keys[k], &conversion) ==
		           columns[k] - intake->first_column &&
		       conversion == join_filter_conversion(filter, k);
	}
	return same;
}

/*
 * Passes a filter on to each input that has its keys.  A row that is dropped there is missing only
 * from output rows that the filter's own join would not match.  Its partner might come out on its
 * own instead, but has NULLs or the same values for those keys, and does not match either.
 */
bool
join_push_filter(Stream *stream, JoinFilter *filter, const int *columns)
{
	Join *join = (Join *) stream;
	bool by_probe = push_to_side(join, PROBE, filter, columns);
	bool by_build = !join->spec.rescans && push_to_side(join, BUILD, filter, columns);

	join->build_filtered |= by_build;
	filter->is_awaited |= by_build;
	if (has_same_keys(join, filter, columns))
		filter->source = join;
	return by_probe || by_build;
}
