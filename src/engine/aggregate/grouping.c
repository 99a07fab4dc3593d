/*
 * grouping.c
 *	  Collecting rows into groups on all lanes, within a memory budget.
 *
 * This is GRACE's plan for duplicate elimination.  Each lane pre-aggregates in a table of its own,
 * whose groups lie in the buckets of its bank from the start.  When its memory is full it writes
 * them out and begins afresh.  After the input, each bucket is gathered from all banks and merged
 * by one lane: the first row of each key stays where it is and takes in the others.  A bucket too
 * large for that is aggregated like new input, into buckets by other bits of the hash.  Those
 * go to a file of the lane's own, which it uses as a stack, so no depth of splitting adds much to
 * the space on disk.
 *
 * A table that outgrows the processor's cache is worth having only if keys come back after a long
 * time.  So at first a lane empties its table whenever that is full, and leaves the groups to be
 * merged.  It lets the table grow once a sketch shows that it is making the same groups again.
 */
#include "engine/aggregate/grouping.h"

#include "engine/aggregate/group_table.h"
#include "engine/aggregate/sketch.h"
#include "engine/rows/bank.h"

#define MAX_LEVEL 16
#define MERGED 0               /* the header of a row that another has taken in */
#define GROUPS_PER_BUCKET 2048 /* what we aim at, for up to CACHE_BUCKETS */
#define CACHE_BUCKETS 64
#define FORGETFUL_TABLE 16384 /* entries, of which half are used */
#define KEPT_PER_LIVE 4 /* a lone group is written out if its old states take this much more */

/* A bucket that a lane has split off, and will merge itself. */
typedef struct Remainder
{
	struct Remainder *next;
	SpillChain chain;
	uint64_t file_end; /* what is written later is done with before this bucket */
	int level;
} Remainder;

typedef struct GroupLane
{
	Grouping *grouping;
	GroupTable table;
	Bank bank;
	int level; /* of the bank's buckets */
	bool spilled;
	bool may_forget;
	uint64_t forgotten; /* groups that are in the bank but not in the table */
	Sketch sketch;      /* of the bank's groups, while it may forget */
	Arena kept;         /* what states refer to, outside the pages */
	size_t kept_bytes;
	Arena scratch;
	CodeMap by_code; /* the groups, by the column cache's codes of their keys */
	uint64_t hashes[BATCH_ROWS];

	RowStore held; /* the bucket that is being merged or returned */
	RowCursor cursor;
	Remainder *remainders;
	SpillFile *file; /* of those */
	char padding[CACHE_LINE];
} GroupLane;

struct Grouping
{
	GroupingSpec spec;
	Workspace *workspace;
	Command *command;
	SpillFile *file;
	GroupLane *lanes;
	int nlanes;

	/* After the input: the lanes' banks, and how they are to be read. */
	Bank *banks;
	bool on_disk;
	bool needs_merging;
	atomic_int next_bucket;

	_Atomic uint64_t buckets;
	uint64_t disk_bytes;
};

Grouping *
grouping_create(const GroupingSpec *spec, Workspace *workspace)
{
	Grouping *grouping = memory_alloc_zero(workspace->setup, sizeof(Grouping));

	grouping->spec = *spec;
	grouping->workspace = workspace;
	grouping->file = spill_create(workspace->spill_host, workspace->setup);
	return grouping;
}

const GroupingSpec *
grouping_spec(const Grouping *grouping)
{
	return &grouping->spec;
}

static void
open_bank(GroupLane *lane, int level, double wanted_buckets)
{
	Grouping *grouping = lane->grouping;
	const GroupingSpec *spec = &grouping->spec;
	int nbuckets = spec->nkeys ? bank_bucket_count(spec->budget / 2, wanted_buckets) : 1;

	bank_create(&lane->bank, nbuckets, spec->layout, spec->budget / 4, grouping->workspace->data,
	            grouping->workspace->setup);
	code_map_clear(&lane->by_code);
	lane->level = level;
	lane->spilled = false;
	lane->may_forget = level == 0;
	lane->forgotten = 0;
	lane->sketch = (Sketch){0};
}

