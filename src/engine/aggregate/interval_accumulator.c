/*
 * interval_accumulator.c
 *	  The sum of finite intervals.
 *
 * Each field is summed in more bits than it has, so only the true sum can overflow.
 */
#include "engine/aggregate/accumulators.h"

#include "engine/pool/command.h"

typedef struct __attribute__((packed, may_alias)) IntervalSum
{
	int64_t count;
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
	sum->count += other.count;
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

		add_sum(sum_in(accumulator, groups[i]),
		        (IntervalSum){1, value->days, value->months, value->time});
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
		    values[i].months != sum->months)
			engine_fail(FAILURE_INTERVAL_OVERFLOW, 0);
		results.nulls[i] = !sum->count;
		results.values[i] = sum->count ? (Word) &values[i] : 0;
	}
	return results;
}

const AccumulatorMethods interval_sum_accumulator = {
    .shape = interval_sum_shape,
    .update = update_interval_sums,
    .combine = combine_interval_sums,
    .results = interval_sums,
};
