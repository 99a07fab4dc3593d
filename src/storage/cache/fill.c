/*
 * fill.c
 *	  Bringing columns of a table into the cache: which ranges need what.
 *
 * A column that a range lacks is added to its layout, and so has no values for the pages that have
 * changed.  If VACUUM has made pages all-visible that the layout lacks, the range starts afresh,
 * with all the columns that it had.
 */
#include "postgres.h"

#include <math.h>
#include <time.h>

#include "miscadmin.h"
#include "utils/memutils.h"

#include "storage/cache/pass.h"

typedef struct Fill
{
	FillOrder *order;
	CachedTable table;
	MemoryContextCallback callback;
	uint64 *ids; /* the table's, and then the targets' */
	PieceEntry *pieces;
	RoomRequest room;
	FillResult result;
} Fill;

double
processor_time(void)
{
	struct timespec now;

	clock_gettime(CLOCK_THREAD_CPUTIME_ID, &now);
	return (double) now.tv_sec * 1e6 + (double) now.tv_nsec / 1e3;
}

void
fill_order_add(FillOrder *order, const ColumnEntry *entry, const Field *field)
{
	FillTarget *target = palloc(sizeof(FillTarget));

	*target = (FillTarget){*entry, field};
	order->targets = lappend(order->targets, target);
}

static bool
is_ordered(const FillOrder *order, uint64 id)
{
	ListCell *cell;

	foreach(cell, order->targets)
		if (((FillTarget *) lfirst(cell))->entry.id == id)
			return true;
	return false;
}

/* Adds the table's other columns, and drops those that have since been redefined. */
static void
keep_other_columns(FillOrder *order)
{
	ListCell *cell;

	for_each_from(cell, directory_table(&order->table->key), 1)
	{
		const ColumnEntry *entry = lfirst(cell);

		if (!cache_key_is_current(order->relation, &entry->key))
			directory_drop(entry->id);
		else if (entry->pages && !cache_key_path(&entry->key) && !is_ordered(order, entry->id))
		{
			fill_order_add(order, entry, NULL);
			((FillTarget *) llast(order->targets))->is_kept = true;
		}
	}
}

/* What a range needs, or NULL for nothing. */
static RangeJob *
plan_range(const Fill *fill, uint32 number)
{
	List *targets = fill->order->targets;
	RangeJob *job = palloc0(sizeof(RangeJob));
	bool is_found = directory_range(fill->table.id, number, &job->layout, fill->ids + 1,
	                                list_length(targets), fill->pieces);
	ListCell *cell;

	job->number = number;
	job->view = map_view(&fill->table, number);
	if (is_found)
		job->pages = valid_pages(&fill->table, number, &job->layout, &job->view);
	job->needs_layout =
	    layout_is_outgrown(&fill->table, number, &job->layout, &job->view, job->pages);
	foreach(cell, targets)
	{
		const PieceEntry *piece = &fill->pieces[foreach_current_index(cell)];

		if (((FillTarget *) lfirst(cell))->is_kept ? job->needs_layout && piece->section.file
		                                           : job->needs_layout || !piece->exists)
			job->lacking = bms_add_member(job->lacking, foreach_current_index(cell));
	}
	if (job->needs_layout)
		job->pages = job->view.visible;
	else if (!job->lacking || !page_set_count(job->pages) ||
	         !layout_read(&fill->table, number, job->layout.starts, &job->starts) ||
	         !layout_read(&fill->table, number, job->layout.versions, &job->versions))
		return NULL;
	return job;
}

/* Going by the sizes of earlier pieces. */
static bool
is_worth_trying(const Fill *fill, List *jobs)
{
	RoomRequest room = fill->room;
	ListCell *cell;

	foreach(cell, jobs)
	{
		const RangeJob *job = lfirst(cell);

		room.files += 1 + bms_num_members(job->lacking);
		room.bytes += job->needs_layout ? sizeof(RowStarts) + sizeof(PageVersions) : 0;
		for (int t = -1; (t = bms_next_member(job->lacking, t)) >= 0;)
			room.bytes += ((FillTarget *) list_nth(fill->order->targets, t))->entry.piece_bytes;
	}
	return !fill->order->deadline || room_is_likely(&room);
}

