/*
 * runs.h
 *	  Sorted runs on disk, and the merger that reads them back in order.
 */
#ifndef RDBE_ENGINE_SORT_RUNS_H
#define RDBE_ENGINE_SORT_RUNS_H

#include "engine/sort/arrangement.h"

/* All of these are for the host only. */
typedef struct Runs Runs;

/* "budget" is for all lanes together. */
extern Runs *runs_create(Arrangement *arrangement, Workspace *workspace, size_t budget);

/* Writes the arranged rows, which take "bytes" in memory, as a run after the others. */
extern void runs_write(Runs *runs, size_t bytes);

/* After the last run: merges runs until all that are left can be merged at once. */
extern void runs_reduce(Runs *runs);

/* Arranges the next rows of the merge, which last until the next call; false at the end. */
extern bool runs_next_load(Runs *runs);

/* Drops all runs and the file. */
extern void runs_clear(Runs *runs);

extern uint64_t runs_disk_bytes(const Runs *runs);

#endif
