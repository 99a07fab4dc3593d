/*
 * ties.h
 *	  Sorting the rows whose words have the same key bits.
 *
 * Each function is given as many spare words to work in as it has rows.
 */
#ifndef RDBE_ENGINE_SORT_TIES_H
#define RDBE_ENGINE_SORT_TIES_H

#include "engine/sort/arrangement.h"

#define ALL_LANES (-1) /* for the host only */

/* Sorts each tie within a range of sorted words, which begins and ends between ties. */
extern void ties_refine(Arrangement *arrangement, uint64_t first, uint64_t count, uint64_t *spare,
                        int lane);

/* Sorts words that have no key bits yet, as one tie.  Host only. */
extern void ties_sort_all(Arrangement *arrangement, uint64_t *spare);

/* Makes the order exact, if hints have put any two rows the wrong way round.  Host only. */
extern void ties_check_hints(Arrangement *arrangement, uint64_t *spare);

#endif
