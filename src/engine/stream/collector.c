/*
 * collector.c
 *	  The output adapter: turns a stream into rows of Datums for the host.
 *
 * No engine may wait for a client, so the engines work in waves: they fill a buffer and stop, and
 * the host returns its rows.  Meanwhile the others may fill a second buffer.  The first wave is one
 * batch and each is twice the one before, so a reader that stops early has not waited for much more
 * than it took.  If a wave ends in the middle of a batch, the deliveries of later batches wait for
 * its rest.
 */
#include "engine/stream/collector.h"

#include <stdatomic.h>
#include <stdlib.h>

#define LEAST_WAVE_AHEAD (64 * KILOBYTE)

typedef struct CollectorLane
{
	Arena arena;
	Arena earlier;        /* has rows of the wave that is being read, while the next is made */
	Delivery *deliveries; /* that have been in no wave yet */
	char padding[CACHE_LINE];
} CollectorLane;

struct Collector
{
	Stream *stream;
	Memory *memory;
	size_t wave_limit;
	Drain drain;
	size_t wanted;  /* bytes of this wave */
	bool has_begun; /* has it, ahead? */
	atomic_size_t bytes;
	_Atomic uint64_t serial;
	CollectorLane *lanes;
	int nlanes;
};

Collector *
collector_create(Stream *stream, size_t wave_limit, Memory *memory)
{
	Collector *collector = memory_alloc(memory, sizeof(Collector));

	*collector = (Collector){.stream = stream,
	                         .memory = memory,
	                         .wave_limit = wave_limit,
	                         .drain = drain_create(4 * wave_limit, memory)};
	return collector;
}

void
collector_rewind(Collector *collector)
{
	drain_rewind(&collector->drain);
	collector->wanted = 0;
	collector->has_begun = false;
	for (int l = 0; l < collector->nlanes; l++)
		collector->lanes[l].deliveries = NULL;
}

void
collector_release(Collector *collector)
{
	for (int l = 0; l < collector->nlanes; l++)
	{
		arena_release(&collector->lanes[l].arena);
		arena_release(&collector->lanes[l].earlier);
	}
}

/*
 * Writes Datums that outlive the batch, "stride" apart, and returns the bytes that they refer to.
 */
static size_t
export_column(ValueType type, Vector vector, int count, uintptr_t *datums, size_t stride,
              Arena *arena)
{
	size_t bytes = 0;

	if (type.form == FORM_WORD)
	{
		for (int i = 0; i < count; i++)
			datums[i * stride] = (uintptr_t) vector.values[i];
		return 0;
	}
	for (int i = 0; i < count; i++)
	{
		uintptr_t datum = 0;

		if (!vector_is_null(vector, i))
		{
			Word word = vector.values[i];

			if (value_reference(type.form, word))
				word = value_copy(type, word, arena);
			datum = value_to_datum(type, word, arena);
			bytes += value_reference_size(type, (const uint8_t *) datum);
		}
		datums[i * stride] = datum;
	}
	return bytes;
}

static bool
collect(void *arg, Batch *batch, int lane_number)
{
	Collector *collector = arg;
	CollectorLane *lane = &collector->lanes[lane_number];
	size_t ncolumns = (size_t) collector->stream->ncolumns;
	size_t nvalues = ncolumns * (size_t) batch->count;
	size_t bytes = sizeof(Delivery) + sizeof(uintptr_t) * (nvalues + (size_t) batch->count);

	for (size_t c = 0; c < ncolumns; c++)
		allowance_spend_on(batch->arena.allowance, collector->stream->types[c],
		                   batch_column(batch, (int) c).values, batch->count);

	Delivery *delivery = ARENA_ARRAY(&lane->arena, Delivery, 1);

	*delivery = (Delivery){.sequence = batch->sequence,
	                       .serial = collector->serial++,
	                       .lane = lane_number,
	                       .count = batch->count,
	                       .datums = ARENA_ARRAY(&lane->arena, uintptr_t, nvalues),
	                       .next = lane->deliveries};
	lane->deliveries = delivery;
	for (size_t c = 0; c < ncolumns; c++)
	{
		Vector vector = batch_column(batch, (int) c);

		bytes += export_column(collector->stream->types[c], vector, batch->count,
		                       delivery->datums + c, ncolumns, &lane->arena);
		if (!vector.nulls)
			continue;
		if (!delivery->nulls)
			delivery->nulls = arena_alloc_zero(&lane->arena, nvalues);
		for (int i = 0; i < batch->count; i++)
			delivery->nulls[i * ncolumns + c] = vector.nulls[i];
	}
	return atomic_fetch_add(&collector->bytes, bytes) + bytes < collector->wanted;
}

