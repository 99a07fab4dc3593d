/*
 * sorter.c
 *	  The merge sorter, as an operator.
 *
 * The lanes store rows until the input ends or memory is full.  In the second case all of them
 * sort what there is and write it as one run, so that runs follow the order of the input.  Under a
 * bound they stop much sooner and keep only the rows that can still be wanted; the last of those is
 * then the cut-off, against which further rows are tested before their other columns are read.
 */
#include "engine/sort/sorter.h"

#include "engine/sort/runs.h"

#define LEAST_PAGE (2 * KILOBYTE)
#define GREATEST_PAGE (256 * KILOBYTE)
#define LEAST_CANDIDATES (4 * BATCH_ROWS) /* that are worth a round of top-N */

typedef struct SorterLane
{
	Batch batch;
	const RowLayout *layout;
	RowStore store;
	Stretches stretches;
	Row rows[BATCH_ROWS];
} SorterLane;

typedef struct Sorter
{
	Stream stream;
	Stream *input;
	Workspace *workspace;
	NormalOrder normal;
	Arrangement arrangement;
	Runs *runs;
	SorterLane *lanes;
	int nlanes;
	size_t budget;
	int64_t bound;

	bool opened;
	bool external;
	_Atomic uint64_t stored; /* rows in memory */
	Row cutoff;
	_Atomic uint64_t next; /* of the arranged rows, to go out */
	SortReport report;
} Sorter;

/* Drops the rows of a batch that do not come before the cut-off. */
static void
apply_cutoff(const Sorter *sorter, Batch *batch)
{
	const SortOrder *order = sorter->normal.order;
	int8_t verdicts[BATCH_ROWS];
	RowIndex kept[BATCH_ROWS];
	bool undecided = true;

	memset(verdicts, 0, batch->count);
	for (const SortKey *key = order->keys; key < order->keys + order->nkeys && undecided; key++)
	{
		const RowColumn *column = &sorter->normal.layout->columns[key->column];
		bool limit_is_null = row_is_null(sorter->cutoff, column);
		Word limit = row_value(sorter->cutoff, column);
		Vector values = normal_key_values(order, key, batch);
		Ordering ordering = key->ordering;
		int direction = key->descending ? -1 : 1, null_side = key->nulls_first ? -1 : 1;
		int ties_stay = key < order->keys + order->nkeys - 1, count = 0;

		undecided = false;
		for (int i = 0; i < batch->count; i++)
		{
			int verdict = verdicts[i];

			if (!verdict && UNLIKELY(limit_is_null || vector_is_null(values, i)))
				verdict = null_side * (vector_is_null(values, i) - limit_is_null);
			else if (!verdict)
				verdict = direction * ordering_compare(ordering, values.values[i], limit);
			if (verdict >= ties_stay)
				continue;
			undecided |= !verdict;
			verdicts[count] = (int8_t) verdict;
			kept[count++] = (RowIndex) i;
		}
		batch_keep(batch, kept, count);
	}
}

/* Notes where rows have been stored, in stretches. */
static void
note_rows(const Sorter *sorter, SorterLane *lane, int count, uint64_t sequence)
{
	size_t width = (size_t) lane->layout->width;

	for (int first = 0, end; first < count; first = end)
	{
		for (end = first + 1; end < count && lane->rows[end] == lane->rows[end - 1] + width; end++)
			;
		stretches_add(&lane->stretches, lane->rows[first], end - first, sequence,
		              sorter->workspace->data);
	}
}

static bool
memory_is_full(const Sorter *sorter)
{
	/* Leave room for the stretches to be brought together, and for pages on their way out. */
	return memory_used(sorter->workspace->data) +
	           arrangement_bytes(sorter->stored + BATCH_ROWS * sorter->nlanes) >
	       sorter->budget - sorter->budget / 8;
}

static bool
take_batch(void *arg, Batch *batch, int lane_number)
{
	Sorter *sorter = arg;
	SorterLane *lane = &sorter->lanes[lane_number];

	if (sorter->cutoff)
		apply_cutoff(sorter, batch);
	if (!batch->count)
		return true;
	rows_append(&lane->store, NULL, normal_columns(&sorter->normal, batch), batch->count,
	            lane->rows);
	note_rows(sorter, lane, batch->count, batch->sequence);

	uint64_t stored = sorter->stored += (uint64_t) batch->count;

	if (sorter->bound > 0 && stored >= LEAST_CANDIDATES && stored / 4 >= (uint64_t) sorter->bound)
		return false;
	return !memory_is_full(sorter);
}

/* Sorts the rows that the lanes have stored. */
static void
arrange(Sorter *sorter)
{
	Memory *data = sorter->workspace->data;

	for (SorterLane *lane = sorter->lanes; lane < sorter->lanes + sorter->nlanes; lane++)
	{
		for (const Stretch *stretch = lane->stretches.items;
		     stretch < lane->stretches.items + lane->stretches.count; stretch++)
			stretches_add(&sorter->arrangement.stretches, stretch->first, stretch->count,
			              stretch->sequence, data);
		stretches_free(&lane->stretches, data);
	}
	arrangement_sort(&sorter->arrangement);
}

static void
drop_rows(Sorter *sorter)
{
	arrangement_clear(&sorter->arrangement);
	for (int l = 0; l < sorter->nlanes; l++)
		row_store_clear(&sorter->lanes[l].store);
	sorter->stored = 0;
	sorter->cutoff = NULL;
}

