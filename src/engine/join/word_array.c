/*
 * word_array.c
 *	  The tables of the bit-array join, after Hong's "Efficient Computing of Joins by Means of
 *	  Specialized Hardware".
 *
 * First a bit is set for every build key.  That is all that an implicit join (a semi or anti join
 * with no other condition) needs.  If the keys turn out to be unique, a word array then gives each
 * key's row.  Otherwise we count the rows of each key, allocate a block for them, and place them.
 *
 * The paper has a word for every possible key.  We have one for every key that is present, found
 * by the rank of its bit, so that a sparse range costs two bits for each key that is absent.
 */
#include "engine/join/table.h"

size_t
join_bit_array_allowance(uint64_t rows)
{
	return 64 * KILOBYTE + LESSER(64 * rows, 4 * MEGABYTE) + 4 * rows;
}

static void
measure_keys(JoinTable *table, const KeyedRows *rows, void *arg, int lane)
{
	key_box_add((KeyBox *) arg + lane, table->spec->nequalities, rows->keys, rows->nulls,
	            rows->count);
}

static void
set_bits(JoinTable *table, const KeyedRows *rows, void *arg, int lane)
{
	uint64_t positions[BATCH_ROWS];
	uint64_t keyed = 0;

	bit_array_positions(&table->bits, rows->keys, rows->count, positions);
	bit_array_set(&table->bits, positions, rows->count, table_is_shared(table));
	for (int i = 0; i < rows->count; i++)
		keyed += positions[i] < table->bits.size;
	atomic_fetch_add((_Atomic uint64_t *) arg, keyed);
}

/* Lists the rows that have a key in the bit array, and the rank of that key. */
static int
rank_keys(const JoinTable *table, const Vector *keys, int count, RowIndex *found, uint64_t *ranks)
{
	int nfound = bit_array_select(&table->bits, keys, count, found, ranks);

	bit_array_rank(&table->bits, ranks, nfound);
	return nfound;
}

static void
place_rows(JoinTable *table, const KeyedRows *rows, const RowIndex *found, const uint64_t *places,
           int count)
{
	for (int i = 0; i < count; i++)
		table->rows[places[i]] = rows->rows[found[i]];
	for (int i = 0; table->ncodes && i < count; i++)
		store_u32(rows->rows[found[i]], (uint32_t) places[i]);
}

static void
place_unique(JoinTable *table, const KeyedRows *rows, void *arg, int lane)
{
	RowIndex found[BATCH_ROWS];
	uint64_t ranks[BATCH_ROWS];
	int nfound = rank_keys(table, rows->keys, rows->count, found, ranks);

	place_rows(table, rows, found, ranks, nfound);
}

/* Adds to the counter of each rank, and replaces the rank by the sum. */
static void
bump(const JoinTable *table, uint64_t *ranks, int count, uint32_t step)
{
	uint32_t *counters = table->starts;

	if (!table_is_shared(table))
		for (int i = 0; i < count; i++)
			ranks[i] = counters[ranks[i]] += step;
	else
		for (int i = 0; i < count; i++)
		{
			prefetch_for_write(&counters[ranks[LESSER(i + WRITES_AHEAD, count - 1)]]);
			ranks[i] = __atomic_add_fetch(&counters[ranks[i]], step, __ATOMIC_RELAXED);
		}
}

static void
count_duplicates(JoinTable *table, const KeyedRows *rows, void *arg, int lane)
{
	RowIndex found[BATCH_ROWS];
	uint64_t ranks[BATCH_ROWS];

	bump(table, ranks, rank_keys(table, rows->keys, rows->count, found, ranks), 1);
}

/* Fills each block from its end, which leaves its counter at its start. */
static void
place_duplicates(JoinTable *table, const KeyedRows *rows, void *arg, int lane)
{
	RowIndex found[BATCH_ROWS];
	uint64_t ranks[BATCH_ROWS];
	int nfound = rank_keys(table, rows->keys, rows->count, found, ranks);

	bump(table, ranks, nfound, UINT32_MAX);
	place_rows(table, rows, found, ranks, nfound);
}

