/*
 * descriptor.h
 *	  File descriptors that the host may close whenever no lane is using them.
 *
 * A backend can have any number of spill files and scans, but few descriptors.  So a lane holds one
 * only for a system call, and has the host open the file again if it finds it closed.
 */
#ifndef RDBE_ENGINE_ROWS_DESCRIPTOR_H
#define RDBE_ENGINE_ROWS_DESCRIPTOR_H

#include <stdatomic.h>

#include "engine/base.h"

typedef struct Descriptor
{
	atomic_int number; /* negative while the file is closed */
	atomic_int holders;

	/* On the host: sets the number.  If it cannot, it raises an error or returns false. */
	bool (*open)(struct Descriptor *descriptor);
} Descriptor;

/*
 * The number, valid until descriptor_drop(), or -1 if the file cannot be opened.  Between the two,
 * call nothing that may not return.
 */
extern int descriptor_hold(Descriptor *descriptor);
extern void descriptor_drop(Descriptor *descriptor);

/* On the host: takes the number away for closing, or returns -1 if a lane holds it. */
extern int descriptor_withdraw(Descriptor *descriptor);

#endif
