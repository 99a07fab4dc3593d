/*
 * rows.c
 *	  Putting vectors into row pages, and reading them out again.
 *
 * Rows are written in three steps: measure what each refers to, reserve its place, then fill in one
 * column at a time.
 */
#include "engine/rows/rows.h"

#define FIRST_PAGE_SIZE (2 * KILOBYTE)
#define NARROW_ROW 128 /* a batch of rows up to this width is not worth counting */

RowLayout *
row_layout_create(int header, int ncolumns, const ValueType *types, Memory *memory)
{
	RowLayout *layout = memory_alloc_zero(memory, sizeof(RowLayout));
	int offset = header;

	layout->ncolumns = ncolumns;
	layout->columns = memory_alloc_zero(memory, sizeof(RowColumn) * ncolumns);
	layout->references = memory_alloc(memory, sizeof(int) * ncolumns);
	for (int c = 0; c < ncolumns; c++)
	{
		RowColumn *column = &layout->columns[c];

		column->type = types[c];
		column->offset = offset;
		column->width = types[c].form == FORM_WORD ? types[c].length : (int) sizeof(Word);
		offset += column->width;
		if (types[c].form != FORM_WORD)
			layout->references[layout->nreferences++] = c;
	}
	layout->nulls_offset = offset;
	for (int c = 0; c < ncolumns; c++)
	{
		layout->columns[c].null_offset = offset + c / 8;
		layout->columns[c].null_mask = (uint8_t) (1 << c % 8);
	}
	offset += (ncolumns + 7) / 8;
	layout->width = header ? ROUND_UP(offset, 8) : GREATER(offset, 1);
	return layout;
}

void
row_store_init(RowStore *store, RowLayout *layout, Memory *memory, size_t page_size)
{
	*store = (RowStore){.layout = layout, .memory = memory, .page_size = page_size};
}

void
page_free(RowPage *page, Memory *memory)
{
	memory_free(memory, page, page->size);
}

RowPage *
row_store_pop(RowStore *store)
{
	RowPage *page = store->first;

	if (page)
	{
		store->first = page->next;
		if (!store->first)
			store->last = NULL;
		store->bytes -= memory_block_size(page->size);
		ASSERT(store->count >= page->count);
		store->count -= page->count;
		page->next = NULL;
	}
	return page;
}

void
row_store_push(RowStore *store, RowPage *page)
{
	ASSERT(sizeof(RowPage) + page->count * (size_t) store->layout->width <= page->heap);
	ASSERT(page->heap <= page->size);
	page->next = NULL;
	*(store->last ? &store->last->next : &store->first) = page;
	store->last = page;
	store->bytes += memory_block_size(page->size);
	store->count += page->count;
}

void
row_store_clear(RowStore *store)
{
	for (RowPage *page; (page = row_store_pop(store));)
		page_free(page, store->memory);
}

/* Starts a page with room for at least "needed" bytes. */
static RowPage *
add_page(RowStore *store, size_t needed)
{
	size_t usual = LESSER(store->last ? 2 * store->last->size : FIRST_PAGE_SIZE, store->page_size);

	if (store->full_pages)
		usual = store->page_size;

	size_t size = memory_block_size(GREATER(usual, sizeof(RowPage) + needed));
	RowPage *page = memory_alloc(store->memory, size);

	*page = (RowPage){.size = size, .heap = size};
	row_store_push(store, page);
	return page;
}

ALWAYS_INLINE size_t
page_room(const RowPage *page, size_t width)
{
	return page ? page->heap - sizeof(RowPage) - page->count * width : 0;
}

/* Finds places for rows that refer to nothing, all in one store. */
static void
reserve_plain(RowStore *store, int count, Row *placed)
{
	size_t width = (size_t) store->layout->width;

	for (int done = 0; done < count;)
	{
		RowPage *page =
		    page_room(store->last, width) < width ? add_page(store, width) : store->last;
		int fit = (int) LESSER(page_room(page, width) / width, (size_t) (count - done));
		Row row = page_row(page, store->layout, page->count);

		for (int i = 0; i < fit; i++)
			placed[done + i] = row + i * width;
		page->count += fit;
		store->count += fit;
		done += fit;
	}
}

