/*
 * page_feeder.h
 *	  The host's side of a heap scan: pinning pages and deciding visibility.
 */
#ifndef RDBE_EXECUTOR_PAGE_FEEDER_H
#define RDBE_EXECUTOR_PAGE_FEEDER_H

#include "nodes/execnodes.h"

#include "engine/scan.h"
#include "engine/stream.h"

/*
 * A stream with a column for each attribute of the layout and each SystemColumn.  Rewinding it
 * releases all that it holds.
 */
extern Stream *page_feeder_create(Relation relation, EState *estate, HeapLayout layout,
                                  bool reads_ctid, Memory *memory);

#endif
