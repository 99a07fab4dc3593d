/*
 * files.c
 *	  The column cache's files, for any thread.
 *
 * A file is written once, and open only while it is written or read.  It is read and not mapped,
 * because a mapped file that somebody has cut short, or that the disk fails to deliver, ends the
 * server with a signal.  Every read is checked, so whatever happens to a file is a mere miss.
 */
#include "engine/cache/files.h"

#include <fcntl.h>
#include <inttypes.h>
#include <stdio.h>
#include <unistd.h>

#include "engine/rows/keys.h"

#define PATH_BYTES 128
#define SUMS (CACHE_LINE / sizeof(uint64_t))

static const char *folder;

void
cache_files_set_folder(const char *path)
{
	folder = path;
}

static const char *
path_of(uint64_t file, char *path)
{
	snprintf(path, PATH_BYTES, "%s/%" PRIu64, folder, file);
	return path;
}

/* Fletcher's two sums, for each word of a cache line. */
VECTORIZED uint64_t
cache_checksum(const void *bytes, size_t size)
{
	typedef uint64_t Line __attribute__((vector_size(CACHE_LINE)));
	Line first = {0}, second = {0}, line;
	uint64_t checksum = size;

	ASSERT(size % CACHE_LINE == 0);
	for (size_t done = 0; done < size; done += CACHE_LINE)
	{
		memcpy(&line, (const char *) bytes + done, CACHE_LINE);

		/* The high bits would soon be shifted out of the second sum. */
		first += line ^ line >> 32;
		second += first;
	}
	for (size_t s = 0; s < SUMS; s++)
		checksum = hash_mix(hash_mix(checksum, first[s]), second[s]);
	return checksum;
}

bool
cache_file_write(uint64_t file, const void *bytes, size_t size)
{
	char path[PATH_BYTES];
	int descriptor = open(path_of(file, path), O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, 0600);

	if (descriptor < 0)
		return false;

	bool written = write(descriptor, bytes, size) == (ssize_t) size;

	written &= close(descriptor) == 0;
	if (!written)
		unlink(path);
	return written;
}

bool
cache_file_read(Section section, void *bytes)
{
	char path[PATH_BYTES];
	int descriptor = open(path_of(section.file, path), O_RDONLY | O_CLOEXEC | O_NONBLOCK);

	if (descriptor < 0)
		return false;

	bool whole = pread(descriptor, bytes, section.size, section.offset) == (ssize_t) section.size;

	close(descriptor);
	return whole && cache_checksum(bytes, section.size) == section.checksum;
}

void
cache_file_remove(uint64_t file)
{
	char path[PATH_BYTES];

	unlink(path_of(file, path));
}
