/*
 * selection.c
 *	  Selection and projection, the last step of every node.
 *
 * The condition comes first, then the joinability filters, then the computed columns.  Those are
 * computed for every surviving row, as stock would, whether or not anyone reads them.  Other
 * columns stay lazy.  If the computed values are large, a batch goes on in several parts.
 */
#include "engine/stream/selection.h"

#include "engine/join/filter.h"

#define MAX_FILTERS 8

typedef struct SelectionLane
{
	Batch batch;
	const Projected *outputs;
	Batch *input; /* the part that the batch is made of */
	Parts filtering;
	Parts computing;
	CodeMap filter_maps[MAX_FILTERS];
	uint64_t removed_by_condition;
	uint64_t removed_by_filters;
	char padding[CACHE_LINE];
} SelectionLane;

typedef struct Selection
{
	Stream stream;
	Stream *input;
	const Expression *condition;
	const Projected *outputs;
	bool computes; /* has any of them an expression? */
	Memory *memory;
	JoinFilter *filters[MAX_FILTERS];
	const int *filter_columns[MAX_FILTERS];
	int nfilters;
	SelectionLane *lanes;
	int nlanes;
} Selection;

static Vector
selection_fetch(Batch *batch, int column, const RowIndex *rows, int count, Arena *arena)
{
	SelectionLane *lane = (SelectionLane *) batch;

	return batch_gather(lane->input, lane->outputs[column].column, rows, count, arena);
}

static Located
selection_locate(Batch *batch, const Sought *asked)
{
	const SelectionLane *lane = (SelectionLane *) batch;
	const Projected *output = &lane->outputs[asked->origin.column];
	Sought sought = *asked;

	if (!output->expression)
		sought.origin.column = output->column;
	else if (!sought.by_code || !expression_origin(output->expression, &sought.origin))
		return (Located){0};
	return batch_locate(lane->input, sought);
}

/* There may be thousands of us, one for each partition. */
static void
release_memory(const Selection *selection)
{
	for (int l = 0; l < selection->nlanes; l++)
	{
		arena_release(&selection->lanes[l].batch.arena);
		for (int f = 0; f < selection->nfilters; f++)
			code_map_release(&selection->lanes[l].filter_maps[f]);
	}
	if (selection->condition)
		expression_release_codes(selection->condition);
	for (int c = 0; c < selection->stream.ncolumns; c++)
		if (selection->outputs[c].expression)
			expression_release_codes(selection->outputs[c].expression);
}

static bool
selection_advance(Stream *stream)
{
	Selection *selection = (Selection *) stream;

	if (!selection->lanes)
	{
		int nlanes = stream->command->lanes;

		selection->lanes = memory_alloc_zero(selection->memory, sizeof(SelectionLane) * nlanes);
		selection->nlanes = nlanes;
		for (int l = 0; l < nlanes; l++)
		{
			batch_init(&selection->lanes[l].batch, stream->ncolumns, selection_fetch,
			           selection->memory);
			selection->lanes[l].batch.locate = selection_locate;
			selection->lanes[l].outputs = selection->outputs;
			for (int f = 0; f < MAX_FILTERS; f++)
				code_map_init(&selection->lanes[l].filter_maps[f], selection->memory);
			parts_init(&selection->lanes[l].filtering, GREATEST_PART_BYTES);
			parts_init(&selection->lanes[l].computing, GREATEST_PART_BYTES);
		}
	}

	/* A rescan may have come in the middle of a batch. */
	for (int l = 0; l < selection->nlanes; l++)
		parts_end(&selection->lanes[l].computing);
	if (stream_advance(selection->input, stream->command))
		return true;
	release_memory(selection);
	return false;
}

static Feed
selection_feed(Stream *stream)
{
	return stream_feed(((Selection *) stream)->input);
}

static void
select_rows(const Selection *selection, SelectionLane *lane, Batch *input)
{
	int offered = input->count;

	if (selection->condition && input->count)
		expression_filter(selection->condition, input, &lane->filtering);

	int qualified = input->count;

	for (int f = 0; f < selection->nfilters && input->count; f++)
		join_filter_apply(selection->filters[f], input, selection->filter_columns[f],
		                  &lane->filter_maps[f]);
	lane->removed_by_condition += (uint64_t) (offered - qualified);
	lane->removed_by_filters += (uint64_t) (qualified - input->count);
}

