/*
 * filter.h
 *	  The joinability filter: sieves out probe rows that can match nothing.
 *
 * A join offers its filter to the operators below its probe side when the plan starts, and fills it
 * in once the build side is known.  The filter is the join's own bit array if it has one, and
 * otherwise a Bloom filter.  One that removes too little switches itself off.
 *
 * Equal numerics may differ in scale, and equal char(n) values in padding.  The filter and its
 * table hold such keys in canonical form, to which join_filter_select() converts a column's values.
 */
#ifndef RDBE_ENGINE_JOIN_FILTER_H
#define RDBE_ENGINE_JOIN_FILTER_H

#include <stdatomic.h>

#include "engine/cache/code_map.h"
#include "engine/expr/expression.h"
#include "engine/functions/kernel.h"
#include "engine/join/bit_array.h"

typedef struct JoinFilter
{
	int nkeys; /* the join's first equality keys, or all */
	const ValueType *types;
	const BitArray *bits; /* at most one of these two is set */
	uint64_t *bloom;
	size_t bloom_words;            /* a power of two */
	const struct JoinTable *table; /* that has all of the keys, if one has */

	const Kernel *conversions; /* by key: from the column to it, or NULL; itself NULL if none is */
	Memory *memory;            /* for converting */

	/* Whoever takes the filter tells what is lost if the probe side starts without it. */
	double most_lookups; /* up to so many keys, a scan would use an index */
	bool is_awaited;     /* would rows be stored or grouped that it removes? */

	const struct Join *source; /* a join beneath, on the same keys, that the rows come from */

	_Atomic uint64_t tested;
	_Atomic uint64_t removed;
	atomic_bool dropped;
} JoinFilter;

/* The column that a filter can test in a key's place, or -1; and how that is converted, or NULL. */
extern int join_filter_column(const Expression *key, Kernel *conversion);

ALWAYS_INLINE Kernel
join_filter_conversion(const JoinFilter *filter, int key)
{
	return filter->conversions ? filter->conversions[key] : NULL;
}

/* Makes it an empty Bloom filter of at most "bytes". */
extern void join_filter_create_bloom(JoinFilter *filter, size_t bytes, Memory *memory);

/* Adds build rows to the Bloom filter, given their "nkeys" keys and hashes.  Any thread. */
extern void join_filter_add(JoinFilter *filter, const Vector *keys, int nkeys,
                            const uint64_t *hashes, int count);

/* Makes it pass everything, and forgets its counts.  Its memory is the caller's to free. */
extern void join_filter_clear(JoinFilter *filter);

/* Is it worth applying? */
extern bool join_filter_is_on(const JoinFilter *filter);

/* Lists the rows whose keys may match, and returns how many. */
extern int join_filter_select(const JoinFilter *filter, const Vector *keys, int count,
                              RowIndex *rows);

/* Notes that so many of "count" rows have passed, and drops a filter that does too little. */
extern void join_filter_count(JoinFilter *filter, int count, int passed);

/* Drops the rows of a batch that cannot match, if the filter is on.  The columns are the keys. */
extern void join_filter_apply(JoinFilter *filter, Batch *batch, const int *columns, CodeMap *map);

#endif
