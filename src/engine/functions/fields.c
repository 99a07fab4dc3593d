/*
 * fields.c
 *	  Kernels for extract, date_part and date_trunc.
 *
 * The context of a kernel for timestamps is a Zone if they are of type timestamptz.
 */
#include "engine/functions/wide.h"

#include "engine/functions/calendar.h"
#include "engine/functions/conversions.h"
#include "engine/functions/dictionary.h"

/* For UNIT_DAY and what follows it, but for the epoch. */
ALWAYS_INLINE int32_t
day_field(Unit unit, int32_t day)
{
	switch (unit)
	{
		case UNIT_WEEK:
			return (day_of_year(thursday_of(day)) + 6) / 7;
		case UNIT_MONTH:
			return civil_of(day).month;
		case UNIT_QUARTER:
			return (civil_of(day).month + 2) / 3;
		case UNIT_YEAR:
			return civil_of(day).year;
		case UNIT_DECADE:
			return civil_of(day).year / 10;
		case UNIT_CENTURY:
			return (civil_of(day).year + 99) / 100;
		case UNIT_MILLENNIUM:
			return (civil_of(day).year + 999) / 1000;
		case UNIT_ISO_YEAR:
			return civil_of(thursday_of(day)).year;
		case UNIT_DAY_OF_WEEK:
			return weekday_of(day + 1);
		case UNIT_ISO_DAY_OF_WEEK:
			return weekday_of(day) + 1;
		case UNIT_DAY_OF_YEAR:
			return day_of_year(day);
		default:
			return civil_of(day).day;
	}
}

ALWAYS_INLINE bool
year_of_date(Operands in, Word *out)
{
	*out = decimal_small(day_field(UNIT_YEAR, (int32_t) in.b), 0);
	return day_is_ordinary(in.b);
}
VECTOR_LOOP(years_of_dates, year_of_date)

ALWAYS_INLINE bool
month_of_date(Operands in, Word *out)
{
	*out = decimal_small(day_field(UNIT_MONTH, (int32_t) in.b), 0);
	return day_is_ordinary(in.b);
}
VECTOR_LOOP(months_of_dates, month_of_date)

static bool
date_extract_quickly(const Call *call)
{
	return call->option == UNIT_YEAR ? years_of_dates(call)
	                                 : call->option == UNIT_MONTH && months_of_dates(call);
}

ALWAYS_INLINE bool
field_of_date(Operands in, Word *out)
{
	if (!day_is_ordinary(in.b))
		return false;
	*out = decimal_small(in.option == UNIT_EPOCH
	                         ? (in.b - UNIX_EPOCH_DAY) * (MICROS_PER_DAY / MICROS_PER_SECOND)
	                         : day_field(in.option, (int32_t) in.b),
	                     0);
	return true;
}
TWO_PASS_KERNEL(date_extract, field_of_date)

/* A field of a timestamp, in microseconds for the units that have a fraction. */
ALWAYS_INLINE bool
timestamp_field(Operands in, int64_t *field)
{
	int64_t local;

	if (!zone_to_local(in.option == UNIT_EPOCH ? NULL : in.context, in.b, &local))
		return false;
	if (in.option == UNIT_EPOCH)
		*field = local - UNIX_EPOCH_DAY * MICROS_PER_DAY;
	else if (in.option >= UNIT_DAY)
		*field = day_field(in.option, day_of(local));
	else if (in.option == UNIT_HOUR)
		*field = time_of(local) / MICROS_PER_HOUR;
	else if (in.option == UNIT_MINUTE)
		*field = time_of(local) / MICROS_PER_MINUTE % 60;
	else
		*field = time_of(local) % MICROS_PER_MINUTE;
	return true;
}

ALWAYS_INLINE Word
numeric_of_field(Unit unit, Wide field, Arena *arena)
{
	return wide_word(field,
	                 unit == UNIT_MILLISECOND                    ? 3
	                 : unit == UNIT_SECOND || unit == UNIT_EPOCH ? 6
	                                                             : 0,
	                 arena);
}