/* Finds a place for each row, and for the sizes[i] bytes that it refers to if there are sizes. */
ALWAYS_INLINE void
reserve_each(RowStore *stores, const uint16_t *buckets, const size_t *sizes, int count, Row *placed,
             uint8_t **heaps)
{
	size_t width = (size_t) stores->layout->width;

	for (int i = 0; i < count; i++)
	{
		RowStore *store = buckets ? &stores[buckets[i]] : stores;
		RowPage *page = store->last;
		size_t size = sizes ? sizes[i] : 0;

		if (UNLIKELY(page_room(page, width) < width + size))
			page = add_page(store, width + size);
		placed[i] = (Row) (page + 1) + page->count++ * width;
		store->count++;
		prefetch_for_write(placed[i] + width - 1);
		if (sizes)
		{
			heaps[i] = (uint8_t *) page + (page->heap -= size);
			prefetch_for_write(heaps[i]);
		}
	}
}

static void
reserve(RowStore *stores, const uint16_t *buckets, const size_t *sizes, int count, Row *placed,
        uint8_t **heaps)
{
	if (sizes)
		reserve_each(stores, buckets, sizes, count, placed, heaps);
	else if (buckets)
		reserve_each(stores, buckets, NULL, count, placed, NULL);
	else
		reserve_plain(stores, count, placed);
}

/* Room that a reference takes in a page, where each is aligned as PostgreSQL's types need. */
ALWAYS_INLINE size_t
room_for(ValueType type, Word word)
{
	const uint8_t *reference = value_reference(type.form, word);

	return reference ? ROUND_UP(value_reference_size(type, reference), 8) : 0;
}

/* Copies what a word refers to, advancing *heap, and gives the word for the copy. */
ALWAYS_INLINE Word
place_reference(ValueType type, Word word, uint8_t **heap)
{
	const uint8_t *reference = value_reference(type.form, word);

	if (!reference)
		return word;

	size_t size = value_reference_size(type, reference);
	uint8_t *copy = *heap;

	if (size >= 8 && size <= 16)
	{
		store_u64(copy, load_u64(reference));
		store_u64(copy + size - 8, load_u64(reference + size - 8));
	}
	else
		memcpy(copy, reference, size);
	*heap += ROUND_UP(size, 8);
	return value_moved(type.form, word, copy);
}

ALWAYS_INLINE void
store_words(const Row *placed, int offset, size_t width, const Word *values, int count)
{
	for (int i = 0; i < count; i++)
		memcpy(placed[i] + offset, &values[i], width);
}

static void
store_column(const RowColumn *column, const Word *values, int count, const Row *placed)
{
	switch (column->width)
	{
		case 1:
			store_words(placed, column->offset, 1, values, count);
			break;
		case 2:
			store_words(placed, column->offset, 2, values, count);
			break;
		case 4:
			store_words(placed, column->offset, 4, values, count);
			break;
		default:
			store_words(placed, column->offset, 8, values, count);
	}
}

static void
store_nulls(RowColumn *column, const uint8_t *nulls, int count, const Row *placed)
{
	int offset = column->null_offset;
	uint8_t mask = column->null_mask;

	if (mask == 1)
		for (int i = 0; i < count; i++)
			placed[i][offset] = 0;
	if (!nulls)
		return;
	if (!column->has_nulls)
		column->has_nulls = true;
	for (int i = 0; i < count; i++)
		placed[i][offset] |= nulls[i] * mask;
}

VECTORIZED static void
spend_on_rows(Allowance *allowance, const size_t *sizes, int count)
{
	size_t bytes = 0, largest = 0;

	for (int i = 0; i < count; i++)
	{
		bytes += sizes[i];
		largest = GREATER(largest, sizes[i]);
	}
	allowance_spend(allowance, bytes, largest);
}

void
rows_append(RowStore *stores, const uint16_t *buckets, const Vector *columns, int count,
            Allowance *allowance, Row *placed)
{
	RowLayout *layout = stores->layout;
	size_t sizes[BATCH_ROWS];
	uint8_t *heaps[BATCH_ROWS];
	bool measured = false;

	ASSERT(count <= BATCH_ROWS);
	for (int r = 0; r < layout->nreferences; r++)
	{
		ValueType type = layout->columns[layout->references[r]].type;
		const Word *values = columns[layout->references[r]].values;

		if (!values_have_references(type.form, values, count))
			continue;
		if (!measured)
			memset(sizes, 0, sizeof(size_t) * count);
		measured = true;
		for (int i = 0; i < count; i++)
			sizes[i] += room_for(type, values[i]);
	}
	if (measured)
		spend_on_rows(allowance, sizes, count);
	if (layout->width > NARROW_ROW)
		allowance_spend(allowance, (size_t) layout->width * (size_t) count, 0);
	reserve(stores, buckets, measured ? sizes : NULL, count, placed, heaps);

	for (int c = 0; c < layout->ncolumns; c++)
	{
		RowColumn *column = &layout->columns[c];
		ValueType type = column->type;
		const Word *values = columns[c].values;
		int offset = column->offset;

		if (measured && values_have_references(type.form, values, count))
			for (int i = 0; i < count; i++)
				store_u64(placed[i] + offset,
				          (uint64_t) place_reference(type, values[i], &heaps[i]));
		else
			store_column(column, values, count, placed);
		store_nulls(column, columns[c].nulls, count, placed);
	}
}