void
grouping_begin(Grouping *grouping, Command *command)
{
	const GroupingSpec *spec = &grouping->spec;
	const Workspace *workspace = grouping->workspace;
	double for_cache = LESSER(spec->expected_groups / GROUPS_PER_BUCKET, CACHE_BUCKETS);
	double for_disk = 16 * spec->expected_groups * spec->layout->width / (double) spec->budget;

	if (!grouping->lanes)
	{
		grouping->banks = memory_alloc_zero(workspace->setup, sizeof(Bank) * command->lanes);
		grouping->lanes = memory_alloc_zero(workspace->setup, sizeof(GroupLane) * command->lanes);
		grouping->nlanes = command->lanes;
		grouping->command = command;
		for (int l = 0; l < command->lanes; l++)
		{
			grouping->lanes[l].file = spill_create(workspace->spill_host, workspace->setup);
			code_map_init(&grouping->lanes[l].by_code, workspace->setup);
		}
	}
	for (GroupLane *lane = grouping->lanes; lane < grouping->lanes + grouping->nlanes; lane++)
	{
		lane->grouping = grouping;
		lane->table = (GroupTable){spec->layout, spec->nkeys, workspace->data};
		arena_init(&lane->kept, workspace->data);
		arena_init(&lane->scratch, workspace->setup);
		row_store_init(&lane->held, spec->layout, workspace->data, 0);
		open_bank(lane, 0, GREATER(GREATER(for_cache, for_disk), 4 * command->lanes));
	}
	grouping->buckets = (uint64_t) grouping->lanes[0].bank.nbuckets;
	grouping->next_bucket = 0;
}

/* Replaces a store's pages by ones that hold all that their rows refer to. */
static void
make_self_contained(const GroupingSpec *spec, RowStore *store)
{
	RowStore old = *store;
	Row rows[BATCH_ROWS], placed[BATCH_ROWS];
	Arena arena;
	int count;

	arena_init(&arena, old.memory);
	row_store_init(store, old.layout, old.memory, old.page_size);
	for (RowPage *page; (page = row_store_pop(&old)); page_free(page, old.memory))
		for (RowCursor cursor = {page, 0}; (count = row_cursor_next(&cursor, old.layout, rows));)
		{
			for (int a = 0; a < spec->naccumulators; a++)
				if (spec->accumulators[a].methods->pack)
					spec->accumulators[a].methods->pack(&spec->accumulators[a], rows, count,
					                                    &arena);
			rows_copy(store, NULL, rows, count, placed);
			arena_reset(&arena);
		}
	arena_release(&arena);
}

/* Writes out all of the lane's groups, and forgets them. */
static void
spill_groups(GroupLane *lane)
{
	code_map_clear(&lane->by_code);
	group_table_clear(&lane->table);
	for (int b = 0; lane->kept_bytes && b < lane->bank.nbuckets; b++)
		make_self_contained(&lane->grouping->spec, &lane->bank.stores[b]);
	arena_release(&lane->kept);
	lane->kept_bytes = 0;
	bank_spill(&lane->bank, lane->level ? lane->file : lane->grouping->file, true);
	lane->spilled = true;
	lane->forgotten = 0;
	lane->sketch = (Sketch){0};
}

/* Growing visits every group.  Is there memory to skip this size, and are more groups expected? */
static bool
is_worth_skipping(const GroupLane *lane, uint64_t capacity, size_t used)
{
	const GroupingSpec *spec = &lane->grouping->spec;

	return 2 * (double) lane->table.count < spec->expected_groups &&
	       4 * (used + sizeof(uint64_t) * capacity) < spec->budget;
}

/* One group may exceed the budget.  Writing it out helps only if old states take most of that. */
static bool
is_worth_spilling(const GroupLane *lane)
{
	const RowLayout *layout = lane->grouping->spec.layout;
	const RowStore *store = lane->bank.stores;

	if (lane->table.count + lane->forgotten != 1)
		return lane->table.count + lane->forgotten > 0;
	while (!store->count)
		store++;
	return lane->kept_bytes >
	       KEPT_PER_LIVE * row_referenced_bytes(layout, page_row(store->first, layout, 0));
}

