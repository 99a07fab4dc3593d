/*
 * descriptor.c
 *	  Sharing a file descriptor between the lanes and the host, without a lock.
 *
 * A lane counts itself as a holder and then reads the number; the host removes the number and then
 * reads the count.  So at least one of them sees the other.
 */
#include "engine/rows/descriptor.h"

#include "engine/pool/command.h"

typedef struct Opening
{
	Descriptor *descriptor;
	bool succeeded;
} Opening;

static void
open_on_host(void *arg)
{
	Opening *opening = arg;
	Descriptor *descriptor = opening->descriptor;

	opening->succeeded = descriptor->number >= 0 || descriptor->open(descriptor);
}

int
descriptor_hold(Descriptor *descriptor)
{
	Opening opening = {descriptor, true};

	while (opening.succeeded)
	{
		descriptor->holders++;

		int number = descriptor->number;

		if (number >= 0)
			return number;
		descriptor->holders--;
		engine_call_host(open_on_host, &opening);
	}
	return -1;
}

void
descriptor_drop(Descriptor *descriptor)
{
	descriptor->holders--;
}

int
descriptor_withdraw(Descriptor *descriptor)
{
	int number = atomic_exchange(&descriptor->number, -1);

	if (!descriptor->holders)
		return number;
	descriptor->number = number;
	return -1;
}
