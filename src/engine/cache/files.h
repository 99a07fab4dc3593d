/*
 * files.h
 *	  The column cache's files, for any thread.
 */
#ifndef RDBE_ENGINE_CACHE_FILES_H
#define RDBE_ENGINE_CACHE_FILES_H

#include "engine/base.h"

/* Some bytes of a file.  Their number is a multiple of CACHE_LINE. */
typedef struct Section
{
	uint64_t file; /* its number, which no other file ever has; 0 for none */
	uint32_t offset;
	uint32_t size;
	uint64_t checksum;
} Section;

/* Before anything else: the path of the files' folder, which must stay. */
extern void cache_files_set_folder(const char *path);

extern uint64_t cache_checksum(const void *bytes, size_t size);

/* Makes a new file.  After a failure there is none. */
extern bool cache_file_write(uint64_t file, const void *bytes, size_t size);

/* Returns false unless the bytes are as they were written. */
extern bool cache_file_read(Section section, void *bytes);

extern void cache_file_remove(uint64_t file);

#endif
