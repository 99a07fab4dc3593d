/*
 * validity.c
 *	  Which cached pages are still the heap's, and may be read under any snapshot.
 *
 * Three facts carry the proof, on a standby too:
 *
 * 1. If a page's bit in the visibility map is set at some time after a snapshot was taken, the
 *    snapshot sees exactly the tuples that the page has then.  Index-only scans rely on the same.
 * 2. Whoever adds, deletes or moves a tuple of a logged table clears that bit and advances the
 *    page's LSN, before anybody else can see the change.
 * 3. Whoever sets a bit advances the LSN of the map's page, under its exclusive lock.
 *
 * A layout has a stamp, which is an LSN of the map's page, and a set of pages.  Each of those was
 * found with its cached LSN after the stamp had been read.  So if the map's LSN still equals the
 * stamp, no bit has been set since, a page whose bit is set has not changed, and nothing else need
 * be read.  Otherwise the pages' own LSNs tell, and those that agree get the new stamp.
 */
#include "postgres.h"

#include "access/visibilitymap.h"
#include "common/hashfn.h"
#include "miscadmin.h"
#include "utils/memutils.h"

#include "storage/cache/validity.h"

#define REMEMBERED_STARTS 256
#define LEAST_SHARE 8 /* of a range's pages, for it to be worth caching */

/* The all-visible bits of 32 pages, from the map's two bits for each. */
static uint64
visible_bits(uint64 pairs)
{
	StaticAssertStmt(VISIBILITYMAP_ALL_VISIBLE == 1 && BITS_PER_HEAPBLOCK == 2, "the map's format");
	pairs &= 0x5555555555555555;
	pairs = (pairs | pairs >> 1) & 0x3333333333333333;
	pairs = (pairs | pairs >> 2) & 0x0F0F0F0F0F0F0F0F;
	pairs = (pairs | pairs >> 4) & 0x00FF00FF00FF00FF;
	pairs = (pairs | pairs >> 8) & 0x0000FFFF0000FFFF;
	return (pairs | pairs >> 16) & 0x00000000FFFFFFFF;
}

static int
pages_of_range(const CachedTable *table, uint32 range)
{
	return (int) CLAMP((int64) table->nblocks - (int64) range * RANGE_PAGES, 0, RANGE_PAGES);
}

MapView
map_view(const CachedTable *table, uint32 range)
{
	BlockNumber first = range * RANGE_PAGES, in_map = first % BLOCKS_PER_MAP_PAGE;
	int npages = pages_of_range(table, range), lead = in_map % BLOCKS_PER_MAP_BYTE;
	int shift = lead * BITS_PER_HEAPBLOCK;
	uint64 copy[2 * PAGE_SET_WORDS + 1] = {0};
	Buffer buffer = InvalidBuffer;
	MapView view = {0};

	visibilitymap_get_status(table->relation, first, &buffer);
	if (!BufferIsValid(buffer))
		return view;
	LockBuffer(buffer, BUFFER_LOCK_SHARE);
	view.stamp = BufferGetLSNAtomic(buffer);
	memcpy(copy, PageGetContents(BufferGetPage(buffer)) + in_map / BLOCKS_PER_MAP_BYTE,
	       (size_t) (lead + npages + BLOCKS_PER_MAP_BYTE - 1) / BLOCKS_PER_MAP_BYTE);
	UnlockReleaseBuffer(buffer);

	/* Bits that were set without WAL prove nothing. */
	for (int w = 0; view.stamp && w < 2 * PAGE_SET_WORDS; w++)
		view.visible.words[w / 2] |=
		    visible_bits(copy[w] >> shift | copy[w + 1] << 1 << (63 - shift)) << w % 2 * 32;
	for (int page = npages; page < npages + BLOCKS_PER_MAP_BYTE - 1 && page < 64 * PAGE_SET_WORDS;
	     page++)
		page_set_put(&view.visible, page, false);
	return view;
}

typedef struct KnownStarts
{
	Section section;
	RowStarts starts;
} KnownStarts;

bool
layout_read(const CachedTable *table, uint32 range, Section section, void *bytes)
{
	bool is_good = cache_file_read(section, bytes);

	if (!is_good)
		directory_drop_file(table->id, range, section.file);
	return is_good;
}

/* The host would read these for every range of every scan, so it remembers the latest. */
bool
layout_read_starts(const CachedTable *table, uint32 range, Section section, RowStarts *starts)
{
	static KnownStarts *remembered[REMEMBERED_STARTS];
	KnownStarts **known =
	    &remembered[(murmurhash32((uint32) table->id) + range) % REMEMBERED_STARTS];

	if (!*known)
		*known = MemoryContextAllocZero(TopMemoryContext, sizeof(KnownStarts));
	if (section.file && (*known)->section.file == section.file &&
	    (*known)->section.checksum == section.checksum)
		*starts = (*known)->starts;
	else if (layout_read(table, range, section, starts))
		**known = (KnownStarts){section, *starts};
	else
		return false;
	return true;
}

static uint64
page_lsn(const CachedTable *table, BlockNumber block)
{
	Buffer buffer =
	    ReadBufferExtended(table->relation, MAIN_FORKNUM, block, RBM_NORMAL, table->strategy);

	LockBuffer(buffer, BUFFER_LOCK_SHARE);

	uint64 lsn = BufferGetLSNAtomic(buffer);

	UnlockReleaseBuffer(buffer);
	return lsn;
}

PageSet
valid_pages(const CachedTable *table, uint32 range, RangeLayout *layout, const MapView *view)
{
	PageSet valid = page_set_both(layout->pages, view->visible);
	PageVersions versions;

	/* On a standby, a backend may not know yet that the map has grown. */
	if (layout->stamp == view->stamp || !view->stamp)
		return valid;
	if (!layout_read(table, range, layout->versions, &versions))
		return (PageSet){0};
	for (int page = 0; page < RANGE_PAGES; page++)
	{
		CHECK_FOR_INTERRUPTS();
		if (page_set_has(&valid, page) &&
		    page_lsn(table, range * RANGE_PAGES + page) != versions.lsns[page])
			page_set_put(&valid, page, false);
	}
	layout->pages = valid;
	layout->stamp = view->stamp;
	directory_restamp(table->id, range, layout);
	return valid;
}

/* A page that was all-visible and yet could not be cached is tried again only after a VACUUM. */
bool
layout_is_outgrown(const CachedTable *table, uint32 range, const RangeLayout *layout,
                   const MapView *view, PageSet valid)
{
	int visible = page_set_count(view->visible);

	return view->stamp != layout->first_stamp && visible > page_set_count(valid) &&
	       visible * LEAST_SHARE >= pages_of_range(table, range);
}
