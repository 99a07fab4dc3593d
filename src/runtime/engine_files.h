/*
 * engine_files.h
 *	  The files that the engines read and write, of which only a few are open at a time.
 */
#ifndef RDBE_RUNTIME_ENGINE_FILES_H
#define RDBE_RUNTIME_ENGINE_FILES_H

#include "lib/ilist.h"

#include "engine/rows/descriptor.h"

typedef enum FileUse
{
	FILE_FOR_SPILLING, /* failing to open it is an error */
	FILE_FOR_SCANNING  /* read in order, and only if it can be opened */
} FileUse;

typedef struct EngineFile
{
	Descriptor descriptor;
	const char *path;
	FileUse use;
	dlist_node link; /* while it is open */
} EngineFile;

/* Opens nothing yet.  The path is not copied. */
extern void engine_file_init(EngineFile *file, const char *path, FileUse use);

/* Must be called before the file's memory goes away, when no lane is using it. */
extern void engine_file_close(EngineFile *file);

#endif
