/*
 * grace.c
 *	  Spreading a join's inputs over buckets, after the GRACE of Kitsuregawa, Tanaka and Moto-oka.
 *
 * Both inputs are hashed into many small buckets, each lane into its own bank (bucket spreading).
 * As many buckets as fit keep their build rows in memory, and their probe rows are joined as they
 * come.  The others go to disk, for loads.c.  While the build side goes by, it fills a joinability
 * filter that keeps hopeless probe rows off the disk.
 */
#include "engine/join/grace.h"

#define MAX_LEVEL 12

/* For a build side of more times the budget, memory is better spent on larger writes. */
#define RESIDENCE_LIMIT 8

static size_t
bucket_size(const Join *join)
{
	return sizeof(Bucket) + sizeof(Share) * join->nlanes;
}

void
grace_free_buckets(const Join *join, Bucket *list)
{
	while (list)
	{
		Bucket *next = list->next;

		memory_free(join->workspace->setup, list, bucket_size(join));
		list = next;
	}
}

/* Prepares to spread rows over new buckets, in a number that suits "bytes" of build rows. */
static void
create_buckets(Join *join, int level, double bytes, bool may_reside)
{
	Grace *grace = join->grace;
	bool hashes = join->spec.nequalities && !join_has_null_matches(&join->spec);

	may_reside &= hashes;
	grace->level = level;
	grace->bank_budget = join->workspace->budget / (may_reside ? 2 : 1);
	grace->nbuckets =
	    hashes ? bank_bucket_count(grace->bank_budget, 4 * bytes / (double) load_limit(join)) : 1;
	grace->resident = may_reside ? grace->nbuckets * 5 / 8 : 0;
	grace->fresh = memory_alloc_zero(join->workspace->setup, sizeof(Bucket *) * grace->nbuckets);
	for (int b = 0; b < grace->nbuckets; b++)
	{
		grace->fresh[b] = memory_alloc_zero(join->workspace->setup, bucket_size(join));
		grace->fresh[b]->level = level;
		grace->fresh[b]->root = level ? grace->load->root : b;
	}
}

/* Ends the spreading of "parent_rows" build rows.  The resident buckets become the load. */
static void
finish_buckets(Join *join, uint64_t parent_rows)
{
	Grace *grace = join->grace;

	for (int b = 0; b < grace->nbuckets; b++)
	{
		Bucket *bucket = grace->fresh[b];
		Bucket **list = b < grace->resident ? &grace->load : &grace->pending;

		for (int l = 0; l < join->nlanes; l++)
			bucket->shares[l].file_end = spill_end(lane_file(join, l));
		bucket->splits = grace->nbuckets > 1 && grace->level < MAX_LEVEL &&
		                 bucket_rows(bucket, join->build).count < parent_rows;
		bucket->next = *list;
		*list = bucket;
	}
	join->report.buckets += (uint64_t) grace->nbuckets;
	memory_free(join->workspace->setup, grace->fresh, sizeof(Bucket *) * grace->nbuckets);
	grace->fresh = NULL;
}

/* The banks go on with the chains that the input has in the new buckets. */
static void
open_banks(Join *join, const Intake *intake)
{
	Grace *grace = join->grace;

	grace->filling = intake;
	for (int l = 0; l < join->nlanes; l++)
	{
		Bank *bank = &join->lanes[l].bank;

		bank_create(bank, grace->nbuckets, grace->written[intake->planned]->layout,
		            grace->bank_budget, join->workspace->data, join->workspace->setup);
		bank->resident = intake == join->build ? grace->resident : 0;
		for (int b = 0; b < grace->nbuckets; b++)
			bank->chains[b] = grace->fresh[b]->shares[l].chains[intake->planned];
	}
}

static void
empty_bank(void *arg, int item, int lane)
{
	Join *join = arg;

	bank_spill(&join->lanes[item].bank, lane_file(join, item), true);
}

