/*
 * tid_set.h
 *	  The tuples that an index has pointed to, page by page.
 *
 * Unlike a TIDBitmap it tells its number of pages, and gives them by their place, as a scan that
 * reads ahead needs.  Past its memory it keeps only the pages.
 */
#ifndef RDBE_STORAGE_TID_SET_H
#define RDBE_STORAGE_TID_SET_H

#include "storage/itemptr.h"

typedef struct TidSet TidSet;

/* The line pointers that are wanted of a page; all, if "items" is NULL. */
typedef struct TidPage
{
	BlockNumber block;
	int count;
	const OffsetNumber *items;
} TidPage;

/* It lives in the current memory context. */
extern TidSet *tid_set_create(Size limit);

extern void tid_set_add(TidSet *set, const ItemPointerData *tid);

/* Ends the adding, and returns the pages below "nblocks" in their order. */
extern const TidPage *tid_set_pages(TidSet *set, BlockNumber nblocks, BlockNumber *count);

#endif
