/*
 * stream.c
 *	  Draining a stream into a sink.
 */
#include "engine/stream.h"

/* Bits of a sequence that number the batches of one round. */
#define SEQUENCE_BITS 38

typedef struct Pipeline
{
	Stream *stream;
	Sink sink;
	void *arg;
	uint64_t round;
} Pipeline;

static Step
pipeline_step(void *arg, int lane)
{
	const Pipeline *pipeline = arg;
	Batch *batch = stream_next(pipeline->stream, lane);

	if (!batch)
		return STEP_STARVED;
	if (!batch->count)
		return STEP_MORE;
	batch->sequence |= pipeline->round << SEQUENCE_BITS;
	return pipeline->sink(pipeline->arg, batch, lane) ? STEP_MORE : STEP_PAUSE;
}

static Feed
pipeline_feed(void *arg)
{
	return stream_feed(((Pipeline *) arg)->stream);
}

bool
stream_drain(Drain *drain, Stream *stream, Command *command, const char *phase, Sink sink,
             void *arg)
{
	while (drain->in_round || stream_advance(stream, command))
	{
		Pipeline pipeline = {stream, sink, arg, drain->round};

		drain->in_round = true;
		if (!command_run(command, &(Stage){phase, pipeline_step, pipeline_feed, &pipeline}))
			return false;
		drain->in_round = false;
		drain->round++;
	}
	return true;
}
