/*
 * keeper.h
 *	  Sparing an operator the rescans in which nothing has changed for it.
 */
#ifndef RDBE_ENGINE_STREAM_KEEPER_H
#define RDBE_ENGINE_STREAM_KEEPER_H

#include "engine/stream/stream.h"

/* A stream of the input's rows.  Rewinding it rewinds the input.  The workspace must be its own. */
extern Stream *keeper_create(Stream *input, Workspace *workspace);

/* Says that the input will have the same rows after the next rewind. */
extern void keeper_keep(Stream *keeper);

#endif