/* Hands what the banks have written to the new buckets, and their other rows to the table. */
static void
close_banks(Join *join)
{
	const Grace *grace = join->grace;
	SideIndex input = grace->filling->planned;
	uint64_t disk_bytes = 0;

	command_for_each(join->stream.command, "partition", join->nlanes, empty_bank, join);
	for (int b = 0; b < grace->nbuckets; b++)
	{
		Bucket *bucket = grace->fresh[b];

		bucket->total[input] = (SpillChain){0};
		for (int l = 0; l < join->nlanes; l++)
		{
			Bank *bank = &join->lanes[l].bank;

			bucket->shares[l].chains[input] = bank->chains[b];
			bucket->total[input].count += bank->chains[b].count;
			bucket->total[input].bytes += bank->chains[b].bytes;
			for (RowPage *page; (page = row_store_pop(&bank->stores[b]));)
				row_store_push(&join->table.stores[l], page);
		}
	}
	for (int l = 0; l < join->nlanes; l++)
		bank_free(&join->lanes[l].bank);
	for (int f = 0; f < join->nfiles; f++)
		disk_bytes += spill_size(join->files[f]);
	join->report.disk_bytes = GREATER(join->report.disk_bytes, disk_bytes);
}

static void
choose_buckets(Join *join, const JoinLane *lane, const Vector *keys, int count, uint16_t *buckets)
{
	const Grace *grace = join->grace;
	JoinFilter *filter = &join->probe->filter;
	uint64_t hashes[BATCH_ROWS];

	keys_hash(grace->filling->as[PROBE].types, join->spec.nequalities, keys, count, hashes);
	bank_choose(&lane->bank, grace->level, hashes, count, buckets);
	if (grace->filling == join->build && filter->bloom)
		join_filter_add(filter, keys, join->spec.nequalities, hashes, count);
}

/* After rows have been put into these buckets of the lane's bank. */
static void
settle_bank(Join *join, JoinLane *lane, const uint16_t *buckets, int count)
{
	uint64_t resident = 0;

	for (int i = 0; lane->bank.resident && i < count; i++)
		resident += buckets[i] < lane->bank.resident;
	if (resident)
		join->stored_rows += resident;
	bank_spill(&lane->bank, lane_file(join, lane->number), false);
}

void
grace_store_build(Join *join, JoinLane *lane, Batch *batch, const Vector *keys)
{
	uint16_t buckets[BATCH_ROWS];

	choose_buckets(join, lane, keys, batch->count, buckets);
	side_store(&join->build->as[BUILD], batch, keys, ALL_ROWS, batch->count, lane->bank.stores,
	           buckets);
	settle_bank(join, lane, buckets, batch->count);
}

/* Spreads the rows of a page over the lane's bank, and frees the page. */
static void
spread_page(Join *join, JoinLane *lane, RowPage *page)
{
	const RowLayout *layout = lane->bank.stores->layout;
	Arena *arena = &join->table.arenas[lane->number];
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
		settle_bank(join, lane, buckets, count);
	}
	page_free(page, join->workspace->data);
	engine_poll();
}

static void
spread_store(void *arg, int item, int lane)
{
	Join *join = arg;

	for (RowPage *page; (page = row_store_pop(&join->table.stores[item]));)
		spread_page(join, &join->lanes[lane], page);
}

static void
start_build(Join *join)
{
	join->grace->written[join->build->planned] = &join->build->as[BUILD];
	join->stored_rows = 0;
	if (join_can_filter(join))
		join_filter_create_bloom(&join->probe->filter, join_budget(join) / 16,
		                         join->workspace->data);
	open_banks(join, join->build);
}

void
grace_begin(Join *join)
{
	double times = join->spec.build.expected_rows / (double) GREATER(join->stored_rows, 1);

	join->grace = memory_alloc_zero(join->workspace->setup, sizeof(Grace));
	pthread_mutex_init(&join->grace->lock, NULL);
	join->grace->written[join->probe->planned] = &join->probe->as[PROBE];

	/* We may be here because something was underestimated, perhaps by far. */
	create_buckets(join, 0, (double) join_budget(join) * GREATER(times, 8),
	               times < RESIDENCE_LIMIT);
	join->grace->nroots = join->grace->nbuckets;
	start_build(join);
	command_for_each(join->stream.command, "partition", join->nlanes, spread_store, join);
}

static void
evict_from_bank(void *arg, int item, int lane)
{
	Join *join = arg;
	Bank *bank = &join->lanes[item].bank;

	while (bank->resident > join->grace->resident)
		join->stored_rows -= bank->stores[--bank->resident].count;
	bank_spill(bank, lane_file(join, item), false);
}

static void
keep_resident(Join *join, int count)
{
	join->grace->resident = count;
	command_for_each(join->stream.command, "partition", join->nlanes, evict_from_bank, join);
}

void
grace_evict(Join *join)
{
	keep_resident(join, join->grace->resident * 7 / 8);
}

void
grace_suspend_build(Join *join)
{
	keep_resident(join, 0);
	close_banks(join);
}

