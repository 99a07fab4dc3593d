/*
 * direct_read.h
 *	  Letting the lanes read a large table's pages from its files.
 */
#ifndef RDBE_STORAGE_DIRECT_READ_H
#define RDBE_STORAGE_DIRECT_READ_H

#include "access/heapam.h"

#include "engine/scan/scan.h"

/* A page of the visibility map, and now and then a page of the table. */
#define DIRECT_READ_PINS 2

typedef struct DirectReader DirectReader;

extern void direct_read_init(void);

/* NULL if the scan cannot have a reader.  Resetting the current context closes its file. */
extern DirectReader *direct_reader_begin(HeapScanDesc scan);
extern void direct_reader_end(DirectReader *reader);

extern PageSource *direct_reader_source(DirectReader *reader);

/*
 * May a lane read this block?  If so, it is counted as read, the stamp is for the morsel that has
 * it as its first such page, and the block must be given back when the lane is done.
 */
extern bool direct_reader_take(DirectReader *reader, BlockNumber block, uint64 *stamp);
extern void direct_reader_give_back(DirectReader *reader);

#endif
