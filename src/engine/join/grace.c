/*
 * grace.c
 *	  Joining by buckets, after Kitsuregawa, Tanaka and Moto-oka's "Relational Algebra Machine
 *GRACE".
 *
 * Both inputs are hashed into many small buckets on disk, each lane into its own bank (bucket
 * spreading).  While the build side goes by, it fills a joinability filter that keeps hopeless
 * probe rows off the disk.  Buckets are then packed into loads that fill memory (bucket size
 * tuning), and each load is joined as if it were the whole.
 *
 * A bucket that exceeds memory is split again by other bits of the hash.  If that separates
 * nothing, the bucket has one key, and overflows: its build rows are loaded a piece at a time, and
 * all of its probe rows are read for each piece.  A bit for each probe row carries its fate from
 * piece to piece.
 */
#include "engine/join/state.h"

#define MAX_LEVEL 12

typedef struct Bucket
{
	struct Bucket *next;
	int level;
	bool splits;         /* is there hope that splitting will make it smaller? */
	uint64_t file_end;   /* all of its pages lie before this */
	SpillChain total[2]; /* counts and bytes, by side */
	SpillChain chains[]; /* by side, then lane */
} Bucket;

typedef struct Grace
{
	Bucket *pending;
	Bucket *load;        /* being joined, or being split */
	Bucket **fresh;      /* being filled from the banks */
	int nbuckets;        /* of those */
	int level;           /* likewise */
	SideIndex side;      /* likewise */
	SpillChain **chains; /* of one side of the load */
	int nchains;
	atomic_int next_chain;

	bool overflows;
	uint64_t *matches; /* for an overflow: a bit for each probe row */
	size_t match_bytes;
} Grace;

static size_t
bucket_size(const Join *join)
{
	return sizeof(Bucket) + 2 * sizeof(SpillChain) * join->nlanes;
}

static void
free_buckets(const Join *join, Bucket *list)
{
	while (list)
	{
		Bucket *next = list->next;

		memory_free(join->workspace->setup, list, bucket_size(join));
		list = next;
	}
}

/* The memory that build rows from disk take, with their table. */
static size_t
load_size(const Join *join, SpillChain rows)
{
	return rows.bytes + rows.bytes / 8 + table_overhead(&join->spec, rows.count);
}

/* The memory for a load; the lanes need the rest for reading probe rows. */
static size_t
load_limit(const Join *join)
{
	return join_budget(join) - join_budget(join) / 4;
}

/* Lists the chains of one side of the load. */
static void
list_chains(Join *join, SideIndex side)
{
	Grace *grace = join->grace;
	int count = 0;

	for (const Bucket *bucket = grace->load; bucket; bucket = bucket->next)
		count += join->nlanes;
	if (grace->chains)
		memory_free(join->workspace->setup, grace->chains, sizeof(SpillChain *) * grace->nchains);
	grace->chains = memory_alloc(join->workspace->setup, sizeof(SpillChain *) * count);
	grace->next_chain = grace->nchains = 0;
	for (Bucket *bucket = grace->load; bucket; bucket = bucket->next)
		for (int l = 0; l < join->nlanes; l++)
			grace->chains[grace->nchains++] = &bucket->chains[side * join->nlanes + l];
}

/* Prepares to spread rows over new buckets, in a number that suits "bytes" of build rows. */
static void
create_buckets(Join *join, int level, double bytes)
{
	Grace *grace = join->grace;
	bool hashes = join->spec.nequalities && !join_has_null_matches(&join->spec);

	grace->level = level;
	grace->nbuckets =
	    hashes ? bank_bucket_count(join->workspace->budget, 8 * bytes / (double) load_limit(join))
	           : 1;
	grace->fresh = memory_alloc_zero(join->workspace->setup, sizeof(Bucket *) * grace->nbuckets);
	for (int b = 0; b < grace->nbuckets; b++)
	{
		grace->fresh[b] = memory_alloc_zero(join->workspace->setup, bucket_size(join));
		grace->fresh[b]->level = level;
		grace->fresh[b]->next = grace->pending;
		grace->pending = grace->fresh[b];
	}
}

/* Ends the spreading of a bucket that had "parent_rows" build rows. */
static void
finish_buckets(Join *join, uint64_t parent_rows)
{
	Grace *grace = join->grace;

	for (int b = 0; b < grace->nbuckets; b++)
	{
		grace->fresh[b]->file_end = spill_end(join->file);
		grace->fresh[b]->splits = grace->nbuckets > 1 && grace->level < MAX_LEVEL &&
		                          grace->fresh[b]->total[BUILD].count < parent_rows;
	}
	join->report.buckets += (uint64_t) grace->nbuckets;
	memory_free(join->workspace->setup, grace->fresh, sizeof(Bucket *) * grace->nbuckets);
	grace->fresh = NULL;
}

