/*
 * calendar.h
 *	  The Gregorian calendar and time zones.
 *
 * Dates count days and timestamps microseconds from the start of 2000.  The engines take the
 * ordinary ones, from the year 1 to shortly before the last timestamp.  The conversions are
 * those of Neri and Schneider, "Euclidean affine functions and their application to calendar
 * algorithms" (2022): years begin on March 1, and everything is unsigned and free of branches.
 */
#ifndef RDBE_ENGINE_FUNCTIONS_CALENDAR_H
#define RDBE_ENGINE_FUNCTIONS_CALENDAR_H

#include "engine/vector/value.h"

#define MICROS_PER_SECOND INT64_C(1000000)
#define MICROS_PER_MINUTE (60 * MICROS_PER_SECOND)
#define MICROS_PER_HOUR (60 * MICROS_PER_MINUTE)
#define MICROS_PER_DAY (24 * MICROS_PER_HOUR)

#define FIRST_ORDINARY_DAY (-730119)
#define END_ORDINARY_DAY 100000000
#define UNIX_EPOCH_DAY (-10957)

/* The calendar's arithmetic starts on March 1 of the year -400. */
#define ORIGIN_YEARS 400
#define ORIGIN_DAYS 876522

ALWAYS_INLINE bool
day_is_ordinary(int64_t day)
{
	return (day >= FIRST_ORDINARY_DAY) & (day < END_ORDINARY_DAY);
}

ALWAYS_INLINE bool
timestamp_is_ordinary(int64_t timestamp)
{
	return (timestamp >= FIRST_ORDINARY_DAY * MICROS_PER_DAY) &
	       (timestamp < END_ORDINARY_DAY * MICROS_PER_DAY);
}

ALWAYS_INLINE bool
timestamp_is_infinite(int64_t timestamp)
{
	return timestamp == INT64_MIN || timestamp == INT64_MAX;
}

/* The day of an ordinary timestamp. */
ALWAYS_INLINE int32_t
day_of(int64_t timestamp)
{
	return (int32_t) ((uint64_t) (timestamp - FIRST_ORDINARY_DAY * MICROS_PER_DAY) /
	                  MICROS_PER_DAY) +
	       FIRST_ORDINARY_DAY;
}

ALWAYS_INLINE int64_t
time_of(int64_t timestamp)
{
	return timestamp - day_of(timestamp) * MICROS_PER_DAY;
}

typedef struct Civil
{
	int32_t year, month, day;
} Civil;

ALWAYS_INLINE Civil
civil_of(int32_t day)
{
	uint32_t quarters = 4 * ((uint32_t) day + ORIGIN_DAYS) + 3;
	uint32_t in_century = quarters % 146097 | 3;
	uint32_t in_year = in_century % 1461 / 4;
	uint32_t in_months = 2141 * in_year + 197913;
	uint32_t next_year = in_year >= 306;

	return (Civil){(int32_t) (quarters / 146097 * 100 + in_century / 1461 + next_year) -
	                   ORIGIN_YEARS,
	               (int32_t) ((in_months >> 16) - 12 * next_year),
	               (int32_t) ((in_months & 0xFFFF) / 2141 + 1)};
}

/* The first day of a month, from 1 to 13, in a year from 0. */
ALWAYS_INLINE int32_t
month_start(int32_t year, int32_t month)
{
	uint32_t early = month <= 2;
	uint32_t years = (uint32_t) year + ORIGIN_YEARS - early;

	return (int32_t) (1461 * years / 4 - years / 100 + years / 400 +
	                  (979 * ((uint32_t) month + 12 * early) - 2919) / 32) -
	       ORIGIN_DAYS;
}

ALWAYS_INLINE int32_t
month_length(int32_t year, int32_t month)
{
	return month_start(year, month + 1) - month_start(year, month);
}

