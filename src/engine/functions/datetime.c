/*
 * datetime.c
 *	  Kernels for the arithmetic and the casts of dates, times, timestamps and intervals.
 */
#include "engine/functions/functions.h"

#include <math.h>

#include "engine/functions/calendar.h"
#include "engine/functions/conversions.h"
#include "engine/functions/dictionary.h"

ALWAYS_INLINE bool
add_days(Operands in, Word *out)
{
	*out = in.a + (in.option < 0 ? -in.b : in.b);
	return day_is_ordinary(in.a) & day_is_ordinary(*out);
}
BRANCHLESS_KERNEL(date_add_days, add_days)

ALWAYS_INLINE bool
subtract_dates(Operands in, Word *out)
{
	*out = in.a - in.b;
	return day_is_ordinary(in.a) & day_is_ordinary(in.b);
}
BRANCHLESS_KERNEL(date_difference, subtract_dates)

ALWAYS_INLINE bool
finite_midnight(Operands in, Word *out)
{
	*out = (Word) ((uint64_t) in.a * MICROS_PER_DAY);
	return day_is_ordinary(in.a);
}

ALWAYS_INLINE bool
midnight(Operands in, Word *out)
{
	if (in.a != INT32_MIN && in.a != INT32_MAX)
		return finite_midnight(in, out);
	*out = in.a < 0 ? INT64_MIN : INT64_MAX;
	return true;
}
VECTOR_KERNEL(date_to_timestamp, finite_midnight, midnight)

ALWAYS_INLINE bool
add_time(Operands in, Word *out)
{
	if (!finite_midnight(in, out))
		return false;
	*out += in.b;
	return true;
}
ROW_KERNEL(date_add_time, add_time)

ALWAYS_INLINE bool
to_local(Operands in, Word *out)
{
	return zone_to_local(in.context, in.a, out) || timestamp_is_infinite(in.a);
}
ROW_KERNEL(timestamp_to_local, to_local)

ALWAYS_INLINE bool
from_local(Operands in, Word *out)
{
	return zone_from_local(in.context, in.a, out) || timestamp_is_infinite(in.a);
}
ROW_KERNEL(timestamp_from_local, from_local)

ALWAYS_INLINE bool
change_zone(Operands in, Word *out)
{
	in.a = in.b;
	return in.option > 0 ? to_local(in, out) : from_local(in, out);
}

void
timestamp_at_zone(Call *call)
{
	call_with_entries(call, 0, change_zone);
}

ALWAYS_INLINE bool
change_offset(Operands in, Word *out)
{
	Duration offset = duration_of(in.a);

	if (offset.months || offset.days || offset.time <= -MICROS_PER_DAY ||
	    offset.time >= MICROS_PER_DAY || !timestamp_is_ordinary(in.b))
		return false;
	*out = in.b + in.option * (offset.time - offset.time % MICROS_PER_SECOND);
	return true;
}
ROW_KERNEL(timestamp_at_offset, change_offset)

ALWAYS_INLINE bool
from_epoch(Operands in, Word *out)
{
	double seconds = word_to_double(in.a) + UNIX_EPOCH_DAY * 86400.0;

	return fabs(seconds) < 9e12 && timestamp_is_ordinary(*out = (Word) rint(seconds * 1e6));
}
ROW_KERNEL(timestamp_from_epoch, from_epoch)

ALWAYS_INLINE bool
make_date(Operands in, Word *out)
{
	return day_from_civil((Civil){(int32_t) in.a, (int32_t) in.b, (int32_t) in.c}, out);
}
ROW_KERNEL(date_from_fields, make_date)

/* The operands are the width of the bins, a timestamp, and the start of some bin. */
ALWAYS_INLINE bool
start_of_bin(Operands in, Word *out)
{
	Duration stride = duration_of(in.a);

	if (stride.months || !duration_is_ordinary(stride) || !timestamp_is_ordinary(in.b) ||
	    !timestamp_is_ordinary(in.c))
		return false;

	int64_t width = stride.days * MICROS_PER_DAY + stride.time;

	if (width <= 0)
		return false;

	int64_t excess = (in.b - in.c) % width;

	return timestamp_is_ordinary(*out = in.b - excess - (excess < 0 ? width : 0));
}
ROW_KERNEL(timestamp_bin, start_of_bin)

ALWAYS_INLINE bool
start_of_bin_from_day(Operands in, Word *out)
{
	in.c = in.option * MICROS_PER_DAY;
	return start_of_bin(in, out);
}
ROW_KERNEL(timestamp_bin_from_day, start_of_bin_from_day)

ALWAYS_INLINE bool
local_midnight(Operands in, Word *out)
{
	return midnight(in, &in.a) && from_local(in, out);
}
ROW_KERNEL(date_from_local, local_midnight)

