/*
 * accumulator.h
 *	  The running states of aggregates, kept in columns of a group's row.
 *
 * A kind of accumulator is a table of functions.  Its state is any number of columns, each of which
 * may refer to a value of any length.  The row store moves and spills those like other columns, so
 * a packed state holds no address but such a reference.  Each lane has states of its own, and a
 * group that has been spilled starts afresh, so partial states are combined in no particular order.
 */
#ifndef RDBE_ENGINE_AGGREGATE_ACCUMULATOR_H
#define RDBE_ENGINE_AGGREGATE_ACCUMULATOR_H

#include "engine/rows/rows.h"
#include "engine/types/ordering.h"

typedef struct AccumulatorMethods AccumulatorMethods;

typedef struct Accumulator
{
	const AccumulatorMethods *methods;
	int arguments;          /* which of the aggregation's lists of arguments it takes */
	Ordering ordering;      /* of its first argument, if it compares values */
	bool first_wins;        /* among values that are equal in that order */
	const RowColumn *state; /* its first column, once there is a layout */
	bool only_reads;        /* is that another accumulator's state? */
	const struct Collection *collection; /* if its state is one; that has the result's type */
	struct RunFiles *files;              /* for that, once there is an operator */

	/* If it keeps a whole row: the order of rows, and the number of their columns. */
	const struct SortOrder *row_order;
	int ncarried;
} Accumulator;

/* The types of a state's columns and of its result. */
typedef struct StateShape
{
	int ncolumns;
	const ValueType *columns;
	ValueType result;
} StateShape;

/* Where new values go: those that a state keeps, and those needed only during the call. */
typedef struct StateArenas
{
	Arena *kept;
	Arena *scratch;
	size_t *kept_bytes; /* counts what goes into the first */
	bool takes_over; /* may combine() keep the others' values, which last and are not read again? */
} StateArenas;

/* Adds row i of the arguments to groups[i], for at least one row.  No argument is NULL. */
typedef void UpdateStates(const Accumulator *accumulator, const Row *groups,
                          const Vector *arguments, int count, StateArenas arenas);

#define FEW_GROUPS 128

/* Rows that fall into a few groups, by numbers below "limit".  Two numbers may have one group. */
typedef struct FewGroups
{
	int limit;               /* 0 if there is no such numbering */
	const uint32_t *numbers; /* by row */
	const Row *groups;       /* by number, where that occurs */
	const uint16_t *sizes;   /* the rows of each number */
} FewGroups;

/* The same as UpdateStates for such rows, unless it returns false. */
typedef bool UpdateFew(const Accumulator *accumulator, FewGroups few, const Vector *arguments,
                       int count, StateArenas arenas);

struct AccumulatorMethods
{
	/* The state for arguments of these types.  It may point into them. */
	StateShape (*shape)(const ValueType *arguments);

	UpdateStates *update;

	/* A faster way where all of "groups" are one group.  Optional. */
	UpdateStates *update_one;

	/* And one where they are few.  Optional. */
	UpdateFew *update_few;

	/* Adds the state of others[i] to groups[i], copying what it keeps. */
	void (*combine)(const Accumulator *accumulator, const Row *groups, const Row *others, int count,
	                StateArenas arenas);

	/* The results of groups[picks[0]], groups[picks[1]] and so on; they may refer to the states. */
	Vector (*results)(const Accumulator *accumulator, const Row *groups, const RowIndex *picks,
	                  int count, Arena *arena);

	bool starts_null;        /* is the first column NULL in a new group?  All else starts as 0 */
	bool copies_values;      /* may a state grow by the size of an argument? */
	bool ignores_values;     /* does it matter only that the arguments are not NULL? */
	bool ignores_duplicates; /* is the result the same with DISTINCT? */

	/*
	 * Before states are spilled: makes them refer to no more than they need, and to nothing that
	 * the row store would not move.  They may refer to the arena.  Optional.
	 */
	void (*pack)(const Accumulator *accumulator, const Row *groups, int count, Arena *arena);
};

/* Sets a state's column, taking a copy of what the value refers to; in place if that fits. */
extern void state_keep_value(Row group, const RowColumn *column, Word word, StateArenas arenas);

/* combine() for a state of one column, which update() can take as one more value. */
extern void state_combine_as_value(const Accumulator *accumulator, const Row *groups,
                                   const Row *others, int count, StateArenas arenas);

/* results() for a state whose first column is the result. */
extern Vector state_first_column(const Accumulator *accumulator, const Row *groups,
                                 const RowIndex *picks, int count, Arena *arena);

#endif
