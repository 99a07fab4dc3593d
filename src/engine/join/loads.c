/*
 * loads.c
 *	  Joining the buckets that have gone to disk.
 *
 * Buckets are packed into loads of an even size (GRACE's bucket size tuning), and each load is
 * joined as if it were the whole.  The lanes take its rows a page at a time, so they share the work
 * evenly however the rows lie in buckets and banks.
 *
 * A bucket that exceeds memory is split again by other bits of the hash.  If that separates
 * nothing, the bucket has one key, and overflows: its build rows are loaded a piece at a time, and
 * all of its probe rows are read for each piece.  A bit for each probe row carries its fate from
 * piece to piece.
 */
#include "engine/join/grace.h"

/* For each lane.  A load of this size is worth a stage, and stays in the processors' caches. */
#define GOOD_LOAD MEGABYTE

static void
close_sources(Join *join)
{
	Grace *grace = join->grace;

	if (grace->sources)
		memory_free(join->workspace->setup, grace->sources, sizeof(Source) * grace->nsources);
	grace->sources = NULL;
	grace->nsources = grace->next_source = 0;
	for (int l = 0; l < join->nlanes; l++)
		join->lanes[l].source = -1;
}

uint64_t
load_open(Join *join, const Intake *intake)
{
	Grace *grace = join->grace;
	bool consumes = intake == join->build && grace->overflows;
	uint64_t rows = 0;

	close_sources(join);
	grace->reading = grace->written[intake->planned];
	for (const Bucket *bucket = grace->load; bucket; bucket = bucket->next)
		grace->nsources += join->nlanes;

	Source *source = grace->sources =
	    memory_alloc(join->workspace->setup, sizeof(Source) * grace->nsources);

	for (Bucket *bucket = grace->load; bucket; bucket = bucket->next)
		for (int l = 0; l < join->nlanes; l++, source++)
		{
			SpillChain *chain = &bucket->shares[l].chains[intake->planned];

			*source = (Source){lane_file(join, l), consumes ? chain : &source->copy, *chain, rows};
			rows += chain->count;
		}
	return rows;
}

/* The lane's own source, else one that nobody has begun, else the longest.  Under the lock. */
static Source *
find_source(Grace *grace, JoinLane *lane)
{
	Source *sources = grace->sources;

	while (lane->source < 0 || !sources[lane->source].chain->count)
	{
		if (grace->next_source < grace->nsources)
		{
			lane->source = grace->next_source++;
			continue;
		}
		lane->source = 0;
		for (int s = 1; s < grace->nsources; s++)
			if (sources[s].chain->count > sources[lane->source].chain->count)
				lane->source = s;
		if (!sources[lane->source].chain->count)
			return NULL;
	}
	return &sources[lane->source];
}

/* Only a page tells where the next one is.  Of two lanes that read the same, the faster has it. */
RowPage *
load_claim_page(Join *join, JoinLane *lane)
{
	Grace *grace = join->grace;

	for (;;)
	{
		pthread_mutex_lock(&grace->lock);

		Source *source = find_source(grace, lane);
		SpillChain rest = source ? *source->chain : (SpillChain){0};

		pthread_mutex_unlock(&grace->lock);
		if (!source)
			return NULL;

		RowPage *page =
		    spill_read(source->file, &rest, grace->reading->layout, join->workspace->data);

		pthread_mutex_lock(&grace->lock);

		bool is_first = source->chain->count == rest.count + page->count;

		if (is_first)
			*source->chain = rest;
		pthread_mutex_unlock(&grace->lock);
		if (is_first)
		{
			lane->ordinal = source->ordinal + rest.count;
			return page;
		}
		page_free(page, join->workspace->data);
		engine_poll();
	}
}

static bool
yields_nothing(const Join *join, const Bucket *bucket)
{
	bool build = bucket_rows(bucket, join->build).count,
	     probe = bucket_rows(bucket, join->probe).count;

	return !(build && probe) && !(build && join->spec.build.unpaired == UNPAIRED_UNMATCHED) &&
	       !(probe && join->spec.probe.unpaired == UNPAIRED_UNMATCHED);
}

/* Moves the first pending bucket to the load, with later ones that fit beside it. */
static size_t
pack_load(Join *join)
{
	Grace *grace = join->grace;
	size_t size = 0, enough = LESSER(load_limit(join), GOOD_LOAD * (size_t) join->nlanes);

	for (Bucket **link = &grace->pending; *link && size < enough;)
	{
		Bucket *bucket = *link;
		size_t more = load_size(join, bucket_rows(bucket, join->build));
		bool useless = yields_nothing(join, bucket);

		if (!useless && grace->load && size + more > load_limit(join))
		{
			link = &bucket->next;
			continue;
		}
		*link = bucket->next;
		bucket->next = useless ? NULL : grace->load;
		if (useless)
			grace_free_buckets(join, bucket);
		else
		{
			grace->load = bucket;
			size += more;
		}
	}
	return size;
}

