/*
 * lookups.h
 *	  Looking a join's keys up in an index, if there turn out to be few.
 */
#ifndef RDBE_NODES_SCAN_LOOKUPS_H
#define RDBE_NODES_SCAN_LOOKUPS_H

#include "nodes/node.h"

typedef struct LookupReport
{
	Oid index;   /* the last one used, or InvalidOid */
	uint64 keys; /* looked up in all runs */
} LookupReport;

/* The stream of a page feeder, which gets only the tuples that a joinability filter may pass. */
extern Stream *lookups_create(EngineNode *scan, Stream *feeder, const Bitmapset *attributes,
                              bool reads_ctid);

extern LookupReport lookups_report(const Stream *lookups);

#endif