/* Keeps only as many of the arranged rows as the bound asks for. */
static void
keep_best(Sorter *sorter)
{
	SorterLane *lane = sorter->lanes;
	uint64_t bound = (uint64_t) sorter->bound;
	Row rows[BATCH_ROWS], last = NULL;
	RowStore best;

	row_store_init(&best, sorter->normal.layout, sorter->workspace->data, lane->store.page_size);
	for (uint64_t first = 0; first < bound; first += BATCH_ROWS)
	{
		int count = (int) LESSER(bound - first, BATCH_ROWS);

		arrangement_rows(&sorter->arrangement, first, count, rows);
		rows_copy(&best, NULL, rows, count, lane->rows);
		note_rows(sorter, lane, count, 0);
		last = lane->rows[count - 1];
		engine_poll();
	}
	drop_rows(sorter);
	lane->store = best;
	sorter->stored = bound;
	sorter->cutoff = last;
	sorter->report.method = "top-N";
}

static void
write_run(Sorter *sorter)
{
	size_t bytes = 0;

	for (int l = 0; l < sorter->nlanes; l++)
		bytes += sorter->lanes[l].store.bytes;
	if (!sorter->runs)
		sorter->runs = runs_create(&sorter->arrangement, sorter->workspace, sorter->budget);
	sorter->report.runs = sorter->external ? sorter->report.runs + 1 : 1;
	sorter->external = true;
	runs_write(sorter->runs, bytes);
	drop_rows(sorter);
}

static void
read_input(Sorter *sorter)
{
	Drain drain = {0};

	sorter->report.method = "in memory";
	while (!stream_drain(&drain, sorter->input, sorter->stream.command, "sort input", take_batch,
	                     sorter))
	{
		arrange(sorter);
		if (sorter->bound > 0 && sorter->stored / 2 >= (uint64_t) sorter->bound)
			keep_best(sorter);
		else
			write_run(sorter);
	}
	arrange(sorter);
	if (!sorter->external)
	{
		sorter->report.runs = (uint64_t) sorter->arrangement.strings;
		return;
	}
	if (sorter->stored)
		write_run(sorter);
	runs_reduce(sorter->runs);
	sorter->report.method = "external merge";
	sorter->report.disk_bytes = GREATER(sorter->report.disk_bytes, runs_disk_bytes(sorter->runs));
}

static Vector
sorter_fetch(Batch *batch, int column, const RowIndex *rows, int count, Arena *arena)
{
	const SorterLane *lane = (SorterLane *) batch;

	return rows_gather(&lane->layout->columns[column], lane->rows, rows, count, arena);
}

static void
create_lanes(Sorter *sorter)
{
	const Workspace *workspace = sorter->workspace;
	int nlanes = sorter->stream.command->lanes;
	size_t page_size = power_of_two_below(CLAMP(workspace->budget / 32, LEAST_PAGE, GREATEST_PAGE));
	SorterLane *lanes = memory_alloc(workspace->setup, sizeof(SorterLane) * nlanes);

	for (SorterLane *lane = lanes; lane < lanes + nlanes; lane++)
	{
		batch_init(&lane->batch, sorter->stream.ncolumns, sorter_fetch, workspace->setup);
		row_store_init(&lane->store, sorter->normal.layout, workspace->data, page_size);
		lane->layout = sorter->normal.layout;
		lane->stretches = (Stretches){0};
	}
	arrangement_init(&sorter->arrangement, &sorter->normal, sorter->stream.command, workspace);
	sorter->lanes = lanes;
	sorter->nlanes = nlanes;
	sorter->budget = workspace->budget * (size_t) nlanes;
}

static void
sorter_rewind(Stream *stream)
{
	Sorter *sorter = (Sorter *) stream;

	if (!sorter->opened)
		return;
	drop_rows(sorter);
	if (sorter->external)
		runs_clear(sorter->runs);
	memory_reset(sorter->workspace->data);
	sorter->opened = sorter->external = false;
}

static bool
sorter_advance(Stream *stream)
{
	Sorter *sorter = (Sorter *) stream;
	bool first = !sorter->opened;

	if (!sorter->lanes)
		create_lanes(sorter);
	sorter->opened = true;
	sorter->next = 0;
	if (first)
		read_input(sorter);
	if (sorter->external ? runs_next_load(sorter->runs) : first)
		return true;
	sorter_rewind(stream);
	return false;
}

static Batch *
sorter_next(Stream *stream, int lane_number)
{
	Sorter *sorter = (Sorter *) stream;
	SorterLane *lane = &sorter->lanes[lane_number];
	uint64_t first = atomic_fetch_add(&sorter->next, BATCH_ROWS);
	uint64_t end = LESSER(sorter->arrangement.count, (uint64_t) sorter->bound);

	if (first >= end)
		return NULL;
	batch_start(&lane->batch, (int) LESSER(end - first, BATCH_ROWS), first / BATCH_ROWS);
	arrangement_rows(&sorter->arrangement, first, lane->batch.count, lane->rows);
	return &lane->batch;
}

static const StreamMethods sorter_methods = {
    .advance = sorter_advance,
    .next = sorter_next,
    .rewind = sorter_rewind,
};

Stream *
sorter_create(Stream *input, const SortOrder *order, Workspace *workspace)
{
	Sorter *sorter = memory_alloc_zero(workspace->setup, sizeof(Sorter));

	sorter->stream = (Stream){&sorter_methods, input->ncolumns, input->types};
	sorter->input = input;
	sorter->workspace = workspace;
	sorter->normal = normal_order_create(order, input, workspace->setup);
	sorter->bound = -1;
	sorter->report.cells = order->cells->name;
	return &sorter->stream;
}

void
sorter_set_bound(Stream *sorter, int64_t bound)
{
	((Sorter *) sorter)->bound = bound;
}

SortReport
sorter_report(const Stream *sorter)
{
	return ((const Sorter *) sorter)->report;
}
