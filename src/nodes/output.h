/*
 * output.h
 *	  Returning a node's rows as slots.
 */
#ifndef RDBE_NODES_OUTPUT_H
#define RDBE_NODES_OUTPUT_H

#include "nodes/node.h"

typedef struct Output Output;

/* Costs next to nothing unless output_next() is called. */
extern Output *output_create(EngineNode *node, int eflags);

extern TupleTableSlot *output_next(CustomScanState *state);

/* Returns true if the rows can be replayed, so that the node has nothing to do. */
extern bool output_rescan(Output *output);

/* Stops the engines that work ahead, if any do. */
extern void output_recall(Output *output);

extern void output_end(Output *output);

/* The command that the node is the top of, or NULL. */
extern Command *output_command(const Output *output);

#endif
