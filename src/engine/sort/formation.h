/*
 * formation.h
 *	  The first cells of the cascade: forming runs of words that fit the processor's cache.
 */
#ifndef RDBE_ENGINE_SORT_FORMATION_H
#define RDBE_ENGINE_SORT_FORMATION_H

#include "engine/sort/arrangement.h"

/* The most that a run has. */
#define RUN_ROWS (32 * BATCH_ROWS)
#define RUN_STRETCHES 1024

/* The bits that early runs should leave for the numbers of the rows that a budget holds. */
extern int formation_number_bits(const NormalOrder *normal, size_t budget);

/* Can these keys be packed before all of their values are known? */
extern bool formation_can_be_early(const NormalOrder *normal);

/*
 * Sorts rows that a lane has just stored.  Their stretches are later to be added to the arrangement
 * in this order, either all with the run or none.
 */
extern FormedRun *formation_early_run(Arrangement *arrangement, const Stretch *stretches, int count,
                                      int lane);

/* Gives the newest stretch to its early run, or else to a run that has yet to be sorted. */
extern void formation_note_stretch(Arrangement *arrangement, FormedRun *run);

/* Lets the next stretch begin a run, because rows that are in order end here. */
extern void formation_end_run(Arrangement *arrangement);

/* Chooses the packing of all rows, and lists their runs for a merge.  Host only. */
extern void formation_finish(Arrangement *arrangement, Merge *merge);

/* Frees all runs. */
extern void formation_clear(Arrangement *arrangement);

#endif