static void
open_banks(Join *join, SideIndex side)
{
	const Workspace *workspace = join->workspace;

	join->grace->side = side;
	for (JoinLane *lane = join->lanes; lane < join->lanes + join->nlanes; lane++)
		bank_create(&lane->bank, join->grace->nbuckets, join->sides[side].layout, workspace->budget,
		            workspace->data, workspace->setup);
}

static void
empty_bank(void *arg, int item, int lane)
{
	Join *join = arg;

	bank_spill(&join->lanes[item].bank, join->file, true);
}

/* Hands what the banks have written to the new buckets. */
static void
close_banks(Join *join)
{
	const Grace *grace = join->grace;

	command_for_each(join->stream.command, "partition", join->nlanes, empty_bank, join);
	for (int l = 0; l < join->nlanes; l++)
	{
		for (int b = 0; b < grace->nbuckets; b++)
		{
			SpillChain chain = join->lanes[l].bank.chains[b];

			grace->fresh[b]->chains[grace->side * join->nlanes + l] = chain;
			grace->fresh[b]->total[grace->side].count += chain.count;
			grace->fresh[b]->total[grace->side].bytes += chain.bytes;
		}
		bank_free(&join->lanes[l].bank);
	}
	join->report.disk_bytes = GREATER(join->report.disk_bytes, spill_size(join->file));
}

static void
choose_buckets(Join *join, const JoinLane *lane, const Vector *keys, int count, uint16_t *buckets)
{
	const Grace *grace = join->grace;
	uint64_t hashes[BATCH_ROWS];

	keys_hash(join->sides[grace->side].types, join->spec.nequalities, keys, count, hashes);
	bank_choose(&lane->bank, grace->level, hashes, count, buckets);
	if (grace->side == BUILD && grace->level == 0 && join->filter.bloom)
		join_filter_add(&join->filter, keys, join->spec.nequalities, hashes, count);
}

void
grace_store(Join *join, JoinLane *lane, SideIndex side, Batch *batch, Vector *keys)
{
	uint16_t buckets[BATCH_ROWS];

	choose_buckets(join, lane, keys, batch->count, buckets);
	side_store(&join->sides[side], batch, keys, lane->bank.stores, buckets);
	bank_spill(&lane->bank, join->file, false);
}

/* Spreads the rows of a page over the lane's bank, and frees the page. */
static void
spread_page(Join *join, int lane_number, RowPage *page)
{
	JoinLane *lane = &join->lanes[lane_number];
	const RowLayout *layout = join->sides[join->grace->side].layout;
	Arena *arena = &join->table.arenas[lane_number];
	RowCursor cursor = {page, 0};
	Row rows[BATCH_ROWS], placed[BATCH_ROWS];
	uint16_t buckets[BATCH_ROWS];
	int count;

	while ((count = row_cursor_next(&cursor, layout, rows)))
	{
		arena_reset(arena);
		choose_buckets(join, lane, keys_gather(layout, join->spec.nequalities, rows, count, arena),
		               count, buckets);
		rows_copy(lane->bank.stores, buckets, rows, count, placed);
		bank_spill(&lane->bank, join->file, false);
	}
	page_free(page, join->workspace->data);
	engine_poll();
}

static void
spread_store(void *arg, int item, int lane)
{
	Join *join = arg;

	for (RowPage *page; (page = row_store_pop(&join->table.stores[item]));)
		spread_page(join, lane, page);
}

void
grace_begin(Join *join)
{
	const Workspace *workspace = join->workspace;
	double stored = (double) GREATER(join->stored_rows, 1);

	/* We are here because something was underestimated, perhaps by far. */
	join->grace = memory_alloc_zero(workspace->setup, sizeof(Grace));
	create_buckets(
	    join, 0, (double) join_budget(join) * GREATER(join->spec.build.expected_rows / stored, 4));
	if (join->can_filter)
		join_filter_create_bloom(&join->filter, join_budget(join) / 16, workspace->data);
	open_banks(join, BUILD);
	command_for_each(join->stream.command, "partition", join->nlanes, spread_store, join);
	join->table.filter = NULL;
}

static bool
take_probe_batch(void *arg, Batch *batch, int lane)
{
	Join *join = arg;
	const Side *side = &join->sides[PROBE];
	Vector *keys = side_keys(side, batch);
	RowIndex rows[BATCH_ROWS];

	side_drop_nulls(join, side, batch, keys);

	int tested = !join->filter_pushed && join_filter_is_on(&join->filter) ? batch->count : 0;

	if (tested)
		side_keep(side, batch, keys, rows,
		          join_filter_select(&join->filter, keys, batch->count, rows));
	grace_store(join, &join->lanes[lane], PROBE, batch, keys);

	/* Only now is it certain that the rows will not come again. */
	if (tested)
		join_filter_count(&join->filter, tested, batch->count);
	return true;
}

