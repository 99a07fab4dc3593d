/*
 * window.h
 *	  The operator behind RdbeWindow.
 */
#ifndef RDBE_ENGINE_WINDOW_WINDOW_H
#define RDBE_ENGINE_WINDOW_WINDOW_H

#include "engine/aggregate/accumulator.h"
#include "engine/window/functions.h"

/* A function's value, an accumulator's result over the frame, or else the call's one argument. */
typedef struct WindowColumn
{
	WindowCall call;
	const WindowFunction *function; /* may be NULL */
	Accumulator accumulator;        /* its methods may be NULL */
	ValueType type;
} WindowColumn;

typedef struct WindowSpec
{
	Stream *input; /* in the window's order */
	int nstored;
	const Expression *const *stored; /* the columns of the tape */
	MarkKeys partition_keys;
	bool needs_peers;
	MarkKeys order_keys;
	FrameSpec frame;
	int ncolumns;
	const WindowColumn *columns;
} WindowSpec;

/* A stream with a row for each of the input's, in order.  The spec's arrays are not copied. */
extern Stream *window_create(const WindowSpec *spec, Workspace *workspace);

/* The most that has been on disk in any run. */
extern uint64_t window_disk_bytes(const Stream *window);

#endif