void
rows_copy(RowStore *stores, const uint16_t *buckets, const Row *rows, int count, Row *placed)
{
	const RowLayout *layout = stores->layout;
	size_t width = (size_t) layout->width;
	size_t sizes[BATCH_ROWS];
	uint8_t *heaps[BATCH_ROWS];
	size_t total = 0;

	ASSERT(count <= BATCH_ROWS);
	memset(sizes, 0, sizeof(size_t) * count);
	for (int r = 0; r < layout->nreferences; r++)
	{
		const RowColumn *column = &layout->columns[layout->references[r]];

		for (int i = 0; i < count; i++)
			total |= sizes[i] += room_for(column->type, (Word) load_u64(rows[i] + column->offset));
	}
	reserve(stores, buckets, total ? sizes : NULL, count, placed, heaps);

	for (int i = 0; i < count; i++)
		memcpy(placed[i], rows[i], width);
	for (int r = 0; total && r < layout->nreferences; r++)
	{
		ValueType type = layout->columns[layout->references[r]].type;
		int offset = layout->columns[layout->references[r]].offset;

		for (int i = 0; i < count; i++)
			store_u64(placed[i] + offset, (uint64_t) place_reference(
			                                  type, (Word) load_u64(rows[i] + offset), &heaps[i]));
	}
}

size_t
row_referenced_bytes(const RowLayout *layout, const uint8_t *row)
{
	size_t bytes = 0;

	for (int r = 0; r < layout->nreferences; r++)
	{
		const RowColumn *column = &layout->columns[layout->references[r]];

		bytes += room_for(column->type, row_value(row, column));
	}
	return bytes;
}

ALWAYS_INLINE void
load_words(const Row *rows, const RowIndex *picks, int offset, int width, int count, Word *values)
{
	if (picks == ALL_ROWS)
		for (int i = 0; i < count; i++)
			values[i] = word_load(rows[i] + offset, width);
	else
		for (int i = 0; i < count; i++)
			values[i] = word_load(rows[picks[i]] + offset, width);
}

Vector
rows_gather(const RowColumn *column, const Row *rows, const RowIndex *picks, int count,
            Arena *arena)
{
	Vector result = {ARENA_ARRAY(arena, Word, count), NULL};

	switch (column->width)
	{
		case 1:
			load_words(rows, picks, column->offset, 1, count, result.values);
			break;
		case 2:
			load_words(rows, picks, column->offset, 2, count, result.values);
			break;
		case 4:
			load_words(rows, picks, column->offset, 4, count, result.values);
			break;
		default:
			load_words(rows, picks, column->offset, 8, count, result.values);
	}
	if (column->has_nulls)
	{
		uint8_t *nulls = ARENA_ARRAY(arena, uint8_t, count);
		int offset = column->null_offset;
		uint8_t mask = column->null_mask;
		uint8_t any = 0;

		for (int i = 0; i < count; i++)
			any |= nulls[i] = (rows[picks[i]][offset] & mask) != 0;
		result.nulls = any ? nulls : NULL;
	}
	return result;
}

int
row_cursor_next(RowCursor *cursor, const RowLayout *layout, Row *rows)
{
	int count = 0;

	while (cursor->page && count < BATCH_ROWS)
	{
		int fit = (int) LESSER(cursor->page->count - cursor->index, (size_t) (BATCH_ROWS - count));
		Row first = page_row(cursor->page, layout, cursor->index);
		size_t width = (size_t) layout->width;

		for (int i = 0; i < fit; i++)
			rows[count + i] = first + i * width;
		count += fit;
		cursor->index += fit;
		if (cursor->index == cursor->page->count)
			*cursor = (RowCursor){cursor->page->next, 0};
	}
	return count;
}