/* Empties a table that is full, unless too many groups have been made twice for the memory left. */
static void
consider_forgetting(GroupLane *lane, size_t used)
{
	uint64_t rows = lane->forgotten + lane->table.count;
	double rows_per_group = used < lane->grouping->spec.budget / 4 ? 1.3 : 1.1;

	lane->may_forget = (double) rows < rows_per_group * sketch_count(&lane->sketch);
	if (!lane->may_forget)
		return;
	lane->forgotten = rows;
	group_table_forget(&lane->table);
}

/* Sees to it that the lane is within its budget, and that its table can take more groups. */
static void
make_room(GroupLane *lane, int count)
{
	const GroupingSpec *spec = &lane->grouping->spec;
	GroupTable *table = &lane->table;
	size_t used = 2 * lane->kept_bytes + sizeof(uint64_t) * table->capacity;

	for (int b = 0; b < lane->bank.nbuckets; b++)
		used += lane->bank.stores[b].bytes;
	if (lane->may_forget && table->count + (uint64_t) count > FORGETFUL_TABLE / 2)
		consider_forgetting(lane, used);

	uint64_t capacity = group_table_capacity(table->count + (uint64_t) count);

	if (capacity > table->capacity)
		used += sizeof(uint64_t) * capacity;

	/* The buckets' pages fill up at about the same time, so leave room for a new one in each. */
	if (used > spec->budget - spec->budget / 8 && is_worth_spilling(lane))
	{
		capacity = GREATER(table->capacity, group_table_capacity((uint64_t) count));
		spill_groups(lane);
	}
	else if (!table->capacity && count > BATCH_ROWS / 32)
	{
		double first =
		    LESSER(LESSER(spec->expected_groups, FORGETFUL_TABLE / 2), (double) spec->budget / 256);

		capacity = GREATER(capacity, group_table_capacity((uint64_t) first));
	}
	else if (table->capacity && capacity > table->capacity && !lane->may_forget &&
	         is_worth_skipping(lane, capacity, used))
		capacity = 2 * capacity;
	if (capacity > table->capacity)
		group_table_resize(table, capacity);
}

static StateArenas
state_arenas(GroupLane *lane)
{
	return (StateArenas){&lane->kept, &lane->scratch, &lane->kept_bytes};
}

static void
choose_buckets(const GroupLane *lane, const RowIndex *rows, int count, uint16_t *buckets)
{
	uint64_t hashes[BATCH_ROWS];

	for (int i = 0; i < count; i++)
		hashes[i] = lane->hashes[rows[i]];
	bank_choose(&lane->bank, lane->level, hashes, count, buckets);
}

typedef struct Arrival
{
	GroupLane *lane;
	const GroupInput *input;
	const RowIndex *rows; /* of the input, that are being looked up */
	const Vector *keys;   /* of those */
} Arrival;

static void
make_from_input(void *arg, const RowIndex *rows, int count, Row *groups)
{
	const Arrival *arrival = arg;
	GroupLane *lane = arrival->lane;
	const GroupInput *input = arrival->input;
	const GroupingSpec *spec = &lane->grouping->spec;
	Vector *columns = ARENA_ARRAY(&lane->scratch, Vector, spec->layout->ncolumns);
	Vector nulls = vector_of_nulls(count, &lane->scratch);
	uint16_t buckets[BATCH_ROWS];
	int c = 0;

	for (; c < spec->nkeys; c++)
		columns[c] = vector_gather(arrival->keys[c], rows, count, &lane->scratch);
	for (; c < spec->nkeys + spec->ncarried; c++)
		columns[c] =
		    input->carried(input, c - spec->nkeys,
		                   rows_compose(arrival->rows, rows, count, &lane->scratch), count);
	for (; c < spec->layout->ncolumns; c++)
		columns[c] = (Vector){nulls.values, NULL};
	for (int a = 0; a < spec->naccumulators; a++)
		if (spec->accumulators[a].methods->starts_null)
			columns[spec->accumulators[a].state - spec->layout->columns] = nulls;

	choose_buckets(lane, rows, count, buckets);
	rows_append(lane->bank.stores, buckets, columns, count, input->allowance, groups);
	for (int i = 0; i < count; i++)
		store_u64(groups[i], lane->hashes[rows[i]]);
	for (int i = 0; lane->may_forget && i < count; i++)
		sketch_add(&lane->sketch, lane->hashes[rows[i]]);
}