/* Seconds and their fraction become floats separately, which shows in the last bit. */
ALWAYS_INLINE Word
float_of_field(Unit unit, int64_t field)
{
	double seconds = (double) (field / MICROS_PER_SECOND);
	double micros = (double) (field % MICROS_PER_SECOND);

	return word_from_double(unit == UNIT_EPOCH         ? (double) field / 1e6
	                        : unit == UNIT_SECOND      ? seconds + micros / 1e6
	                        : unit == UNIT_MILLISECOND ? seconds * 1e3 + micros / 1e3
	                                                   : (double) field);
}

ALWAYS_INLINE bool
numeric_field(Operands in, Word *out)
{
	if (!timestamp_field(in, out))
		return false;
	*out = numeric_of_field(in.option, *out, in.arena);
	return true;
}
ROW_KERNEL(timestamp_extract, numeric_field)

ALWAYS_INLINE bool
float_field(Operands in, Word *out)
{
	if (!timestamp_field(in, out))
		return false;
	*out = float_of_field(in.option, *out);
	return true;
}
ROW_KERNEL(timestamp_extract_float, float_field)

/* A field of an interval other than its epoch, in microseconds for the units with a fraction. */
ALWAYS_INLINE int64_t
duration_field(Unit unit, Duration duration)
{
	switch (unit)
	{
		case UNIT_MINUTE:
			return duration.time / MICROS_PER_MINUTE % 60;
		case UNIT_HOUR:
			return duration.time / MICROS_PER_HOUR;
		case UNIT_DAY:
			return duration.days;
		case UNIT_MONTH:
			return duration.months % 12;
		case UNIT_YEAR:
			return duration.months / 12;
		case UNIT_DECADE:
			return duration.months / 120;
		case UNIT_CENTURY:
			return duration.months / 1200;
		case UNIT_MILLENNIUM:
			return duration.months / 12000;
		default:
			return duration.time % MICROS_PER_MINUTE;
	}
}

/* For the epoch of an interval, a year has 365.25 days and a month 30. */
#define SECONDS_PER_YEAR INT64_C(31557600)
#define SECONDS_PER_MONTH INT64_C(2592000)
#define SECONDS_PER_DAY INT64_C(86400)

ALWAYS_INLINE bool
numeric_interval_field(Operands in, Word *out)
{
	Duration duration = duration_of(in.b);
	Wide seconds = duration.months / 12 * SECONDS_PER_YEAR +
	               duration.months % 12 * SECONDS_PER_MONTH + duration.days * SECONDS_PER_DAY;

	*out = numeric_of_field(in.option,
	                        in.option == UNIT_EPOCH ? seconds * MICROS_PER_SECOND + duration.time
	                                                : duration_field(in.option, duration),
	                        in.arena);
	return duration_is_ordinary(duration);
}
ROW_KERNEL(interval_extract, numeric_interval_field)

ALWAYS_INLINE bool
float_interval_field(Operands in, Word *out)
{
	Duration duration = duration_of(in.b);

	*out = in.option != UNIT_EPOCH
	           ? float_of_field(in.option, duration_field(in.option, duration))
	           : word_from_double((double) duration.time / 1e6 +
	                              (double) (duration.months / 12 * SECONDS_PER_YEAR) +
	                              (double) (duration.months % 12 * SECONDS_PER_MONTH) +
	                              (double) (duration.days * SECONDS_PER_DAY));
	return duration_is_ordinary(duration);
}
ROW_KERNEL(interval_extract_float, float_interval_field)

/* The first day of the unit, from UNIT_DAY to UNIT_MILLENNIUM, that a day is in. */
ALWAYS_INLINE int32_t
first_day(Unit unit, int32_t day)
{
	switch (unit)
	{
		case UNIT_DAY:
			return day;
		case UNIT_WEEK:
			return day - weekday_of(day);
		case UNIT_MONTH:
			return day - civil_of(day).day + 1;
		case UNIT_QUARTER:
			return month_start(civil_of(day).year, 3 * day_field(UNIT_QUARTER, day) - 2);
		case UNIT_YEAR:
			return month_start(civil_of(day).year, 1);
		case UNIT_DECADE:
			return month_start(10 * day_field(UNIT_DECADE, day), 1);
		case UNIT_CENTURY:
			return month_start(100 * day_field(UNIT_CENTURY, day) - 99, 1);
		default:
			return month_start(1000 * day_field(UNIT_MILLENNIUM, day) - 999, 1);
	}
}

