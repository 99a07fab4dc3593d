/*
 * collection.c
 *	  The accumulator that collects a group's rows.
 */
#include "engine/aggregate/collection.h"

#define GREATEST_CHUNK (16 * KILOBYTE) /* unless one record needs more */
#define GREATEST_RECORD (256 * MEGABYTE)
#define MOST_SORTED ((size_t) 1 << 23) /* records; a pass over more would delay a cancel */

/* A collection that takes this share of the budget is worth a run of its own. */
#define RUN_SHARE 16

#define PREFETCHED 16 /* groups */

/* The state's columns are two chains of chunks. */
#define RECORDS 0
#define RUNS 1

/* A varlena, whose size includes the room for further items.  A chain is packed before it moves. */
typedef struct __attribute__((packed, may_alias)) Chunk
{
	uint32_t varlena_header;
	uint32_t used;
	uint32_t count;
	struct Chunk *older;
	uint8_t items[];
} Chunk;

typedef struct Amount
{
	size_t count;
	size_t bytes;
} Amount;

static StateShape
collection_shape(const ValueType *arguments)
{
	static const ValueType chains[] = {{FORM_VARLENA, 8}, {FORM_VARLENA, 8}};

	return (StateShape){2, chains, chains[RECORDS]};
}

ALWAYS_INLINE Chunk *
newest_chunk(const RowColumn *chain, Row group)
{
	return (Chunk *) load_u64(group + chain->offset);
}

/* Nothing reads the NULL bit of a chain. */
ALWAYS_INLINE void
set_newest_chunk(const RowColumn *chain, Row group, Chunk *chunk)
{
	store_u64(group + chain->offset, (uint64_t) chunk);
}

static Amount
chain_amount(const Chunk *chunk)
{
	Amount amount = {0};

	for (; chunk; chunk = chunk->older)
		amount = (Amount){amount.count + chunk->count, amount.bytes + chunk->used};
	return amount;
}

static Chunk *
add_chunk(const RowColumn *chain, Row group, size_t needed, const StateArenas *arenas)
{
	Chunk *older = newest_chunk(chain, group);
	size_t usual = older ? 2 * (size_t) older->used : needed < 128 ? 3 * needed : 0;
	size_t size = ROUND_UP(sizeof(Chunk) + GREATER(needed, LESSER(usual, GREATEST_CHUNK)), 8);

	if (needed > GREATEST_RECORD)
		engine_fail(FAILURE_GROUP_TOO_LARGE, 0);

	Chunk *chunk = arena_alloc(arenas->kept, size);

	*arenas->kept_bytes += size;
	*chunk = (Chunk){(uint32_t) size << 2, 0, 0, older};
	set_newest_chunk(chain, group, chunk);
	return chunk;
}

/* Returns the place for so many more items, of this size together. */
ALWAYS_INLINE uint8_t *
extend(const RowColumn *chain, Row group, uint32_t count, size_t size, const StateArenas *arenas)
{
	Chunk *chunk = newest_chunk(chain, group);

	if (UNLIKELY(!chunk || sizeof(Chunk) + chunk->used + size > chunk->varlena_header >> 2))
		chunk = add_chunk(chain, group, size, arenas);
	chunk->count += count;
	chunk->used += (uint32_t) size;
	return chunk->items + chunk->used - size;
}

/* Prepares for adding to later groups: first their chunks' headers, then where those end. */
ALWAYS_INLINE void
prefetch_end(const Accumulator *accumulator, const Row *groups, int i, int count)
{
	const RowColumn *chain = accumulator->state + RECORDS;
	const Chunk *far = newest_chunk(chain, groups[LESSER(i + 2 * PREFETCHED, count - 1)]);
	const Chunk *near = newest_chunk(chain, groups[LESSER(i + PREFETCHED, count - 1)]);

	if (far)
		PREFETCH(far);
	if (near)
		PREFETCH(near->items + near->used + 16);
}

static void
add_records(const Accumulator *accumulator, const Row *groups, const Vector *arguments, int count,
            StateArenas arenas)
{
	const Collection *collection = accumulator->collection;
	const ValueType *types = collection->types;
	int nvalues = collection->nvalues;
	size_t fixed = record_fixed_size(collection);

	for (int i = 0; i < count; i++)
	{
		size_t size = fixed, end = fixed;
		uint32_t nulls = 0;

		prefetch_end(accumulator, groups, i, count);
		for (int v = 0; v < nvalues; v++)
			size += referenced_size(types[v], arguments[v].values[i]);

		uint8_t *record = extend(accumulator->state + RECORDS, groups[i], 1, size, &arenas);

		for (int v = 0; v < nvalues; v++)
		{
			Word word = arguments[v].values[i];
			size_t length = size > fixed ? referenced_size(types[v], word) : 0;

			if (length)
			{
				memcpy(record + end, value_reference(types[v].form, word), length);
				word = value_moved(types[v].form, word, (const uint8_t *) end);
				end += length;
			}
			store_u64(record + sizeof(Word) * v, (uint64_t) word);
			nulls |= (uint32_t) vector_is_null(arguments[v], i) << v;
		}
		if (collection->keeps_nulls)
			memcpy(record + sizeof(Word) * nvalues, &nulls, sizeof(nulls));
	}
}