VECTORIZED static void
repeat_first(Row *groups, int count)
{
	Row first = groups[0];

	for (int i = 1; i < count; i++)
		groups[i] = first;
}

static void
find_in_table(GroupLane *lane, const GroupInput *input, const RowIndex *rows, int count,
              Row *groups)
{
	const GroupingSpec *spec = &lane->grouping->spec;
	Vector *keys = ARENA_ARRAY(&lane->scratch, Vector, spec->nkeys);

	for (int k = 0; k < spec->nkeys; k++)
		keys[k] = input->keys ? vector_gather(input->keys[k], rows, count, &lane->scratch)
		                      : input->carried(input, k - spec->nkeys, rows, count);
	group_table_hash(spec->types, spec->nkeys, keys, count, lane->hashes);
	group_table_find(&lane->table, keys, lane->hashes, count, make_from_input,
	                 &(Arrival){lane, input, rows, keys}, input->allowance, groups);
}

/* Hashes only the first row of each code, or returns false if the keys have no codes. */
static bool
find_by_code(GroupLane *lane, const GroupInput *input, Row *groups)
{
	CodedRows coded =
	    code_map_find(&lane->by_code, input->batch, input->origins, lane->grouping->spec.nkeys,
	                  ALL_ROWS, input->count, &lane->scratch);

	if (!coded.codes)
		return false;
	if (coded.nfresh)
		find_in_table(lane, input, coded.fresh, coded.nfresh, groups);
	memcpy(groups,
	       code_map_apply(&lane->by_code, coded, (Vector){(Word *) groups}, &lane->scratch).values,
	       sizeof(Row) * (size_t) input->count);
	if (lane->by_code.limit <= LESSER(FEW_GROUPS, input->count / 4))
		*input->few =
		    (FewGroups){lane->by_code.limit, coded.codes, (const Row *) lane->by_code.values};
	return true;
}

StateArenas
grouping_find(Grouping *grouping, int lane_number, const GroupInput *input, Row *groups)
{
	const GroupingSpec *spec = &grouping->spec;
	GroupLane *lane = &grouping->lanes[lane_number];
	int count = spec->nkeys ? input->count : 1;

	ASSERT(lane_number < grouping->nlanes && lane->bank.nbuckets);
	arena_reset(&lane->scratch);
	make_room(lane, count);
	if (!input->origins || !find_by_code(lane, input, groups))
		find_in_table(lane, input, ALL_ROWS, count, groups);
	if (!spec->nkeys)
		repeat_first(groups, input->count);
	return state_arenas(lane);
}

bool
grouping_has_spilled(const Grouping *grouping, int lane)
{
	return grouping->lanes[lane].spilled;
}

static void
spill_lane(void *arg, int item, int lane)
{
	spill_groups(&((Grouping *) arg)->lanes[item]);
}

void
grouping_finish(Grouping *grouping)
{
	int busy = 0;

	grouping->on_disk = false;
	for (int l = 0; l < grouping->nlanes; l++)
	{
		grouping->on_disk |= grouping->lanes[l].spilled;
		busy += (grouping->lanes[l].table.count > 0) + 2 * (grouping->lanes[l].forgotten > 0);
	}
	grouping->needs_merging = grouping->on_disk || busy > 1;
	if (grouping->on_disk)
		command_for_each(grouping->command, "spill groups", grouping->nlanes, spill_lane, grouping);
	for (int l = 0; l < grouping->nlanes; l++)
	{
		group_table_clear(&grouping->lanes[l].table);
		grouping->banks[l] = grouping->lanes[l].bank;
		grouping->lanes[l].bank = (Bank){0};
	}
}

void
grouping_combine(const GroupingSpec *spec, const Row *groups, const Row *others, int count,
                 StateArenas arenas)
{
	for (int a = 0; a < spec->naccumulators; a++)
		if (!spec->accumulators[a].only_reads)
			spec->accumulators[a].methods->combine(&spec->accumulators[a], groups, others, count,
			                                       arenas);
}

