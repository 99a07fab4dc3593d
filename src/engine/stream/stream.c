/*
 * stream.c
 *	  Draining a stream into a sink.
 */
#include "engine/stream/stream.h"

/* Bits of a sequence that number the batches of one round. */
#define SEQUENCE_BITS 38

#define EVERY_LANE (-1)

typedef struct DrainLane
{
	Parts parts;
	uint64_t unfinished; /* the sequence that the lane is in the middle of, or NO_HORIZON */
	char padding[CACHE_LINE];
} DrainLane;

typedef struct Offer
{
	const Drain *drain;
	int lane;
	bool goes_on;
} Offer;

Drain
drain_create(size_t budget, Memory *memory)
{
	return (Drain){memory, CLAMP(budget / 2, LEAST_PART_BYTES, GREATEST_PART_BYTES)};
}

void
drain_rewind(Drain *drain)
{
	for (int l = 0; l < drain->nlanes; l++)
		parts_end(&drain->lanes[l].parts);
	if (drain->lanes)
		memory_free(drain->memory, drain->lanes, sizeof(DrainLane) * drain->nlanes);
	*drain = (Drain){drain->memory, drain->limit};
}

static void
create_lanes(Drain *drain, int nlanes)
{
	drain->lanes = memory_alloc(drain->memory, sizeof(DrainLane) * nlanes);
	drain->nlanes = nlanes;
	for (DrainLane *lane = drain->lanes; lane < drain->lanes + nlanes; lane++)
	{
		parts_init(&lane->parts, drain->limit);
		lane->unfinished = NO_HORIZON;
	}
}

uint64_t
drain_horizon(const Drain *drain)
{
	uint64_t horizon = NO_HORIZON;

	for (int l = 0; l < drain->nlanes; l++)
		horizon = LESSER(horizon, drain->lanes[l].unfinished);
	return horizon;
}

static int
lane_at_horizon(const Drain *drain)
{
	uint64_t horizon = drain_horizon(drain);

	for (int l = 0; horizon != NO_HORIZON && l < drain->nlanes; l++)
		if (drain->lanes[l].unfinished == horizon)
			return l;
	return EVERY_LANE;
}

static void
offer_part(void *arg, Batch *part)
{
	Offer *offer = arg;

	offer->goes_on = offer->drain->sink(offer->drain->arg, part, offer->lane);
}

static Step
step_lane(const Drain *drain, int lane_number)
{
	DrainLane *lane = &drain->lanes[lane_number];
	Offer offer = {drain, lane_number, true};
	Batch *batch = NULL;

	ASSERT(lane_number == engine_lane() && lane_number < drain->nlanes);
	lane->unfinished = NO_HORIZON;
	if (!parts_remain(&lane->parts))
	{
		parts_end(&lane->parts);
		if (!(batch = stream_next(drain->stream, lane_number)))
			return STEP_STARVED;
		batch->sequence |= drain->round << SEQUENCE_BITS;
		parts_begin(&lane->parts, batch);
	}
	if (!batch || batch->count)
		batch = parts_next(&lane->parts, offer_part, &offer);
	if (batch->continues)
		lane->unfinished = batch->sequence;
	return offer.goes_on ? STEP_MORE : STEP_PAUSE;
}

static Step
drain_step(void *arg, int lane)
{
	const Drain *drain = arg;

	if (drain->only == EVERY_LANE)
		return step_lane(drain, lane);
	if (lane != drain->only)
		return STEP_DONE;

	Step step = step_lane(drain, lane);

	return drain->lanes[lane].unfinished == NO_HORIZON ? STEP_PAUSE : step;
}

static Feed
drain_feed(void *arg)
{
	return stream_feed(((Drain *) arg)->stream);
}

void
drain_work_ahead(Drain *drain, Command *command)
{
	ASSERT(drain->in_round);
	drain->only = lane_at_horizon(drain);
	command_run_ahead(command, &drain->stage);
}

bool
stream_drain(Drain *drain, Stream *stream, Command *command, const char *phase, Sink sink,
             void *arg)
{
	while (drain->in_round || stream_advance(stream, command))
	{
		if (!drain->in_round && drain->nkeys &&
		    stream_has_new_keys(stream, drain->keys, drain->nkeys))
		{
			drain->in_round = true;
			return false;
		}
		if (!drain->lanes)
			create_lanes(drain, command->lanes);
		if (!command_is_ahead(command))
		{
			drain->stage = (Stage){phase, drain_step, drain_feed, drain};
			drain->stream = stream;
			drain->sink = sink;
			drain->arg = arg;
			drain->only = lane_at_horizon(drain);
		}
		drain->in_round = true;
		if (!command_run(command, &drain->stage))
			return false;
		drain->in_round = false;
		drain->round++;
	}
	drain_rewind(drain);
	return true;
}
