/*
 * spill.c
 *	  Writing row pages to a temporary file and reading them back.
 *
 * On disk a page is a PageLabel, its rows and the bytes they refer to, without the gap between
 * them.  References keep the addresses they had, and are corrected when the page is read.
 */
#include "engine/spill.h"

#include <errno.h>
#include <sys/uio.h>
#include <unistd.h>

#include "engine/command.h"

/* The host extends the file by an eighth at a time, within these limits. */
#define LEAST_EXTENSION (32 * KILOBYTE)
#define GREATEST_EXTENSION (16 * MEGABYTE)

struct SpillFile
{
	SpillHost *host;
	void *handle; /* the host's; NULL while there is no file */
	Descriptor *descriptor;
	_Atomic uint64_t end;     /* of what has been handed out */
	_Atomic uint64_t granted; /* the size that the host has accounted for */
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
	return file;
}

void
spill_discard(SpillFile *file)
{
	void *handle = file->handle;

	file->handle = NULL;
	file->end = 0;
	file->granted = 0;
	if (handle)
		file->host->close(handle);
}

uint64_t
spill_size(const SpillFile *file)
{
	return file->end;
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

#define PARTS_PER_PAGE 3

void
spill_write_pages(SpillFile *file, SpillChain *chain, const RowLayout *layout, const RowPage *page,
                  int count)
{
	PageLabel labels[SPILL_PAGES_AT_ONCE];
	struct iovec parts[SPILL_PAGES_AT_ONCE * PARTS_PER_PAGE], *part = parts;
	uint64_t sizes[SPILL_PAGES_AT_ONCE], total = 0;

	for (int p = 0; p < count; p++, page = page->next)
	{
		size_t row_bytes = ROUND_UP(page->count * (size_t) layout->width, 8);
		size_t heap_bytes = page->size - page->heap;

		labels[p] = (PageLabel){.end_address = (uintptr_t) page + page->size,
		                        .count = (uint32_t) page->count,
		                        .heap_words = (uint32_t) (heap_bytes / 8)};
		*part++ = (struct iovec){&labels[p], sizeof(PageLabel)};
		*part++ = (struct iovec){page_row(page, layout, 0), row_bytes};
		*part++ = (struct iovec){(char *) page + page->heap, heap_bytes};
		total += sizes[p] = sizeof(PageLabel) + row_bytes + heap_bytes;
	}

	uint64_t start = atomic_fetch_add(&file->end, total), offset = start;
	SpillChain top = *chain;

	for (int p = 0; p < count; offset += sizes[p++])
	{
		labels[p].next_offset = top.offset;
		labels[p].next_size = top.size;
		top = (SpillChain){offset, sizes[p], top.count + labels[p].count, top.bytes + sizes[p]};
	}
	if (offset > file->granted)
		engine_call_host(extend_file, file);
	write_parts(file->descriptor, parts, count * PARTS_PER_PAGE, start);
	*chain = top;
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

RowPage *
spill_read(SpillFile *file, SpillChain *chain, const RowLayout *layout, Memory *memory)
{
	size_t size = chain->size;
	PageLabel label;

	if (!size)
		return NULL;

	RowPage *page = memory_alloc(memory, size);

	for (size_t done = 0; done < size;)
	{
		ssize_t got = pread(descriptor_hold(file->descriptor), (char *) page + done, size - done,
		                    (off_t) (chain->offset + done));

		descriptor_drop(file->descriptor);
		if (got > 0)
			done += (size_t) got;
		else if (got == 0 || errno != EINTR)
			engine_fail(FAILURE_SPILL_READ, got ? errno : 0);
	}
	memcpy(&label, page, sizeof(label));
	*page =
	    (RowPage){.size = size, .heap = size - 8 * (size_t) label.heap_words, .count = label.count};
	if (label.heap_words)
		relocate(page, layout, (uintptr_t) page + size - label.end_address);
	*chain = (SpillChain){label.next_offset, label.next_size, chain->count - label.count,
	                      chain->bytes - size};
	return page;
}
