/*
 * runs.h
 *	  Sorted runs on disk, and the merger that reads them back in order.
 *
 * The merge goes by loads.  It fills memory by forecasting (Knuth, section 5.4.6): the next
 * page comes from the run whose last row read is the least.  No row on disk can precede that row,
 * so all rows up to it make a load, and the same cells order it on all lanes.  Less than a page of
 * each run is left over for the next load.
 */
#ifndef RDBE_ENGINE_SORT_RUNS_H
#define RDBE_ENGINE_SORT_RUNS_H

#include "engine/sort/arrangement.h"

typedef struct Runs Runs;

/*
 * Runs that are written from this arrangement and merged into it, in "budget" bytes.  All host
 * only.
 */
extern Runs *runs_create(Arrangement *arrangement, size_t budget, Workspace *workspace);

/* Finishes the sort, and writes its first rows as a run.  Ties go to the earlier run. */
extern void runs_write(Runs *runs, size_t count);

/* Merges runs into longer ones, of at most "bound" rows, until one merge can take them all. */
extern void runs_start_merge(Runs *runs, size_t bound);

/* Begins to sort the next load of that merge, or returns false at its end. */
extern bool runs_next_load(Runs *runs);

/* The most that has been on disk at once. */
extern uint64_t runs_disk_bytes(const Runs *runs);

/* Drops all runs, pages and files. */
extern void runs_clear(Runs *runs);

#endif