static void
project(void *arg, Batch *input)
{
	SelectionLane *lane = arg;

	lane->input = input;
	batch_start(&lane->batch, input->count, input->sequence);
	lane->batch.continues = input->continues;
	for (int c = 0; c < lane->batch.ncolumns && input->count; c++)
		if (lane->outputs[c].expression)
			batch_set_column(&lane->batch, c,
			                 expression_values(lane->outputs[c].expression, input));
}

static Batch *
selection_next(Stream *stream, int lane_number)
{
	const Selection *selection = (Selection *) stream;
	SelectionLane *lane = &selection->lanes[lane_number];

	if (!parts_remain(&lane->computing))
	{
		parts_end(&lane->computing);

		Batch *input = stream_next(selection->input, lane_number);

		if (!input)
			return NULL;
		select_rows(selection, lane, input);
		if (!selection->computes || !input->count)
		{
			project(lane, input);
			return &lane->batch;
		}
		parts_begin(&lane->computing, input);
	}
	parts_next(&lane->computing, project, lane);
	return &lane->batch;
}

static bool
selection_push_filter(Stream *stream, JoinFilter *filter, const int *columns)
{
	Selection *selection = (Selection *) stream;
	int *inputs = memory_alloc(selection->memory, sizeof(int) * filter->nkeys);

	for (int k = 0; k < filter->nkeys; k++)
	{
		if (selection->outputs[columns[k]].expression)
			return false;
		inputs[k] = selection->outputs[columns[k]].column;
	}
	if (stream_push_filter(selection->input, filter, inputs))
		return true;
	if (selection->nfilters == MAX_FILTERS)
		return false;
	selection->filters[selection->nfilters] = filter;
	selection->filter_columns[selection->nfilters++] = inputs;
	return true;
}

static void
selection_push_cutoff(Stream *stream, const Cutoff *cutoff, int column)
{
	const Selection *selection = (Selection *) stream;

	if (!selection->outputs[column].expression)
		stream_push_cutoff(selection->input, cutoff, selection->outputs[column].column);
}

static bool
selection_has_new_keys(Stream *stream, const int *columns, int count)
{
	const Selection *selection = (Selection *) stream;
	int inputs[MAX_FOLLOWED_KEYS];

	for (int k = 0; k < count; k++)
		inputs[k] = columns[k] < 0 || selection->outputs[columns[k]].expression
		                ? -1
		                : selection->outputs[columns[k]].column;
	return stream_has_new_keys(selection->input, inputs, count);
}

static const StreamMethods selection_methods = {
    .advance = selection_advance,
    .feed = selection_feed,
    .next = selection_next,
    .push_filter = selection_push_filter,
    .push_cutoff = selection_push_cutoff,
    .has_new_keys = selection_has_new_keys,
};

Stream *
selection_create(Stream *input, const Expression *condition, const Projected *outputs, int noutputs,
                 Memory *memory)
{
	Selection *selection = memory_alloc(memory, sizeof(Selection));
	ValueType *types = memory_alloc(memory, sizeof(ValueType) * noutputs);

	for (int c = 0; c < noutputs; c++)
		types[c] = outputs[c].expression   ? expression_type(outputs[c].expression)
		           : outputs[c].column < 0 ? WORD_TYPE(1)
		                                   : input->types[outputs[c].column];
	*selection = (Selection){.stream = {&selection_methods, noutputs, types},
	                         .input = input,
	                         .condition = condition,
	                         .outputs = outputs,
	                         .memory = memory};
	for (int c = 0; c < noutputs; c++)
		selection->computes |= outputs[c].expression != NULL;
	return &selection->stream;
}

const Expression *
selection_condition(const Stream *stream)
{
	return ((const Selection *) stream)->condition;
}

SelectionReport
selection_report(const Stream *stream)
{
	const Selection *selection = (const Selection *) stream;
	SelectionReport report = {.filters = selection->nfilters};

	for (int l = 0; l < selection->nlanes; l++)
	{
		report.removed_by_condition += selection->lanes[l].removed_by_condition;
		report.removed_by_filters += selection->lanes[l].removed_by_filters;
	}
	return report;
}
