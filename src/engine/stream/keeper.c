/*
 * keeper.c
 *	  Sparing an operator the rescans in which nothing has changed for it.
 *
 * The rows are stored only when a run repeats the one before.  So a node that runs once, or with
 * new parameters each time, pays nothing, and any other does its work twice.
 */
#include "engine/stream/keeper.h"

#include "engine/stream/stored_result.h"

typedef struct Keeper
{
	Stream stream;
	Stream *input;
	StoredResult *result;
	Stream *reader;
	Stream *source; /* of this run: the input or the reader */
	bool has_run;   /* since the input last changed */
	bool is_stored;
	bool keeps;
} Keeper;

static bool
keeper_advance(Stream *stream)
{
	Keeper *keeper = (Keeper *) stream;

	if (keeper->source == keeper->reader && !keeper->is_stored)
	{
		stored_result_fill(keeper->result, stream->command);
		keeper->is_stored = true;
	}
	keeper->has_run = true;
	return stream_advance(keeper->source, stream->command);
}

static Feed
keeper_feed(Stream *stream)
{
	return stream_feed(((Keeper *) stream)->source);
}

static Batch *
keeper_next(Stream *stream, int lane)
{
	return stream_next(((Keeper *) stream)->source, lane);
}

static void
keeper_rewind(Stream *stream)
{
	Keeper *keeper = (Keeper *) stream;

	keeper->input->methods->rewind(keeper->input);
	keeper->reader->methods->rewind(keeper->reader);
	if (keeper->is_stored && !keeper->keeps)
		stored_result_clear(keeper->result);
	keeper->is_stored &= keeper->keeps;
	keeper->has_run &= keeper->keeps;
	keeper->source = keeper->has_run ? keeper->reader : keeper->input;
	keeper->keeps = false;
}

static const StreamMethods keeper_methods = {
    .advance = keeper_advance,
    .feed = keeper_feed,
    .next = keeper_next,
    .rewind = keeper_rewind,
};

Stream *
keeper_create(Stream *input, Workspace *workspace)
{
	Keeper *keeper = memory_alloc(workspace->setup, sizeof(Keeper));
	StoredResult *result = stored_result_create(input, NULL, workspace);

	*keeper = (Keeper){.stream = {&keeper_methods, input->ncolumns, input->types},
	                   .input = input,
	                   .result = result,
	                   .reader = stored_result_reader(result, workspace->setup),
	                   .source = input};
	return &keeper->stream;
}

void
keeper_keep(Stream *keeper)
{
	((Keeper *) keeper)->keeps = true;
}