static void
combine_chains(const RowColumn *chain, Row group, Chunk *other, const StateArenas *arenas)
{
	if (other && arenas->takes_over)
	{
		Chunk *oldest = other;

		while (oldest->older)
			oldest = oldest->older;
		oldest->older = newest_chunk(chain, group);
		set_newest_chunk(chain, group, other);
		return;
	}
	for (; other; other = other->older)
	{
		memcpy(extend(chain, group, other->count, other->used, arenas), other->items, other->used);
		if (other->used > GREATEST_CHUNK / 2)
			engine_poll();
	}
}

static void
combine_collections(const Accumulator *accumulator, const Row *groups, const Row *others, int count,
                    StateArenas arenas)
{
	for (const RowColumn *chain = accumulator->state; chain <= accumulator->state + RUNS; chain++)
		for (int i = 0; i < count; i++)
			combine_chains(chain, groups[i], newest_chunk(chain, others[i]), &arenas);
}

/* The most records that are sorted at once. */
static size_t
sortable_count(const Accumulator *accumulator)
{
	return LESSER(accumulator->files->budget / 2 / (2 * sizeof(RecordEntry)), MOST_SORTED);
}

/* Sorts the records of some chunks, which are so many. */
static Records
sort_chunks(const Collection *collection, const Chunk *chunk, size_t count, Arena *scratch)
{
	Records records = {collection, ARENA_ARRAY(scratch, RecordEntry, count), count};

	/* Rows that have come in order stay so. */
	for (; count; chunk = chunk->older)
	{
		const uint8_t *record = chunk->items;
		RecordEntry *entries = records.entries + (count -= chunk->count);

		for (uint32_t r = 0; r < chunk->count; r++)
		{
			entries[r].record = record;
			record += record_size(collection, record);
			records_poll(count + r);
		}
		ASSERT(record == chunk->items + chunk->used);
	}
	records_sort(&records, scratch);
	return records;
}

/* Turns a chain of records into runs, and gives a chain that has those before some others. */
static Chunk *
write_runs(const Accumulator *accumulator, const Chunk *next, Chunk *runs, Arena *arena)
{
	Arena scratch;

	arena_init(&scratch, accumulator->files->workspace->data);
	while (next)
	{
		const Chunk *first = next;
		size_t count = 0;

		for (; next && (!count || count + next->count <= sortable_count(accumulator));
		     next = next->older)
			count += next->count;

		Records records = sort_chunks(accumulator->collection, first, count, &scratch);
		Chunk *chunk = arena_alloc(arena, sizeof(Chunk) + sizeof(RecordRun));

		*chunk = (Chunk){0, sizeof(RecordRun), 1, runs};
		*(RecordRun *) chunk->items = run_write(accumulator->files, &records);
		runs = chunk;
		arena_release(&scratch);
	}
	return runs;
}

/* A copy of a chain as one chunk. */
static Chunk *
join_chunks(const Chunk *chunk, Arena *arena)
{
	Amount amount = chain_amount(chunk);
	Chunk *whole = arena_alloc(arena, sizeof(Chunk) + amount.bytes);

	*whole = (Chunk){0, (uint32_t) amount.bytes, (uint32_t) amount.count};
	for (; chunk; chunk = chunk->older)
		memcpy(whole->items + (amount.bytes -= chunk->used), chunk->items, chunk->used);
	return whole;
}

static void
pack_collections(const Accumulator *accumulator, const Row *groups, int count, Arena *arena)
{
	const RowColumn *state = accumulator->state;
	size_t large = LESSER(accumulator->files->budget / RUN_SHARE, MEGABYTE);

	for (int i = 0; i < count; i++)
	{
		const Chunk *records = newest_chunk(state + RECORDS, groups[i]);

		if (chain_amount(records).bytes >= large)
		{
			Chunk *runs = newest_chunk(state + RUNS, groups[i]);

			set_newest_chunk(state + RUNS, groups[i],
			                 write_runs(accumulator, records, runs, arena));
			set_newest_chunk(state + RECORDS, groups[i], NULL);
		}
		for (const RowColumn *chain = state; chain <= state + RUNS; chain++)
		{
			Chunk *chunk = newest_chunk(chain, groups[i]);

			if (!chunk)
				continue;
			if (chunk->older)
				set_newest_chunk(chain, groups[i], chunk = join_chunks(chunk, arena));
			chunk->varlena_header = (uint32_t) (sizeof(Chunk) + chunk->used) << 2;
		}
		if (i % 16 == 15)
			engine_poll();
	}
}