void
grace_restart_build(Join *join)
{
	join->grace->resident = join->grace->nbuckets;
	start_build(join);
}

void
grace_finish_build(Join *join)
{
	close_banks(join);
	open_banks(join, join->probe);
	for (int b = 0; b < join->grace->resident; b++)
		join->grace->fresh[b]->in_table = true;
	join->table.filter = NULL;
	join->report.resident = (uint64_t) join->grace->resident;
	join->report.loads = join->grace->resident > 0;
}

bool
grace_route_probe(Join *join, JoinLane *lane, Batch *batch, Vector *keys)
{
	const Grace *grace = join->grace;
	Intake *probe = join->probe;
	const Side *side = grace->written[probe->planned];
	bool is_filtered = probe->filter_pushed && !probe->lanes[lane->number].is_stored;
	RowIndex here[BATCH_ROWS], away[BATCH_ROWS];
	uint16_t buckets[BATCH_ROWS];
	int nhere = 0, naway = 0;

	side_drop_nulls(join, side, batch, keys);

	int tested = !is_filtered && join_filter_is_on(&probe->filter) ? batch->count : 0;

	if (tested)
		side_keep(side, batch, keys, here, join_filter_select(&probe->filter, keys, tested, here));
	choose_buckets(join, lane, keys, batch->count, buckets);
	for (int i = 0; i < batch->count; i++)
	{
		bool resides = grace->fresh[buckets[i]]->in_table;

		here[nhere] = away[naway] = (RowIndex) i;
		buckets[naway] = buckets[i];
		nhere += resides;
		naway += !resides;
	}
	side_store(side, batch, keys, away, naway, lane->bank.stores, buckets);
	settle_bank(join, lane, buckets, naway);

	/* Only now is it certain that the rows will not come again. */
	if (tested)
		join_filter_count(&probe->filter, tested, batch->count);
	side_keep(side, batch, keys, here, nhere);
	return true;
}

void
grace_flush(Join *join)
{
	join->grace->has_flushed = true;
	close_banks(join);
	if (join->grace->resident)
	{
		join->grace->resident = 0;
		join->report.resident = 0;
		open_banks(join, join->build);
		command_for_each(join->stream.command, "partition", join->nlanes, spread_store, join);
		close_banks(join);
	}
	open_banks(join, join->probe);
}

bool
grace_finish_probe(Join *join)
{
	close_banks(join);
	join_close_filter(join);
	finish_buckets(join, UINT64_MAX);
	join->grace->resident = 0;
	return load_open(join, join->probe) > 0;
}

static void
spread_load(void *arg, int item, int lane)
{
	Join *join = arg;

	for (RowPage *page; (page = load_claim_page(join, &join->lanes[lane]));)
		spread_page(join, &join->lanes[lane], page);
}

/* The new buckets take the disk space of those that are done. */
void
grace_split_load(Join *join)
{
	Grace *grace = join->grace;
	SpillChain rows = bucket_rows(grace->load, join->build);

	for (int f = 0; f < join->nfiles; f++)
	{
		uint64_t needed = grace->load->shares[f].file_end;

		for (const Bucket *bucket = grace->pending; bucket; bucket = bucket->next)
			needed = GREATER(needed, bucket->shares[f].file_end);
		spill_truncate(join->files[f], needed);
	}
	create_buckets(join, grace->load->level + 1, (double) load_size(join, rows), false);
	for (const Intake *intake = join->intakes; intake < join->intakes + 2; intake++)
	{
		load_open(join, intake);
		open_banks(join, intake);
		command_for_each(join->stream.command, "partition", join->nlanes, spread_load, join);
		close_banks(join);
	}
	finish_buckets(join, rows.count);
}

void
grace_end(Join *join)
{
	Grace *grace = join->grace;
	Memory *setup = join->workspace->setup;

	load_drop(join);
	grace_free_buckets(join, grace->pending);
	for (int b = 0; grace->fresh && b < grace->nbuckets; b++)
		memory_free(setup, grace->fresh[b], bucket_size(join));
	if (grace->fresh)
		memory_free(setup, grace->fresh, sizeof(Bucket *) * grace->nbuckets);
	for (int l = 0; l < join->nlanes; l++)
		bank_free(&join->lanes[l].bank);
	pthread_mutex_destroy(&grace->lock);
	memory_free(setup, grace, sizeof(Grace));
	join->grace = NULL;
	for (int f = 0; f < join->nfiles; f++)
		spill_discard(join->files[f]);
}
