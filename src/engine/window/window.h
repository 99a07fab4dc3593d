/*
 * window.h
 *	  The operator behind RdbeWindow.
 */
#ifndef RDBE_ENGINE_WINDOW_WINDOW_H
#define RDBE_ENGINE_WINDOW_WINDOW_H

#include "engine/aggregate/accumulator.h"
#include "engine/sort/sorter.h"
#include "engine/window/functions.h"

/* A function's value, an accumulator's result over the frame, or else the call's one argument. */
typedef struct WindowColumn
{
	WindowCall call;
	const WindowFunction *function; /* may be NULL */
	Accumulator accumulator;        /* its methods may be NULL */
	ValueType type;
} WindowColumn;

/* For a window whose input is in no order, and that has no order of its own. */
typedef struct UnsortedInput
{
	double expected_partitions;
	bool only_totals; /* does it only aggregate whole partitions? */

	/* For sorting it after all, if those do not fit in memory. */
	const SortOrder *order; /* without keys */
	Workspace workspace;
} UnsortedInput;

typedef struct WindowSpec
{
	Stream *input;
	UnsortedInput *unsorted; /* NULL if the input is in the window's order */
	int nstored;
	const Expression *const *stored; /* the columns of the tape */
	MarkKeys partition_keys;
	bool needs_peers;
	MarkKeys order_keys;
	FrameSpec frame;
	int ncolumns;
	const WindowColumn *columns;
} WindowSpec;

typedef struct WindowReport
{
	uint64_t disk_bytes; /* the most that has been on disk in any run */
	bool has_sorted;     /* an unsorted input, in any run */
} WindowReport;

/*
 * A stream with a row for each of the input's, in order unless that is unsorted.  The spec's arrays
 * are not copied.
 */
extern Stream *window_create(const WindowSpec *spec, Workspace *workspace);

/* Before the first advance or after a rewind: gives the frame other offsets, in rows or groups. */
extern void window_set_offsets(Stream *window, int64_t start, int64_t end);

extern WindowReport window_report(const Stream *window);

#endif
