/*
 * tid_set.c
 *	  The tuples that an index has pointed to, page by page.
 */
#include "postgres.h"

#include "miscadmin.h"
#include "utils/memutils.h"

#include "storage/tid_set.h"

#define ITEM_BITS 16
#define FIRST_ROOM 128

struct TidSet
{
	MemoryContext context;
	uint64 *entries; /* each a block, above the number of a line pointer */
	size_t count;
	size_t room;
	Size limit;
	bool is_lossy; /* are those numbers all 0? */
};

#define ST_SORT sort_entries
#define ST_ELEMENT_TYPE uint64
#define ST_COMPARE(a, b) ((*(a) > *(b)) - (*(a) < *(b)))
#define ST_CHECK_FOR_INTERRUPTS
#define ST_SCOPE static
#define ST_DEFINE
#include "lib/sort_template.h"

TidSet *
tid_set_create(Size limit)
{
	TidSet *set = palloc(sizeof(TidSet));

	*set =
	    (TidSet){CurrentMemoryContext, palloc(sizeof(uint64) * FIRST_ROOM), 0, FIRST_ROOM, limit};
	return set;
}

static void
remove_duplicates(TidSet *set)
{
	size_t kept = 0;

	sort_entries(set->entries, set->count);
	for (size_t e = 0; e < set->count; e++)
		if (!kept || set->entries[e] != set->entries[kept - 1])
			set->entries[kept++] = set->entries[e];
	set->count = kept;
}

static void
make_room(TidSet *set)
{
	if (set->room * (sizeof(uint64) + sizeof(TidPage)) * 2 > set->limit)
	{
		for (size_t e = 0; e < set->count; e++)
			set->entries[e] = set->entries[e] >> ITEM_BITS << ITEM_BITS;
		set->is_lossy = true;
		remove_duplicates(set);
	}
	if (set->count > set->room / 2)
		set->entries = repalloc_huge(set->entries, sizeof(uint64) * (set->room *= 2));
}

void
tid_set_add(TidSet *set, const ItemPointerData *tid)
{
	if (set->count == set->room)
		make_room(set);
	set->entries[set->count++] = (uint64) ItemPointerGetBlockNumber(tid) << ITEM_BITS |
	                             (set->is_lossy ? 0 : ItemPointerGetOffsetNumber(tid));
}

const TidPage *
tid_set_pages(TidSet *set, BlockNumber nblocks, BlockNumber *count)
{
	remove_duplicates(set);

	TidPage *pages =
	    MemoryContextAllocHuge(set->context, sizeof(TidPage) * Min(set->count, nblocks));
	OffsetNumber *items = MemoryContextAllocHuge(set->context, sizeof(OffsetNumber) * set->count);

	*count = 0;
	for (size_t e = 0; e < set->count && set->entries[e] >> ITEM_BITS < nblocks; e++)
	{
		BlockNumber block = (BlockNumber) (set->entries[e] >> ITEM_BITS);

		if (!*count || pages[*count - 1].block != block)
			pages[(*count)++] = (TidPage){block, 0, set->is_lossy ? NULL : items + e};
		items[e] = (OffsetNumber) set->entries[e];
		pages[*count - 1].count++;
	}
	return pages;
}
