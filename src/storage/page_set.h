/*
 * page_set.h
 *	  Ranges of heap pages, and sets of the pages of one range.
 */
#ifndef RDBE_STORAGE_PAGE_SET_H
#define RDBE_STORAGE_PAGE_SET_H

#include "access/visibilitymapdefs.h"
#include "port/pg_bitutils.h"
#include "storage/bufpage.h"

#define BLOCKS_PER_MAP_BYTE (BITS_PER_BYTE / BITS_PER_HEAPBLOCK)
#define BLOCKS_PER_MAP_PAGE ((BLCKSZ - MAXALIGN(SizeOfPageHeaderData)) * BLOCKS_PER_MAP_BYTE)

/* About 8 MB, and never on two pages of the visibility map. */
#define RANGE_PAGES ((int) (BLOCKS_PER_MAP_PAGE / 32))
#define PAGE_SET_WORDS (RANGE_PAGES / 64 + 1)

typedef struct PageSet
{
	uint64 words[PAGE_SET_WORDS];
} PageSet;

static inline bool
page_set_has(const PageSet *set, int page)
{
	return set->words[page / 64] >> page % 64 & 1;
}

static inline void
page_set_put(PageSet *set, int page, bool is_member)
{
	set->words[page / 64] &= ~(UINT64CONST(1) << page % 64);
	set->words[page / 64] |= (uint64) is_member << page % 64;
}

static inline PageSet
page_set_both(PageSet a, PageSet b)
{
	for (int w = 0; w < PAGE_SET_WORDS; w++)
		a.words[w] &= b.words[w];
	return a;
}

/* It may have pages beyond the range. */
static inline PageSet
page_set_others(PageSet set)
{
	for (int w = 0; w < PAGE_SET_WORDS; w++)
		set.words[w] = ~set.words[w];
	return set;
}

static inline int
page_set_count(PageSet set)
{
	return (int) pg_popcount((const char *) set.words, sizeof(set.words));
}

/* The first page from "page" on that is, or is not, in the set; at most "end". */
static inline int
page_set_next(const PageSet *set, bool is_member, int page, int end)
{
	for (; page < end; page = (page | 63) + 1)
	{
		uint64 word = (is_member ? set->words[page / 64] : ~set->words[page / 64]) >> page % 64;

		if (word)
			return Min(page + pg_rightmost_one_pos64(word), end);
	}
	return end;
}

#endif
