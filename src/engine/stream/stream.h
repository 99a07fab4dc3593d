/*
 * stream.h
 *	  The operator-level pipeline: how operators hand batches to each other.
 *
 * A stream delivers its rows in rounds.  Between rounds only the host runs, and that is when an
 * operator does its blocking work, in stages of its own: sorting, building a table, loading the
 * next buckets.  During a round every lane pulls batches through the whole chain of operators.
 * All state is kept by lane, so a round can be paused after any batch and resumed by any engine.
 */
#ifndef RDBE_ENGINE_STREAM_STREAM_H
#define RDBE_ENGINE_STREAM_STREAM_H

#include "engine/pool/command.h"
#include "engine/rows/spill.h"
#include "engine/vector/parts.h"

/* What a plan node gives its operator to work with. */
typedef struct Workspace
{
	Memory *setup; /* lives as long as the query: descriptions, lane state and vectors */
	Memory *data;  /* rows and tables, which the budget limits */
	size_t budget; /* bytes for each lane */
	SpillHost *spill_host;
} Workspace;

typedef struct Stream Stream;
struct JoinFilter;

/* The first key of the last row that a top-N sort still wants.  It changes only between stages. */
typedef struct Cutoff
{
	bool is_expected; /* has the sort a bound?  Then its direction is set from the start. */
	bool is_known;
	bool descending;
	bool nulls_first;
	Word limit; /* not NULL; a decimal is small */
} Cutoff;

#define MAX_FOLLOWED_KEYS 32 /* columns for has_new_keys() */

typedef struct StreamMethods
{
	/* Prepares the first or next round, or returns false if there is none.  Host only. */
	bool (*advance)(Stream *stream);

	/* Supplies input during a round.  Host only; optional. */
	Feed (*feed)(Stream *stream);

	/*
	 * The lane's next batch, or NULL if there is none for now.  A batch may be empty, which keeps
	 * steps short.  It and the bytes it refers to last until the lane's next call.
	 */
	Batch *(*next)(Stream *stream, int lane);

	/* Starts again, dropping rows and files, but leaves the inputs alone.  Optional. */
	void (*rewind)(Stream *stream);

	/* Offers to apply a joinability filter on these columns; true if taken.  Optional. */
	bool (*push_filter)(Stream *stream, struct JoinFilter *filter, const int *columns);

	/* Tells that rows which sort after a cut-off in this column may be left out.  Optional. */
	void (*push_cutoff)(Stream *stream, const Cutoff *cutoff, int column);

	/*
	 * After an advance: is it certain that no row to come equals an earlier one in all of these
	 * columns?  A column of -1 is passed over.  Optional.
	 */
	bool (*has_new_keys)(Stream *stream, const int *columns, int count);
} StreamMethods;

struct Stream
{
	const StreamMethods *methods;
	int ncolumns;
	const ValueType *types;
	Command *command; /* set before the first advance */
};

ALWAYS_INLINE bool
stream_advance(Stream *stream, Command *command)
{
	stream->command = command;
	return stream->methods->advance(stream);
}

ALWAYS_INLINE Feed
stream_feed(Stream *stream)
{
	return stream->methods->feed ? stream->methods->feed(stream) : FEED_END;
}

ALWAYS_INLINE Batch *
stream_next(Stream *stream, int lane)
{
	return stream->methods->next(stream, lane);
}

ALWAYS_INLINE bool
stream_push_filter(Stream *stream, struct JoinFilter *filter, const int *columns)
{
	return stream->methods->push_filter && stream->methods->push_filter(stream, filter, columns);
}

ALWAYS_INLINE void
stream_push_cutoff(Stream *stream, const Cutoff *cutoff, int column)
{
	if (stream->methods->push_cutoff)
		stream->methods->push_cutoff(stream, cutoff, column);
}

ALWAYS_INLINE bool
stream_has_new_keys(Stream *stream, const int *columns, int count)
{
	return stream->methods->has_new_keys && stream->methods->has_new_keys(stream, columns, count);
}

/*
 * Takes a batch that is not empty, and returns false to pause the drain after it.  If it exceeds
 * the allowance in the batch's arena, it is abandoned and gets the rows again in smaller batches.
 */
typedef bool (*Sink)(void *arg, Batch *batch, int lane);

/* A consumer's place in a stream. */
typedef struct Drain
{
	Memory *memory;
	size_t limit; /* of the sink's allowance */
	bool in_round;
	uint64_t round;
	struct DrainLane *lanes;
	int nlanes;

	/* Optional: it also pauses before each round that has new keys in these columns. */
	const int *keys;
	int nkeys;

	/* Of the latest stage. */
	Stage stage;
	Stream *stream;
	Sink sink;
	void *arg;
	int only; /* the lane that is to finish its sequence, or EVERY_LANE */
} Drain;

/* A place at the start, for a sink that has "budget" bytes for each lane. */
extern Drain drain_create(size_t budget, Memory *memory);

/* Goes back to the start, and frees what a drain holds until the end of its stream. */
extern void drain_rewind(Drain *drain);

/*
 * Passes a stream's batches to a sink, on all lanes, with sequences that ascend across rounds.
 * Returns true at the end of the stream and false after a pause; call it again to go on.  Host
 * only.
 */
extern bool stream_drain(Drain *drain, Stream *stream, Command *command, const char *phase,
                         Sink sink, void *arg);

/* After a pause: lets the helpers go on, if they can, until the next call of stream_drain(). */
extern void drain_work_ahead(Drain *drain, Command *command);

#define NO_HORIZON UINT64_MAX

/*
 * After a pause: the least sequence of which more is to come.  A sink that keeps the order must
 * hold back what it has of later ones.  It gets no more of those until the drain has finished this
 * sequence and paused again.
 */
extern uint64_t drain_horizon(const Drain *drain);

#endif