/* Copies rows that were written as probe rows into the table's store, and frees their page. */
static void
convert_page(Join *join, int lane, RowPage *page)
{
	const RowLayout *layout = join->grace->reading->layout;
	Arena *arena = &join->table.arenas[lane];
	RowCursor cursor = {page, 0};
	Row rows[BATCH_ROWS];
	int count;

	while ((count = row_cursor_next(&cursor, layout, rows)))
	{
		arena_reset(arena);
		side_append(&join->build->as[BUILD],
		            keys_gather(layout, layout->ncolumns, rows, count, arena), count, NULL,
		            &join->table.stores[lane], NULL);
	}
	page_free(page, join->workspace->data);
}

/* Reads build pages into the table's stores; of an overflow, only as many as fit. */
static void
read_build_pages(void *arg, int item, int lane)
{
	Join *join = arg;
	const Grace *grace = join->grace;
	RowPage *page;

	while (!(grace->overflows && join->stored_rows &&
	         memory_used(join->workspace->data) + table_overhead(&join->spec, join->stored_rows) >
	             load_limit(join) + grace->match_bytes) &&
	       (page = load_claim_page(join, &join->lanes[lane])))
	{
		join->stored_rows += page->count;
		if (grace->reading->header)
			row_store_push(&join->table.stores[lane], page);
		else
			convert_page(join, lane, page);
		engine_poll();
	}
}

void
load_build_table(Join *join)
{
	join->stored_rows = 0;
	join->report.loads++;
	load_open(join, join->build);
	command_for_each(join->stream.command, "load", join->nlanes, read_build_pages, join);
	table_build(&join->table);
}

/* Are build rows of an overflow still on disk? */
static bool
has_more_pieces(const Join *join)
{
	for (int l = 0; join->grace->overflows && l < join->nlanes; l++)
		if (join->grace->load->shares[l].chains[join->build->planned].size)
			return true;
	return false;
}

void
load_drop(Join *join)
{
	Grace *grace = join->grace;

	close_sources(join);
	if (grace->matches)
		memory_free(join->workspace->data, grace->matches, grace->match_bytes);
	grace_free_buckets(join, grace->load);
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

	for (load_drop(join); pack_load(join) > load_limit(join); load_drop(join))
	{
		if (grace->load->splits)
		{
			grace_split_load(join);
			continue;
		}
		grace->overflows = true;
		join->report.overflows++;
		if (join->spec.probe.unpaired != UNPAIRED_NONE)
		{
			grace->match_bytes =
			    sizeof(uint64_t) * (bucket_rows(grace->load, join->probe).count / 64 + 1);
			grace->matches = memory_alloc_zero(join->workspace->data, grace->match_bytes);
		}
		break;
	}
	return grace->load != NULL;
}

/* With both inputs on disk their sizes are known, and the filter has thinned the probe side. */
static void
choose_roles(Join *join)
{
	SpillChain totals[2] = {{0}};

	for (const Bucket *bucket = join->grace->pending; bucket; bucket = bucket->next)
		for (SideIndex input = PROBE; input <= BUILD && !yields_nothing(join, bucket); input++)
		{
			totals[input].count += bucket->total[input].count;
			totals[input].bytes += bucket->total[input].bytes;
		}

	SpillChain build = totals[join->build->planned], probe = totals[join->probe->planned];

	if (join_is_symmetric(&join->spec) && build.count >= FIRST_REVIEW &&
	    2 * load_size(join, probe) < load_size(join, build))
		join_set_roles(join, join->report.swapped = !join->report.swapped);
	join->grace->roles_are_final = true;
}

bool
load_next(Join *join)
{
	if (!join->grace->roles_are_final)
		choose_roles(join);
	join->has_new_buckets = !has_more_pieces(join);
	if (join->has_new_buckets && !choose_load(join))
		return false;
	load_build_table(join);
	load_open(join, join->probe);
	return true;
}

Batch *
load_next_probe(Join *join, JoinLane *lane, Vector **keys)
{
	const Side *side = join->grace->reading;
	StoredBatch *stored = intake_stored_batch(join, join->probe, lane->number);

	if (stored->cursor.page)
		lane->ordinal += (uint64_t) lane->probe.count;
	else
	{
		stored_batch_turn(join, stored, side, NULL);
		stored_batch_turn(join, stored, side, load_claim_page(join, lane));
	}
	if (!stored_batch_next(stored))
		return NULL;
	*keys = keys_gather(side->layout, side->input->nkeys, stored->rows, stored->batch.count,
	                    &stored->batch.arena);
	return &stored->batch;
}

void
load_recall_matches(const Join *join, JoinLane *lane)
{
	const _Atomic uint64_t *matches = join->grace->matches;
	uint64_t bit = lane->ordinal;

	memset(lane->known, 0, lane->probe.count);
	for (int i = 0; matches && i < lane->probe.count; i++, bit++)
		lane->probe.matched[i] = lane->known[i] = matches[bit / 64] >> bit % 64 & 1;
}

bool
load_note_matches(const Join *join, const JoinLane *lane)
{
	_Atomic uint64_t *matches = join->grace->matches;
	uint64_t bit = lane->ordinal;

	for (int i = 0; matches && i < lane->probe.count; i++, bit++)
		if (lane->probe.matched[i] && !lane->known[i])
			matches[bit / 64] |= UINT64_C(1) << bit % 64;
	return !has_more_pieces(join);
}
