/*
 * batch.c
 *	  Lazy columns of a batch, and narrowing it to the rows that survive.
 */
#include "engine/vector/batch.h"

#include "engine/vector/allowance.h"

#define FROM_4(n) (n), (n) + 1, (n) + 2, (n) + 3
#define FROM_16(n) FROM_4(n), FROM_4((n) + 4), FROM_4((n) + 8), FROM_4((n) + 12)
#define FROM_64(n) FROM_16(n), FROM_16((n) + 16), FROM_16((n) + 32), FROM_16((n) + 48)
#define FROM_256(n) FROM_64(n), FROM_64((n) + 64), FROM_64((n) + 128), FROM_64((n) + 192)

_Static_assert(BATCH_ROWS == 1024, "ALL_ROWS must list every row");
const RowIndex ALL_ROWS[BATCH_ROWS] = {FROM_256(0), FROM_256(256), FROM_256(512), FROM_256(768)};

Vector
vector_gather(Vector vector, const RowIndex *rows, int count, Arena *arena)
{
	if (rows == ALL_ROWS)
		return vector;

	Vector result = {ARENA_ARRAY(arena, Word, count), NULL};

	for (int i = 0; i < count; i++)
		result.values[i] = vector.values[rows[i]];
	if (vector.nulls)
	{
		uint8_t *nulls = ARENA_ARRAY(arena, uint8_t, count);
		uint8_t any = 0;

		for (int i = 0; i < count; i++)
			any |= nulls[i] = vector.nulls[rows[i]];
		result.nulls = any ? nulls : NULL;
	}
	return result;
}

VECTORIZED static void
fill(Word *values, Word value, int count)
{
	for (int i = 0; i < count; i++)
		values[i] = value;
}

Vector
vector_of(Word value, int count, Arena *arena)
{
	Word *values = ARENA_ARRAY(arena, Word, count);

	fill(values, value, count);
	return (Vector){values, NULL};
}

Vector
vector_of_nulls(int count, Arena *arena)
{
	return (Vector){arena_alloc_zero(arena, sizeof(Word) * count),
	                memset(arena_alloc(arena, count), 1, count)};
}

const RowIndex *
rows_compose(const RowIndex *outer, const RowIndex *picks, int count, Arena *arena)
{
	if (outer == ALL_ROWS)
		return picks;
	if (picks == ALL_ROWS)
		return outer;

	RowIndex *rows = ARENA_ARRAY(arena, RowIndex, count);

	for (int i = 0; i < count; i++)
		rows[i] = outer[picks[i]];
	return rows;
}

void
batch_init(Batch *batch, int ncolumns, FetchColumn fetch, Memory *memory)
{
	*batch = (Batch){.fetch = fetch,
	                 .rows = ALL_ROWS,
	                 .ncolumns = ncolumns,
	                 .cache = memory_alloc_zero(memory, sizeof(Vector) * ncolumns),
	                 .cached = memory_alloc(memory, sizeof(int) * ncolumns)};
	arena_init(&batch->arena, memory);
}

void
batch_free(Batch *batch)
{
	arena_release(&batch->arena);
	memory_free(batch->arena.memory, batch->cache, sizeof(Vector) * batch->ncolumns);
	memory_free(batch->arena.memory, batch->cached, sizeof(int) * batch->ncolumns);
}

void
batch_start(Batch *batch, int count, uint64_t sequence)
{
	ASSERT(count >= 0 && count <= BATCH_ROWS);
	while (batch->ncached)
		batch->cache[batch->cached[--batch->ncached]].values = NULL;
	arena_reset(&batch->arena);
	batch->count = count;
	batch->sequence = sequence;
	batch->continues = batch->heavy = false;
	batch->proven = 0;
	batch->rows = ALL_ROWS;
}

void
batch_set_column(Batch *batch, int column, Vector vector)
{
	ASSERT(column >= 0 && column < batch->ncolumns);
	if (!batch->cache[column].values)
		batch->cached[batch->ncached++] = column;
	batch->cache[column] = vector;
}

Vector
batch_column(Batch *batch, int column)
{
	ASSERT(column >= 0 && column < batch->ncolumns);
	if (!batch->cache[column].values)
		batch_set_column(batch, column,
		                 batch->fetch(batch, column, batch->rows, batch->count, &batch->arena));
	ASSERT(vector_is_sound(batch->cache[column], batch->count));
	return batch->cache[column];
}

static void
note_heavy(void *arg)
{
	Batch *batch = arg;

	batch->arena.allowance = NULL;
	batch->heavy = true;
}

/* Fetches a whole column, which may expand TOASTed numerics, within a consumer's allowance. */
static void
fetch_within(Allowance *allowance, Batch *batch, int column)
{
	Allowance *own = batch->arena.allowance;
	Undo undo;

	allowance_push(allowance, &undo, note_heavy, batch);
	batch->arena.allowance = allowance;
	batch_column(batch, column);
	batch->arena.allowance = own;
	allowance_pop(allowance);
}

Vector
batch_gather(Batch *batch, int column, const RowIndex *rows, int count, Arena *arena)
{
	ASSERT(column >= 0 && column < batch->ncolumns && count <= BATCH_ROWS);
	/* When as many values are wanted as the batch has rows, the whole column costs no more. */
	if (!batch->cache[column].values && count >= batch->count && !batch->heavy)
		fetch_within(arena->allowance, batch, column);
	if (batch->cache[column].values)
		return vector_gather(batch->cache[column], rows, count, arena);
	return batch->fetch(batch, column, rows_compose(batch->rows, rows, count, arena), count, arena);
}

static inline bool
rows_ascend_below(const RowIndex *rows, int count, int end)
{
	for (int i = 1; i < count; i++)
		if (rows[i - 1] >= rows[i])
			return false;
	return !count || rows[count - 1] < end;
}

void
batch_keep(Batch *batch, const RowIndex *rows, int count)
{
	ASSERT(rows_ascend_below(rows, count, batch->count));
	if (count == batch->count)
		return;
	for (int i = 0; i < batch->ncached; i++)
	{
		Vector *vector = &batch->cache[batch->cached[i]];

		*vector = vector_gather(*vector, rows, count, &batch->arena);
	}

	RowIndex *kept = ARENA_ARRAY(&batch->arena, RowIndex, count);

	for (int i = 0; i < count; i++)
		kept[i] = batch->rows[rows[i]];
	batch->rows = kept;
	batch->count = count;
}

BatchMark
batch_mark(Batch *batch)
{
	Vector *vectors = batch->ncached ? ARENA_ARRAY(&batch->arena, Vector, batch->ncached) : NULL;

	for (int i = 0; i < batch->ncached; i++)
		vectors[i] = batch->cache[batch->cached[i]];
	return (BatchMark){batch->count, batch->rows, batch->ncached, vectors};
}

void
batch_restore(Batch *batch, BatchMark mark)
{
	while (batch->ncached > mark.ncached)
		batch->cache[batch->cached[--batch->ncached]].values = NULL;
	for (int i = 0; i < mark.ncached; i++)
		batch->cache[batch->cached[i]] = mark.vectors[i];
	batch->count = mark.count;
	batch->rows = mark.rows;
}
