/*
 * sorter.c
 *	  The merge sorter: takes in its input, and delivers each sorted load as a round.
 *
 * The lanes sort their rows in short runs as they arrive.  The last merge is left to the round: a
 * lane that finds the next rows unmerged does a piece of it.
 *
 * The input pauses whenever memory is full, and the rows so far are sorted and written as a run.
 * With a bound it also pauses once there are some more rows than are wanted.  Those beyond the
 * bound are then dropped, and the last one within it becomes the cut-off that later rows must beat.
 */
#include "engine/sort/sorter.h"

#include "engine/sort/cutoff.h"
#include "engine/sort/formation.h"
#include "engine/sort/intake.h"
#include "engine/sort/ranking.h"
#include "engine/sort/runs.h"

/* Rows that a top-N sort takes in beyond its bound: few at first, for an early cut-off. */
#define FIRST_SURPLUS ((size_t) 1024)
#define GREATEST_SURPLUS ((size_t) 16384) /* for each lane */

#define UNBOUNDED SIZE_MAX

typedef struct Sorter Sorter;

typedef struct SorterLane
{
	Batch batch;
	const Sorter *sorter;
	size_t start; /* of the batch in the arrangement */
	bool listed;  /* have its rows been looked up? */
	Row rows[BATCH_ROWS];
} SorterLane;

struct Sorter
{
	Stream stream;
	Stream *input;
	Workspace *workspace;
	NormalOrder normal;
	size_t bound;
	SortReport report;

	/* These are set up by the first advance. */
	size_t budget;
	SorterLane *lanes;
	int nlanes;
	Intake *intake;
	Arrangement arrangement;
	Runs *runs; /* once there has been one */
	Ranking ranking;

	bool started;
	Drain drain;
	uint64_t nruns;
	bool forms_runs; /* while the input arrives */
	_Atomic uint64_t early_runs;
	size_t surplus;
	Cutoff cutoff;    /* for the scan beneath */
	RowStore marked;  /* a copy of the cut-off, and later of the last row delivered */
	size_t delivered; /* rows in the rounds so far */
	size_t round_rows;
	atomic_size_t claimed;
	atomic_int next_piece;
};

static Row
marked_row(const Sorter *sorter)
{
	return sorter->marked.first ? page_row(sorter->marked.first, sorter->normal.layout, 0) : NULL;
}

static void
mark_row(Sorter *sorter, size_t place)
{
	Row row, copy;

	arrangement_rows(&sorter->arrangement, place, 1, &row);
	row_store_clear(&sorter->marked);
	rows_copy(&sorter->marked, NULL, &row, 1, &copy);
}

static bool
is_out_of_memory(const Sorter *sorter)
{
	return memory_used(sorter->workspace->data) +
	           arrangement_bytes(&sorter->arrangement, intake_count(sorter->intake)) >
	       sorter->budget;
}

static bool
is_full(const Sorter *sorter)
{
	size_t count = intake_count(sorter->intake);

	return is_out_of_memory(sorter) ||
	       (count > sorter->bound &&
	        count - sorter->bound >= GREATER(sorter->bound, sorter->surplus));
}

/* Only rows up to the horizon can be sorted, so a mere surplus waits until there is none. */
static bool
needs_room(const Sorter *sorter)
{
	return drain_horizon(&sorter->drain) == NO_HORIZON ? is_full(sorter) : is_out_of_memory(sorter);
}

static bool
take_batch(void *arg, Batch *batch, int lane)
{
	Sorter *sorter = arg;

	if (marked_row(sorter))
		cutoff_filter(&sorter->normal, marked_row(sorter), batch);
	if (!batch->count)
		return true;
	intake_store(sorter->intake, batch, lane);
	if (sorter->forms_runs && intake_form_run(sorter->intake, lane))
		sorter->early_runs++;
	return !is_full(sorter);
}

static void
sort_stored_rows(Sorter *sorter)
{
	intake_fill(sorter->intake, drain_horizon(&sorter->drain));
	arrangement_begin_sort(&sorter->arrangement);
}

static void
write_run(Sorter *sorter)
{
	if (sorter->arrangement.count)
	{
		if (!sorter->runs)
			sorter->runs = runs_create(&sorter->arrangement, sorter->budget, sorter->workspace);
		runs_write(sorter->runs, LESSER(sorter->arrangement.count, sorter->bound));
		sorter->nruns++;
		intake_retain(sorter->intake, 0);
	}
	arrangement_clear(&sorter->arrangement, false);
}