static void
run_jobs(Fill *fill, List *jobs)
{
	Bitmapset *left = NULL;
	ListCell *cell;

	foreach(cell, jobs)
		left = bms_add_members(left, ((RangeJob *) lfirst(cell))->lacking);
	do
	{
		Bitmapset *targets = NULL;

		for (int t = -1, count = 0; count < PASS_PIECES && (t = bms_next_member(left, t)) >= 0;
		     count++)
			targets = bms_add_member(targets, t);
		left = bms_del_members(left, targets);
		fill_pass(fill->order, &fill->table, jobs, targets, &fill->room, &fill->result);
	} while (!bms_is_empty(left) && !fill->result.lacks_room);
	foreach(cell, fill->result.lacks_room ? NIL : jobs)
		fill->result.pages += (uint64) page_set_count(((RangeJob *) lfirst(cell))->pages);
}

/* Takes so many ranges at a time that each lane has a piece to make. */
static void
fill_ranges(Fill *fill)
{
	const FillOrder *order = fill->order;
	uint32 nranges = (uint32) (((uint64) fill->table.nblocks + RANGE_PAGES - 1) / RANGE_PAGES);
	uint32 step =
	    (uint32) CLAMP(order->command->lanes / Max(list_length(order->targets), 1), 1, PASS_PIECES);
	MemoryContext context =
	    AllocSetContextCreate(CurrentMemoryContext, "rdbe cache jobs", ALLOCSET_DEFAULT_SIZES);
	MemoryContext caller = MemoryContextSwitchTo(context);

	for (uint32 first = 0; first < nranges && !fill->result.lacks_room; first += step)
	{
		List *jobs = NIL;

		CHECK_FOR_INTERRUPTS();
		MemoryContextReset(context);
		for (uint32 number = first; number < Min(first + step, nranges); number++)
		{
			RangeJob *job = plan_range(fill, number);

			if (job)
				jobs = lappend(jobs, job);
		}
		if (!jobs)
			continue;
		if (!is_worth_trying(fill, jobs))
			break;

		double start = processor_time();

		run_jobs(fill, jobs);
		if (order->deadline && 2 * processor_time() - start > order->deadline)
			break;
	}
	MemoryContextSwitchTo(caller);
}

static void
unclaim(void *arg)
{
	directory_unclaim(((Fill *) arg)->table.id);
}

FillResult
cache_fill(FillOrder *order)
{
	MemoryContext context =
	    AllocSetContextCreate(CurrentMemoryContext, "rdbe cache fill", ALLOCSET_SMALL_SIZES);
	MemoryContext caller = MemoryContextSwitchTo(context);
	Fill *fill = palloc0(sizeof(Fill));
	FillOrder own = *order;
	ListCell *cell;

	own.targets = list_copy(order->targets);
	fill->order = &own;
	fill->table =
	    (CachedTable){order->relation, order->table->id, RelationGetNumberOfBlocks(order->relation),
	                  GetAccessStrategy(BAS_BULKREAD)};
	fill->room.heat = order->deadline ? order->table->heat : INFINITY;
	foreach(cell, order->deadline ? order->targets : NIL)
		fill->room.heat = Min(fill->room.heat, ((FillTarget *) lfirst(cell))->entry.heat);
	fill->room.nspared = 1 + list_length(order->targets);
	fill->callback = (MemoryContextCallback){unclaim, fill};
	MemoryContextRegisterResetCallback(context, &fill->callback);
	if (directory_claim(order->table->id) || !order->deadline)
	{
		keep_other_columns(&own);
		fill->room.spared = fill->ids = palloc(sizeof(uint64) * (1 + list_length(own.targets)));
		fill->pieces = palloc(sizeof(PieceEntry) * list_length(own.targets));
		fill->ids[0] = order->table->id;
		foreach(cell, own.targets)
			fill->ids[1 + foreach_current_index(cell)] = ((FillTarget *) lfirst(cell))->entry.id;
		fill_ranges(fill);
	}

	FillResult result = fill->result;

	MemoryContextSwitchTo(caller);
	MemoryContextDelete(context);
	return result;
}
