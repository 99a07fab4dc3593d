/*
 * late.h
 *	  Fetching the tuples of cached rows, for a column that their range lacks.
 */
#ifndef RDBE_STORAGE_CACHE_LATE_H
#define RDBE_STORAGE_CACHE_LATE_H

#include "access/heapam.h"

typedef struct LateFetcher
{
	HeapScanDesc heap;
	uint64 pages; /* visited so far */
	uint64 rows;
} LateFetcher;

/* Reading so many bytes of the cache takes as long as fetching a row. */
extern size_t late_row_bytes(const LateFetcher *fetcher);

/* Takes a LateFetch whose "arg" is a LateFetcher. */
extern void late_fetch(void *fetch);

#endif
