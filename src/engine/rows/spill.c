/*
 * spill.c
 *	  Writing row pages to a temporary file and reading them back.
 *
 * On disk a page is a PageLabel, its rows and the bytes they refer to, without the gap between
 * them.  References keep the addresses they had, and are corrected when the page is read.  The
 * rows of a sparse layout are packed.
 */
#include "engine/rows/spill.h"

#include <errno.h>
#include <fcntl.h>
#include <sys/uio.h>
#include <unistd.h>

#include "engine/pool/command.h"
#include "engine/rows/sparse.h"

/* The host extends the file by an eighth at a time, within these limits. */
#define LEAST_EXTENSION (32 * KILOBYTE)
#define GREATEST_EXTENSION (16 * MEGABYTE)

struct SpillFile
{
	SpillHost *host;
	Memory *memory;
	void *handle; /* the host's; NULL while there is no file */
	Descriptor *descriptor;
	_Atomic uint64_t end;     /* of what has been handed out */
	_Atomic uint64_t granted; /* the size that the host has accounted for */
	uint64_t longest;         /* the greatest end before a truncation */
};

/* Takes the place of the RowPage header on disk. */
typedef struct PageLabel
{
	uint64_t next_offset;
	uint64_t next_size;
	uint64_t end_address; /* where the page ended in memory */
	uint32_t count;
	uint32_t heap_words;
} PageLabel;

_Static_assert(sizeof(PageLabel) == sizeof(RowPage), "a page is read in place");

SpillFile *
spill_create(SpillHost *host, Memory *memory)
{
	SpillFile *file = memory_alloc_zero(memory, sizeof(SpillFile));

	file->host = host;
	file->memory = memory;
	return file;
}

void
spill_discard(SpillFile *file)
{
	void *handle = file->handle;

	file->handle = NULL;
	file->end = 0;
	file->granted = 0;
	file->longest = 0;
	if (handle)
		file->host->close(handle);
}

uint64_t
spill_size(const SpillFile *file)
{
	return GREATER(file->longest, file->end);
}

uint64_t
spill_end(const SpillFile *file)
{
	return file->end;
}

void
spill_truncate(SpillFile *file, uint64_t end)
{
	ASSERT(end <= file->end);
	file->longest = spill_size(file);
	file->end = end;
}

/* On the host: makes the file cover all that has been handed out, and some more. */
static void
extend_file(void *arg)
{
	SpillFile *file = arg;
	uint64_t end = file->end;

	if (end <= file->granted)
		return;
	if (!file->handle)
		file->handle = file->host->open(file->host, &file->descriptor);
	end += CLAMP(end / 8, LEAST_EXTENSION, GREATEST_EXTENSION);
	file->host->extend(file->handle, end);
	file->granted = end;
}

static void
write_parts(Descriptor *descriptor, struct iovec *parts, int nparts, uint64_t offset)
{
	while (nparts > 0)
	{
		ssize_t written = pwritev(descriptor_hold(descriptor), parts, nparts, (off_t) offset);

		descriptor_drop(descriptor);
		if (written < 0 && errno == EINTR)
			continue;
		if (written <= 0)
			engine_fail(FAILURE_SPILL_WRITE, written < 0 ? errno : ENOSPC);
		offset += (uint64_t) written;
		for (; nparts > 0 && (size_t) written >= parts->iov_len; nparts--, parts++)
			written -= (ssize_t) parts->iov_len;
		if (nparts > 0)
			*parts = (struct iovec){(char *) parts->iov_base + written,
			                        parts->iov_len - (size_t) written};
	}
}

uint64_t
spill_reserve(SpillFile *file, uint64_t size)
{
	uint64_t start = atomic_fetch_add(&file->end, size);

	if (start + size > file->granted)
		engine_call_host(extend_file, file);
	return start;
}

void
spill_write_bytes(SpillFile *file, uint64_t offset, void *bytes, size_t size)
{
	write_parts(file->descriptor, &(struct iovec){bytes, size}, 1, offset);
}

void
spill_read_bytes(SpillFile *file, uint64_t offset, void *bytes, size_t size)
{
	for (size_t done = 0; done < size;)
	{
		ssize_t got = pread(descriptor_hold(file->descriptor), (char *) bytes + done, size - done,
		                    (off_t) (offset + done));

		descriptor_drop(file->descriptor);
		if (got > 0)
			done += (size_t) got;
		else if (got == 0 || errno != EINTR)
			engine_fail(FAILURE_SPILL_READ, got ? errno : 0);
	}
}

void
spill_prefetch(SpillFile *file, const SpillChain *chain)
{
	posix_fadvise(descriptor_hold(file->descriptor), (off_t) chain->offset, (off_t) chain->size,
	              POSIX_FADV_WILLNEED);
	descriptor_drop(file->descriptor);
}

static size_t
row_words(const RowLayout *layout, size_t count)
{
	return (count * (size_t) layout->width + 7) / 8;
}

/* The size of a page once it has been read. */
static size_t
size_in_memory(const RowLayout *layout, const PageLabel *label)
{
	return sizeof(RowPage) + 8 * (row_words(layout, label->count) + label->heap_words);
}

static size_t
packing_size(const RowLayout *layout, size_t count)
{
	return 8 * sparse_bound(row_words(layout, count));
}

