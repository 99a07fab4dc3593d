/*
 * page_feeder.h
 *	  The host's side of a heap scan: putting pages into morsels.
 */
#ifndef RDBE_STORAGE_PAGE_FEEDER_H
#define RDBE_STORAGE_PAGE_FEEDER_H

#include "access/heapam.h"
#include "nodes/execnodes.h"

#include "engine/scan/scan.h"
#include "engine/stream/stream.h"
#include "storage/page_set.h"
#include "storage/tid_set.h"

/* Some neighbouring blocks of one range, of which the feeder reads all but those that it passes. */
typedef struct PageSpan
{
	BlockNumber end;
	PageSet passed;
	const CachedRange *range; /* has the rows of those, unless nobody wants them */
	Sieves sieves;
} PageSpan;

/* Tells a feeder which pages to read.  Only "enter" is required.  All of it runs on the host. */
typedef struct PageGuide PageGuide;
struct PageGuide
{
	/* Before the lanes are set up.  If it returns false, this run has no spans. */
	bool (*begin)(PageGuide *guide, HeapScanDesc heap, PageScan *scan, int lanes);

	/* Fills in an empty span that starts at this block. */
	void (*enter)(PageGuide *guide, BlockNumber block, PageSpan *span);

	/* Before the lanes' state is freed; and after that, if the run has come to its end. */
	void (*end)(PageGuide *guide);
	void (*complete)(PageGuide *guide, Command *command);

	/* As in a stream, but the filter is not taken. */
	void (*note_filter)(PageGuide *guide, const struct JoinFilter *filter, const int *columns);
	void (*note_cutoff)(PageGuide *guide, const Cutoff *cutoff, int column);

	bool goes_backwards; /* "begin" may ask for the last range first, and the first one last */
};

typedef struct PageNote
{
	uint64 version; /* 0 if the page was not all-visible */
	int count;      /* of the rows that the stream has of it */
} PageNote;

/*
 * A stream with a column for each attribute of the layout and each SystemColumn.  Rewinding it
 * releases all that it holds.
 */
extern Stream *page_feeder_create(Relation relation, EState *estate, HeapLayout layout,
                                  bool reads_ctid, Memory *memory);

/* Before the first run.  A restricted run has no spans. */
extern void page_feeder_guide(Stream *stream, PageGuide *guide);

/*
 * Before the first run: reads only so many blocks, for the cache and not for a snapshot.  Each that
 * is read gets a note by the end of the stream.
 */
extern void page_feeder_confine(Stream *stream, BlockNumber first, BlockNumber count,
                                PageNote *notes);

/*
 * Before each run: reads only these tuples and their later versions, or all if that is NULL.  The
 * guide hears of such a run only if a scan of the cache would have been faster.
 */
extern void page_feeder_restrict(Stream *stream, TidSet *wanted, bool misses_cache);

/* The pages that have been left to the lanes to read, in all runs. */
extern uint64 page_feeder_direct_reads(const Stream *stream);

#endif
