/*
 * tape_sort.h
 *	  Bringing the rows of each partition together, on a tape that is in no order.
 */
#ifndef RDBE_ENGINE_WINDOW_TAPE_SORT_H
#define RDBE_ENGINE_WINDOW_TAPE_SORT_H

#include "engine/sort/sorter.h"
#include "engine/window/marks.h"

typedef struct TapeSort TapeSort;

/* The order is a model, without keys.  The workspace is the sorter's alone. */
extern TapeSort *tape_sort_create(Tape *tape, MarkKeys keys, const SortOrder *model,
                                  Workspace *workspace);

/* Replaces the tape's pages.  There is a reader for each lane.  Host only. */
extern void tape_sort(TapeSort *sort, TapeReader *const *readers, Command *command);

/* Its method is NULL if it has never run. */
extern SortReport tape_sort_report(const TapeSort *sort);

#endif
