/*
 * merger.c
 *	  The table of the merge join: the build side as a sorted string.
 *
 * As in the merger of Iwata et al., the sorter orders the stored relation, and the partners of a
 * probe row are then a stretch of it.  We sort by the hash of the equality keys and then by the
 * first key that has inequalities, and find the stretch by binary search, so the probe side needs
 * no sorting.  An inequality on a second key is answered by a tournament tree over the string:
 * each node holds the value beneath it that is likeliest to satisfy the inequality, which lets
 * the search skip any run of rows that do not.  A probe row takes O(log n) for each partner.
 */
#include "engine/join/table.h"
#include "engine/stream/collector.h"
#include "engine/stream/selection.h"

#define SORTED_WAVE (64 * KILOBYTE)

/* The columns that go to the sorter. */
enum
{
	ENTRY_HASH,
	ENTRY_KEY,
	ENTRY_ROW,
	ENTRY_COLUMNS
};

typedef struct EntryLane
{
	Batch batch;
	Chunk chunk; /* what is left of the one claimed */
} EntryLane;

typedef struct Merger
{
	Stream entries;
	ValueType types[ENTRY_COLUMNS];
	JoinTable *table;
	bool opened;
	atomic_int next_chunk;
	EntryLane *lanes;
	Stream *sorter;
	Collector *collector;

	int nsearched;       /* bounds on the sorted key */
	const Bound *second; /* the bound on another key, or NULL */
	uint64_t count;      /* rows that have no NULL key */
	Word *hashes;
	Word *keys;
	Word *tree; /* node 1 is the root; the leaves begin at "leaves" */
	uint64_t leaves;
} Merger;

static bool
entries_advance(Stream *stream)
{
	Merger *merger = (Merger *) stream;

	merger->next_chunk = 0;
	return merger->opened = !merger->opened;
}

static Batch *
entries_next(Stream *stream, int lane_number)
{
	Merger *merger = (Merger *) stream;
	const JoinTable *table = merger->table;
	const JoinSpec *spec = table->spec;
	EntryLane *lane = &merger->lanes[lane_number];
	Batch *batch = &lane->batch;

	if (!table_claim_chunk(table, &merger->next_chunk, &lane->chunk))
		return NULL;
	batch_start(batch, 0, 0);

	Row *rows = ARENA_ARRAY(&batch->arena, Row, BATCH_ROWS);
	int count = batch->count = row_cursor_next(&lane->chunk.start, table->layout, rows);
	const Vector *keys = keys_gather(table->layout, spec->build.nkeys, rows, count, &batch->arena);
	const uint8_t *nulls = keys_nulls(spec->build.nkeys, keys, count, &batch->arena);
	Vector hashes = {ARENA_ARRAY(&batch->arena, Word, count), NULL};
	RowIndex keyed[BATCH_ROWS];
	int nkeyed = 0;

	lane->chunk.count -= (size_t) count;
	keys_hash(table->types, spec->nequalities, keys, count, (uint64_t *) hashes.values);
	batch_set_column(batch, ENTRY_HASH, hashes);
	batch_set_column(batch, ENTRY_KEY, spec->nbounds ? keys[spec->nequalities] : hashes);
	batch_set_column(batch, ENTRY_ROW, (Vector){(Word *) rows, NULL});
	for (int i = 0; i < count; i++)
		if (!nulls || !nulls[i])
			keyed[nkeyed++] = (RowIndex) i;
	batch_keep(batch, keyed, nkeyed);
	return batch;
}

static const StreamMethods entry_methods = {.advance = entries_advance, .next = entries_next};

static Merger *
merger_create(JoinTable *table)
{
	static const Projected addresses = {NULL, ENTRY_ROW};
	const JoinSpec *spec = table->spec;
	Memory *setup = table->workspace->setup;
	Merger *merger = memory_alloc_zero(setup, sizeof(Merger));

	merger->table = table;
	merger->types[ENTRY_HASH] = merger->types[ENTRY_ROW] = WORD_TYPE(8);
	merger->types[ENTRY_KEY] = spec->nbounds ? table->types[spec->nequalities] : WORD_TYPE(8);
	merger->entries = (Stream){&entry_methods, ENTRY_COLUMNS, merger->types};
	merger->lanes = memory_alloc_zero(setup, sizeof(EntryLane) * table->command->lanes);
	for (int l = 0; l < table->command->lanes; l++)
		batch_init(&merger->lanes[l].batch, ENTRY_COLUMNS, NULL, setup);
	merger->sorter = sorter_create(&merger->entries, spec->order, spec->sort_workspace);
	merger->collector = collector_create(
	    selection_create(merger->sorter, NULL, &addresses, 1, setup), SORTED_WAVE, setup);
	merger->nsearched = spec->nbounds;
	if (spec->nbounds && spec->bounds[spec->nbounds - 1].build_key > spec->nequalities)
		merger->second = &spec->bounds[--merger->nsearched];
	return merger;
}

