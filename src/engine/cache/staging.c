/*
 * staging.c
 *	  Holding the decoded columns of a few ranges, until they are made into pieces.
 *
 * All lanes decode the pages of a range together, as in any scan, and only then is it known how
 * many rows each page has.  So each batch is kept as a chunk, and the chunks are put in order.
 */
#include "engine/cache/staging.h"

#include <stdatomic.h>
#include <stdlib.h>

typedef struct Chunk
{
	uint64_t sequence;
	size_t serial;  /* in its lane */
	uint32_t first; /* row of the stream */
	uint32_t count;
	struct Chunk *previous; /* in its lane */
	Vector columns[];
} Chunk;

typedef struct StagingLane
{
	Arena arena;
	Arena scratch;
	Chunk *last;
	size_t nchunks;
	char padding[CACHE_LINE];
} StagingLane;

struct Staging
{
	const Projected *columns;
	int ncolumns;
	ValueType *types;
	atomic_size_t *bytes; /* by column */
	size_t limit;
	StagingLane *lanes;
	Chunk **chunks;
	size_t nchunks;
};

/* Copies what the words refer to into one block, unless that is more than the column may have. */
static bool
keep_referenced(Staging *staging, int column, Word *words, int count, Arena *arena)
{
	ValueType type = staging->types[column];
	uint32_t sizes[BATCH_ROWS];
	size_t total = 0;

	for (int i = 0; i < count; i++)
	{
		const uint8_t *reference = value_reference(type.form, words[i]);

		total += sizes[i] = reference ? (uint32_t) value_reference_size(type, reference) : 0;
	}
	if (atomic_fetch_add(&staging->bytes[column], total) + total > staging->limit)
		return false;

	uint8_t *next = arena_alloc(arena, total);

	for (int i = 0; i < count; next += sizes[i++])
		if (sizes[i])
			words[i] = value_moved(type.form, words[i],
			                       memcpy(next, value_reference(type.form, words[i]), sizes[i]));
	return true;
}

static Vector
keep_vector(Staging *staging, int column, Vector vector, int count, Arena *arena)
{
	size_t size = sizeof(Word) * (size_t) count;
	Vector kept = {memcpy(arena_alloc(arena, size), vector.values, size)};

	if (vector.nulls)
		kept.nulls = memcpy(arena_alloc(arena, (size_t) count), vector.nulls, (size_t) count);
	if (values_have_references(staging->types[column].form, kept.values, count) &&
	    !keep_referenced(staging, column, kept.values, count, arena))
		return (Vector){0};
	return kept;
}

static bool
keep_batch(void *arg, Batch *batch, int lane_number)
{
	Staging *staging = arg;
	StagingLane *lane = &staging->lanes[lane_number];
	Vector *vectors = ARENA_ARRAY(&batch->arena, Vector, staging->ncolumns);

	/* This may be abandoned, and what follows is not. */
	for (int c = 0; c < staging->ncolumns; c++)
		if (staging->bytes[c] > staging->limit)
			vectors[c] = (Vector){0};
		else if (staging->columns[c].expression)
			vectors[c] = expression_values(staging->columns[c].expression, batch);
		else
			vectors[c] = batch_column(batch, staging->columns[c].column);

	Chunk *chunk =
	    arena_alloc(&lane->arena, sizeof(Chunk) + sizeof(Vector) * (size_t) staging->ncolumns);

	*chunk = (Chunk){batch->sequence, lane->nchunks++, 0, (uint32_t) batch->count, lane->last};
	lane->last = chunk;
	for (int c = 0; c < staging->ncolumns; c++)
		if (vectors[c].values)
			chunk->columns[c] = keep_vector(staging, c, vectors[c], batch->count, &lane->arena);
	return true;
}

static int
compare_chunks(const void *left, const void *right)
{
	const Chunk *a = *(Chunk *const *) left, *b = *(Chunk *const *) right;

	if (a->sequence != b->sequence)
		return a->sequence < b->sequence ? -1 : 1;
	return a->serial < b->serial ? -1 : 1;
}

