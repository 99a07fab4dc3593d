/*
 * stored_result.c
 *	  A stream's rows, kept to be read any number of times.
 *
 * Each page holds rows of one sequence only, so that sorting the pages restores the stream's order.
 * A reader's lanes claim a page at a time.
 */
#include <stdlib.h>

#include "engine/stream/stored_result.h"

#define LEAST_PAGE (8 * KILOBYTE)
#define GREATEST_PAGE (256 * KILOBYTE)

typedef struct StoredPage
{
	uint64_t sequence;
	uint64_t ordinal; /* among all pages, as they were filled */
	RowPage *page;    /* NULL if it is on disk */
	SpillChain place;
} StoredPage;

typedef struct PageList
{
	StoredPage *items;
	size_t count;
	size_t room;
} PageList;

typedef struct WriterLane
{
	RowStore store;
	uint64_t sequence; /* of the rows in it */
	PageList pages;
	char padding[CACHE_LINE];
} WriterLane;

struct StoredResult
{
	Stream *input;
	Workspace *workspace;
	RowLayout *layout;
	int *sources; /* by stored column: the input's */
	int *stored;  /* by input column: where it is stored, or -1 */
	SpillFile *file;
	PageList pages;

	/* While it is being filled. */
	WriterLane *lanes;
	size_t budget;
	_Atomic uint64_t npages;
	_Atomic size_t resident; /* bytes of pages */
};

typedef struct ReaderLane
{
	Batch batch;
	const StoredResult *result;
	RowCursor cursor;
	size_t left;   /* rows of the page */
	RowPage *copy; /* of a page on disk */
	Row rows[BATCH_ROWS];
} ReaderLane;

typedef struct Reader
{
	Stream stream;
	const StoredResult *result;
	Memory *memory;
	ReaderLane *lanes;
	int nlanes;
	bool opened;
	_Atomic size_t next_page;
} Reader;

StoredResult *
stored_result_create(Stream *input, const bool *wanted, Workspace *workspace)
{
	Memory *setup = workspace->setup;
	StoredResult *result = memory_alloc_zero(setup, sizeof(StoredResult));
	ValueType *types = memory_alloc(setup, sizeof(ValueType) * input->ncolumns);
	int count = 0;

	result->input = input;
	result->workspace = workspace;
	result->sources = memory_alloc(setup, sizeof(int) * input->ncolumns);
	result->stored = memory_alloc(setup, sizeof(int) * input->ncolumns);
	result->file = spill_create(workspace->spill_host, setup);
	for (int c = 0; c < input->ncolumns; c++)
	{
		result->stored[c] = !wanted || wanted[c] ? count : -1;
		if (result->stored[c] < 0)
			continue;
		types[count] = input->types[c];
		result->sources[count++] = c;
	}
	result->layout = row_layout_create(0, count, types, setup);
	return result;
}

static void
free_list(PageList *list, Memory *memory)
{
	if (list->items)
		memory_free(memory, list->items, sizeof(StoredPage) * list->room);
	*list = (PageList){0};
}

static void
list_page(PageList *list, StoredPage page, Memory *memory)
{
	if (list->count == list->room)
	{
		PageList old = *list;

		list->room = GREATER(2 * old.room, 16);
		list->items = memory_alloc(memory, sizeof(StoredPage) * list->room);
		if (old.count)
			memcpy(list->items, old.items, sizeof(StoredPage) * old.count);
		free_list(&old, memory);
	}
	list->items[list->count++] = page;
}

/* Takes the pages out of a lane's store, up to one that may get more rows. */
static void
close_pages(StoredResult *result, WriterLane *lane, const RowPage *open)
{
	Memory *data = result->workspace->data;

	while (lane->store.first != open)
	{
		StoredPage closed = {lane->sequence, result->npages++, row_store_pop(&lane->store)};

		if (result->resident + closed.page->size <= result->budget)
			result->resident += closed.page->size;
		else
		{
			spill_write(result->file, &closed.place, result->layout, closed.page);
			page_free(closed.page, data);
			closed.page = NULL;
		}
		list_page(&lane->pages, closed, data);
	}
}

static bool
store_batch(void *arg, Batch *batch, int lane_number)
{
	StoredResult *result = arg;
	WriterLane *lane = &result->lanes[lane_number];
	Vector *columns = ARENA_ARRAY(&batch->arena, Vector, result->layout->ncolumns);
	Row placed[BATCH_ROWS];

	if (batch->sequence != lane->sequence)
		close_pages(result, lane, NULL);
	lane->sequence = batch->sequence;
	for (int c = 0; c < result->layout->ncolumns; c++)
		columns[c] = batch_column(batch, result->sources[c]);
	rows_append(&lane->store, NULL, columns, batch->count, batch->arena.allowance, placed);
	close_pages(result, lane, lane->store.last);
	return true;
}