/* Does the inequality hold between these values? */
ALWAYS_INLINE bool
bound_holds(const Bound *bound, Word build, Word probe)
{
	int order = ordering_compare(bound->ordering, build, probe);

	return (bound->build_is_less ? -order : order) >= bound->strict;
}

/* Appends the next rows of the sorted string, with their hashes and keys. */
static void
append_sorted(JoinTable *table, const Delivery *delivery)
{
	const JoinSpec *spec = table->spec;
	Merger *merger = table->merger;
	Row *rows =
	    /* cppcheck-suppress pointerSize */
	    memcpy(table->rows + merger->count, delivery->datums, sizeof(Row) * delivery->count);
	size_t bytes = sizeof(Word) * delivery->count;

	arena_reset(table->arenas);

	const Vector *keys =
	    keys_gather(table->layout, spec->build.nkeys, rows, delivery->count, table->arenas);

	if (merger->hashes)
		keys_hash(table->types, spec->nequalities, keys, delivery->count,
		          (uint64_t *) merger->hashes + merger->count);
	if (merger->keys)
		memcpy(merger->keys + merger->count, keys[spec->nequalities].values, bytes);
	if (merger->second)
		memcpy(merger->tree + merger->leaves + merger->count,
		       keys[merger->second->build_key].values, bytes);
	merger->count += (uint64_t) delivery->count;
}

static void
build_tree(Merger *merger)
{
	Word *tree = merger->tree;

	for (uint64_t leaf = merger->count; leaf < merger->leaves; leaf++)
		tree[merger->leaves + leaf] = tree[merger->leaves + merger->count - 1];
	for (uint64_t node = merger->leaves - 1; node > 0; node--)
	{
		tree[node] =
		    tree[2 * node + !bound_holds(merger->second, tree[2 * node], tree[2 * node + 1])];
		if (node % BATCH_ROWS == 0)
			engine_poll();
	}
}

/* The first position from "low" at which the inequality gives "outcome", which it then keeps. */
ALWAYS_INLINE uint64_t
search(const Word *values, uint64_t low, uint64_t high, Bound bound, Word probe, bool outcome)
{
	uint64_t length = high - low;

	if (!length)
		return low;
	for (; length > 1; length -= length / 2)
		low += (bound_holds(&bound, values[low + length / 2 - 1], probe) != outcome) * (length / 2);
	return low + (bound_holds(&bound, values[low], probe) != outcome);
}

/* Narrows each active row's stretch to where an inequality on the sorted values holds. */
ALWAYS_INLINE void
narrow_by(const Word *values, Bound bound, const Word *operands, Probe *probe)
{
	int kept = 0;

	for (int i = 0; i < probe->nactive; i++)
	{
		RowIndex row = probe->active[i];
		uint64_t edge = search(values, probe->cursors[row], probe->ends[row], bound, operands[row],
		                       !bound.build_is_less);

		(bound.build_is_less ? probe->ends : probe->cursors)[row] = edge;
		probe->active[kept] = row;
		kept += probe->cursors[row] < probe->ends[row];
	}
	probe->nactive = kept;
}

static void
narrow(const Word *values, const Bound *bound, const Word *operands, Probe *probe)
{
	if (bound->ordering.kind != ORDER_SIGNED)
		narrow_by(values, *bound, operands, probe);
	else if (bound->build_is_less)
		narrow_by(values, (Bound){.build_is_less = true, .strict = bound->strict}, operands, probe);
	else
		narrow_by(values, (Bound){.strict = bound->strict}, operands, probe);
}

