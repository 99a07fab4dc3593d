/*
 * spill.h
 *	  Row pages in temporary files.
 *
 * The host opens each file and answers for its size, so that temp_tablespaces and temp_file_limit
 * hold; the engines read and write it themselves.  Pages are linked on disk, so a chain takes
 * constant memory however long it grows.
 */
#ifndef RDBE_ENGINE_ROWS_SPILL_H
#define RDBE_ENGINE_ROWS_SPILL_H

#include "engine/rows/descriptor.h"
#include "engine/rows/rows.h"

/* What the host does for spill files.  These run on the host and may raise errors. */
typedef struct SpillHost
{
	void *(*open)(struct SpillHost *host, Descriptor **descriptor);
	void (*extend)(void *file, uint64_t size);
	void (*close)(void *file);
} SpillHost;

typedef struct SpillFile SpillFile;

/* Writes to one file wait for each other, so the lanes of an operator have up to so many. */
#define MOST_FILES 8

/* A stack of pages: reading gives the page written last.  Read a copy to read it again. */
typedef struct SpillChain
{
	uint64_t offset; /* of the top page */
	uint64_t size;   /* of the top page on disk; 0 if the chain is empty */
	uint64_t count;  /* rows in the chain */
	uint64_t bytes;  /* of its pages once they are read */
} SpillChain;

/* The file itself appears with the first write. */
extern SpillFile *spill_create(SpillHost *host, Memory *memory);

/* Removes the file; a later write makes a new one.  Host only, with no engine using it. */
extern void spill_discard(SpillFile *file);

/* The most bytes that the file has held since it was made. */
extern uint64_t spill_size(const SpillFile *file);

/* Where the next page goes. */
extern uint64_t spill_end(const SpillFile *file);

/* Lets later pages overwrite all that follows an earlier end.  Nobody else may be writing. */
extern void spill_truncate(SpillFile *file, uint64_t end);

/* Writes a page, whose rows must refer only to bytes within it.  One thread for each chain. */
extern void spill_write(SpillFile *file, SpillChain *chain, const RowLayout *layout,
                        const RowPage *page);

#define SPILL_PAGES_AT_ONCE 16

/* The same for so many pages of a list, up to that limit, in one system call. */
extern void spill_write_pages(SpillFile *file, SpillChain *chain, const RowLayout *layout,
                              const RowPage *page, int count);

/* A page, and the chain that it is for. */
typedef struct ChainedPage
{
	SpillChain *chain;
	const RowPage *page;
} ChainedPage;

/* The same for pages of any chains. */
extern void spill_write_chained(SpillFile *file, const RowLayout *layout, const ChainedPage *pages,
                                int count);

/* Reads the top page into a new block of the memory, or returns NULL if the chain is empty. */
extern RowPage *spill_read(SpillFile *file, SpillChain *chain, const RowLayout *layout,
                           Memory *memory);

/* Has the kernel fetch the top page from the disk, while we do other work. */
extern void spill_prefetch(SpillFile *file, const SpillChain *chain);

/* For contents other than pages: sets so many bytes aside, and returns their offset. */
extern uint64_t spill_reserve(SpillFile *file, uint64_t size);
extern void spill_write_bytes(SpillFile *file, uint64_t offset, void *bytes, size_t size);
extern void spill_read_bytes(SpillFile *file, uint64_t offset, void *bytes, size_t size);

#endif
