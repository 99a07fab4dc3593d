/*
 * accumulator.h
 *	  The running states of aggregates, kept in columns of a group's row.
 */
#ifndef RDBE_ENGINE_AGGREGATE_ACCUMULATOR_H
#define RDBE_ENGINE_AGGREGATE_ACCUMULATOR_H

#include "engine/ordering.h"
#include "engine/rows.h"

/* Other aggregates are expressions over these. */
typedef enum AccumulatorKind
{
	ACCUMULATE_COUNT,
	ACCUMULATE_INTEGER_SUM, /* in 64 bits, of smaller integers */
	ACCUMULATE_DECIMAL_SUM,
	ACCUMULATE_SPREAD, /* of decimals: count * sum of squares - square of sum */
	ACCUMULATE_MIN,
	ACCUMULATE_MAX,
	ACCUMULATE_FLOAT_SUM, /* this and the rest are of float8 */
	ACCUMULATE_MEAN,
	ACCUMULATE_VAR_POP,
	ACCUMULATE_VAR_SAMP,
	ACCUMULATE_STDDEV_POP,
	ACCUMULATE_STDDEV_SAMP
} AccumulatorKind;

#define MAX_STATE_COLUMNS 6

typedef struct Accumulator
{
	AccumulatorKind kind;
	int argument;           /* which of the aggregation's arguments it takes */
	Ordering ordering;      /* for min and max */
	bool first_wins;        /* among equal values, for min and max */
	const RowColumn *state; /* its first column, once there is a layout */
} Accumulator;

/* Where new values go: those that a state keeps, and those needed only during the call. */
typedef struct StateArenas
{
	Arena *kept;
	Arena *scratch;
	size_t *kept_bytes; /* counts what goes into the first */
} StateArenas;

/* Gives the types of the state's columns, of which the first is the result's, and their number. */
extern int accumulator_columns(AccumulatorKind kind, ValueType argument, ValueType *types);

/* Is the state's first column NULL in a new group?  All else starts as 0. */
extern bool accumulator_starts_null(AccumulatorKind kind);

/* Adds values[i], which is not NULL, to groups[i].  A count needs no values. */
extern void accumulator_update(const Accumulator *accumulator, const Row *groups,
                               const Word *values, int count, StateArenas arenas);

/* The same where all of "groups" are one group, and there is at least one value. */
extern void accumulator_update_one(const Accumulator *accumulator, const Row *groups,
                                   const Word *values, int count, StateArenas arenas);

/* Adds the state of others[i] to groups[i]. */
extern void accumulator_combine(const Accumulator *accumulator, const Row *groups,
                                const Row *others, int count, StateArenas arenas);

/* The results of groups[picks[0]], groups[picks[1]] and so on. */
extern Vector accumulator_results(const Accumulator *accumulator, const Row *groups,
                                  const RowIndex *picks, int count, Arena *arena);

#endif