/* Partial groups that are being merged. */
typedef struct Partials
{
	GroupLane *lane;
	Row rows[BATCH_ROWS];
	uint8_t is_first[BATCH_ROWS];
} Partials;

/* The first row of a key is its group where it lies, or as a copy if the lane has a bank. */
static void
make_from_partials(void *arg, const RowIndex *rows, int count, Row *groups)
{
	Partials *partials = arg;
	GroupLane *lane = partials->lane;
	Row originals[BATCH_ROWS];
	uint16_t buckets[BATCH_ROWS];

	for (int i = 0; i < count; i++)
	{
		groups[i] = originals[i] = partials->rows[rows[i]];
		partials->is_first[rows[i]] = 1;
	}
	if (!lane->bank.nbuckets)
		return;
	choose_buckets(lane, rows, count, buckets);
	rows_copy(lane->bank.stores, buckets, originals, count, groups);
}

/* Merges a list of pages into the lane's table. */
static void
merge_pages(GroupLane *lane, const RowPage *pages)
{
	const GroupingSpec *spec = &lane->grouping->spec;
	RowCursor cursor = {pages, 0};
	StateArenas arenas = state_arenas(lane);
	Partials partials;
	Row groups[BATCH_ROWS];
	int count;

	/* Without a bank, the pages are held for as long as the groups. */
	arenas.takes_over = !lane->bank.nbuckets;
	partials.lane = lane;
	while ((count = row_cursor_next(&cursor, spec->layout, partials.rows)) > 0)
	{
		int nmerged = 0;

		arena_reset(&lane->scratch);
		if (lane->bank.nbuckets)
			make_room(lane, count);
		for (int i = 0; i < count; i++)
			lane->hashes[i] = load_u64(partials.rows[i]);
		ASSERT(count > 0 && lane->hashes[0] != MERGED);
		memset(partials.is_first, 0, count);
		group_table_find(
		    &lane->table,
		    keys_gather(spec->layout, spec->nkeys, partials.rows, count, &lane->scratch),
		    lane->hashes, count, make_from_partials, &partials, NULL, groups);
		for (int i = 0; i < count; i++)
		{
			groups[nmerged] = groups[i];
			partials.rows[nmerged] = partials.rows[i];
			nmerged += !partials.is_first[i];
		}
		grouping_combine(spec, groups, partials.rows, nmerged, arenas);
		for (int i = 0; i < nmerged; i++)
			store_u64(partials.rows[i], MERGED);
		engine_poll();
	}
}

static void
merge_held(GroupLane *lane)
{
	group_table_resize(&lane->table, group_table_capacity(lane->held.count));
	merge_pages(lane, lane->held.first);
	group_table_clear(&lane->table);
}

static void
hold_store(GroupLane *lane, RowStore *store)
{
	for (RowPage *page; (page = row_store_pop(store));)
		row_store_push(&lane->held, page);
}

/* After a bucket has been aggregated anew: holds the result, or notes its buckets for later. */
static void
finish_split(GroupLane *lane)
{
	Grouping *grouping = lane->grouping;

	if (lane->spilled)
	{
		spill_groups(lane);
		grouping->buckets += (uint64_t) lane->bank.nbuckets;
	}
	for (int b = 0; b < lane->bank.nbuckets; b++)
	{
		hold_store(lane, &lane->bank.stores[b]);
		if (!lane->bank.chains[b].size)
			continue;

		Remainder *remainder = memory_alloc(grouping->workspace->setup, sizeof(Remainder));

		*remainder =
		    (Remainder){lane->remainders, lane->bank.chains[b], spill_end(lane->file), lane->level};
		lane->remainders = remainder;
	}
	group_table_clear(&lane->table);
	bank_free(&lane->bank);
}

