/*
 * tape.c
 *	  Storing each batch of a stream as a page, and finding the page of a position.
 */
#include "engine/window/tape.h"

#include <stdlib.h>

typedef struct FillingLane
{
	TapePage *pages;
	size_t count;
	size_t capacity;
	char padding[CACHE_LINE];
} FillingLane;

typedef struct Filling
{
	Tape *tape;
	const Expression *const *columns;
	FillingLane *lanes;
	size_t budget;
	_Atomic int64_t arrivals;
} Filling;

Tape
tape_create(const Expression *const *columns, int ncolumns, Workspace *workspace)
{
	ValueType *types = memory_alloc(workspace->setup, sizeof(ValueType) * ncolumns);

	for (int c = 0; c < ncolumns; c++)
		types[c] = expression_type(columns[c]);
	return (Tape){row_layout_create(0, ncolumns, types, workspace->setup), workspace,
	              spill_create(workspace->spill_host, workspace->setup)};
}

static size_t
page_size_for(const RowLayout *layout, const Vector *columns, int count)
{
	size_t size = sizeof(RowPage) + (size_t) layout->width * (size_t) count;

	for (int r = 0; r < layout->nreferences; r++)
	{
		ValueType type = layout->columns[layout->references[r]].type;
		const Word *values = columns[layout->references[r]].values;

		if (!values_have_references(type.form, values, count))
			continue;
		for (int i = 0; i < count; i++)
		{
			const uint8_t *reference = value_reference(type.form, values[i]);

			size += reference ? ROUND_UP(value_reference_size(type, reference), 8) : 0;
		}
	}
	return size;
}

static bool
store_batch(void *arg, Batch *batch, int lane_number)
{
	Filling *filling = arg;
	const Tape *tape = filling->tape;
	FillingLane *lane = &filling->lanes[lane_number];
	Memory *data = tape->workspace->data;
	Vector *columns = ARENA_ARRAY(&batch->arena, Vector, tape->layout->ncolumns);
	Row placed[BATCH_ROWS];
	RowStore store;

	for (int c = 0; c < tape->layout->ncolumns; c++)
		columns[c] = filling->columns ? expression_values(filling->columns[c], batch)
		                              : batch_column(batch, c);
	row_store_init(&store, tape->layout, data, page_size_for(tape->layout, columns, batch->count));
	store.full_pages = true;
	rows_append(&store, NULL, columns, batch->count, batch->arena.allowance, placed);
	ASSERT(store.first == store.last);

	TapePage page = {filling->arrivals++, batch->count, batch->sequence, store.first};

	if (memory_used(data) > filling->budget)
	{
		spill_write(tape->file, &page.place, tape->layout, page.rows);
		page_free(page.rows, data);
		page.rows = NULL;
	}
	lane->pages = memory_grow(data, lane->pages, lane->count, &lane->capacity, sizeof(TapePage));
	lane->pages[lane->count++] = page;
	return true;
}

static int
compare_arrivals(const void *left, const void *right)
{
	const TapePage *a = left, *b = right;

	if (a->sequence == b->sequence)
		return (a->start > b->start) - (a->start < b->start);
	return a->sequence < b->sequence ? -1 : 1;
}

void
tape_fill(Tape *tape, Stream *input, const Expression *const *columns, Command *command)
{
	const Workspace *workspace = tape->workspace;
	Drain drain = drain_create(workspace->budget, workspace->setup);

	/* The rest of the budget is for the readers' copies, the marks and the trees. */
	Filling filling = {tape, columns,
	                   memory_alloc_zero(workspace->data, sizeof(FillingLane) * command->lanes),
	                   workspace->budget / 4 * 3 * (size_t) command->lanes};

	stream_drain(&drain, input, command, "window input", store_batch, &filling);
	tape->pages = memory_alloc(workspace->data, sizeof(TapePage) * (size_t) filling.arrivals);
	for (FillingLane *lane = filling.lanes; lane < filling.lanes + command->lanes; lane++)
		if (lane->count)
		{
			memcpy(tape->pages + tape->npages, lane->pages, sizeof(TapePage) * lane->count);
			tape->npages += lane->count;
			memory_free(workspace->data, lane->pages, sizeof(TapePage) * lane->capacity);
		}
	qsort(tape->pages, tape->npages, sizeof(TapePage), compare_arrivals);
	for (size_t p = 0; p < tape->npages; p++)
	{
		tape->pages[p].start = tape->count;
		tape->count += tape->pages[p].count;
	}
}

