/*
 * calls.h
 *	  Which window functions the engines have.
 */
#ifndef RDBE_NODES_WINDOW_CALLS_H
#define RDBE_NODES_WINDOW_CALLS_H

#include "engine/window/functions.h"
#include "nodes/check.h"

/* The WindowFuncs of some expressions, each once. */
extern List *window_calls(Node *expressions);

/* The engines' function for a call that is not an aggregate, or NULL. */
extern const WindowFunction *window_function(const WindowFunc *call);

/* The plain aggregate that a call computes over each frame. */
extern Aggref *window_aggregate(const WindowFunc *call);

extern Refusal check_window_call(const WindowFunc *call);

/* Expressions with a plain call for each WindowFunc, which only a WindowAgg may have. */
extern Node *without_windows(Node *expressions);

/* In a window without an order: are these all aggregates, whose frame is the whole partition? */
extern bool needs_only_totals(int frame_options, List *calls);

#endif
