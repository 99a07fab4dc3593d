/*
 * scan.h
 *	  The engines' side of a heap scan: from pages to batches.
 */
#ifndef RDBE_ENGINE_SCAN_SCAN_H
#define RDBE_ENGINE_SCAN_SCAN_H

#include "engine/cache/range.h"
#include "engine/pool/morsel_queue.h"
#include "engine/scan/deform.h"

#define MORSEL_PAGES 32

typedef struct MorselPage
{
	const uint8_t *page; /* NULL if the lane must copy it from the source */
	uint32_t block;
	int end;          /* of its tuples in the morsel's lists */
	int count;        /* of its tuples; for a copy the lane sets this and the version */
	uint64_t version; /* for filling the cache: the LSN, or 0 if the page cannot be cached */
} MorselPage;

/*
 * Pages, with the tuples that the snapshot sees on those that are pinned.  With a cached range,
 * that has the rows of all other blocks from "first" up to "end".
 */
typedef struct Morsel
{
	int npages;
	int count;
	int ncopied;    /* pages that are not pinned */
	uint64_t stamp; /* for the source */
	const CachedRange *range;
	uint32_t first;
	uint32_t end;
	Sieves sieves;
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

	uint64_t (*version)(const uint8_t *copy);
} PageSource;

/* A batch has a column for each attribute of the layout, and then these. */
typedef enum SystemColumn
{
	COLUMN_CTID,
	COLUMN_TABLEOID,
	SYSTEM_COLUMNS
} SystemColumn;

#define CTID_TYPE ((ValueType){FORM_FIXED, 6})

/* Some rows of a cached range whose tuples are wanted after all. */
typedef struct LateFetch
{
	void *arg;
	const CachedRange *range;
	Places places; /* a list, which ascends */
	const uint8_t **tuples;
	Arena *arena; /* for copies of those */
} LateFetch;

#define MAX_FIELDS 32

/* How many rows of a field a scan has been asked for. */
typedef struct FieldUse
{
	Origin origin;
	uint64_t rows;
	uint64_t computed; /* of those, from the column */
} FieldUse;

/* What the lanes of a scan have done. */
typedef struct ScanUse
{
	uint64_t *rows; /* by attribute: the values that have been decoded */
	int nfields;
	FieldUse fields[MAX_FIELDS];
	uint64_t removed[2]; /* as in a RangeCursor */
} ScanUse;

/* What the host and the lanes of a scan share. */
typedef struct PageScan
{
	HeapLayout layout;
	uint32_t table_oid;
	const PageSource *source; /* may be NULL, and is if the scan reads ctid */
	int nfields;              /* that a cached range may have */
	const Origin *fields;
	void (*fetch_late)(void *fetch); /* on the host */
	void *fetch_arg;
	MorselQueue queue;
	Morsel *morsels; /* by place in the morsel queue */
	struct ScanLane *lanes;
	int nlanes;
} PageScan;

/* Make and free the lanes' state. */
extern void page_scan_start(PageScan *scan, int nlanes, Memory *memory);
extern void page_scan_stop(PageScan *scan, Memory *memory);

/* Adds to the counts, with no engine running. */
extern void page_scan_add_use(const PageScan *scan, ScanUse *use);

/* As the "next" method of a stream. */
extern Batch *page_scan_next(PageScan *scan, int lane);

#endif