static void
order_chunks(Staging *staging, int nlanes, Memory *memory)
{
	size_t count = 0;
	uint32_t rows = 0;

	for (int l = 0; l < nlanes; l++)
		count += staging->lanes[l].nchunks;
	staging->chunks = memory_alloc(memory, sizeof(Chunk *) * count);
	for (int l = 0; l < nlanes; l++)
		for (Chunk *chunk = staging->lanes[l].last; chunk; chunk = chunk->previous)
			staging->chunks[staging->nchunks++] = chunk;
	qsort(staging->chunks, count, sizeof(Chunk *), compare_chunks);
	for (size_t c = 0; c < count; rows += staging->chunks[c++]->count)
		staging->chunks[c]->first = rows;
}

Staging *
staging_read(Stream *stream, Command *command, const Projected *columns, int ncolumns, size_t limit,
             Memory *memory)
{
	Staging *staging = memory_alloc(memory, sizeof(Staging));
	Drain drain = drain_create(GREATEST_PART_BYTES, memory);

	*staging = (Staging){columns,
	                     ncolumns,
	                     memory_alloc(memory, sizeof(ValueType) * (size_t) ncolumns),
	                     memory_alloc_zero(memory, sizeof(atomic_size_t) * (size_t) ncolumns),
	                     limit,
	                     memory_alloc_zero(memory, sizeof(StagingLane) * (size_t) command->lanes)};
	for (int c = 0; c < ncolumns; c++)
		staging->types[c] = columns[c].expression ? expression_type(columns[c].expression)
		                                          : stream->types[columns[c].column];
	for (int l = 0; l < command->lanes; l++)
	{
		arena_init(&staging->lanes[l].arena, memory);
		arena_init(&staging->lanes[l].scratch, memory);
	}
	stream_drain(&drain, stream, command, "cache input", keep_batch, staging);
	order_chunks(staging, command->lanes, memory);
	return staging;
}

/* Copies a run to "out", and returns the chunk where it ends. */
static Chunk *const *
copy_run(Chunk *const *chunks, int column, RowRun run, Vector out)
{
	for (uint32_t done = 0, count; done < run.count; done += count)
	{
		while ((*chunks)->first + (*chunks)->count <= run.first + done)
			chunks++;

		Vector vector = (*chunks)->columns[column];
		uint32_t start = run.first + done - (*chunks)->first;

		count = LESSER((*chunks)->count - start, run.count - done);
		memcpy(out.values + done, vector.values + start, sizeof(Word) * count);
		if (vector.nulls)
			memcpy(out.nulls + done, vector.nulls + start, count);
	}
	return chunks;
}

/* A small value of a neighbour keeps the piece free of NULLs, and its range as it is. */
static void
fill_run(ValueType type, uint32_t start, uint32_t count, Vector out)
{
	bool repeats =
	    start && !out.nulls[start - 1] && !value_reference(type.form, out.values[start - 1]);

	for (uint32_t row = start; row < start + count; row++)
	{
		out.values[row] = repeats ? out.values[start - 1] : 0;
		out.nulls[row] = !repeats;
	}
}

EncodedPiece
staging_encode(Staging *staging, int column, const RowRun *runs, int nruns, int lane_number)
{
	StagingLane *lane = &staging->lanes[lane_number];
	Chunk *const *chunks = staging->chunks;
	uint32_t nrows = 0, row = 0;

	if (staging->bytes[column] > staging->limit)
		return (EncodedPiece){0};
	for (int r = 0; r < nruns; r++)
		nrows += runs[r].count;
	arena_reset(&lane->scratch);

	Vector all = {ARENA_ARRAY(&lane->scratch, Word, nrows),
	              arena_alloc_zero(&lane->scratch, nrows)};

	for (int r = 0; r < nruns; row += runs[r++].count)
		if (runs[r].is_filler)
			fill_run(staging->types[column], row, runs[r].count, all);
		else
			chunks = copy_run(chunks, column, runs[r], (Vector){all.values + row, all.nulls + row});
	return piece_encode(staging->types[column], all, nrows, &lane->scratch, &lane->arena);
}
