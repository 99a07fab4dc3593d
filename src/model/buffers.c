/*
 * buffers.c
 *	  The simulator's buffer memory, which overflows to a disk.
 *
 * Room is taken from the commands that have been without an engine for longest.  If the running
 * commands alone need more than there is, the excess passes through the disk, out and in again.
 */
#include "postgres.h"

#include <math.h>

#include "model/buffers.h"

static void
keep(BufferSet *set)
{
	if (set->replaceable)
		dlist_delete(&set->link);
	set->replaceable = false;
}

/* Frees as much as it can of what is wanted, and returns how much had to be written. */
static double
make_room(BufferMemory *memory, double wanted)
{
	double written = 0;

	while (memory->free < wanted && !dlist_is_empty(&memory->replaceable))
	{
		BufferSet *victim = dlist_head_element(BufferSet, link, &memory->replaceable);
		double present = victim->size - victim->absent;
		double taken = fmin(present, wanted - memory->free);

		victim->absent += taken;
		memory->free += taken;
		if (victim->written)
			written += taken;
		if (taken < present)
			break;
		keep(victim);
	}
	return written;
}

double
buffers_use(BufferMemory *memory, BufferSet *set, double growth)
{
	/* What a running command lacks was paid for when it overflowed. */
	double missing = set->in_use ? 0 : set->absent;
	double wanted = missing + growth;
	double traffic;
	double excess;

	keep(set);
	traffic = missing + make_room(memory, wanted);
	excess = fmax(0, wanted - memory->free);
	memory->free -= wanted - excess;
	set->in_use = true;
	set->size += growth;
	set->absent += excess - missing;

	/* Of the excess, what came from the disk needs no second reading. */
	return traffic + 2 * fmin(excess, growth);
}

void
buffers_leave(BufferMemory *memory, BufferSet *set)
{
	set->in_use = false;
	set->replaceable = true;
	dlist_push_tail(&memory->replaceable, &set->link);
}

void
buffers_shrink(BufferMemory *memory, BufferSet *set, double size)
{
	double from_disk = fmin(size, set->absent);

	set->size -= size;
	set->absent -= from_disk;
	memory->free += size - from_disk;
}
