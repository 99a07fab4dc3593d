/*
 * functions.h
 *	  The window functions that are not aggregates.
 */
#ifndef RDBE_ENGINE_WINDOW_FUNCTIONS_H
#define RDBE_ENGINE_WINDOW_FUNCTIONS_H

#include "engine/window/frames.h"

typedef struct WindowCall
{
	int narguments;
	const int *arguments; /* columns of the tape */
	int64_t number;       /* of tiles, or of the row within the frame; positive */
} WindowCall;

typedef struct WindowFunction
{
	/* The values for the rows that the frames have moved to. */
	Vector (*evaluate)(const WindowCall *call, const Frames *frames, Arena *arena);

	bool needs_peers;
	bool needs_frame;
	bool takes_number; /* as its last argument, which is not among the call's */
} WindowFunction;

extern const WindowFunction row_number_function, rank_function, dense_rank_function;
extern const WindowFunction percent_rank_function, cume_dist_function, ntile_function;
extern const WindowFunction lag_function, lead_function;
extern const WindowFunction first_value_function, last_value_function, nth_value_function;

#endif