static int
compare_deliveries(const void *a, const void *b)
{
	const Delivery *x = *(Delivery *const *) a, *y = *(Delivery *const *) b;

	if (x->sequence != y->sequence)
		return x->sequence < y->sequence ? -1 : 1;
	return x->serial < y->serial ? -1 : 1;
}

/* Links the lanes' deliveries up to the horizon into one list, in order, and leaves the others. */
static const Delivery *
order_wave(Collector *collector, uint64_t horizon)
{
	CollectorLane *end = collector->lanes + collector->nlanes;
	Delivery *wave = NULL;
	size_t count = 0;

	for (const CollectorLane *lane = collector->lanes; lane < end; lane++)
		for (const Delivery *delivery = lane->deliveries; delivery; delivery = delivery->next)
			count++;

	Delivery **all = memory_alloc(collector->memory, sizeof(Delivery *) * count), **next = all;

	for (CollectorLane *lane = collector->lanes; lane < end; lane++)
		for (; lane->deliveries; lane->deliveries = lane->deliveries->next)
			*next++ = lane->deliveries;
	qsort(all, count, sizeof(Delivery *), compare_deliveries);
	while (next > all)
	{
		Delivery *delivery = *--next;
		Delivery **list =
		    delivery->sequence <= horizon ? &wave : &collector->lanes[delivery->lane].deliveries;

		delivery->next = *list;
		*list = delivery;
	}
	memory_free(collector->memory, all, sizeof(Delivery *) * count);
	return wave;
}

/* A lane keeps its arena for as long as deliveries there are held back. */
static void
begin_wave(Collector *collector, bool is_ahead)
{
	for (CollectorLane *lane = collector->lanes; lane < collector->lanes + collector->nlanes;
	     lane++)
	{
		Arena used = lane->arena;

		if (lane->deliveries)
			continue;
		if (is_ahead)
		{
			lane->arena = lane->earlier;
			lane->earlier = used;
		}
		arena_reset(&lane->arena);
	}
	collector->bytes = 0;
}

void
collector_work_ahead(Collector *collector, Command *command)
{
	if (collector->wanted < LEAST_WAVE_AHEAD || command->lanes == 1)
		return;
	begin_wave(collector, true);
	collector->has_begun = true;
	drain_work_ahead(&collector->drain, command);
}

bool
collector_fill(Collector *collector, Command *command, const Delivery **wave)
{
	if (!collector->lanes)
	{
		collector->lanes = memory_alloc(collector->memory, sizeof(CollectorLane) * command->lanes);
		collector->nlanes = command->lanes;
		for (int l = 0; l < command->lanes; l++)
			collector->lanes[l] =
			    (CollectorLane){.arena = {collector->memory}, .earlier = {collector->memory}};
	}
	if (!collector->has_begun)
		begin_wave(collector, false);
	collector->has_begun = false;

	bool ended =
	    stream_drain(&collector->drain, collector->stream, command, "output", collect, collector);

	collector->wanted = CLAMP(2 * collector->bytes, collector->wanted, collector->wave_limit);
	*wave = order_wave(collector, drain_horizon(&collector->drain));
	return !ended;
}