/* day_of() for vector units, which divide only floats.  A day is 2^13 * 10546875 microseconds. */
ALWAYS_INLINE int32_t
day_by_floats(int64_t timestamp)
{
	uint64_t ticks =
	    ((uint64_t) timestamp - (uint64_t) (FIRST_ORDINARY_DAY * MICROS_PER_DAY)) >> 13;
	double exact = word_to_double(word_from_double(0x1p52) | (Word) ticks) - 0x1p52;

	return (int32_t) (exact / (MICROS_PER_DAY >> 13)) + FIRST_ORDINARY_DAY;
}

/* Truncates local times that are "offset" ahead of their instants, in place if need be. */
ALWAYS_INLINE bool
truncate_all(Unit unit, const Word *in, int64_t offset, int count, Word *out)
{
	Word odd = 0;

#pragma GCC ivdep
	for (int i = 0; i < count; i++)
	{
		int64_t local = (int64_t) ((uint64_t) in[i] + (uint64_t) offset);

		odd |= !timestamp_is_ordinary(local);
		out[i] =
		    (Word) ((uint64_t) (int64_t) first_day(unit, day_by_floats(local)) * MICROS_PER_DAY -
		            (uint64_t) offset);
	}
	return !odd;
}

VECTORIZED static bool
truncate_to_common_unit(Unit unit, const Word *in, int64_t offset, int count, Word *out)
{
	return unit == UNIT_DAY     ? truncate_all(UNIT_DAY, in, offset, count, out)
	       : unit == UNIT_MONTH ? truncate_all(UNIT_MONTH, in, offset, count, out)
	                            : truncate_all(UNIT_YEAR, in, offset, count, out);
}

/* Where the zone's clocks change, the lookups get loops of their own around the vector loop. */
static bool
timestamp_truncate_quickly(const Call *call)
{
	const Zone *zone = call->context;
	Word *out = call->out;
	int count = call->count;

	if (call->option != UNIT_DAY && call->option != UNIT_MONTH && call->option != UNIT_YEAR)
		return false;
	if (!zone || zone->is_fixed)
		return truncate_to_common_unit(call->option, call->args[1].values,
		                               zone ? zone->spans->offset : 0, count, out);

	const Zone table = *zone;
	bool done = true;

	for (int i = 0; i < count && done; i++)
		done = zone_to_local(&table, call->args[1].values[i], &out[i]);
	done = done && truncate_to_common_unit(call->option, out, 0, count, out);
	for (int i = 0; i < count && done; i++)
		done = zone_from_local(&table, out[i], &out[i]);
	return done;
}

/* Truncating to less than a day keeps the offset that the zone had. */
ALWAYS_INLINE bool
truncate_timestamp(Operands in, Word *out)
{
	int64_t local;

	if (!zone_to_local(in.context, in.b, &local))
		return false;
	if (in.option >= UNIT_DAY)
		return zone_from_local(in.context, first_day(in.option, day_of(local)) * MICROS_PER_DAY,
		                       out);

	uint64_t time = (uint64_t) time_of(local);

	*out = in.b - (int64_t) (in.option == UNIT_HOUR          ? time % MICROS_PER_HOUR
	                         : in.option == UNIT_MINUTE      ? time % MICROS_PER_MINUTE
	                         : in.option == UNIT_SECOND      ? time % MICROS_PER_SECOND
	                         : in.option == UNIT_MILLISECOND ? time % 1000
	                                                         : 0);
	return true;
}
TWO_PASS_KERNEL(timestamp_truncate, truncate_timestamp)

void
timestamp_truncate_in_zone(Call *call)
{
	call_with_entries(call, 2, truncate_timestamp);
}
