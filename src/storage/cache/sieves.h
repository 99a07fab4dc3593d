/*
 * sieves.h
 *	  What a scan's conditions, filters and cut-off say about the words of a cached range.
 */
#ifndef RDBE_STORAGE_CACHE_SIEVES_H
#define RDBE_STORAGE_CACHE_SIEVES_H

#include "nodes/pg_list.h"

#include "engine/cache/range.h"
#include "engine/expr/expression.h"
#include "engine/scan/deform.h"
#include "engine/stream/stream.h"

typedef struct ScanBounds
{
	HeapLayout layout;
	List *conditions;
	const Expression *compiled;
	List *outputs;

	List *filters;
	const Cutoff *cutoff;
	int cutoff_column;

	bool is_analyzed;
	bool is_safe; /* can nothing fail that the scan computes? */
	List *comparisons;
} ScanBounds;

/* The planner has no compiled conditions, and so knows only the constants that are given as such.
 */
extern ScanBounds *bounds_create(HeapLayout layout, List *conditions, const Expression *compiled,
                                 List *outputs);

extern void bounds_add_filter(ScanBounds *bounds, const struct JoinFilter *filter,
                              const int *columns);

/* Before each run. */
extern void bounds_rewind(ScanBounds *bounds);

typedef enum Sieving
{
	SOME_MAY_PASS,
	NONE_MEETS_CONDITIONS,
	NONE_IS_NEEDED /* by a join or a sort */
} Sieving;

/* Sets the sieves for a range with these columns, unless no row can pass. */
extern Sieving bounds_sieves(ScanBounds *bounds, const CachedColumn *columns, Sieves *sieves);

#endif
