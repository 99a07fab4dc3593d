/*
 * window.c
 *	  The window operator: puts its input on a tape, and delivers each page of that as a batch.
 *
 * Once the marks and the trees of blocks are made, no row's values depend on having computed
 * another's.  So any lane takes any page, however large the partitions are, and a function is
 * computed only when its column is asked for.
 *
 * An unsorted input is hashed.  If whole partitions are only aggregated, it gets no marks: each row
 * looks up the totals of its own.  Otherwise the tape is grouped.  It is sorted only where memory
 * does not suffice.
 */
#include "engine/window/window.h"

#include "engine/window/tape_group.h"
#include "engine/window/tape_sort.h"
#include "engine/window/totals.h"

typedef struct Window Window;

typedef struct WindowLane
{
	Batch batch;
	const Window *window;
	int64_t start; /* of the batch on the tape */
	int count;
	Row rows[BATCH_ROWS];
	Row totals[BATCH_ROWS]; /* of those rows; the first is NULL until they are found */
	TapeReader reader;
	Marks partitions;
	Marks groups;
	Frames frames;
} WindowLane;

struct Window
{
	Stream stream;
	WindowSpec spec;
	Tape tape;
	FrameStates **states; /* by column; NULL for all but accumulators */

	/* An unsorted input has the sort, and one of the other two. */
	Totals *totals;
	TapeGroup *group;
	TapeSort *sort;

	/* These are set up by the first advance. */
	WindowLane *lanes;
	TapeReader **readers;
	int nlanes;

	bool started;
	bool has_totals;
	atomic_size_t claimed; /* pages */
};

static Vector
window_fetch(Batch *batch, int number, const RowIndex *rows, int count, Arena *arena)
{
	WindowLane *lane = (WindowLane *) batch;
	const Window *window = lane->window;
	const WindowColumn *column = &window->spec.columns[number];
	int low = BATCH_ROWS, high = 0;

	if (!count)
		return vector_of(0, 0, arena);
	if (!column->function && !window->states[number])
		return rows_gather(&window->tape.layout->columns[column->call.arguments[0]], lane->rows,
		                   rows, count, arena);
	if (window->has_totals)
	{
		if (!lane->totals[0])
			totals_find(window->totals, lane->rows, lane->count, arena, lane->totals);
		return rows_gather(totals_column(window->totals, number), lane->totals, rows, count, arena);
	}
	for (int i = 0; i < count; i++)
	{
		low = LESSER(low, rows[i]);
		high = GREATER(high, rows[i]);
	}
	frames_move(&lane->frames, lane->start + low, high - low + 1);
	if (!column->function || column->function->needs_frame)
		frames_cut(&lane->frames);

	Vector values = column->function
	                    ? column->function->evaluate(&column->call, &lane->frames, arena)
	                    : frame_states_results(window->states[number], &lane->frames, arena);
	RowIndex picks[BATCH_ROWS];

	for (int i = 0; low && i < count; i++)
		picks[i] = (RowIndex) (rows[i] - low);
	return vector_gather(values, low ? picks : rows, count, arena);
}

static void
set_up(Window *window, int nlanes)
{
	Memory *setup = window->tape.workspace->setup;

	window->lanes = memory_alloc(setup, sizeof(WindowLane) * nlanes);
	window->readers = memory_alloc(setup, sizeof(TapeReader *) * nlanes);
	for (int l = 0; l < nlanes; l++)
	{
		WindowLane *lane = &window->lanes[l];

		batch_init(&lane->batch, window->stream.ncolumns, window_fetch, setup);
		lane->window = window;
		lane->frames.spec = &window->spec.frame;
		lane->frames.partitions = &lane->partitions;
		lane->frames.groups = window->spec.needs_peers ? &lane->groups : NULL;
		lane->frames.reader = window->readers[l] = &lane->reader;
	}
	window->nlanes = nlanes;
}

