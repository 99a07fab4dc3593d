/*
 * outlook.h
 *	  What a scan can expect of the column cache, and what that knows of the table.
 */
#ifndef RDBE_STORAGE_CACHE_OUTLOOK_H
#define RDBE_STORAGE_CACHE_OUTLOOK_H

#include "nodes/bitmapset.h"
#include "nodes/pg_list.h"
#include "utils/relcache.h"

/* Shares are of the whole table.  All is 0 if nothing is cached. */
typedef struct CacheOutlook
{
	double served;  /* the share that has all of the columns */
	double counted; /* the share that is cached at all */
	double density; /* rows on a page of that */
	double failing; /* the share that is known to fail the conditions, and so is skipped */
	double passing; /* and the share that is known to meet them */
	uint64 sieved;  /* a bit for each of the first conditions that is tested on codes */
} CacheOutlook;

/* For a table of so many pages, attributes numbered from 0, and conditions as the planner has them.
 */
extern CacheOutlook cache_outlook(Relation relation, double pages, const Bitmapset *attributes,
                                  List *conditions);

#endif