/* The day of a date, or false if there is no such ordinary date. */
ALWAYS_INLINE bool
day_from_civil(Civil civil, int64_t *day)
{
	if (civil.year < 1 || civil.year > 270000 || civil.month < 1 || civil.month > 12 ||
	    civil.day < 1 || civil.day > month_length(civil.year, civil.month))
		return false;
	*day = month_start(civil.year, civil.month) + civil.day - 1;
	return true;
}

/* The day of the week, from 0 for Monday. */
ALWAYS_INLINE int32_t
weekday_of(int32_t day)
{
	return (int32_t) ((uint32_t) (day - FIRST_ORDINARY_DAY) % 7);
}

ALWAYS_INLINE int32_t
day_of_year(int32_t day)
{
	return day - month_start(civil_of(day).year, 1) + 1;
}

/* An ISO week belongs to the year of its Thursday. */
ALWAYS_INLINE int32_t
thursday_of(int32_t day)
{
	return day - weekday_of(day) + 3;
}

/* An interval as it is stored. */
typedef struct Duration
{
	int64_t time;
	int32_t days;
	int32_t months;
} Duration;

ALWAYS_INLINE Duration
duration_of(Word word)
{
	Duration duration;

	memcpy(&duration, (const void *) word, sizeof(duration));
	return duration;
}

ALWAYS_INLINE bool
store_duration(Duration duration, Arena *arena, Word *out)
{
	*out = (Word) memcpy(arena_alloc(arena, sizeof(duration)), &duration, sizeof(duration));
	return true;
}

/* Is the interval finite, and so short that sums of a few such cannot overflow? */
ALWAYS_INLINE bool
duration_is_ordinary(Duration duration)
{
	const int32_t days = 3000000, months = days / 30;

	return duration.time > -days * MICROS_PER_DAY && duration.time < days * MICROS_PER_DAY &&
	       duration.days > -days && duration.days < days && duration.months > -months &&
	       duration.months < months;
}

/* A time zone has a span for each stretch of time in which its clocks are not reset. */
typedef struct ZoneSpan
{
	int64_t start;
	int64_t offset; /* local time minus UTC */
} ZoneSpan;

#define ZONE_SLICE_BITS 41 /* about 25 days */

typedef struct Zone
{
	const ZoneSpan *spans; /* one more than those it covers, to tell where they end */
	int nspans;
	const uint16_t *slices; /* the span at the start of each slice of time from that of the first */
	int nslices;
	bool is_fixed;                    /* is there one span for all ordinary times? */
	const char *const *abbreviations; /* of each span; NULL if it is not known */
} Zone;

/* The span that holds an instant, or NULL if the zone's table does not reach that far. */
ALWAYS_INLINE const ZoneSpan *
zone_span(const Zone *zone, int64_t instant)
{
	if (instant < zone->spans[0].start || instant >= zone->spans[zone->nspans].start)
		return NULL;

	int64_t slice = (instant - zone->spans[0].start) >> ZONE_SLICE_BITS;
	const ZoneSpan *span = &zone->spans[zone->slices[LESSER(slice, zone->nslices - 1)]];

	span += instant >= span[1].start;
	while (UNLIKELY(instant >= span[1].start))
		span++;
	return span;
}

/* The ordinary local time of an instant.  With no zone, the two are the same. */
ALWAYS_INLINE bool
zone_to_local(const Zone *zone, int64_t instant, int64_t *local)
{
	const ZoneSpan *span = zone ? zone_span(zone, instant) : NULL;

	*local = instant + (span ? span->offset : 0);
	return (span || !zone) && timestamp_is_ordinary(*local);
}

/*
 * The instant of a local time.  As in PostgreSQL, a time that is skipped takes the offset from
 * before the clocks changed, and one that is repeated takes that from after.
 */
ALWAYS_INLINE bool
zone_from_local(const Zone *zone, int64_t local, int64_t *instant)
{
	*instant = local;
	if (!timestamp_is_ordinary(local) || !zone)
		return timestamp_is_ordinary(local);

	const ZoneSpan *span = zone_span(zone, local - MICROS_PER_DAY);

	if (span)
		*instant -= span[local - span[1].offset >= span[1].start].offset;
	return span;
}

#endif