/* A page's rows as they go to disk; in a new block, if they are packed. */
static struct iovec
rows_for_disk(const SpillFile *file, const RowLayout *layout, const RowPage *page)
{
	uint64_t *rows = (uint64_t *) page_row(page, layout, 0);
	size_t count = row_words(layout, page->count);

	if (!layout->sparse)
		return (struct iovec){rows, 8 * count};

	uint64_t *packed = memory_alloc(file->memory, packing_size(layout, page->count));

	return (struct iovec){packed, 8 * sparse_pack(rows, count, packed)};
}

#define PARTS_PER_PAGE 3

void
spill_write_chained(SpillFile *file, const RowLayout *layout, const ChainedPage *pages, int count)
{
	PageLabel labels[SPILL_PAGES_AT_ONCE];
	struct iovec parts[SPILL_PAGES_AT_ONCE * PARTS_PER_PAGE], *part = parts;
	void *rows[SPILL_PAGES_AT_ONCE];
	uint64_t sizes[SPILL_PAGES_AT_ONCE], total = 0;

	ASSERT(count > 0 && count <= SPILL_PAGES_AT_ONCE);
	for (int p = 0; p < count; p++)
	{
		const RowPage *page = pages[p].page;
		struct iovec row_part = rows_for_disk(file, layout, page);
		size_t heap_bytes = page->size - page->heap;

		labels[p] = (PageLabel){.end_address = (uintptr_t) page + page->size,
		                        .count = (uint32_t) page->count,
		                        .heap_words = (uint32_t) (heap_bytes / 8)};
		*part++ = (struct iovec){&labels[p], sizeof(PageLabel)};
		*part++ = row_part;
		*part++ = (struct iovec){(char *) page + page->heap, heap_bytes};
		rows[p] = row_part.iov_base;
		total += sizes[p] = sizeof(PageLabel) + row_part.iov_len + heap_bytes;
	}

	uint64_t start = spill_reserve(file, total), offset = start;

	for (int p = 0; p < count; offset += sizes[p++])
	{
		SpillChain top = *pages[p].chain;

		labels[p].next_offset = top.offset;
		labels[p].next_size = top.size;
		*pages[p].chain = (SpillChain){offset, sizes[p], top.count + labels[p].count,
		                               top.bytes + size_in_memory(layout, &labels[p])};
	}
	write_parts(file->descriptor, parts, count * PARTS_PER_PAGE, start);
	for (int p = 0; layout->sparse && p < count; p++)
		memory_free(file->memory, rows[p], packing_size(layout, labels[p].count));
}

void
spill_write_pages(SpillFile *file, SpillChain *chain, const RowLayout *layout, const RowPage *page,
                  int count)
{
	ChainedPage pages[SPILL_PAGES_AT_ONCE];

	ASSERT(count <= SPILL_PAGES_AT_ONCE);
	for (int p = 0; p < count; p++, page = page->next)
		pages[p] = (ChainedPage){chain, page};
	spill_write_chained(file, layout, pages, count);
}

void
spill_write(SpillFile *file, SpillChain *chain, const RowLayout *layout, const RowPage *page)
{
	spill_write_pages(file, chain, layout, page, 1);
}

/* Corrects the references of a page that has moved. */
static void
relocate(RowPage *page, const RowLayout *layout, uint64_t distance)
{
	for (int r = 0; r < layout->nreferences; r++)
	{
		const RowColumn *column = &layout->columns[layout->references[r]];
		Form form = column->type.form;
		uint8_t *field = page_row(page, layout, 0) + column->offset;

		for (size_t i = 0; i < page->count; i++, field += layout->width)
		{
			Word word = (Word) load_u64(field);
			uintptr_t address = (uintptr_t) value_reference(form, word);

			if (address)
				store_u64(field,
				          (uint64_t) value_moved(form, word, (uint8_t *) (address + distance)));
		}
	}
}

/* Replaces a page as it was on disk by one with its rows unpacked. */
static RowPage *
unpack_page(RowPage *packed, size_t packed_size, const PageLabel *label, const RowLayout *layout,
            Memory *memory)
{
	size_t size = size_in_memory(layout, label), heap_bytes = 8 * (size_t) label->heap_words;
	RowPage *page = memory_alloc(memory, size);

	sparse_unpack((const uint64_t *) (packed + 1), (uint64_t *) (page + 1),
	              row_words(layout, label->count));
	memcpy((char *) page + size - heap_bytes, (char *) packed + packed_size - heap_bytes,
	       heap_bytes);
	memory_free(memory, packed, packed_size);
	return page;
}

RowPage *
spill_read(SpillFile *file, SpillChain *chain, const RowLayout *layout, Memory *memory)
{
	size_t size = chain->size;
	PageLabel label;

	if (!size)
		return NULL;

	RowPage *page = memory_alloc(memory, size);

	spill_read_bytes(file, chain->offset, page, size);
	memcpy(&label, page, sizeof(label));
	ASSERT(label.count <= chain->count);
	if (layout->sparse)
		page = unpack_page(page, size, &label, layout, memory);
	size = size_in_memory(layout, &label);
	*page =
	    (RowPage){.size = size, .heap = size - 8 * (size_t) label.heap_words, .count = label.count};
	if (label.heap_words)
		relocate(page, layout, (uintptr_t) page + size - label.end_address);
	*chain = (SpillChain){label.next_offset, label.next_size, chain->count - label.count,
	                      chain->bytes - size};
	return page;
}
