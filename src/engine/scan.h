/*
 * scan.h
 *	  The engines' side of a heap scan: from pinned pages to batches.
 */
#ifndef RDBE_ENGINE_SCAN_H
#define RDBE_ENGINE_SCAN_H

#include "engine/conveyor.h"
#include "engine/deform.h"

#define MORSEL_PAGES 32

typedef struct MorselPage
{
	const uint8_t *page;
	uint32_t block;
	int end; /* of its tuples in the morsel's lists */
} MorselPage;

/* Pinned pages, with the tuples on them that the snapshot sees. */
typedef struct Morsel
{
	int npages;
	int count;
	MorselPage pages[MORSEL_PAGES];
	uint16_t offsets[BATCH_ROWS]; /* of each tuple in its page */
	uint16_t items[BATCH_ROWS];   /* its line pointer's number, if the scan reads ctid */
} Morsel;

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
	Conveyor conveyor;
	Morsel *morsels; /* by place on the conveyor */
	struct ScanLane *lanes;
	int nlanes;
} PageScan;

/* Make and free the lanes' state. */
extern void page_scan_start(PageScan *scan, int nlanes, Memory *memory);
extern void page_scan_stop(PageScan *scan, Memory *memory);

/* As the "next" method of a stream. */
extern Batch *page_scan_next(PageScan *scan, int lane);

#endif
