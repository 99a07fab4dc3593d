/*
 * cutoff.h
 *	  Dropping the rows that a top-N sort will not need.
 */
#ifndef RDBE_ENGINE_SORT_CUTOFF_H
#define RDBE_ENGINE_SORT_CUTOFF_H

#include "engine/sort/normal.h"

/*
 * Keeps the rows of a batch that may sort before a stored row.  It fetches each key only for the
 * rows that tie on the keys before it.
 */
extern void cutoff_filter(const NormalOrder *normal, const uint8_t *cutoff, Batch *batch);

/* What a scan can use of such a row, which is NULL while there is none yet. */
extern Cutoff cutoff_of(const NormalOrder *normal, const uint8_t *row);

#endif