/* Merges a bucket on disk, which is a remainder or else one of the first level. */
static void
merge_from_disk(GroupLane *lane, int bucket, Remainder *remainder)
{
	Grouping *grouping = lane->grouping;
	const GroupingSpec *spec = &grouping->spec;
	Memory *data = grouping->workspace->data;
	SpillFile *file = remainder ? lane->file : grouping->file;
	int nchains = remainder ? 1 : grouping->nlanes;
	int level = remainder ? remainder->level : 0;
	double size = 0;

	for (int c = 0; c < nchains; c++)
	{
		const SpillChain *chain =
		    remainder ? &remainder->chain : &grouping->banks[c].chains[bucket];

		size += 1.5 * (double) chain->bytes + 24 * (double) chain->count;
	}

	/* One group may exceed the budget by itself. */
	bool splits = size > (double) spec->budget && level < MAX_LEVEL &&
	              (!remainder || remainder->chain.count > 1);

	arena_release(&lane->kept);
	lane->kept_bytes = 0;
	spill_truncate(lane->file, remainder ? remainder->file_end : 0);
	if (splits)
		open_bank(lane, level + 1, 4 * size / (double) spec->budget);
	for (int c = 0; c < nchains; c++)
	{
		SpillChain *chain = remainder ? &remainder->chain : &grouping->banks[c].chains[bucket];

		for (RowPage *page; (page = spill_read(file, chain, spec->layout, data));)
			if (splits)
			{
				merge_pages(lane, page);
				page_free(page, data);
			}
			else
				row_store_push(&lane->held, page);
	}
	if (splits)
		finish_split(lane);
	else
		merge_held(lane);
}

/* Makes the lane hold the groups of another bucket, or returns false if there is none. */
static bool
take_bucket(GroupLane *lane)
{
	Grouping *grouping = lane->grouping;
	Remainder *remainder = lane->remainders;
	int nbuckets = grouping->banks[0].nbuckets;

	if (remainder)
	{
		lane->remainders = remainder->next;
		merge_from_disk(lane, 0, remainder);
		memory_free(grouping->workspace->setup, remainder, sizeof(Remainder));
		return true;
	}

	int bucket = grouping->next_bucket < nbuckets ? grouping->next_bucket++ : nbuckets;

	if (bucket >= nbuckets)
		return false;
	if (grouping->on_disk)
	{
		merge_from_disk(lane, bucket, NULL);
		return true;
	}
	for (int l = 0; l < grouping->nlanes; l++)
		hold_store(lane, &grouping->banks[l].stores[bucket]);
	if (grouping->needs_merging && lane->held.count > 1)
		merge_held(lane);
	return true;
}

int
grouping_next(Grouping *grouping, int lane_number, Row *groups)
{
	GroupLane *lane = &grouping->lanes[lane_number];
	int kept = 0;

	while (!lane->cursor.page)
	{
		row_store_clear(&lane->held);
		if (!take_bucket(lane))
			return -1;
		lane->cursor = (RowCursor){lane->held.first, 0};
	}

	int count = row_cursor_next(&lane->cursor, grouping->spec.layout, groups);

	for (int i = 0; i < count; i++)
	{
		Row group = groups[i];

		groups[kept] = group;
		kept += load_u64(group) != MERGED;
	}
	return kept;
}

void
grouping_clear(Grouping *grouping)
{
	grouping->disk_bytes = grouping_report(grouping).disk_bytes;
	for (int l = 0; l < grouping->nlanes; l++)
	{
		GroupLane *lane = &grouping->lanes[l];

		while (lane->remainders)
		{
			Remainder *next = lane->remainders->next;

			memory_free(grouping->workspace->setup, lane->remainders, sizeof(Remainder));
			lane->remainders = next;
		}
		group_table_clear(&lane->table);
		bank_free(&lane->bank);
		bank_free(&grouping->banks[l]);
		row_store_clear(&lane->held);
		arena_release(&lane->kept);
		arena_release(&lane->scratch);
		lane->kept_bytes = 0;
		lane->cursor.page = NULL;
		spill_discard(lane->file);
	}
	spill_discard(grouping->file);
}

GroupingReport
grouping_report(const Grouping *grouping)
{
	uint64_t bytes = spill_size(grouping->file);

	for (int l = 0; l < grouping->nlanes; l++)
		bytes += spill_size(grouping->lanes[l].file);
	return (GroupingReport){grouping->buckets, GREATER(grouping->disk_bytes, bytes)};
}