void
grace_partition_probe(Join *join)
{
	Drain drain = drain_create(join->workspace->budget, join->workspace->setup);

	close_banks(join);
	open_banks(join, PROBE);
	stream_drain(&drain, join->spec.probe.stream, join->stream.command, "partition",
	             take_probe_batch, join);
	close_banks(join);
	finish_buckets(join, UINT64_MAX);
}

static void
spread_chain(void *arg, int item, int lane)
{
	Join *join = arg;
	const RowLayout *layout = join->sides[join->grace->side].layout;

	for (RowPage *page;
	     (page = spill_read(join->file, join->grace->chains[item], layout, join->workspace->data));)
		spread_page(join, lane, page);
}

/* Replaces the one bucket of the load by smaller ones, in the space of those that are done. */
static void
split_load(Join *join)
{
	Grace *grace = join->grace;
	uint64_t needed = grace->load->file_end;

	for (const Bucket *bucket = grace->pending; bucket; bucket = bucket->next)
		needed = GREATER(needed, bucket->file_end);
	spill_truncate(join->file, needed);
	create_buckets(join, grace->load->level + 1,
	               (double) load_size(join, grace->load->total[BUILD]));
	for (SideIndex side = PROBE; side <= BUILD; side++)
	{
		list_chains(join, side);
		open_banks(join, side);
		command_for_each(join->stream.command, "partition", grace->nchains, spread_chain, join);
		close_banks(join);
	}
	finish_buckets(join, grace->load->total[BUILD].count);
}

static bool
yields_nothing(const Join *join, const Bucket *bucket)
{
	return (!bucket->total[BUILD].count || !bucket->total[PROBE].count) &&
	       !(bucket->total[BUILD].count && join->spec.build.unpaired == UNPAIRED_UNMATCHED) &&
	       !(bucket->total[PROBE].count && join->spec.probe.unpaired == UNPAIRED_UNMATCHED);
}

/* Moves the first pending bucket to the load, with all later ones that fit beside it. */
static size_t
pack_load(Join *join)
{
	Grace *grace = join->grace;
	size_t size = 0;

	for (Bucket **link = &grace->pending; *link && size < load_limit(join);)
	{
		Bucket *bucket = *link;
		size_t more = load_size(join, bucket->total[BUILD]);
		bool useless = yields_nothing(join, bucket);

		if (!useless && grace->load && size + more > load_limit(join))
		{
			link = &bucket->next;
			continue;
		}
		*link = bucket->next;
		bucket->next = useless ? NULL : grace->load;
		if (useless)
			free_buckets(join, bucket);
		else
		{
			grace->load = bucket;
			size += more;
		}
	}
	return size;
}

/* Reads build pages into the table's stores; of an overflow, only as many as fit. */
static void
load_chain(void *arg, int item, int lane)
{
	Join *join = arg;
	Memory *data = join->workspace->data;
	SpillChain *chain = join->grace->chains[item];

	while (chain->size && !(join->grace->overflows && join->stored_rows &&
	                        memory_used(data) + table_overhead(&join->spec, join->stored_rows) >
	                            load_limit(join) + join->grace->match_bytes))
	{
		RowPage *page = spill_read(join->file, chain, join->table.layout, data);

		row_store_push(&join->table.stores[lane], page);
		join->stored_rows += page->count;
		engine_poll();
	}
}

/* Are build rows of an overflow still on disk? */
static bool
has_more_pieces(const Join *join)
{
	for (int l = 0; join->grace->overflows && l < join->nlanes; l++)
		if (join->grace->load->chains[BUILD * join->nlanes + l].size)
			return true;
	return false;
}

static void
drop_load(Join *join)
{
	Grace *grace = join->grace;

	if (grace->matches)
		memory_free(join->workspace->data, grace->matches, grace->match_bytes);
	free_buckets(join, grace->load);
	grace->load = NULL;
	grace->matches = NULL;
	grace->match_bytes = 0;
	grace->overflows = false;
}

