/*
 * pass.h
 *	  One pass of a fill: a few columns of a few neighbouring ranges, from the heap into files.
 */
#ifndef RDBE_STORAGE_CACHE_PASS_H
#define RDBE_STORAGE_CACHE_PASS_H

#include "storage/cache/fill.h"
#include "storage/cache/validity.h"

/* A pass holds the decoded values of so many pieces at once, or of one range's if that is fewer. */
#define PASS_PIECES 16

typedef struct RangeJob
{
	uint32 number;
	RangeLayout layout;
	bool needs_layout;  /* a new one, in place of that, which may be empty */
	MapView view;       /* from before any page is read */
	PageSet pages;      /* to be read */
	Bitmapset *lacking; /* targets, by their places in the order */

	/* The file of the layout. */
	RowStarts starts;
	PageVersions versions;
} RangeJob;

/* Makes the layouts that the jobs need, and their lacking pieces of these targets. */
extern void fill_pass(const FillOrder *order, const CachedTable *table, List *jobs,
                      const Bitmapset *targets, const RoomRequest *room, FillResult *result);

#endif