static int
compare_pages(const void *left, const void *right)
{
	const StoredPage *a = left, *b = right;

	if (a->sequence != b->sequence)
		return a->sequence < b->sequence ? -1 : 1;
	return (a->ordinal > b->ordinal) - (a->ordinal < b->ordinal);
}

void
stored_result_fill(StoredResult *result, Command *command)
{
	Workspace *workspace = result->workspace;
	size_t page_size = power_of_two_below(CLAMP(workspace->budget / 32, LEAST_PAGE, GREATEST_PAGE));
	Drain drain = drain_create(workspace->budget, workspace->setup);
	WriterLane *lanes = memory_alloc_zero(workspace->data, sizeof(WriterLane) * command->lanes);

	result->lanes = lanes;
	result->budget = (workspace->budget - page_size) * (size_t) command->lanes;
	result->resident = 0;
	for (int l = 0; l < command->lanes; l++)
		row_store_init(&lanes[l].store, result->layout, workspace->data, page_size);
	command->absorbers++;
	stream_drain(&drain, result->input, command, "store", store_batch, result);
	command->absorbers--;
	for (WriterLane *lane = lanes; lane < lanes + command->lanes; lane++)
	{
		close_pages(result, lane, NULL);
		for (size_t p = 0; p < lane->pages.count; p++)
			list_page(&result->pages, lane->pages.items[p], workspace->data);
		free_list(&lane->pages, workspace->data);
	}
	if (result->pages.count)
		qsort(result->pages.items, result->pages.count, sizeof(StoredPage), compare_pages);
}

void
stored_result_clear(StoredResult *result)
{
	result->pages = (PageList){0};
	memory_reset(result->workspace->data);
	spill_discard(result->file);
}

uint64_t
stored_result_disk_bytes(const StoredResult *result)
{
	return spill_size(result->file);
}

static Vector
reader_fetch(Batch *batch, int column, const RowIndex *rows, int count, Arena *arena)
{
	const ReaderLane *lane = (ReaderLane *) batch;

	return rows_gather(&lane->result->layout->columns[lane->result->stored[column]], lane->rows,
	                   rows, count, arena);
}

static void
drop_page(const Reader *reader, ReaderLane *lane)
{
	if (lane->copy)
		page_free(lane->copy, reader->memory);
	lane->copy = NULL;
	lane->left = 0;
}

static void
reader_rewind(Stream *stream)
{
	Reader *reader = (Reader *) stream;

	for (int l = 0; l < reader->nlanes; l++)
		drop_page(reader, &reader->lanes[l]);
	reader->opened = false;
}

static bool
reader_advance(Stream *stream)
{
	Reader *reader = (Reader *) stream;

	if (!reader->lanes)
	{
		int nlanes = stream->command->lanes;

		reader->lanes = memory_alloc_zero(reader->memory, sizeof(ReaderLane) * nlanes);
		reader->nlanes = nlanes;
		for (ReaderLane *lane = reader->lanes; lane < reader->lanes + nlanes; lane++)
		{
			batch_init(&lane->batch, stream->ncolumns, reader_fetch, reader->memory);
			lane->result = reader->result;
		}
	}
	for (int l = 0; reader->opened && l < reader->nlanes; l++)
		arena_release(&reader->lanes[l].batch.arena);
	reader->next_page = 0;
	return reader->opened = !reader->opened;
}

static Batch *
reader_next(Stream *stream, int lane_number)
{
	Reader *reader = (Reader *) stream;
	const StoredResult *result = reader->result;
	ReaderLane *lane = &reader->lanes[lane_number];
	uint64_t sequence = lane->batch.sequence;

	if (!lane->left)
	{
		drop_page(reader, lane);
		if ((sequence = reader->next_page++) >= result->pages.count)
			return NULL;

		StoredPage claimed = result->pages.items[sequence];

		if (!claimed.page)
			claimed.page = lane->copy =
			    spill_read(result->file, &claimed.place, result->layout, reader->memory);
		lane->cursor = (RowCursor){claimed.page};
		lane->left = claimed.page->count;
	}
	batch_start(&lane->batch, row_cursor_next(&lane->cursor, result->layout, lane->rows), sequence);
	lane->left -= (size_t) lane->batch.count;
	lane->batch.continues = lane->left > 0;
	return &lane->batch;
}

static const StreamMethods reader_methods = {
    .advance = reader_advance,
    .next = reader_next,
    .rewind = reader_rewind,
};

Stream *
stored_result_reader(const StoredResult *result, Memory *memory)
{
	Reader *reader = memory_alloc_zero(memory, sizeof(Reader));

	reader->stream = (Stream){&reader_methods, result->input->ncolumns, result->input->types};
	reader->result = result;
	reader->memory = memory;
	return &reader->stream;
}
