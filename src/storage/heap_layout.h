/*
 * heap_layout.h
 *	  Describing a table's tuples to the engines.
 */
#ifndef RDBE_STORAGE_HEAP_LAYOUT_H
#define RDBE_STORAGE_HEAP_LAYOUT_H

#include "access/tupdesc.h"
#include "nodes/bitmapset.h"
#include "utils/relcache.h"

#include "engine/scan/deform.h"

/* Can the engines find the attributes in this table's tuples? */
extern bool is_readable_heap(Relation relation);

/* The wanted attributes are numbered from 0. */
extern HeapLayout heap_layout(TupleDesc desc, const Bitmapset *wanted);

/* The bytes that a tuple would hold for an attribute's default, if it was added with one. */
extern Bytes missing_value(TupleDesc desc, int index);

#endif
