/*
 * demand.h
 *	  What a scan has wanted, and how much of it to cache now.
 */
#ifndef RDBE_STORAGE_CACHE_DEMAND_H
#define RDBE_STORAGE_CACHE_DEMAND_H

#include "storage/cache/directory.h"
#include "storage/cache/reader.h"

/* The reader fills it in during a run. */
typedef struct ScanDemand
{
	const CachingScan *scan;
	const PageScan *pages;
	BlockNumber nblocks;
	bool is_counted; /* is the table one to cache unasked? */
	double start;    /* by the host's processor time */
	int has_toast;   /* -1 until it is known */

	ScanUse use;
	bool *lacks;      /* has a range lacked this attribute? */
	bool is_outgrown; /* has a range got pages that it could have? */
	uint64 cached_pages;
	uint64 valid_pages;
	uint64 pages_read;
	uint64 pages_skipped;
	uint64 rows; /* of those */
} ScanDemand;

/* The table's entry may be NULL. */
extern void demand_begin(ScanDemand *demand, const CachingScan *scan, const PageScan *pages,
                         BlockNumber nblocks, const ColumnEntry *table);

/* May the scan use a range that lacks this attribute? */
extern bool demand_can_fetch_late(ScanDemand *demand, int attribute);

/* After a whole scan: counts it, and fills the cache for a while.  Returns the pages filled. */
extern uint64 demand_meet(ScanDemand *demand, Command *command);

#endif