ALWAYS_INLINE bool
to_date(Operands in, Word *out)
{
	if (!zone_to_local(in.context, in.a, out))
		return false;
	*out = day_of(*out);
	return true;
}
ROW_KERNEL(timestamp_to_date, to_date)

ALWAYS_INLINE bool
to_time(Operands in, Word *out)
{
	if (!zone_to_local(in.context, in.a, out))
		return false;
	*out = time_of(*out);
	return true;
}
ROW_KERNEL(timestamp_to_time, to_time)

/* The second operand, negated if the option says so. */
ALWAYS_INLINE bool
signed_duration(Operands in, Duration *duration)
{
	Duration given = duration_of(in.b);

	if (!duration_is_ordinary(given))
		return false;
	*duration =
	    (Duration){given.time * in.option, given.days * in.option, given.months * in.option};
	return true;
}

/* Moves an instant by months of the local calendar, to the month's last day if it is too short. */
static bool
add_months(const Zone *zone, int32_t months, int64_t *instant)
{
	int64_t local;

	if (!zone_to_local(zone, *instant, &local))
		return false;

	Civil civil = civil_of(day_of(local));
	int32_t target = civil.year * 12 + civil.month - 1 + months;

	if (target < 12)
		return false;

	int32_t day = LESSER(month_start(target / 12, target % 12 + 1) + civil.day,
	                     month_start(target / 12, target % 12 + 2)) -
	              1;

	return zone_from_local(zone, day * MICROS_PER_DAY + time_of(local), instant);
}

ALWAYS_INLINE bool
add_to_timestamp(Operands in, Word *out)
{
	const Zone *zone = in.context;
	Duration duration;
	int64_t local;

	if (!timestamp_is_ordinary(in.a) || !signed_duration(in, &duration) ||
	    (duration.months && !add_months(zone, duration.months, &in.a)))
		return false;
	if (duration.days && !(zone_to_local(zone, in.a, &local) &&
	                       zone_from_local(zone, local + duration.days * MICROS_PER_DAY, &in.a)))
		return false;
	return timestamp_is_ordinary(*out = in.a + duration.time);
}
ROW_KERNEL(timestamp_add_interval, add_to_timestamp)

ALWAYS_INLINE bool
subtract_timestamps(Operands in, Word *out)
{
	if (!timestamp_is_ordinary(in.a) || !timestamp_is_ordinary(in.b))
		return false;

	int64_t difference = in.a - in.b;

	return store_duration(
	    (Duration){difference % MICROS_PER_DAY, (int32_t) (difference / MICROS_PER_DAY), 0},
	    in.arena, out);
}
ROW_KERNEL(timestamp_difference, subtract_timestamps)

ALWAYS_INLINE bool
add_to_time(Operands in, Word *out)
{
	Duration duration;

	if (!signed_duration(in, &duration))
		return false;
	*out = (in.a + duration.time) % MICROS_PER_DAY;
	*out += *out < 0 ? MICROS_PER_DAY : 0;
	return true;
}
ROW_KERNEL(time_add_interval, add_to_time)

ALWAYS_INLINE bool
subtract_times(Operands in, Word *out)
{
	return store_duration((Duration){in.a - in.b, 0, 0}, in.arena, out);
}
ROW_KERNEL(time_difference, subtract_times)

/* Intervals compare by their length, at 30 days to the month. */
ALWAYS_INLINE __int128
length_of(Word word)
{
	Duration duration = duration_of(word);

	return (__int128) (duration.months * INT64_C(30) + duration.days) * MICROS_PER_DAY +
	       duration.time;
}

ALWAYS_INLINE bool
compare_intervals(Operands in, Word *out)
{
	__int128 a = length_of(in.a), b = length_of(in.b);

	*out = outcome(in.option, (a < b), (a > b));
	return true;
}
ROW_KERNEL(interval_compare, compare_intervals)

ALWAYS_INLINE bool
canonical_interval(Operands in, Word *out)
{
	__int128 length = length_of(in.a);

	*out = (Word) memcpy(arena_alloc(in.arena, sizeof(length)), &length, sizeof(length));
	return true;
}
ROW_KERNEL(interval_canonical, canonical_interval)

ALWAYS_INLINE bool
add_intervals(Operands in, Word *out)
{
	Duration a = duration_of(in.a), b;

	return duration_is_ordinary(a) && signed_duration(in, &b) &&
	       store_duration((Duration){a.time + b.time, a.days + b.days, a.months + b.months},
	                      in.arena, out);
}
ROW_KERNEL(interval_add, add_intervals)

ALWAYS_INLINE bool
negate_interval(Operands in, Word *out)
{
	Duration negated;

	return signed_duration((Operands){.b = in.a, .option = -1}, &negated) &&
	       store_duration(negated, in.arena, out);
}
ROW_KERNEL(interval_negate, negate_interval)
