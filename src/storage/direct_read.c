/*
 * direct_read.c
 *	  Letting the lanes read a large table's pages from its files.
 *
 * Only the host can bring a page into the buffer pool, which takes longer than all that the lanes
 * then do with it.  A bulk read does not mean to keep its pages there anyway.  So the lanes read
 * for themselves those that are all-visible and in no buffer, for which the file is up to date.
 *
 * Nothing keeps another backend from changing such a page and writing it while a lane reads.  But
 * whoever adds, deletes or moves a tuple has first cleared the page's bit in the visibility map,
 * and whoever sets a bit advances the LSN of the map's page.  So the copy is good if, after the
 * read, the bit is set and the LSN is what it was before the host looked for a buffer.  Otherwise,
 * and if anything else is amiss, the host reads the page in the usual way, with the usual errors.
 *
 * The functions that run on a lane only read memory and files.
 */
#include "postgres.h"

#include <unistd.h>

#include "access/visibilitymap.h"
#include "access/xact.h"
#include "access/xlog.h"
#include "catalog/catalog.h"
#include "storage/checksum.h"
#include "storage/page_set.h"
#include "utils/guc.h"
#include "utils/memutils.h"

#include "compat.h"
#include "engine/pool/command.h"
#include "runtime/engine_files.h"
#include "storage/direct_read.h"
#include "storage/page_tuples.h"

struct DirectReader
{
	PageSource source;
	HeapScanDesc scan;
	MemoryContext context;
	MemoryContextCallback callback;
	bool has_checksums;
	uint64 idle_lock; /* the state of a content lock that nobody holds */
	int taken;        /* blocks that have not been given back; what follows changes only at 0 */

	/* A span of blocks that have one file and one page of the map. */
	BlockNumber first;
	BlockNumber count;
	Buffer map; /* invalid unless the span can be read */
	EngineFile *file;
	char path[MAXPGPATH];
};

static bool direct_reads = true;

static uint64
map_stamp(const DirectReader *reader)
{
	uint64 lsn = *(const volatile uint64 *) &((PageHeader) BufferGetPage(reader->map))->pd_lsn;

	pg_read_barrier();
	return lsn;
}

static bool
is_all_visible(const DirectReader *reader, BlockNumber block)
{
	const volatile uint8 *map = (uint8 *) PageGetContents(BufferGetPage(reader->map));
	uint8 bits = map[block % BLOCKS_PER_MAP_PAGE / BLOCKS_PER_MAP_BYTE];

	return bits >> (block % BLOCKS_PER_MAP_BYTE * BITS_PER_HEAPBLOCK) & VISIBILITYMAP_ALL_VISIBLE;
}

/* Has no bit been set since the stamp?  Whoever holds the lock may not have set the LSN yet. */
static bool
stamp_holds(const DirectReader *reader, uint64 stamp)
{
	pg_read_barrier();
	if (compat_content_lock_state(reader->map) != reader->idle_lock)
		return false;
	pg_read_barrier();
	return map_stamp(reader) == stamp;
}

/* Is this a heap page that the buffer pool would accept, and all-visible by its own account too? */
static bool
is_sound(const DirectReader *reader, Page page, BlockNumber block)
{
	const PageHeaderData *header = (PageHeader) page;

	return PageIsAllVisible(page) && !(header->pd_flags & ~PD_VALID_FLAG_BITS) &&
	       PageGetPageSize(page) == BLCKSZ && header->pd_special == BLCKSZ &&
	       header->pd_lower >= SizeOfPageHeaderData && header->pd_lower <= header->pd_upper &&
	       header->pd_upper <= BLCKSZ && PageGetMaxOffsetNumber(page) <= BATCH_ROWS &&
	       (!reader->has_checksums || pg_checksum_page(page, block) == header->pd_checksum);
}

typedef struct Reading
{
	const DirectReader *reader;
	const Morsel *morsel;
	uint8_t *copies;
	bool good[MORSEL_PAGES];
} Reading;

static Page
copy_at(const Reading *reading, int p)
{
	return (Page) (reading->copies + (size_t) p * BLCKSZ);
}

/* Reads each run of neighbouring blocks with one call. */
static void
read_from_file(Reading *reading)
{
	const MorselPage *pages = reading->morsel->pages;
	Descriptor *descriptor = &reading->reader->file->descriptor;
	int number = descriptor_hold(descriptor);

	if (number < 0)
		return;
	for (int p = 0, end; p < reading->morsel->npages; p = end)
	{
		end = p + 1;
		if (pages[p].page)
			continue;
		while (end < reading->morsel->npages && !pages[end].page &&
		       pages[end].block == pages[end - 1].block + 1)
			end++;

		ssize_t bytes = pread(number, copy_at(reading, p), (size_t) (end - p) * BLCKSZ,
		                      (off_t) (pages[p].block % RELSEG_SIZE) * BLCKSZ);

		for (int whole = 0; whole < bytes / BLCKSZ; whole++)
			reading->good[p + whole] = true;
	}
	descriptor_drop(descriptor);
	pg_read_barrier();
}

/* On the host: replaces the copies that are not good. */
static void
read_through_buffers(void *arg)
{
	const Reading *reading = arg;
	HeapScanDesc scan = reading->reader->scan;

	for (int p = 0; p < reading->morsel->npages; p++)
	{
		const MorselPage *page = &reading->morsel->pages[p];

		if (page->page || reading->good[p])
			continue;

		Buffer buffer = ReadBufferExtended(scan->rs_base.rs_rd, MAIN_FORKNUM, page->block,
		                                   RBM_NORMAL, scan->rs_strategy);

		page_copy_visible(&scan->rs_base, buffer, copy_at(reading, p));
		ReleaseBuffer(buffer);
	}
}