static void
bits_start(const JoinTable *table, Probe *probe, Arena *arena)
{
	int nfound =
	    bit_array_select(&table->bits, probe->keys, probe->count, probe->active, probe->cursors);

	for (int i = 0; i < nfound; i++)
		probe->matched[probe->active[i]] = 1;
	probe->nactive = 0;
}

static void
words_start(const JoinTable *table, Probe *probe, Arena *arena)
{
	uint64_t ranks[BATCH_ROWS];

	probe->nactive = rank_keys(table, probe->keys, probe->count, probe->active, ranks);
	for (int i = 0; i < probe->nactive; i++)
		probe->cursors[probe->active[i]] = (uintptr_t) table->rows[ranks[i]];
}

static void
words_next(const JoinTable *table, Probe *probe, Pairs *pairs)
{
	for (int i = 0; i < probe->nactive; i++)
	{
		pairs->probe[i] = probe->active[i];
		pairs->build[i] = (Row) probe->cursors[probe->active[i]];
	}
	pairs->count = probe->nactive;
	probe->nactive = 0;
}

static void
blocks_start(const JoinTable *table, Probe *probe, Arena *arena)
{
	uint64_t ranks[BATCH_ROWS];

	probe->nactive = rank_keys(table, probe->keys, probe->count, probe->active, ranks);
	for (int i = 0; i < probe->nactive; i++)
	{
		probe->cursors[probe->active[i]] = table->starts[ranks[i]];
		probe->ends[probe->active[i]] = table->starts[ranks[i] + 1];
		PREFETCH(&table->rows[table->starts[ranks[i]]]);
	}
}

static void
blocks_next(const JoinTable *table, Probe *probe, Pairs *pairs)
{
	pairs_from_ranges(table->rows, probe, pairs);
}

const TableMethods bit_array_methods = {"bit array", bits_start, NULL};
const TableMethods word_array_methods = {"word array", words_start, words_next};
static const TableMethods block_methods = {"count, allocate, place", blocks_start, blocks_next};

static KeyBox
measure_box(JoinTable *table)
{
	int lanes = table->command->lanes;
	KeyBox *boxes = memory_alloc(table->workspace->setup, sizeof(KeyBox) * lanes);

	for (int l = 0; l < lanes; l++)
		key_box_clear(&boxes[l]);
	table_visit(table, measure_keys, boxes);

	KeyBox box = boxes[0];

	for (int l = 1; l < lanes; l++)
		key_box_merge(&box, &boxes[l]);
	memory_free(table->workspace->setup, boxes, sizeof(KeyBox) * lanes);
	return box;
}

bool
word_array_build(JoinTable *table)
{
	const Workspace *workspace = table->workspace;
	KeyBox box = measure_box(table);
	size_t bytes = bit_array_bytes(&box, table->spec->nequalities);
	_Atomic uint64_t keyed = 0;

	/* The block's size may have been rounded up to twice what the keys need. */
	if (table->count >= UINT32_MAX || bytes / 2 > join_bit_array_allowance(table->count) ||
	    memory_used(workspace->data) + bytes + 12 * table->count >
	        workspace->budget * (size_t) table->command->lanes)
		return false;

	bit_array_create(&table->bits, &box, table->spec->nequalities, workspace->data);
	table_visit(table, set_bits, &keyed);
	if (table->filter && table->filter->nkeys == table->spec->nequalities)
		table->filter->bits = &table->bits;
	if (join_needs_keys_only(table->spec))
	{
		table->methods = &bit_array_methods;
		return true;
	}

	uint64_t distinct = bit_array_count(&table->bits);

	ASSERT(distinct <= keyed && keyed <= table->count);
	table->rows = table_alloc(table, sizeof(Row) * keyed, false);
	table->ncodes = keyed <= MOST_CODES && keyed == table->count ? (int) keyed : 0;
	if (distinct == keyed)
	{
		table->methods = &word_array_methods;
		table_visit(table, place_unique, NULL);
		return true;
	}
	table->methods = &block_methods;
	table->starts = table_alloc(table, sizeof(uint32_t) * (distinct + 1), true);
	table_visit(table, count_duplicates, NULL);
	for (uint64_t rank = 1; rank <= distinct; rank++)
		table->starts[rank] += table->starts[rank - 1];
	ASSERT(table->starts[distinct] == keyed);
	table_visit(table, place_duplicates, NULL);
	return true;
}
