/*
 * engine_files.c
 *	  The files that the engines read and write, of which only a few are open at a time.
 *
 * The engines cannot use fd.c's descriptors, which it may close in the middle of their calls.  So
 * we do as it does: when too many of ours are open, we close the oldest that no lane holds.
 */
#include "postgres.h"

#include <fcntl.h>
#include <unistd.h>

#include "storage/fd.h"

#include "runtime/engine_files.h"

/* fd.c lets others than itself have a third of its descriptors, and we take a quarter of those. */
#define MOST_OPEN_FILES Min(max_safe_fds / 12, 64)

static dlist_head open_files = DLIST_STATIC_INIT(open_files); /* oldest first */
static int nopen;

static void
close_descriptor(EngineFile *file, int number)
{
	dlist_delete(&file->link);
	nopen--;
	close(number);
	ReleaseExternalFD();
}

/* If lanes hold all that are open, the limit is passed, by one for each lane at most. */
static void
make_room(void)
{
	dlist_mutable_iter iter;

	dlist_foreach_modify(iter, &open_files)
	{
		EngineFile *file = dlist_container(EngineFile, link, iter.cur);

		if (nopen < MOST_OPEN_FILES)
			return;

		int number = descriptor_withdraw(&file->descriptor);

		if (number >= 0)
			close_descriptor(file, number);
	}
}

static bool
open_descriptor(Descriptor *descriptor)
{
	EngineFile *file = (EngineFile *) descriptor;
	bool spills = file->use == FILE_FOR_SPILLING;

	make_room();
	ReserveExternalFD();

	int number = BasicOpenFile(file->path, (spills ? O_RDWR : O_RDONLY) | O_CLOEXEC);

	if (number < 0)
	{
		ReleaseExternalFD();
		if (spills)
			ereport(ERROR, errcode_for_file_access(),
			        errmsg("could not open temporary file \"%s\": %m", file->path));
		return false;
	}
	if (!spills)
		posix_fadvise(number, 0, 0, POSIX_FADV_SEQUENTIAL);
	dlist_push_tail(&open_files, &file->link);
	nopen++;
	descriptor->number = number;
	return true;
}

void
engine_file_init(EngineFile *file, const char *path, FileUse use)
{
	*file = (EngineFile){{.number = -1, .open = open_descriptor}, path, use};
}

void
engine_file_close(EngineFile *file)
{
	int number = atomic_exchange(&file->descriptor.number, -1);

	if (number >= 0)
		close_descriptor(file, number);
}
