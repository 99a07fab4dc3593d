/*
 * totals.h
 *	  Aggregates over whole partitions of a tape that is in no order.
 */
#ifndef RDBE_ENGINE_WINDOW_TOTALS_H
#define RDBE_ENGINE_WINDOW_TOTALS_H

#include "engine/window/frame_states.h"

typedef struct Totals Totals;

/* For each of the window's columns there are states, or NULL. */
extern Totals *totals_create(const Tape *tape, MarkKeys keys, FrameStates *const *states,
                             int ncolumns, double expected_partitions);

/*
 * Aggregates the tape, or returns false if its partitions are too many for memory.  There is a
 * reader for each lane.  The results last until the workspace's data is reset.  Host only.
 */
extern bool totals_load(Totals *totals, TapeReader *const *readers, Command *command);

/* Finds the results for some rows of the tape. */
extern void totals_find(const Totals *totals, const Row *rows, int count, Arena *arena,
                        Row *results);

/* Where those have the value of one of the window's columns. */
extern const RowColumn *totals_column(const Totals *totals, int column);

#endif
