/*
 * page_feeder.h
 *	  The host's side of a heap scan: putting pages into morsels.
 */
#ifndef RDBE_STORAGE_PAGE_FEEDER_H
#define RDBE_STORAGE_PAGE_FEEDER_H

#include "nodes/execnodes.h"

#include "engine/scan/scan.h"
#include "engine/stream/stream.h"
#include "storage/tid_set.h"

/*
 * A stream with a column for each attribute of the layout and each SystemColumn.  Rewinding it
 * releases all that it holds.
 */
extern Stream *page_feeder_create(Relation relation, EState *estate, HeapLayout layout,
                                  bool reads_ctid, Memory *memory);

/* Before each run: reads only these tuples and their later versions, or all if that is NULL. */
extern void page_feeder_restrict(Stream *stream, TidSet *wanted);

/* The pages that have been left to the lanes to read, in all runs. */
extern uint64 page_feeder_direct_reads(const Stream *stream);

#endif
