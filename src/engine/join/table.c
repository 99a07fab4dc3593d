/*
 * table.c
 *	  What the kinds of join table share.
 */
#include "engine/join/key_set.h"
#include "engine/join/table.h"

size_t
table_overhead(const JoinSpec *spec, uint64_t rows)
{
	return rows * (spec->method == JOIN_BY_MERGER ? 96 : join_has_null_matches(spec) ? 28 : 20);
}

void *
table_alloc(JoinTable *table, size_t size, bool zeroed)
{
	void *block = (zeroed ? memory_alloc_zero : memory_alloc)(table->workspace->data, size);

	table->blocks[table->nblocks].start = block;
	table->blocks[table->nblocks++].size = size;
	return block;
}

/* Cuts each store into chunks of CHUNK_ROWS and a remainder. */
static void
make_chunks(JoinTable *table)
{
	int lanes = table->command->lanes;

	table->count = 0;
	for (int l = 0; l < lanes; l++)
		table->count += table->stores[l].count;
	table->chunks = table_alloc(table, sizeof(Chunk) * (table->count / CHUNK_ROWS + lanes), false);
	table->nchunks = 0;
	for (const RowStore *store = table->stores; store < table->stores + lanes; store++)
	{
		uint64_t passed = 0, next = 0;

		for (const RowPage *page = store->first; page; passed += page->count, page = page->next)
			for (; next < passed + page->count; next += CHUNK_ROWS)
				table->chunks[table->nchunks++] =
				    (Chunk){{page, next - passed}, LESSER(CHUNK_ROWS, store->count - next)};
	}
}

void
table_build(JoinTable *table)
{
	make_chunks(table);
	table->ncodes = 0;
	if (table->spec->method == JOIN_BY_MERGER)
		merger_build(table);
	else if (table->spec->method == JOIN_BY_HASH || !word_array_build(table))
		hash_table_build(table);
	if (join_has_null_matches(table->spec))
		null_matches_build(table);
}

void
table_clear(JoinTable *table)
{
	while (table->nblocks)
	{
		table->nblocks--;
		memory_free(table->workspace->data, table->blocks[table->nblocks].start,
		            table->blocks[table->nblocks].size);
	}
	bit_array_free(&table->bits, table->workspace->data);
	for (int l = 0; l < table->command->lanes; l++)
	{
		row_store_clear(&table->stores[l]);
		arena_release(&table->arenas[l]);
	}
	table->count = 0;
	table->nchunks = 0;
}

bool
table_claim_chunk(const JoinTable *table, atomic_int *next, Chunk *chunk)
{
	if (!chunk->count && *next < table->nchunks)
	{
		int claimed = (*next)++;

		if (claimed < table->nchunks)
			*chunk = table->chunks[claimed];
	}
	return chunk->count > 0;
}

static bool
has_key_set(const JoinTable *table)
{
	return table->bits.groups && table->spec->nequalities == 1;
}

uint64_t
table_key_count(const JoinTable *table)
{
	return has_key_set(table) ? table->bits.count : table->count;
}

size_t
table_list_keys(const JoinTable *table, Word *keys)
{
	int nkeys = table->filter->nkeys;
	uint64_t position = 0;
	size_t count = 0;

	if (has_key_set(table))
	{
		while (position < table->bits.size)
			count += (size_t) key_set_list(&table->bits, &position, keys + count);
		return count;
	}
	for (int l = 0; l < table->command->lanes; l++)
		for (const RowPage *page = table->stores[l].first; page; page = page->next)
			for (size_t r = 0; r < page->count; r++)
			{
				Row row = page_row(page, table->layout, r);
				bool has_null = false;

				for (int k = 0; k < nkeys; k++)
				{
					keys[count * nkeys + k] = row_value(row, &table->layout->columns[k]);
					has_null |= row_is_null(row, &table->layout->columns[k]);
				}
				count += !has_null;
			}
	return count;
}

typedef struct Visit
{
	JoinTable *table;
	void (*function)(JoinTable *table, const KeyedRows *rows, void *arg, int lane);
	void *arg;
} Visit;

static void
visit_chunk(void *arg, int item, int lane)
{
	const Visit *visit = arg;
	JoinTable *table = visit->table;
	Chunk chunk = table->chunks[item];
	Arena *arena = &table->arenas[lane];
	int nkeys = table->spec->build.nkeys;
	KeyedRows rows;

	for (size_t done = 0; done < chunk.count; done += (size_t) rows.count)
	{
		arena_reset(arena);
		rows.count = row_cursor_next(&chunk.start, table->layout, rows.rows);
		rows.keys = keys_gather(table->layout, nkeys, rows.rows, rows.count, arena);
		rows.nulls = keys_nulls(nkeys, rows.keys, rows.count, arena);
		visit->function(table, &rows, visit->arg, lane);
	}
}

void
table_visit(JoinTable *table,
            void (*visit)(JoinTable *table, const KeyedRows *rows, void *arg, int lane), void *arg)
{
	Visit job = {table, visit, arg};

	if (table->count > CHUNK_ROWS)
		command_for_each(table->command, "build", table->nchunks, visit_chunk, &job);
	else
		for (int item = 0; item < table->nchunks; item++)
			visit_chunk(&job, item, 0);
}

void
pairs_from_ranges(const Row *rows, Probe *probe, Pairs *pairs)
{
	/* If one match is enough, try a few partners of every row before more of any. */
	uint64_t quota = probe->first_only ? (uint64_t) (BATCH_ROWS / probe->nactive) : BATCH_ROWS;
	int count = 0, kept = 0, i;

	for (i = 0; i < probe->nactive && count < BATCH_ROWS; i++)
	{
		RowIndex row = probe->active[i];
		uint64_t cursor = probe->cursors[row];
		uint64_t stop =
		    LESSER(probe->ends[row], cursor + LESSER(quota, (uint64_t) (BATCH_ROWS - count)));

		for (; cursor < stop; cursor++, count++)
		{
			pairs->probe[count] = row;
			pairs->build[count] = rows[cursor];
			PREFETCH(rows[cursor]);
		}
		probe->cursors[row] = cursor;
		probe->active[kept] = row;
		kept += cursor < probe->ends[row];
	}
	probe_retire(probe, i, kept);
	pairs->count = count;
}

void
pairs_check_keys(const JoinTable *table, const Probe *probe, NullRule rule, Pairs *pairs)
{
	uint8_t differs[BATCH_ROWS];
	int kept = 0;

	if (!keys_differ(table->layout, table->spec->nequalities, probe->keys, rule, pairs->probe,
	                 pairs->build, pairs->count, differs))
		return;
	for (int i = 0; i < pairs->count; i++)
	{
		pairs->probe[kept] = pairs->probe[i];
		pairs->build[kept] = pairs->build[i];
		kept += !differs[i];
	}
	pairs->count = kept;
}