/* Chooses the buckets to join next, splitting those that are too large. */
static bool
choose_load(Join *join)
{
	Grace *grace = join->grace;

	for (drop_load(join); pack_load(join) > load_limit(join); drop_load(join))
	{
		if (grace->load->splits)
		{
			split_load(join);
			continue;
		}
		grace->overflows = true;
		join->report.overflows++;
		if (join->spec.probe.unpaired != UNPAIRED_NONE)
		{
			grace->match_bytes =
			    sizeof(uint64_t) * (grace->load->total[PROBE].count / 64 + join->nlanes);
			grace->matches = memory_alloc_zero(join->workspace->data, grace->match_bytes);
		}
		break;
	}
	return grace->load != NULL;
}

bool
grace_load(Join *join)
{
	if (!has_more_pieces(join) && !choose_load(join))
		return false;
	join->stored_rows = 0;
	join->report.loads++;
	list_chains(join, BUILD);
	command_for_each(join->stream.command, "load", join->grace->nchains, load_chain, join);
	table_build(&join->table);
	list_chains(join, PROBE);
	return true;
}

static Vector
spilled_fetch(Batch *batch, int column, const RowIndex *rows, int count, Arena *arena)
{
	const SpilledBatch *spilled = (SpilledBatch *) batch;
	const Side *side = spilled->side;

	return rows_gather(&side->layout->columns[side->stored[column]], spilled->rows, rows, count,
	                   arena);
}

/* Claims another chain of probe rows.  Each has whole words of the overflow's bits to itself. */
static bool
claim_chain(Grace *grace, SpilledBatch *spilled)
{
	int claimed = grace->next_chain < grace->nchains ? grace->next_chain++ : grace->nchains;

	if (claimed >= grace->nchains)
		return false;
	spilled->chain = *grace->chains[claimed];
	spilled->ordinal = 0;
	for (int c = 0; grace->matches && c < claimed; c++)
		spilled->ordinal += ROUND_UP(grace->chains[c]->count, 64);
	return true;
}

Batch *
grace_next_probe(Join *join, JoinLane *lane, Vector **keys)
{
	const Side *side = &join->sides[PROBE];
	SpilledBatch *spilled = lane->spilled;

	if (!spilled)
	{
		spilled = lane->spilled = memory_alloc_zero(join->workspace->setup, sizeof(SpilledBatch));
		spilled->side = side;
		batch_init(&spilled->batch, side->input->stream->ncolumns, spilled_fetch,
		           join->workspace->setup);
	}
	while (!spilled->cursor.page)
	{
		if (spilled->page)
			page_free(spilled->page, join->workspace->data);
		spilled->page =
		    spill_read(join->file, &spilled->chain, side->layout, join->workspace->data);
		spilled->cursor = (RowCursor){spilled->page, 0};
		if (!spilled->page && !claim_chain(join->grace, spilled))
			return NULL;
	}
	batch_start(&spilled->batch, row_cursor_next(&spilled->cursor, side->layout, spilled->rows), 0);
	spilled->ordinal += (uint64_t) spilled->batch.count;
	*keys = keys_gather(side->layout, side->input->nkeys, spilled->rows, spilled->batch.count,
	                    &spilled->batch.arena);
	return &spilled->batch;
}

void
grace_recall_matches(const Join *join, JoinLane *lane)
{
	const uint64_t *matches = join->grace->matches;
	uint64_t bit = lane->spilled->ordinal - (uint64_t) lane->probe.count;

	memset(lane->known, 0, lane->probe.count);
	for (int i = 0; matches && i < lane->probe.count; i++, bit++)
		lane->probe.matched[i] = lane->known[i] = matches[bit / 64] >> bit % 64 & 1;
}

bool
grace_note_matches(const Join *join, const JoinLane *lane)
{
	uint64_t *matches = join->grace->matches;
	uint64_t bit = lane->spilled->ordinal - (uint64_t) lane->probe.count;

	for (int i = 0; matches && i < lane->probe.count; i++, bit++)
		matches[bit / 64] |= (uint64_t) lane->probe.matched[i] << bit % 64;
	return !has_more_pieces(join);
}

void
grace_end(Join *join)
{
	Grace *grace = join->grace;
	Memory *setup = join->workspace->setup;

	drop_load(join);
	free_buckets(join, grace->pending);
	if (grace->fresh)
		memory_free(setup, grace->fresh, sizeof(Bucket *) * grace->nbuckets);
	if (grace->chains)
		memory_free(setup, grace->chains, sizeof(SpillChain *) * grace->nchains);
	for (JoinLane *lane = join->lanes; lane < join->lanes + join->nlanes; lane++)
	{
		bank_free(&lane->bank);
		if (!lane->spilled)
			continue;
		batch_free(&lane->spilled->batch);
		memory_free(setup, lane->spilled, sizeof(SpilledBatch));
		lane->spilled = NULL;
	}
	memory_free(setup, grace, sizeof(Grace));
	join->grace = NULL;
	spill_discard(join->file);
}
