/*
 * tape_sort.c
 *	  Passing a tape through the sorter, and back onto the tape.
 *
 * The keys are equality keys, so any order of their words or bytes will do.
 */
#include "engine/window/tape_sort.h"

typedef struct SourceLane
{
	Batch batch;
	const RowLayout *layout;
	Row rows[BATCH_ROWS];
} SourceLane;

struct TapeSort
{
	Stream source; /* gives the tape's pages, and then empties it */
	Tape *tape;
	SortOrder order;
	Stream *sorter;
	SourceLane *lanes;
	TapeReader *const *readers;
	atomic_size_t claimed; /* pages */
	bool started;
};

static Vector
source_fetch(Batch *batch, int column, const RowIndex *rows, int count, Arena *arena)
{
	const SourceLane *lane = (SourceLane *) batch;

	return rows_gather(&lane->layout->columns[column], lane->rows, rows, count, arena);
}

static bool
source_advance(Stream *stream)
{
	TapeSort *sort = (TapeSort *) stream;

	sort->started = !sort->started;
	sort->claimed = 0;
	if (!sort->started)
		tape_free(sort->tape, sort->readers, stream->command->lanes);
	return sort->started;
}

static Batch *
source_next(Stream *stream, int lane_number)
{
	TapeSort *sort = (TapeSort *) stream;
	SourceLane *lane = &sort->lanes[lane_number];
	size_t page = sort->claimed++;

	if (page >= sort->tape->npages)
		return NULL;

	RowCursor cursor = {tape_pin(sort->readers[lane_number], page)};

	batch_start(&lane->batch, row_cursor_next(&cursor, lane->layout, lane->rows), page);
	return &lane->batch;
}

static const StreamMethods source_methods = {.advance = source_advance, .next = source_next};

static Ordering
any_ordering(ValueType type, Memory *memory)
{
	OrderingDetail *detail = memory_alloc(memory, sizeof(OrderingDetail));

	ASSERT(type.form != FORM_VARLENA);
	*detail = (OrderingDetail){.length = type.length, .binary = type.form == FORM_STRING};
	return (Ordering){type.form == FORM_WORD      ? ORDER_SIGNED
	                  : type.form == FORM_DECIMAL ? ORDER_DECIMAL
	                  : type.form == FORM_STRING  ? ORDER_STRING
	                                              : ORDER_FIXED_BYTES,
	                  detail};
}

TapeSort *
tape_sort_create(Tape *tape, MarkKeys keys, const SortOrder *model, Workspace *workspace)
{
	Memory *setup = workspace->setup;
	TapeSort *sort = memory_alloc(setup, sizeof(TapeSort));
	ValueType *types = memory_alloc(setup, sizeof(ValueType) * tape->layout->ncolumns);
	SortKey *sort_keys = memory_alloc(setup, sizeof(SortKey) * keys.count);

	for (int c = 0; c < tape->layout->ncolumns; c++)
		types[c] = tape->layout->columns[c].type;
	for (int k = 0; k < keys.count; k++)
		sort_keys[k] = (SortKey){keys.columns[k], any_ordering(types[keys.columns[k]], setup)};
	*sort = (TapeSort){{&source_methods, tape->layout->ncolumns, types}, tape, *model};
	sort->order.nkeys = keys.count;
	sort->order.keys = sort_keys;
	sort->sorter = sorter_create(&sort->source, &sort->order, workspace);
	return sort;
}

void
tape_sort(TapeSort *sort, TapeReader *const *readers, Command *command)
{
	Memory *setup = sort->tape->workspace->setup;

	if (!sort->lanes)
	{
		sort->lanes = memory_alloc(setup, sizeof(SourceLane) * command->lanes);
		for (SourceLane *lane = sort->lanes; lane < sort->lanes + command->lanes; lane++)
		{
			batch_init(&lane->batch, sort->source.ncolumns, source_fetch, setup);
			lane->layout = sort->tape->layout;
		}
	}
	sort->readers = readers;
	sort->sorter->methods->rewind(sort->sorter);

	/* The sorter takes all of its input, and so empties the tape, before it gives a row. */
	tape_fill(sort->tape, sort->sorter, NULL, command);
}

SortReport
tape_sort_report(const TapeSort *sort)
{
	return sort->lanes ? sorter_report(sort->sorter) : (SortReport){NULL};
}
