/*
 * reader.h
 *	  A scan's use of the column cache.
 */
#ifndef RDBE_STORAGE_CACHE_READER_H
#define RDBE_STORAGE_CACHE_READER_H

#include "storage/cache/sieves.h"
#include "storage/page_feeder.h"

/* What the reader needs to know of its scan. */
typedef struct CachingScan
{
	PlanState *state;
	Relation relation;
	ScanBounds *bounds;

	/* The microseconds that the heap would take for so many pages and rows. */
	double (*heap_time)(double pages, double rows);
} CachingScan;

/* Over all runs. */
typedef struct CacheReport
{
	uint64 pages_read;
	uint64 pages_skipped;
	uint64 pages_filled;
	uint64 rows_fetched; /* late, from the heap */
	uint64 removed[2];   /* as in a RangeCursor */
} CacheReport;

/* A guide for the scan's feeder, which also fills the cache when the scan has ended. */
extern PageGuide *cache_reader_create(CachingScan scan);

extern CacheReport cache_reader_report(const PageGuide *reader);

#endif
