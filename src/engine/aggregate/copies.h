/*
 * copies.h
 *	  The last step of INTERSECT and EXCEPT: as many copies of each group as its counts call for.
 */
#ifndef RDBE_ENGINE_AGGREGATE_COPIES_H
#define RDBE_ENGINE_AGGREGATE_COPIES_H

#include "engine/stream/stream.h"

/*
 * The last two columns of the groups count their rows in both inputs together, and in the right
 * input alone.  The stream has the same columns, and rewinds the groups with itself.
 */
extern Stream *copies_create(Stream *groups, bool intersect, bool all, Memory *memory);

#endif
