/*
 * interval_accumulator.c
 *	  The sum of intervals.
 *
 * Each field is summed in more bits than it has, so only the true sum can overflow.
 */
#include "engine/aggregate/accumulators.h"

#include "engine/pool/command.h"

/* The kinds of value that a sum has seen. */
enum
{
	SEEN_FINITE = 1,
	SEEN_LEAST = 2,
	SEEN_GREATEST = 4,
	SEEN_INFINITE = SEEN_LEAST | SEEN_GREATEST
};

typedef struct __attribute__((packed, may_alias)) IntervalSum
{
	int64_t seen;
	int64_t days;
	int64_t months;
	__int128 time;
} IntervalSum;

/* As PostgreSQL stores one. */
typedef struct __attribute__((packed, may_alias)) IntervalFields
{
	int64_t time;
	int32_t days;
	int32_t months;
} IntervalFields;

/* Where intervals can be infinite, these two are. */
static const IntervalFields least = {INT64_MIN, INT32_MIN, INT32_MIN};
static const IntervalFields greatest = {INT64_MAX, INT32_MAX, INT32_MAX};

ALWAYS_INLINE int
kind_of(const IntervalFields *value, bool has_infinities)
{
	if (!has_infinities)
		return SEEN_FINITE;
	return memcmp(value, &least, sizeof(least)) == 0         ? SEEN_LEAST
	       : memcmp(value, &greatest, sizeof(greatest)) == 0 ? SEEN_GREATEST
	                                                         : SEEN_FINITE;
}

ALWAYS_INLINE bool
knows_infinities(const Accumulator *accumulator)
{
	return accumulator->methods == &infinite_interval_sum_accumulator;
}

static StateShape
interval_sum_shape(const ValueType *arguments)
{
	static const ValueType words[] = {
	    {FORM_WORD, 8}, {FORM_WORD, 8}, {FORM_WORD, 8}, {FORM_WORD, 8}, {FORM_WORD, 8}};

	return (StateShape){sizeof(IntervalSum) / sizeof(Word), words, arguments[0]};
}

ALWAYS_INLINE IntervalSum *
sum_in(const Accumulator *accumulator, Row group)
{
	return (IntervalSum *) (group + accumulator->state->offset);
}

ALWAYS_INLINE void
add_sum(IntervalSum *sum, IntervalSum other)
{
	sum->seen |= other.seen;
	sum->days += other.days;
	sum->months += other.months;
	sum->time += other.time;
}

static void
update_interval_sums(const Accumulator *accumulator, const Row *groups, const Vector *arguments,
                     int count, StateArenas arenas)
{
	for (int i = 0; i < count; i++)
	{
		const IntervalFields *value = (const IntervalFields *) arguments->values[i];
		int kind = kind_of(value, knows_infinities(accumulator));

		add_sum(sum_in(accumulator, groups[i]),
		        kind == SEEN_FINITE ? (IntervalSum){kind, value->days, value->months, value->time}
		                            : (IntervalSum){kind});
	}
}

static void
combine_interval_sums(const Accumulator *accumulator, const Row *groups, const Row *others,
                      int count, StateArenas arenas)
{
	for (int i = 0; i < count; i++)
		add_sum(sum_in(accumulator, groups[i]), *sum_in(accumulator, others[i]));
}

static Vector
interval_sums(const Accumulator *accumulator, const Row *groups, const RowIndex *picks, int count,
              Arena *arena)
{
	Vector results = {ARENA_ARRAY(arena, Word, count), ARENA_ARRAY(arena, uint8_t, count)};
	IntervalFields *values = ARENA_ARRAY(arena, IntervalFields, count);

	for (int i = 0; i < count; i++)
	{
		const IntervalSum *sum = sum_in(accumulator, groups[picks[i]]);

		values[i] =
		    (IntervalFields){(int64_t) sum->time, (int32_t) sum->days, (int32_t) sum->months};
		if (values[i].time != sum->time || values[i].days != sum->days ||
		    values[i].months != sum->months ||
		    kind_of(&values[i], knows_infinities(accumulator)) != SEEN_FINITE ||
		    (sum->seen & SEEN_INFINITE) == SEEN_INFINITE)
			engine_fail(FAILURE_INTERVAL_OVERFLOW, 0);
		if (sum->seen & SEEN_INFINITE)
			values[i] = sum->seen & SEEN_LEAST ? least : greatest;
		results.nulls[i] = !sum->seen;
		results.values[i] = sum->seen ? (Word) &values[i] : 0;
	}
	return results;
}

const AccumulatorMethods interval_sum_accumulator = {
    .shape = interval_sum_shape,
    .update = update_interval_sums,
    .combine = combine_interval_sums,
    .results = interval_sums,
};

const AccumulatorMethods infinite_interval_sum_accumulator = {
    .shape = interval_sum_shape,
    .update = update_interval_sums,
    .combine = combine_interval_sums,
    .results = interval_sums,
};
