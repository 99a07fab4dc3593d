/*
 * context.c
 *	  What some kernels need from the session: its time zone, or a collation's order.
 */
#include "postgres.h"

#include "catalog/pg_operator.h"
#include "catalog/pg_type.h"
#include "pgtime.h"
#include "utils/memutils.h"

#include "engine/functions/calendar.h"
#include "engine/pool/command.h"
#include "expr/conversions.h"
#include "expr/orderings.h"

/* The table of a zone whose clocks change covers 1900 to 2100. */
#define ZONE_FIRST_DAY (-36524)
#define ZONE_END_DAY 36525
#define ZONE_MAX_SPANS 1000

typedef struct KnownZone
{
	Zone zone;
	const pg_tz *definition;
	const struct KnownZone *next;
} KnownZone;

typedef struct ZoneSource
{
	ContextSource source;
	const KnownZone *_Atomic known;
} ZoneSource;

typedef struct OrderingSource
{
	ContextSource source;
	Ordering ordering;
} OrderingSource;

static pg_time_t
unix_time(int64 instant)
{
	return (instant - UNIX_EPOCH_DAY * MICROS_PER_DAY) / MICROS_PER_SECOND;
}

static const struct pg_tm *
local_time(const pg_tz *definition, int64 instant)
{
	return pg_localtime(&(pg_time_t){unix_time(instant)}, definition);
}

/* The text is part of the definition. */
static const char *
abbreviation_at(const pg_tz *definition, int64 instant)
{
	const struct pg_tm *local = local_time(definition, instant);

	return local ? local->tm_zone : NULL;
}

/* Fills in the offset of a span and the whole of the next, or returns false if it never ends. */
static bool
find_next_span(const pg_tz *definition, ZoneSpan *span)
{
	const int64 epoch = UNIX_EPOCH_DAY * MICROS_PER_DAY;
	pg_time_t start = unix_time(span->start), end;
	long before, after;
	int is_dst;
	int found = pg_next_dst_boundary(&start, &before, &is_dst, &end, &after, &is_dst, definition);

	if (found < 0)
		elog(ERROR, "could not find the transitions of the time zone");
	span->offset = before * MICROS_PER_SECOND;
	span[1] = found ? (ZoneSpan){end * MICROS_PER_SECOND + epoch, after * MICROS_PER_SECOND}
	                : (ZoneSpan){END_ORDINARY_DAY * MICROS_PER_DAY, span->offset};
	return found;
}

/*
 * Fills in the spans from the start of the first, and returns their number.  They end early where
 * PostgreSQL's functions disagree on an offset, as under a rule whose changes fall on one instant.
 */
static int
find_spans(const pg_tz *definition, ZoneSpan *spans)
{
	for (int s = 0;; s++)
	{
		int64 announced = spans[s].offset;
		bool ends = find_next_span(definition, &spans[s]);
		const struct pg_tm *local = local_time(definition, spans[s].start);

		if (!local || local->tm_gmtoff * MICROS_PER_SECOND != spans[s].offset ||
		    (s > 0 && announced != spans[s].offset))
		{
			spans[s].offset = announced;
			return s;
		}
		if (!ends || s + 1 == ZONE_MAX_SPANS || spans[s + 1].start >= ZONE_END_DAY * MICROS_PER_DAY)
			return s + 1;
	}
}

static void *
copy_to_top(const void *data, size_t size)
{
	return memcpy(MemoryContextAlloc(TopMemoryContext, size), data, size);
}

static Zone
lay_out_zone(const pg_tz *definition)
{
	ZoneSpan spans[ZONE_MAX_SPANS + 1] = {{ZONE_FIRST_DAY * MICROS_PER_DAY}};
	uint16 slices[((ZONE_END_DAY - ZONE_FIRST_DAY) * MICROS_PER_DAY >> ZONE_SLICE_BITS) + 1];
	int nspans = find_spans(definition, spans), nslices = 0;
	long offset;
	bool is_fixed = nspans == 1 && spans[1].start == END_ORDINARY_DAY * MICROS_PER_DAY &&
	                pg_get_timezone_offset(definition, &offset);

	if (is_fixed)
		spans[0].start = FIRST_ORDINARY_DAY * MICROS_PER_DAY;

	const char **abbreviations = MemoryContextAlloc(TopMemoryContext, sizeof(char *) * nspans);

	/* A zone of one offset may yet have been renamed before 1900. */
	for (int s = 0; s < nspans; s++)
		abbreviations[s] = abbreviation_at(definition, spans[s].start);
	if (is_fixed && abbreviations[0] != abbreviation_at(definition, 0))
		abbreviations[0] = NULL;

	/* The last slice takes in all later times, so none is needed after the last span begins. */
	int64 start = spans[0].start;
	int span = 0;

	do
	{
		while (span < nspans - 1 && spans[span + 1].start <= start)
			span++;
		slices[nslices++] = (uint16) span;
		start += INT64_C(1) << ZONE_SLICE_BITS;
	} while (span < nspans - 1 && nslices < lengthof(slices));

	return (Zone){copy_to_top(spans, sizeof(ZoneSpan) * (nspans + 1)),
	              nspans,
	              copy_to_top(slices, sizeof(uint16) * nslices),
	              nslices,
	              is_fixed,
	              abbreviations};
}

/* PostgreSQL keeps each zone that it has read until the process ends, and so do we. */
static const KnownZone *
known_zone(const pg_tz *definition)
{
	static const KnownZone *known_zones;
	const KnownZone *known = known_zones;

	while (known && known->definition != definition)
		known = known->next;
	if (!known)
		known = known_zones = copy_to_top(
		    &(KnownZone){lay_out_zone(definition), definition, known_zones}, sizeof(KnownZone));
	return known;
}

const Zone *
zone_table(const pg_tz *definition)
{
	return &known_zone(definition)->zone;
}

static void
learn_session_zone(void *arg)
{
	((ZoneSource *) arg)->known = known_zone(session_timezone);
}

/*
 * The zone may be set between the fetches of a cursor.  An engine may also glimpse another one that
 * a function on the host has set for itself, but that only makes it ask the host in vain.
 */
static const void *
get_zone(ContextSource *context)
{
	ZoneSource *source = (ZoneSource *) context;
	const KnownZone *known = source->known;

	if (!known || known->definition != __atomic_load_n(&session_timezone, __ATOMIC_RELAXED))
		engine_call_host(learn_session_zone, source);
	return &source->known->zone;
}

static const void *
get_ordering(ContextSource *context)
{
	return &((OrderingSource *) context)->ordering;
}

bool
text_ordering(Oid collation, Memory *memory, Ordering *ordering)
{
	return ordering_create(TextLessOperator, TEXTOID, collation, memory, ordering);
}

ContextSource *
context_source_create(const Binding *binding, Memory *memory)
{
	if (binding->entry.traits & NEEDS_ZONE)
	{
		ZoneSource *zone = palloc0(sizeof(ZoneSource));

		zone->source.get = get_zone;
		return &zone->source;
	}
	if (binding->entry.traits & NEEDS_ORDERING)
	{
		OrderingSource *order = palloc(sizeof(OrderingSource));

		order->source.get = get_ordering;
		if (!text_ordering(binding->collation, memory, &order->ordering))
			elog(ERROR, "rdbe cannot compare in collation %u", binding->collation);
		return &order->source;
	}
	return binding->context;
}
