/*
 * intake.h
 *	  The sorter's input section: stores each lane's batches, and remembers the order of their rows.
 *
 * It adds what the keys need, which is the contents of TOASTed strings and the derived columns.
 * A batch of TOASTed keys may be far larger than memory, so it is stored a part at a time; until it
 * is finished it is pending, and the input must wait.
 */
#ifndef RDBE_ENGINE_SORT_INTAKE_H
#define RDBE_ENGINE_SORT_INTAKE_H

#include "engine/sort/arrangement.h"

typedef struct Intake Intake;

extern Intake *intake_create(const NormalOrder *normal, int nlanes, Workspace *workspace);

/* Stores a batch, or returns false if the rest of it is pending. */
extern bool intake_store(Intake *intake, Batch *batch, int lane);

/* Stores some more of the earliest pending batch, or returns false if there is none.  Host only. */
extern bool intake_resume(Intake *intake);

/* How many rows are stored. */
extern size_t intake_count(const Intake *intake);

/* Might a key column hold wrapped strings? */
extern bool intake_has_wrapped(const Intake *intake, int column);

/* Starts an arrangement with the stored rows in their input order, up to the first pending row. */
extern void intake_fill(Intake *intake, Arrangement *arrangement);

/* Frees the rows of that arrangement, but for the first "count" in its sorted order. */
extern void intake_retain(Intake *intake, const Arrangement *arrangement, size_t count);

/* Frees all rows and forgets pending batches. */
extern void intake_clear(Intake *intake);

#endif
