/*
 * pass.c
 *	  One pass of a fill: a few columns of a few neighbouring ranges, from the heap into files.
 *
 * The lanes decode the pages, then encode a piece each, and once there is room write those.  Only a
 * whole file gets into the directory.  However the pass ends, the others are removed.
 */
#include "postgres.h"

#include "expr/compile.h"
#include "engine/cache/staging.h"
#include "runtime/resources.h"
#include "storage/cache/pass.h"
#include "storage/cache/segment.h"
#include "storage/heap_layout.h"
#include "storage/page_feeder.h"

typedef enum FileState
{
	FILE_NONE,
	FILE_TO_WRITE,
	FILE_WRITTEN
} FileState;

/* A piece, or a layout. */
typedef struct NewFile
{
	RangeJob *job;
	const FillTarget *target; /* NULL for a layout */
	int column;               /* of the staging */
	RowRun *runs;
	int nruns;

	const void *bytes;
	size_t size;
	uint64 number;
	FileState state;
	PieceEntry piece;
} NewFile;

typedef struct Pass
{
	PageGuide guide;
	const FillOrder *order;
	const CachedTable *table;
	List *jobs;
	BlockNumber first;
	PageNote *notes;
	Staging *staging;
	NewFile *files;
	int nfiles;
	uint64 reserved;
	MemoryContextCallback callback;
} Pass;

static void
enter_job(PageGuide *guide, BlockNumber block, PageSpan *span)
{
	ListCell *cell;

	span->passed = page_set_others(span->passed);
	foreach(cell, ((Pass *) guide)->jobs)
		if (((RangeJob *) lfirst(cell))->number == block / RANGE_PAGES)
			span->passed = page_set_others(((RangeJob *) lfirst(cell))->pages);
}

static const FillTarget *
target_at(const Pass *pass, int place)
{
	return list_nth(pass->order->targets, place);
}

static void
read_pages(Pass *pass, const Bitmapset *targets, EState *estate, Workspace workspace)
{
	Relation relation = pass->order->relation;
	BlockNumber count = (((RangeJob *) llast(pass->jobs))->number + 1) * RANGE_PAGES - pass->first;
	Projected *columns = palloc(sizeof(Projected) * bms_num_members(targets));
	Bitmapset *wanted = NULL;
	int ncolumns = 0;

	for (int t = -1; (t = bms_next_member(targets, t)) >= 0;)
	{
		Origin origin = {target_at(pass, t)->entry.key.attribute - 1, target_at(pass, t)->field};

		wanted = bms_add_member(wanted, origin.column);
		columns[ncolumns++] = (Projected){
		    origin.field ? compile_field(pass->order->scan, workspace.setup, origin) : NULL,
		    origin.column};
	}

	Stream *feeder = page_feeder_create(
	    relation, estate, heap_layout(RelationGetDescr(relation), wanted), false, workspace.setup);

	pass->notes = palloc0(sizeof(PageNote) * count);
	page_feeder_guide(feeder, &pass->guide);
	page_feeder_confine(feeder, pass->first, count, pass->notes);
	pass->staging = staging_read(feeder, pass->order->command, columns, ncolumns,
	                             (size_t) count * BLCKSZ, workspace.data);
}

static const PageNote *
notes_of(const Pass *pass, const RangeJob *job)
{
	return pass->notes + (job->number * RANGE_PAGES - pass->first);
}

/* Its pages are those that were all-visible before, when they were read, and still are. */
static void
make_layout(const Pass *pass, RangeJob *job)
{
	const PageNote *notes = notes_of(pass, job);
	PageSet pages = page_set_both(job->pages, map_view(pass->table, job->number).visible);
	uint32 nrows = 0;

	for (int page = 0; page < RANGE_PAGES; page++)
	{
		bool is_cached = page_set_has(&pages, page) && notes[page].version;

		page_set_put(&pages, page, is_cached);
		job->versions.lsns[page] = is_cached ? notes[page].version : 0;
		job->starts.rows[page + 1] = nrows += is_cached ? (uint32) notes[page].count : 0;
	}
	job->layout = (RangeLayout){{job->layout.starts.file, 0, sizeof(RowStarts),
	                             cache_checksum(&job->starts, sizeof(RowStarts))},
	                            {0, sizeof(RowStarts), sizeof(PageVersions),
	                             cache_checksum(&job->versions, sizeof(PageVersions))},
	                            job->view.stamp,
	                            job->view.stamp,
	                            pages,
	                            (uint32) page_set_count(pages),
	                            nrows};
}

/*
 * Lists where the layout's rows are among those that were read, from "*next" on, and takes out of
 * it the pages that were not read as it has them.
 */
static int
match_rows(const Pass *pass, RangeJob *job, uint32 *next, RowRun *runs)
{
	const PageNote *notes = notes_of(pass, job);
	int nruns = 0;

	for (int page = 0; page < RANGE_PAGES; *next += (uint32) notes[page++].count)
	{
		uint32 count = job->starts.rows[page + 1] - job->starts.rows[page];
		bool is_same = notes[page].version && notes[page].version == job->versions.lsns[page] &&
		               (uint32) notes[page].count == count;
		RowRun *last = nruns ? &runs[nruns - 1] : NULL;

		if (!is_same)
			page_set_put(&job->layout.pages, page, false);
		if (last && is_same && !last->is_filler && last->first + last->count == *next)
			last->count += count;
		else if (count)
			runs[nruns++] = (RowRun){!is_same, *next, count};
	}
	job->pages = job->layout.pages;
	return nruns;
}