static void
load(Window *window, Command *command)
{
	const WindowSpec *spec = &window->spec;

	for (int l = 0; l < window->nlanes; l++)
	{
		window->lanes[l].reader = (TapeReader){&window->tape};
		window->lanes[l].frames.first = NO_ROW;
	}
	window->claimed = 0;
	tape_fill(&window->tape, spec->input, spec->stored, command);
	if (!window->tape.count)
		return;
	window->has_totals = window->totals && totals_load(window->totals, window->readers, command);
	if (window->has_totals)
		return;
	if (spec->unsorted && !(window->group && tape_group(window->group, command)))
		tape_sort(window->sort, window->readers, command);

	Marks partitions = marks_create(spec->partition_keys, NULL, window->readers, command);
	Marks groups = spec->needs_peers
	                   ? marks_create(spec->order_keys, &partitions, window->readers, command)
	                   : (Marks){0};

	for (int l = 0; l < window->nlanes; l++)
	{
		window->lanes[l].partitions = partitions;
		window->lanes[l].groups = groups;
	}
	for (int is_end = 0; is_end < 2; is_end++)
	{
		const Word *reaches = frames_find_reaches(&window->lanes->frames, is_end);

		for (int l = 0; l < window->nlanes; l++)
			window->lanes[l].frames.reaches[is_end] = reaches;
	}
	for (int c = 0; c < spec->ncolumns; c++)
		if (window->states[c])
			frame_states_load(window->states[c], &spec->frame, window->readers, command);
}

/* Frees all rows and the file. */
static void
release(Window *window)
{
	tape_clear(&window->tape);
	for (int l = 0; l < window->nlanes; l++)
		arena_release(&window->lanes[l].batch.arena);
	memory_reset(window->tape.workspace->data);
}

static bool
window_advance(Stream *stream)
{
	Window *window = (Window *) stream;
	bool is_first = !window->started;

	window->started = true;
	if (!window->nlanes)
		set_up(window, stream->command->lanes);
	if (is_first)
		load(window, stream->command);
	else
		release(window);
	return window->tape.count > 0;
}

static Batch *
window_next(Stream *stream, int lane_number)
{
	Window *window = (Window *) stream;
	WindowLane *lane = &window->lanes[lane_number];
	size_t page = window->claimed++;

	if (page >= window->tape.npages)
		return NULL;

	RowCursor cursor = {tape_pin(&lane->reader, page)};

	lane->start = window->tape.pages[page].start;
	lane->count = row_cursor_next(&cursor, window->tape.layout, lane->rows);
	lane->totals[0] = NULL;
	lane->frames.page = page;
	batch_start(&lane->batch, lane->count, page);
	return &lane->batch;
}

static void
window_rewind(Stream *stream)
{
	Window *window = (Window *) stream;

	if (window->started)
		release(window);
	window->started = false;
}

static const StreamMethods window_methods = {
    .advance = window_advance, .next = window_next, .rewind = window_rewind};

Stream *
window_create(const WindowSpec *spec, Workspace *workspace)
{
	Window *window = memory_alloc_zero(workspace->setup, sizeof(Window));
	ValueType *types = memory_alloc(workspace->setup, sizeof(ValueType) * spec->ncolumns);

	window->stream = (Stream){&window_methods, spec->ncolumns, types};
	window->spec = *spec;
	window->tape = tape_create(spec->stored, spec->nstored, workspace);
	window->states = memory_alloc_zero(workspace->setup, sizeof(FrameStates *) * spec->ncolumns);
	for (int c = 0; c < spec->ncolumns; c++)
	{
		const WindowColumn *column = &spec->columns[c];

		if (column->accumulator.methods)
			window->states[c] = frame_states_create(&column->accumulator, column->call.arguments,
			                                        column->call.narguments, &window->tape);
		types[c] = column->type;
	}
	if (!spec->unsorted)
		return &window->stream;
	if (spec->unsorted->only_totals)
		window->totals = totals_create(&window->tape, spec->partition_keys, window->states,
		                               spec->ncolumns, spec->unsorted->expected_partitions);
	else
		window->group = tape_group_create(&window->tape, spec->partition_keys);
	window->sort = tape_sort_create(&window->tape, spec->partition_keys, spec->unsorted->order,
	                                &spec->unsorted->workspace);
	return &window->stream;
}

void
window_set_offsets(Stream *stream, int64_t start, int64_t end)
{
	FrameSpec *frame = &((Window *) stream)->spec.frame;

	frame->start.offset = start;
	frame->end.offset = end;
}

WindowReport
window_report(const Stream *stream)
{
	const Window *window = (const Window *) stream;
	SortReport sort = window->sort ? tape_sort_report(window->sort) : (SortReport){NULL};

	return (WindowReport){tape_disk_bytes(&window->tape) + sort.disk_bytes, sort.method != NULL};
}
