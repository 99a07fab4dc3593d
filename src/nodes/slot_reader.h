/*
 * slot_reader.h
 *	  Reading a stock plan into batches.
 */
#ifndef RDBE_NODES_SLOT_READER_H
#define RDBE_NODES_SLOT_READER_H

#include "nodes/execnodes.h"

#include "engine/stream/stream.h"

/* Only the wanted columns, numbered from 0, may be read. */
extern Stream *slot_reader_create(PlanState *plan, Bitmapset *wanted, Memory *memory);

#endif