void
tape_clear(Tape *tape)
{
	tape->pages = NULL;
	tape->npages = 0;
	tape->count = 0;
	tape->disk_bytes = tape_disk_bytes(tape);
	spill_discard(tape->file);
}

uint64_t
tape_disk_bytes(const Tape *tape)
{
	return GREATER(tape->disk_bytes, spill_size(tape->file));
}

void
tape_free(Tape *tape, TapeReader *const *readers, int nreaders)
{
	Memory *data = tape->workspace->data;

	for (int r = 0; r < nreaders; r++)
	{
		for (int c = 0; c < READER_COPIES; c++)
			if (readers[r]->copies[c].rows)
				page_free(readers[r]->copies[c].rows, data);
		*readers[r] = (TapeReader){tape};
	}
	for (size_t p = 0; p < tape->npages; p++)
		if (tape->pages[p].rows)
			page_free(tape->pages[p].rows, data);
	memory_free(data, tape->pages, sizeof(TapePage) * tape->npages);
	tape_clear(tape);
}

/* Makes a page on disk the current one, in the given place among the copies. */
static void
read_copy(TapeReader *reader, const TapePage *page, int place)
{
	const Tape *tape = reader->tape;
	TapePage *copy = &reader->copies[place];
	SpillChain chain = page->place;

	if (copy->rows)
		page_free(copy->rows, tape->workspace->data);
	*copy = *page;
	copy->rows = spill_read(tape->file, &chain, tape->layout, tape->workspace->data);
	reader->current = *copy;
	reader->current_lasts = place == 0;
}

const RowPage *
tape_pin(TapeReader *reader, size_t page)
{
	reader->current = reader->tape->pages[page];
	reader->current_lasts = true;
	if (!reader->current.rows)
		read_copy(reader, &reader->tape->pages[page], 0);
	return reader->current.rows;
}

void
tape_seek(TapeReader *reader, int64_t position)
{
	const TapePage *page = reader->tape->pages;

	ASSERT(position >= 0 && position < reader->tape->count);
	for (size_t left = reader->tape->npages; left > 1; left -= left / 2)
		if (page[left / 2].start <= position)
			page += left / 2;
	reader->current = *page;
	reader->current_lasts = true;
	for (int c = 0; !reader->current.rows && c < READER_COPIES; c++)
		if (reader->copies[c].rows && reader->copies[c].start == page->start)
		{
			reader->current = reader->copies[c];
			reader->current_lasts = c == 0;
		}
	if (reader->current.rows)
		return;
	engine_poll();
	reader->victim = reader->victim % (READER_COPIES - 1) + 1;
	read_copy(reader, page, reader->victim);
}

Vector
tape_gather(TapeReader *reader, int column, const int64_t *positions, int count, Arena *arena)
{
	const RowColumn *stored = &reader->tape->layout->columns[column];
	Vector vector = vector_of_nulls(count, arena);

	allowance_begin_step(arena);
	for (int i = 0; i < count; i++)
	{
		if (positions[i] == NO_ROW)
			continue;

		const uint8_t *row = tape_row(reader, positions[i]);

		vector.nulls[i] = row_is_null(row, stored);
		vector.values[i] = row_value(row, stored);
		if (!reader->current_lasts && value_reference(stored->type.form, vector.values[i]))
			vector.values[i] = value_copy(stored->type, vector.values[i], arena);
	}
	allowance_end_step(arena);
	if (!memchr(vector.nulls, 1, (size_t) count))
		vector.nulls = NULL;
	return vector;
}
