/*
 * resources.c
 *	  Engine memory and spill files, tied to the life of a query.
 *
 * A spill file is one of PostgreSQL's temporary files, so the resource owner removes it after an
 * error.  Writing its last byte through fd.c is what counts it against temp_file_limit.
 */
#include "postgres.h"

#include "commands/tablespace.h"
#include "executor/instrument.h"
#include "lib/ilist.h"
#include "storage/fd.h"
#include "utils/wait_event.h"

#include "runtime/engine_files.h"
#include "runtime/resources.h"

typedef struct QueryResources
{
	SpillHost spill_host;
	dlist_node link;
	EState *estate;
	MemoryContextCallback callback;
	Memory *setup; /* one for all nodes, so that each reuses what the others have freed */
	List *memories;
	dlist_head files;
} QueryResources;

typedef struct TemporaryFile
{
	dlist_node link;
	File file;
	EngineFile for_engines;
	uint64 size;
} TemporaryFile;

static dlist_head live_queries = DLIST_STATIC_INIT(live_queries);

static void *
open_file(SpillHost *host, Descriptor **descriptor)
{
	QueryResources *resources = (QueryResources *) host;
	TemporaryFile *temporary =
	    MemoryContextAllocZero(resources->estate->es_query_cxt, sizeof(TemporaryFile));

	PrepareTempTablespaces();
	temporary->file = OpenTemporaryFile(false);
	engine_file_init(&temporary->for_engines, FilePathName(temporary->file), FILE_FOR_SPILLING);
	dlist_push_head(&resources->files, &temporary->link);
	*descriptor = &temporary->for_engines.descriptor;
	return temporary;
}

static void
extend_file(void *file, uint64_t size)
{
	TemporaryFile *temporary = file;
	char zero = 0;

	if (FileWrite(temporary->file, &zero, 1, (off_t) size - 1, WAIT_EVENT_BUFFILE_WRITE) != 1)
		ereport(ERROR, errcode_for_file_access(),
		        errmsg("could not write to file \"%s\": %m", FilePathName(temporary->file)));
	pgBufferUsage.temp_blks_written += (int64) (size / BLCKSZ - temporary->size / BLCKSZ);
	temporary->size = size;
}

static void
close_descriptor(TemporaryFile *temporary)
{
	dlist_delete(&temporary->link);
	engine_file_close(&temporary->for_engines);
}

static void
close_file(void *file)
{
	TemporaryFile *temporary = file;

	close_descriptor(temporary);
	FileClose(temporary->file);
	pfree(temporary);
}

static void
free_resources(QueryResources *resources)
{
	ListCell *cell;

	while (!dlist_is_empty(&resources->files))
		close_descriptor(dlist_head_element(TemporaryFile, link, &resources->files));
	foreach(cell, resources->memories)
		if (lfirst(cell))
			memory_destroy(lfirst(cell));
	resources->memories = NIL;
}

static void
release_query(void *arg)
{
	dlist_delete(&((QueryResources *) arg)->link);
	free_resources(arg);
}

static Memory *
add_memory(QueryResources *resources)
{
	resources->memories = lappend(resources->memories, NULL);
	return llast(resources->memories) = memory_create();
}

static QueryResources *
resources_of(EState *estate)
{
	dlist_iter iter;

	dlist_foreach(iter, &live_queries)
		if (dlist_container(QueryResources, link, iter.cur)->estate == estate)
			return dlist_container(QueryResources, link, iter.cur);

	QueryResources *resources = palloc(sizeof(QueryResources));

	*resources = (QueryResources){.spill_host = {open_file, extend_file, close_file},
	                              .estate = estate,
	                              .callback = {release_query, resources}};
	dlist_init(&resources->files);
	dlist_push_head(&live_queries, &resources->link);
	MemoryContextRegisterResetCallback(estate->es_query_cxt, &resources->callback);
	resources->setup = add_memory(resources);
	return resources;
}

void
resources_release(const EState *estate)
{
	dlist_iter iter;

	dlist_foreach(iter, &live_queries)
		if (dlist_container(QueryResources, link, iter.cur)->estate == estate)
			free_resources(dlist_container(QueryResources, link, iter.cur));
}

Workspace
workspace_create(EState *estate, size_t budget)
{
	MemoryContext caller = MemoryContextSwitchTo(estate->es_query_cxt);
	QueryResources *resources = resources_of(estate);
	Workspace workspace = {resources->setup, add_memory(resources), budget, &resources->spill_host};

	MemoryContextSwitchTo(caller);
	return workspace;
}
