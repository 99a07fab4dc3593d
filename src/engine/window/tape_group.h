/*
 * tape_group.h
 *	  Bringing the rows of each partition together by hashing, on a tape that is in memory.
 */
#ifndef RDBE_ENGINE_WINDOW_TAPE_GROUP_H
#define RDBE_ENGINE_WINDOW_TAPE_GROUP_H

#include "engine/window/marks.h"

typedef struct TapeGroup TapeGroup;

extern TapeGroup *tape_group_create(Tape *tape, MarkKeys keys);

/*
 * Replaces the tape's pages, keeping the order within a partition.  It returns false, and leaves
 * the tape as it is, if memory does not suffice.  Host only.
 */
extern bool tape_group(TapeGroup *group, Command *command);

#endif
