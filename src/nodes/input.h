/*
 * input.h
 *	  A child plan as a stream.
 */
#ifndef RDBE_NODES_INPUT_H
#define RDBE_NODES_INPUT_H

#include "nodes/node.h"

/* Only the wanted columns, numbered from 0, may be read. */
extern Input *input_create(EngineNode *owner, PlanState *child, Bitmapset *wanted);

extern Stream *input_stream(Input *input);

/* What ExecReScan() of the child is to a stock node. */
extern void input_rescan(Input *input);

/* Brings the instrumentation of the fused plans up to date, when their command pauses or ends. */
extern void input_suspend(Input *input);

#endif