/* On a lane. */
static void
copy_pages(const PageSource *source, const Morsel *morsel, uint8_t *copies)
{
	const DirectReader *reader = (const DirectReader *) source;
	Reading reading = {reader, morsel, copies};
	bool all_good = true;

	read_from_file(&reading);
	for (int p = 0; p < morsel->npages; p++)
		reading.good[p] = reading.good[p] && is_all_visible(reader, morsel->pages[p].block);

	bool unchanged = stamp_holds(reader, morsel->stamp);

	for (int p = 0; p < morsel->npages; p++)
	{
		reading.good[p] = reading.good[p] && unchanged &&
		                  is_sound(reader, copy_at(&reading, p), morsel->pages[p].block);
		all_good &= reading.good[p] || morsel->pages[p].page;
	}
	if (!all_good)
		engine_call_host(read_through_buffers, &reading);
}

static void
close_file(void *arg)
{
	engine_file_close(arg);
}

static void
name_file(DirectReader *reader, BlockNumber segment)
{
	char *first = compat_file_path(compat_relation_file(reader->scan->rs_base.rs_rd));

	snprintf(reader->path, sizeof(reader->path), segment ? "%s.%u" : "%s", first, segment);
	pfree(first);
}

static void
enter_span(DirectReader *reader, BlockNumber block)
{
	BlockNumber in_map = block % BLOCKS_PER_MAP_PAGE, in_file = block % RELSEG_SIZE;

	engine_file_close(reader->file);
	name_file(reader, block / RELSEG_SIZE);
	reader->first = block;
	reader->count = Min(BLOCKS_PER_MAP_PAGE - in_map, RELSEG_SIZE - in_file);
	visibilitymap_get_status(reader->scan->rs_base.rs_rd, block, &reader->map);
}

static bool
is_buffered(Relation relation, BlockNumber block)
{
	BufferTag tag;

	compat_buffer_tag(tag, compat_relation_file(relation), block);

	uint32 hash = BufTableHashCode(&tag);

	LWLockAcquire(BufMappingPartitionLock(hash), LW_SHARED);

	bool found = BufTableLookup(&tag, hash) >= 0;

	LWLockRelease(BufMappingPartitionLock(hash));
	return found;
}

bool
direct_reader_take(DirectReader *reader, BlockNumber block, uint64 *stamp)
{
	Relation relation = reader->scan->rs_base.rs_rd;

	if (block - reader->first >= reader->count)
	{
		if (reader->taken)
			return false;
		enter_span(reader, block);
	}
	if (!BufferIsValid(reader->map))
		return false;
	*stamp = map_stamp(reader);
	if (!is_all_visible(reader, block) || is_buffered(relation, block))
		return false;
	reader->taken++;
	pgBufferUsage.shared_blks_read++;
	pgstat_count_buffer_read(relation);
	return true;
}

void
direct_reader_give_back(DirectReader *reader)
{
	reader->taken--;
}

/*
 * The map's LSN advances only for a logged table.  A standby's snapshot cannot trust the map, a
 * serializable one must check every tuple, and catalogs are also changed in place.
 */
static bool
can_read_directly(HeapScanDesc scan)
{
	Relation relation = scan->rs_base.rs_rd;

	return direct_reads && scan->rs_strategy && RelationNeedsWAL(relation) &&
	       relation->rd_rel->relallvisible > (int64) scan->rs_nblocks / 2 &&
	       !scan->rs_base.rs_snapshot->takenDuringRecovery && !IsolationIsSerializable() &&
	       !IsCatalogRelation(relation) && !compat_snapshots_expire() && compat_uses_kernel_cache();
}

DirectReader *
direct_reader_begin(HeapScanDesc scan)
{
	if (!can_read_directly(scan))
		return NULL;

	MemoryContext context =
	    AllocSetContextCreate(CurrentMemoryContext, "rdbe direct reader", ALLOCSET_SMALL_SIZES);
	DirectReader *reader = MemoryContextAlloc(context, sizeof(DirectReader));
	EngineFile *file = MemoryContextAlloc(context, sizeof(EngineFile));

	*reader = (DirectReader){.source = {BLCKSZ, copy_pages, page_list_all, page_version},
	                         .scan = scan,
	                         .context = context,
	                         .callback = {close_file, file},
	                         .has_checksums = DataChecksumsEnabled(),
	                         .idle_lock = compat_idle_lock_state(),
	                         .file = file};
	engine_file_init(file, reader->path, FILE_FOR_SCANNING);
	MemoryContextRegisterResetCallback(context, &reader->callback);
	return reader;
}

void
direct_reader_end(DirectReader *reader)
{
	if (BufferIsValid(reader->map))
		ReleaseBuffer(reader->map);
	MemoryContextDelete(reader->context);
}

PageSource *
direct_reader_source(DirectReader *reader)
{
	return &reader->source;
}

void
direct_read_init(void)
{
	DefineCustomBoolVariable("rdbe.direct_reads",
	                         "Lets the engines read a large table's pages from its files.", NULL,
	                         &direct_reads, true, PGC_USERSET, GUC_EXPLAIN, NULL, NULL, NULL);
}