static void
list_files(Pass *pass, const Bitmapset *targets)
{
	uint32 next = 0;
	ListCell *cell;

	pass->files =
	    palloc(sizeof(NewFile) * list_length(pass->jobs) * (1 + bms_num_members(targets)));
	foreach(cell, pass->jobs)
	{
		RangeJob *job = lfirst(cell);
		RowRun *runs = palloc(sizeof(RowRun) * RANGE_PAGES);

		StaticAssertStmt(offsetof(RangeJob, versions) ==
		                     offsetof(RangeJob, starts) + sizeof(RowStarts),
		                 "one file");
		if (job->needs_layout)
		{
			make_layout(pass, job);
			pass->files[pass->nfiles++] = (NewFile){
			    job, .bytes = &job->starts, .size = sizeof(RowStarts) + sizeof(PageVersions)};
		}

		int nruns = match_rows(pass, job, &next, runs);

		for (int t = -1, column = 0;
		     page_set_count(job->pages) && (t = bms_next_member(targets, t)) >= 0; column++)
			if (bms_is_member(t, job->lacking))
				pass->files[pass->nfiles++] =
				    (NewFile){job, target_at(pass, t), column, runs, nruns};
	}
}

/* On a lane. */
static void
encode_piece(void *arg, int item, int lane)
{
	const Pass *pass = arg;
	NewFile *file = &pass->files[item];

	if (!file->target)
		return;

	EncodedPiece encoded =
	    staging_encode(pass->staging, file->column, file->runs, file->nruns, lane);

	file->bytes = encoded.piece;
	file->size = encoded.size;
	file->piece.exists = true;
	if (encoded.piece)
		file->piece =
		    (PieceEntry){true,
		                 {0, 0, (uint32) encoded.size, cache_checksum(encoded.piece, encoded.size)},
		                 encoded.summary};
}

/* On a lane. */
static void
write_file(void *arg, int item, int lane)
{
	NewFile *file = &((const Pass *) arg)->files[item];

	if (file->state == FILE_TO_WRITE && cache_file_write(file->number, file->bytes, file->size))
		file->state = FILE_WRITTEN;
}

static bool
reserve_room(Pass *pass, RoomRequest room)
{
	uint64 number = directory_name_files(pass->nfiles);

	for (NewFile *file = pass->files; file < pass->files + pass->nfiles; file++)
	{
		file->number = file->size ? number++ : 0;
		file->state = file->size ? FILE_TO_WRITE : FILE_NONE;
		room.bytes += file->size;
		if (file->target)
			room_note_piece(file->target->entry.id, (uint32) file->size);
	}
	room.files = pass->nfiles;
	if (!room_reserve(&room))
		return false;
	pass->reserved = room.bytes;
	return true;
}

static bool
publish(const Pass *pass, NewFile *file)
{
	RangeJob *job = file->job;

	file->piece.section.file = file->number;
	if (file->target)
		return directory_put_piece(pass->table->id, job->number, &job->layout,
		                           file->target->entry.id, &file->piece);

	uint64 replaced = job->layout.starts.file;

	job->layout.starts.file = job->layout.versions.file = file->number;
	job->needs_layout = false;
	return directory_put_range(pass->table->id, job->number, &job->layout, replaced);
}

/* Returns false, with nothing in the directory, unless all files can be written. */
static bool
store_files(Pass *pass, FillResult *result)
{
	cache_make_folder();
	command_for_each(pass->order->command, "cache output", pass->nfiles, write_file, pass);
	for (const NewFile *file = pass->files; file < pass->files + pass->nfiles; file++)
		if (file->state == FILE_TO_WRITE)
		{
			room_note_trouble();
			return false;
		}
	for (NewFile *file = pass->files; file < pass->files + pass->nfiles; file++)
		if (publish(pass, file))
		{
			file->state = FILE_NONE;
			pass->reserved -= file->size;
		}
		else
			result->was_crossed = true;
	return true;
}

static void
clean_up(void *arg)
{
	const Pass *pass = arg;

	for (int f = 0; f < pass->nfiles; f++)
		if (pass->files[f].state == FILE_WRITTEN)
			cache_file_remove(pass->files[f].number);
	if (pass->reserved)
		room_release(pass->reserved);
}

void
fill_pass(const FillOrder *order, const CachedTable *table, List *jobs, const Bitmapset *targets,
          const RoomRequest *room, FillResult *result)
{
	EState *estate = CreateExecutorState();
	MemoryContext caller = MemoryContextSwitchTo(estate->es_query_cxt);
	Pass *pass = palloc(sizeof(Pass));

	*pass = (Pass){{.enter = enter_job},
	               order,
	               table,
	               jobs,
	               ((RangeJob *) linitial(jobs))->number * RANGE_PAGES,
	               .callback = {clean_up, pass}};
	MemoryContextRegisterResetCallback(CurrentMemoryContext, &pass->callback);
	estate->es_snapshot = order->snapshot;
	read_pages(pass, targets, estate, workspace_create(estate, 0));
	list_files(pass, targets);
	command_for_each(order->command, "cache encoding", pass->nfiles, encode_piece, pass);
	result->lacks_room = !reserve_room(pass, *room) || !store_files(pass, result);
	MemoryContextSwitchTo(caller);
	FreeExecutorState(estate);
}