/* Sorts the stored rows, and either drops those beyond the bound or writes a run. */
static void
make_room(Sorter *sorter)
{
	Arrangement *arrangement = &sorter->arrangement;

	sort_stored_rows(sorter);
	if (arrangement->count < sorter->bound)
	{
		write_run(sorter);
		return;
	}
	arrangement_finish_sort(arrangement);
	mark_row(sorter, sorter->bound - 1);
	sorter->cutoff = cutoff_of(&sorter->normal, marked_row(sorter));

	/* The rows that stay are copied, and must leave room for as many again. */
	if (memory_used(arrangement->memory) / arrangement->count * sorter->bound > sorter->budget / 2)
	{
		write_run(sorter);
		return;
	}
	intake_retain(sorter->intake, sorter->bound);
	arrangement_clear(arrangement, false);
	sorter->surplus =
	    LESSER(2 * sorter->surplus, GREATEST_SURPLUS * (size_t) arrangement->command->lanes);

	/* They may be longer than the average. */
	if (memory_used(arrangement->memory) > sorter->budget / 4 * 3)
	{
		sort_stored_rows(sorter);
		write_run(sorter);
	}
}

static void
sort_input(Sorter *sorter)
{
	sorter->drain = drain_create(sorter->workspace->budget, sorter->workspace->setup);
	sorter->forms_runs = formation_can_be_early(&sorter->normal);
	sorter->early_runs = 0;
	sorter->surplus = FIRST_SURPLUS;
	if (sorter->bound == UNBOUNDED)
		sorter->cutoff = (Cutoff){0};
	else
		sorter->cutoff = cutoff_of(&sorter->normal, NULL);
	sorter->stream.command->absorbers++;
	while (!stream_drain(&sorter->drain, sorter->input, sorter->stream.command, "sort input",
	                     take_batch, sorter))
		if (needs_room(sorter))
			make_room(sorter);
	sorter->stream.command->absorbers--;

	sorter->report.method =
	    marked_row(sorter) || intake_count(sorter->intake) > sorter->bound ? "top-N" : "in memory";
	row_store_clear(&sorter->marked);
	sort_stored_rows(sorter);
	if (sorter->nruns)
	{
		write_run(sorter);
		runs_start_merge(sorter->runs, sorter->bound);
		sorter->report.method = "external merge";
		sorter->report.disk_bytes = runs_disk_bytes(sorter->runs);
	}
	sorter->report.early_runs = sorter->early_runs;
	sorter->report.runs = sorter->nruns ? sorter->nruns : (uint64_t) sorter->arrangement.runs;
}

static void
list_rows(SorterLane *lane, int count)
{
	if (!lane->listed)
		arrangement_rows(&lane->sorter->arrangement, lane->start, count, lane->rows);
	lane->listed = true;
}

static int
batch_rows(const Sorter *sorter, size_t start)
{
	return (int) LESSER(sorter->round_rows - start, BATCH_ROWS);
}

static Vector
sorter_fetch(Batch *batch, int column, const RowIndex *rows, int count, Arena *arena)
{
	SorterLane *lane = (SorterLane *) batch;
	const Sorter *sorter = lane->sorter;

	if (column >= sorter->normal.ninputs)
		return ranking_fetch(&sorter->ranking, (RankKind) (column - sorter->normal.ninputs),
		                     lane->start, rows, count, arena);
	list_rows(lane, batch_rows(sorter, lane->start));

	const RowColumn *stored = &sorter->normal.layout->columns[column];
	Vector vector = rows_gather(stored, lane->rows, rows, count, arena);

	if (intake_has_wrapped(sorter->intake, column))
		for (int i = 0; i < count; i++)
			vector.values[i] = string_unwrap(vector.values[i]);
	if (stored->type.form >= FORM_STRING)
		for (int i = 0; i < count; i++)
			prefetch_value(vector.values[i]);
	return vector;
}

static void
set_up(Sorter *sorter, Command *command)
{
	Workspace *workspace = sorter->workspace;
	int ncolumns = sorter->stream.ncolumns;

	sorter->nlanes = command->lanes;
	sorter->budget = workspace->budget * (size_t) command->lanes;
	sorter->lanes = memory_alloc(workspace->setup, sizeof(SorterLane) * command->lanes);
	for (int l = 0; l < command->lanes; l++)
	{
		batch_init(&sorter->lanes[l].batch, ncolumns, sorter_fetch, workspace->setup);
		sorter->lanes[l].sorter = sorter;
	}
	if (sorter->normal.order->nkeys)
		stream_push_cutoff(sorter->input, &sorter->cutoff, sorter->normal.order->keys[0].column);
	arrangement_init(&sorter->arrangement, &sorter->normal, command, workspace);
	sorter->intake = intake_create(&sorter->arrangement, workspace);
}

/* Frees all rows and files. */
static void
release(Sorter *sorter)
{
	intake_clear(sorter->intake);
	ranking_unload(&sorter->ranking);
	arrangement_clear(&sorter->arrangement, false);
	row_store_clear(&sorter->marked);
	if (sorter->runs)
		runs_clear(sorter->runs);
	for (int l = 0; l < sorter->nlanes; l++)
		arena_release(&sorter->lanes[l].batch.arena);
	memory_reset(sorter->workspace->data);
	sorter->nruns = sorter->round_rows = 0;
}

