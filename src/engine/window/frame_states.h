/*
 * frame_states.h
 *	  An accumulator's results over frames.
 */
#ifndef RDBE_ENGINE_WINDOW_FRAME_STATES_H
#define RDBE_ENGINE_WINDOW_FRAME_STATES_H

#include "engine/window/frames.h"
#include "engine/window/state_tree.h"

typedef struct FrameStates
{
	Accumulator accumulator;
	int narguments;
	const int *arguments; /* columns of the tape; a row is left out if any is NULL */
	size_t width;         /* of a state's row */
	StateShape shape;
	int64_t block_rows;
	StateTree blocks; /* of the whole tape; without leaves if no frame is long */
} FrameStates;

extern FrameStates *frame_states_create(const Accumulator *accumulator, const int *arguments,
                                        int narguments, const Tape *tape);

/*
 * The arguments of some neighbouring rows of a page.  Rows with a NULL are dropped, also from the
 * list of their states and from the count.
 */
extern Vector *frame_states_arguments(const FrameStates *states, const RowLayout *layout, Row first,
                                      Row *targets, int *count, Arena *arena);

/* Prepares for the rows that the tape now has.  There is a reader for each lane.  Host only. */
extern void frame_states_load(FrameStates *states, const FrameSpec *spec,
                              TapeReader *const *readers, Command *command);

/* The result for each of the frames.  It may be abandoned, as the arena's allowance has it. */
extern Vector frame_states_results(const FrameStates *states, const Frames *frames, Arena *arena);

#endif
