/*
 * buffers.h
 *	  The simulator's buffer memory, which overflows to a disk.  Sizes are in megabytes.
 */
#ifndef RDBE_MODEL_BUFFERS_H
#define RDBE_MODEL_BUFFERS_H

#include "lib/ilist.h"

/* The buffers of one command. */
typedef struct BufferSet
{
	double size;
	double absent; /* the part that is on the disk */
	bool written;  /* so that it cannot just be dropped */
	bool in_use;
	bool replaceable; /* not in use, and partly in memory */
	dlist_node link;
} BufferSet;

typedef struct BufferMemory
{
	double free;
	dlist_head replaceable; /* the sets that no engine is using, least recently used first */
} BufferMemory;

/* Brings a set into memory and adds empty buffers.  Returns the disk traffic that this causes. */
extern double buffers_use(BufferMemory *memory, BufferSet *set, double growth);

/* Lets other sets replace this one, until its next use. */
extern void buffers_leave(BufferMemory *memory, BufferSet *set);

/* Frees part of a set that is in use. */
extern void buffers_shrink(BufferMemory *memory, BufferSet *set, double size);

#endif