static bool
sorter_advance(Stream *stream)
{
	Sorter *sorter = (Sorter *) stream;
	const SortOrder *order = sorter->normal.order;
	size_t wanted = sorter->bound - sorter->delivered;

	ranking_unload(&sorter->ranking);
	if (!sorter->intake)
		set_up(sorter, stream->command);
	if (!sorter->started && wanted)
	{
		sorter->started = true;
		sort_input(sorter);
	}
	else if (!sorter->nruns)
		wanted = 0;
	else if (order->checked || order->ranked)
		mark_row(sorter, sorter->round_rows - 1);
	if (sorter->nruns && wanted)
		runs_next_load(sorter->runs);
	sorter->round_rows = LESSER(sorter->arrangement.count, wanted);
	sorter->delivered += sorter->round_rows;
	sorter->claimed = 0;
	sorter->next_piece = 0;
	if (!sorter->round_rows)
		release(sorter);
	else if (order->ranked)
	{
		arrangement_finish_sort(&sorter->arrangement);
		ranking_load(&sorter->ranking, &sorter->arrangement, sorter->round_rows,
		             marked_row(sorter));
	}
	return sorter->round_rows > 0;
}

/* The sorting checker: compares each row of a batch with the one before it. */
static void
check_order(const Sorter *sorter, SorterLane *lane)
{
	Row previous = marked_row(sorter);

	if (lane->start)
		arrangement_rows(&sorter->arrangement, lane->start - 1, 1, &previous);
	list_rows(lane, lane->batch.count);
	for (int i = 0; i < lane->batch.count; previous = lane->rows[i++])
		if (previous && normal_compare(&sorter->normal, 0, previous, lane->rows[i]) > 0)
			engine_fail(FAILURE_OUT_OF_ORDER, 0);
}

/* Merges the next piece that the round needs, or returns false if lanes have taken them all. */
static bool
merge_further(Sorter *sorter, int lane)
{
	const Merge *merge = &sorter->arrangement.merge;
	int piece = sorter->next_piece;

	do
		if (piece == merge->npieces || merge->starts[piece] >= sorter->round_rows)
			return false;
	while (!atomic_compare_exchange_weak(&sorter->next_piece, &piece, piece + 1));
	arrangement_merge_piece(&sorter->arrangement, piece, lane);
	return true;
}

/* A lane never waits for another's piece: the lane that merges last delivers what is left. */
static Batch *
sorter_next(Stream *stream, int lane_number)
{
	Sorter *sorter = (Sorter *) stream;
	SorterLane *lane = &sorter->lanes[lane_number];
	size_t start = sorter->claimed;

	do
	{
		if (start >= sorter->round_rows)
			return NULL;
		if (start + (size_t) batch_rows(sorter, start) > arrangement_sorted(&sorter->arrangement))
		{
			batch_start(&lane->batch, 0, start / BATCH_ROWS);
			return merge_further(sorter, lane_number) ? &lane->batch : NULL;
		}
	} while (!atomic_compare_exchange_weak(&sorter->claimed, &start, start + BATCH_ROWS));
	batch_start(&lane->batch, batch_rows(sorter, start), start / BATCH_ROWS);
	lane->start = start;
	lane->listed = false;
	if (sorter->normal.order->checked)
		check_order(sorter, lane);
	return &lane->batch;
}

static void
sorter_rewind(Stream *stream)
{
	Sorter *sorter = (Sorter *) stream;

	if (sorter->started)
		release(sorter);
	sorter->started = false;
	sorter->delivered = 0;
}

static const StreamMethods sorter_methods = {
    .advance = sorter_advance, .next = sorter_next, .rewind = sorter_rewind};

Stream *
sorter_create(Stream *input, const SortOrder *order, Workspace *workspace)
{
	Sorter *sorter = memory_alloc_zero(workspace->setup, sizeof(Sorter));
	int ncolumns = input->ncolumns + (order->ranked ? RANK_KINDS : 0);
	ValueType *types = memory_alloc(workspace->setup, sizeof(ValueType) * ncolumns);

	for (int c = 0; c < ncolumns; c++)
		types[c] = c < input->ncolumns ? input->types[c] : WORD_TYPE(sizeof(Word));
	sorter->stream = (Stream){&sorter_methods, ncolumns, types, NULL};
	sorter->input = input;
	sorter->workspace = workspace;
	sorter->bound = UNBOUNDED;
	sorter->report = (SortReport){.method = "in memory", .cells = order->cells->name};
	sorter->normal = normal_order_create(order, input, workspace->setup);
	row_store_init(&sorter->marked, sorter->normal.layout, workspace->data, 0);
	return &sorter->stream;
}

void
sorter_set_bound(Stream *sorter, int64_t bound)
{
	((Sorter *) sorter)->bound = bound < 0 ? UNBOUNDED : (size_t) bound;
}

SortReport
sorter_report(const Stream *sorter)
{
	return ((const Sorter *) sorter)->report;
}
