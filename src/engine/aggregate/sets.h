/*
 * sets.h
 *	  Grouping sets: forming the groups of every set from the groups by all keys.
 *
 * Both have rows of one layout.  The number of the set is among the keys, so the groups of all sets
 * share one grouping, and a set that is listed twice has its groups twice.
 */
#ifndef RDBE_ENGINE_AGGREGATE_SETS_H
#define RDBE_ENGINE_AGGREGATE_SETS_H

#include "engine/aggregate/grouping.h"

/* What a set makes of a key or a carried column. */
typedef struct SetColumn
{
	enum
	{
		SET_KEEPS,
		SET_NULL,
		SET_CONSTANT
	} kind;
	int32_t constant;
} SetColumn;

typedef struct GroupingSets
{
	int count; /* 0 for a plain GROUP BY */
	int nkeys;
	int ncarried;
	const SetColumn *columns; /* for each set in turn: its keys, then its carried columns */
} GroupingSets;

/* Makes the group of each set that keeps no column, which an empty input has too.  Host only. */
extern void sets_make_totals(const GroupingSets *sets, Grouping *coarse, Memory *memory);

/*
 * Adds each group of "fine", after its last row, to a group of each set, and clears "fine".  Keys
 * and carried columns that follow those which the sets describe are kept.  Host only.
 */
extern void sets_spread(const GroupingSets *sets, Grouping *fine, Grouping *coarse,
                        Command *command, Memory *memory);

#endif
