/*
 * scan.h
 *	  The engines' side of a heap scan: from pages to batches.
 */
#ifndef RDBE_ENGINE_SCAN_SCAN_H
#define RDBE_ENGINE_SCAN_SCAN_H

#include "engine/pool/morsel_queue.h"
#include "engine/scan/deform.h"

#define MORSEL_PAGES 32

typedef struct MorselPage
{
	const uint8_t *page; /* NULL if the lane must copy it from the source */
	uint32_t block;
	int end; /* of its tuples in the morsel's lists */
} MorselPage;

/* Pages, with the tuples that the snapshot sees on those that are pinned. */
typedef struct Morsel
{
	int npages;
	int count;
	int ncopied;       /* pages that are not pinned */
	int copied_tuples; /* that the lane has found on those */
	uint64_t stamp;    /* for the source */
	MorselPage pages[MORSEL_PAGES];
	uint16_t offsets[BATCH_ROWS]; /* of each tuple in its page */
	uint16_t items[BATCH_ROWS];   /* its line pointer's number, if the scan reads ctid */
} Morsel;

/* Where the pages come from that are not pinned.  Its functions run on the lanes. */
typedef struct PageSource
{
	size_t page_size;

	/* Fills the places of those pages in an array that has one for each page of the morsel. */
	void (*copy)(const struct PageSource *source, const Morsel *morsel, uint8_t *copies);

	/* Lists the offsets of a copy's visible tuples, BATCH_ROWS at most, and returns their number.
	 */
	int (*list)(const uint8_t *copy, uint16_t *offsets);
} PageSource;

/* A batch has a column for each attribute of the layout, and then these. */
typedef enum SystemColumn
{
	COLUMN_CTID,
	COLUMN_TABLEOID,
	SYSTEM_COLUMNS
} SystemColumn;

#define CTID_TYPE ((ValueType){FORM_FIXED, 6})

/* What the host and the lanes of a scan share. */
typedef struct PageScan
{
	HeapLayout layout;
	uint32_t table_oid;
	const PageSource *source; /* may be NULL, and is if the scan reads ctid */
	MorselQueue queue;
	Morsel *morsels; /* by place in the morsel queue */
	struct ScanLane *lanes;
	int nlanes;
} PageScan;

/* Make and free the lanes' state. */
extern void page_scan_start(PageScan *scan, int nlanes, Memory *memory);
extern void page_scan_stop(PageScan *scan, Memory *memory);

/* As the "next" method of a stream. */
extern Batch *page_scan_next(PageScan *scan, int lane);

#endif