static void
merger_start(const JoinTable *table, Probe *probe, Arena *arena)
{
	const JoinSpec *spec = table->spec;
	const Merger *merger = table->merger;
	const uint8_t *nulls = keys_nulls(spec->probe.nkeys, probe->keys, probe->count, arena);

	probe->nactive = 0;
	for (int i = 0; i < probe->count && merger->count; i++)
	{
		probe->cursors[i] = 0;
		probe->ends[i] = merger->count;
		probe->active[probe->nactive] = (RowIndex) i;
		probe->nactive += !(nulls && nulls[i]);
	}
	if (merger->hashes)
	{
		Word hashes[BATCH_ROWS];

		keys_hash(table->types, spec->nequalities, probe->keys, probe->count, (uint64_t *) hashes);
		narrow(merger->hashes, &(Bound){.build_is_less = false}, hashes, probe);
		narrow(merger->hashes, &(Bound){.build_is_less = true}, hashes, probe);
	}
	for (const Bound *bound = spec->bounds; bound < spec->bounds + merger->nsearched; bound++)
		narrow(merger->keys, bound, probe->keys[bound->probe_key].values, probe);
}

/* The first position in [from, end) whose second key satisfies the bound, or "end". */
ALWAYS_INLINE uint64_t
next_in_tree(const Merger *merger, Bound bound, Word operand, uint64_t from, uint64_t end)
{
	uint64_t node = merger->leaves + from;
	int height = 0;

	if (from >= end)
		return end;

	/* Climb to the first subtree on our right that has such a leaf, then descend to the leaf. */
	for (;; node++)
	{
		int climb = __builtin_ctzll(node);

		node >>= climb;
		height += climb;
		if (bound_holds(&bound, merger->tree[node], operand))
			break;
		if (((node + 1) << height) - merger->leaves >= end)
			return end;
	}
	for (; height > 0; height--)
		node = 2 * node + !bound_holds(&bound, merger->tree[2 * node], operand);
	return LESSER(node - merger->leaves, end);
}

ALWAYS_INLINE void
pairs_from_tree(const JoinTable *table, Bound bound, Probe *probe, Pairs *pairs)
{
	const Word *operands = probe->keys[bound.probe_key].values;
	int quota = probe->first_only ? BATCH_ROWS / probe->nactive : BATCH_ROWS;
	int count = 0, kept = 0, i;

	for (i = 0; i < probe->nactive && count < BATCH_ROWS; i++)
	{
		RowIndex row = probe->active[i];
		uint64_t cursor = probe->cursors[row], end = probe->ends[row];

		for (int stop = LESSER(count + quota, BATCH_ROWS); count < stop; count++)
		{
			cursor = next_in_tree(table->merger, bound, operands[row], cursor, end);
			if (cursor == end)
				break;
			pairs->probe[count] = row;
			pairs->build[count] = table->rows[cursor++];
		}
		probe->cursors[row] = cursor;
		probe->active[kept] = row;
		kept += cursor < end;
	}
	probe_retire(probe, i, kept);
	pairs->count = count;
}

static void
merger_next(const JoinTable *table, Probe *probe, Pairs *pairs)
{
	const Bound *second = table->merger->second;

	if (!second)
		pairs_from_ranges(table->rows, probe, pairs);
	else if (second->ordering.kind != ORDER_SIGNED)
		pairs_from_tree(table, *second, probe, pairs);
	else
		pairs_from_tree(table, (Bound){0, second->probe_key, second->build_is_less, second->strict},
		                probe, pairs);
	pairs_check_keys(table, probe, NULL_MATCHES_NULL, pairs);
}

static const TableMethods merger_methods = {"sorted string", merger_start, merger_next};

void
merger_build(JoinTable *table)
{
	const JoinSpec *spec = table->spec;
	Merger *merger = table->merger = table->merger ? table->merger : merger_create(table);
	size_t bytes = sizeof(Word) * table->count;

	table->methods = &merger_methods;
	table->rows = table_alloc(table, bytes, false);
	merger->hashes = spec->nequalities ? table_alloc(table, bytes, false) : NULL;
	merger->keys = spec->nbounds ? table_alloc(table, bytes, false) : NULL;
	merger->leaves = power_of_two_above(GREATER(table->count, 1));
	merger->tree =
	    merger->second ? table_alloc(table, 2 * sizeof(Word) * merger->leaves, false) : NULL;
	merger->count = 0;

	sorter_set_bound(merger->sorter, -1);
	for (bool more = true; more;)
	{
		const Delivery *delivery;

		more = collector_fill(merger->collector, table->command, &delivery);
		for (; delivery; delivery = delivery->next)
			append_sorted(table, delivery);
	}
	merger->sorter->methods->rewind(merger->sorter);
	collector_rewind(merger->collector);
	if (merger->second && merger->count)
		build_tree(merger);
}