uint64_t
collection_bytes_on_disk(const Accumulator *accumulator, Row group)
{
	uint64_t bytes = 0;

	for (const Chunk *chunk = newest_chunk(accumulator->state + RUNS, group); chunk;
	     chunk = chunk->older)
		for (uint32_t r = 0; r < chunk->count; r++)
			bytes += ((const RecordRun *) chunk->items)[r].bytes;
	return bytes;
}

static Records
sorted_records(const Accumulator *accumulator, Row group, Arena *scratch)
{
	const Chunk *chunk = newest_chunk(accumulator->state + RECORDS, group);
	Chunk *runs = newest_chunk(accumulator->state + RUNS, group);
	size_t count = chain_amount(chunk).count;

	if (!runs && count <= sortable_count(accumulator))
		return sort_chunks(accumulator->collection, chunk, count, scratch);
	runs = join_chunks(write_runs(accumulator, chunk, runs, scratch), scratch);
	return runs_open(accumulator->files, accumulator->collection, (RecordRun *) runs->items,
	                 runs->count);
}

/* Brings in the first chunks of some groups, side by side, so that their cache misses overlap. */
static void
prefetch_chains(const Accumulator *accumulator, const Row *groups, const RowIndex *picks, int count)
{
	const Chunk *chunks[PREFETCHED];

	for (int i = 0; i < count; i++)
		chunks[i] = newest_chunk(accumulator->state + RECORDS, groups[picks[i]]);
	for (int depth = 0; depth < 8; depth++)
	{
		for (int i = 0; i < count; i++)
			if (chunks[i])
				PREFETCH(chunks[i]);
		for (int i = 0; i < count; i++)
		{
			if (!chunks[i])
				continue;
			for (size_t line = 0; line < LESSER(chunks[i]->used, KILOBYTE); line += CACHE_LINE)
				PREFETCH(chunks[i]->items + LESSER(line + CACHE_LINE, chunks[i]->used) - 1);
			chunks[i] = chunks[i]->older;
		}
	}
}

/* Some groups whose records are sorted, and where their results go. */
typedef struct Finishing
{
	const Records *records;
	int count;
	Vector results;
	Arena *arena;
} Finishing;

static void
finish_groups(void *arg)
{
	const Finishing *finishing = arg;

	for (int i = 0; i < finishing->count; i++)
	{
		const Records *records = &finishing->records[i];

		finishing->results.values[i] = 0;
		finishing->results.nulls[i] =
		    !records->collection->finish(records, finishing->arena, &finishing->results.values[i]);
	}
}

/* It is never abandoned, because aggregate.c asks for the results itself. */
static Vector
collection_results(const Accumulator *accumulator, const Row *groups, const RowIndex *picks,
                   int count, Arena *arena)
{
	Vector results = {ARENA_ARRAY(arena, Word, count), ARENA_ARRAY(arena, uint8_t, count)};
	Records *records = ARENA_ARRAY(arena, Records, count);
	Scratch scratch;

	/* A call to the host must be worth its while.  An engine finishes what it has in its cache. */
	size_t at_once = accumulator->collection->on_host ? LEAST_PART_BYTES : 4 * KILOBYTE;

	ASSERT(!arena->allowance);
	scratch_begin(&scratch, arena);
	for (int first = 0, next = 0; first < count; first = next)
	{
		arena_reset(&scratch.arena);
		do
		{
			if (next % PREFETCHED == 0)
				prefetch_chains(accumulator, groups, picks + next,
				                LESSER(count - next, PREFETCHED));
			records[next] = sorted_records(accumulator, groups[picks[next]], &scratch.arena);
		} while (!records[next++].reader && next < count && arena_used(&scratch.arena) < at_once);

		Finishing some = {
		    records + first, next - first, {results.values + first, results.nulls + first}, arena};

		if (accumulator->collection->on_host)
			engine_call_host(finish_groups, &some);
		else
			finish_groups(&some);
		if (records[next - 1].reader)
			runs_close(&records[next - 1]);
		engine_poll();
	}
	scratch_end(&scratch);
	return results;
}

const AccumulatorMethods collection_accumulator = {
    .shape = collection_shape,
    .update = add_records,
    .combine = combine_collections,
    .results = collection_results,
    .copies_values = true,
    .pack = pack_collections,
};
