/*
 * intake.h
 *	  The sorter's input section: stores each lane's batches, and remembers the order of their rows.
 *
 * It adds what the keys need, which is the contents of TOASTed strings and the derived columns.
 */
#ifndef RDBE_ENGINE_SORT_INTAKE_H
#define RDBE_ENGINE_SORT_INTAKE_H

#include "engine/sort/arrangement.h"

typedef struct Intake Intake;

extern Intake *intake_create(Arrangement *arrangement, Workspace *workspace);

/* Stores a batch, unless that exceeds its allowance. */
extern void intake_store(Intake *intake, Batch *batch, int lane);

/* Sorts the lane's newest rows as a run, or returns false if they are too few. */
extern bool intake_form_run(Intake *intake, int lane);

/* How many rows are stored. */
extern size_t intake_count(const Intake *intake);

/* Might a key column hold wrapped strings? */
extern bool intake_has_wrapped(const Intake *intake, int column);

/* Fills the empty arrangement with the stored rows in their input order, up to a sequence. */
extern void intake_fill(Intake *intake, uint64_t horizon);

/* Frees the rows of the arrangement, but for the first "count" in its sorted order. */
extern void intake_retain(Intake *intake, size_t count);

/* Frees all rows. */
extern void intake_clear(Intake *intake);

#endif
