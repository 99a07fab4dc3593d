/*
 * lane.h
 *	  A lane of a heap scan, for scan.c and cached.c.
 */
#ifndef RDBE_ENGINE_SCAN_LANE_H
#define RDBE_ENGINE_SCAN_LANE_H

#include "engine/scan/scan.h"

typedef struct ScanLane
{
	Batch batch;
	const PageScan *scan;
	int place;
	Morsel *morsel;
	uint64_t sequence;
	uint8_t *copies;     /* NULL until a morsel needs them */
	int next_page;       /* of the morsel */
	uint32_t next_block; /* if that has a cached range */
	bool is_cached;      /* is the batch from there? */

	/* The tuples of some of the morsel's pages; or those of a cached batch that have been fetched.
	 */
	const uint8_t *tuples[BATCH_ROWS];
	int count;
	int first; /* of the batch */
	int next;
	Deformer deformer;

	RangeCursor cursor;
	bool has_fetched; /* any tuple for this batch */
	Arena fetched;
	RowIndex deformed[BATCH_ROWS]; /* those of the batch's rows that the deformer has */
	int ndeformed;
	Arena walked; /* the deformer's, for those rows; a join may ask for others many times */
	ScanUse use;
} ScanLane;

extern void cached_init(ScanLane *lane, Memory *memory);
extern void cached_free(ScanLane *lane, Memory *memory);

/* Makes the batch that has just been started of the cursor's next rows. */
extern void cached_next(ScanLane *lane);

extern Vector cached_fetch(ScanLane *lane, int attribute, const RowIndex *rows, int count,
                           Arena *arena);

#endif
