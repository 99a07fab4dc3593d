/*
 * record_runs.c
 *	  Writing, merging and reading the runs of a group that is too large for memory.
 *
 * A run is one stretch of a file, in which each record follows a label with its size.  Runs are
 * merged down to a single one, back and forth between two files of the lane's.  So whoever reads
 * the result knows its length, may read it twice, and compares nothing.
 */
#include "engine/aggregate/record_runs.h"

typedef uint32_t RecordLabel;

#define LABEL_REPEATS (UINT32_C(1) << 31) /* the record has the keys of the one before */

#define LEAST_BUFFER (2 * KILOBYTE)
#define GREATEST_BUFFER (64 * KILOBYTE)
#define MOST_WAYS 128

typedef struct RunWriter
{
	SpillFile *file;
	Memory *memory;
	RecordRun run;
	uint8_t *buffer;
	size_t capacity;
	size_t used;
	const uint8_t *last; /* the latest record, in the buffer */
} RunWriter;

typedef struct RunReader
{
	SpillFile *file;
	Memory *memory;
	RecordRun run;
	uint8_t *buffer;
	size_t capacity;
	uint64_t start; /* of the part of the run that is in the buffer */
	uint64_t end;

	size_t index; /* of the current record */
	uint64_t place;
	RecordLabel label;
	uint64_t previous; /* the place of the record before, or that of this one if unknown */
	RecordEntry entry;
} RunReader;

RunFiles *
run_files_create(const Workspace *workspace, size_t budget)
{
	RunFiles *files = memory_alloc_zero(workspace->setup, sizeof(RunFiles));

	files->workspace = workspace;
	files->budget = budget;
	files->shared = spill_create(workspace->spill_host, workspace->setup);
	return files;
}

uint64_t
run_files_size(const RunFiles *files)
{
	uint64_t bytes = spill_size(files->shared);

	for (int l = 0; bytes && l < MAX_ENGINES; l++)
		for (int f = 0; f < 2 && files->merging[l][f]; f++)
			bytes += spill_size(files->merging[l][f]);
	return GREATER(bytes, files->disk_bytes);
}

void
run_files_clear(RunFiles *files)
{
	if (!spill_size(files->shared))
		return;
	files->disk_bytes = run_files_size(files);
	spill_discard(files->shared);
	for (int l = 0; l < MAX_ENGINES; l++)
		for (int f = 0; f < 2 && files->merging[l][f]; f++)
			spill_discard(files->merging[l][f]);
}

static size_t
buffer_size(const RunFiles *files, size_t widest)
{
	size_t usual = power_of_two_below(CLAMP(files->budget / 128, LEAST_BUFFER, GREATEST_BUFFER));

	return memory_block_size(GREATER(usual, sizeof(RecordLabel) + widest));
}

/* A writer of a run that will be no longer and no wider than this. */
static RunWriter
writer_open(const RunFiles *files, SpillFile *file, uint64_t bytes, size_t widest)
{
	Memory *memory = files->workspace->data;
	size_t capacity = buffer_size(files, widest);

	return (RunWriter){
	    file, memory, {spill_reserve(file, bytes)}, memory_alloc(memory, capacity), capacity};
}

static void
writer_flush(RunWriter *writer)
{
	spill_write_bytes(writer->file, writer->run.offset + writer->run.bytes, writer->buffer,
	                  writer->used);
	writer->run.bytes += writer->used;
	writer->used = 0;
	engine_poll();
}

ALWAYS_INLINE void
writer_add(RunWriter *writer, const uint8_t *record, size_t size, bool repeats)
{
	RecordLabel label = (RecordLabel) size | (repeats ? LABEL_REPEATS : 0);

	if (writer->used + sizeof(label) + size > writer->capacity)
		writer_flush(writer);
	memcpy(writer->buffer + writer->used, &label, sizeof(label));
	writer->last = memcpy(writer->buffer + writer->used + sizeof(label), record, size);
	writer->used += sizeof(label) + size;
	writer->run.count++;
	writer->run.widest = GREATER(writer->run.widest, size);
}

static RecordRun
writer_close(RunWriter *writer)
{
	writer_flush(writer);
	memory_free(writer->memory, writer->buffer, writer->capacity);
	return writer->run;
}

RecordRun
run_write(RunFiles *files, const Records *records)
{
	const Collection *collection = records->collection;
	size_t bytes = 0, widest = 0;

	for (size_t r = 0; r < records->count; r++)
	{
		size_t size = record_size(collection, records->entries[r].record);

		bytes += sizeof(RecordLabel) + size;
		widest = GREATER(widest, size);
		records_poll(r);
	}

	RunWriter writer = writer_open(files, files->shared, bytes, widest);

	/* Merging finds the repetitions, and no run is read without that. */
	for (const RecordEntry *entry = records->entries; entry < records->entries + records->count;
	     entry++)
		writer_add(&writer, entry->record, record_size(collection, entry->record), false);
	return writer_close(&writer);
}

/* So many bytes from a place in the run. */
ALWAYS_INLINE const uint8_t *
reader_bytes(RunReader *reader, uint64_t place, size_t size)
{
	if (UNLIKELY(place < reader->start || place + size > reader->end))
	{
		engine_poll();
		reader->start = place;
		reader->end = LESSER(place + reader->capacity, reader->run.bytes);
		spill_read_bytes(reader->file, reader->run.offset + place, reader->buffer,
		                 reader->end - place);
	}
	return reader->buffer + (place - reader->start);
}

ALWAYS_INLINE size_t
current_size(const RunReader *reader)
{
	return reader->label & ~LABEL_REPEATS;
}

ALWAYS_INLINE void
reader_move(RunReader *reader, size_t index, uint64_t place)
{
	reader->previous = index > reader->index ? reader->place : place;
	reader->index = index;
	reader->place = place;
	reader->label = load_u32(reader_bytes(reader, place, sizeof(RecordLabel)));
	reader->entry.record = reader_bytes(reader, place + sizeof(RecordLabel), current_size(reader));
}

ALWAYS_INLINE void
reader_advance(RunReader *reader)
{
	reader_move(reader, reader->index + 1,
	            reader->place + sizeof(RecordLabel) + current_size(reader));
}

static void
reader_open(RunReader *reader, const RunFiles *files, SpillFile *file, RecordRun run)
{
	Memory *memory = files->workspace->data;
	size_t capacity = buffer_size(files, run.widest);

	*reader = (RunReader){file, memory, run, memory_alloc(memory, capacity), capacity};
	reader_move(reader, 0, 0);
}

static void
reader_close(RunReader *reader)
{
	memory_free(reader->memory, reader->buffer, reader->capacity);
}

const uint8_t *
run_reader_at(RunReader *reader, size_t index)
{
	ASSERT(index < reader->run.count);
	if (index + 1 == reader->index && reader->previous != reader->place)
		reader_move(reader, index, reader->previous);
	else if (index < reader->index)
		reader_move(reader, 0, 0);
	while (reader->index < index)
		reader_advance(reader);
	return reader->entry.record;
}

bool
run_reader_repeats(RunReader *reader, size_t index)
{
	run_reader_at(reader, index);
	return reader->label & LABEL_REPEATS;
}

static void
sift_down(const Collection *collection, RunReader **heap, size_t count, size_t place)
{
	RunReader *reader = heap[place];

	for (size_t child; (child = 2 * place + 1) < count; place = child)
	{
		child += child + 1 < count &&
		         records_compare(collection, heap[child + 1]->entry, heap[child]->entry) < 0;
		if (records_compare(collection, reader->entry, heap[child]->entry) <= 0)
			break;
		heap[place] = heap[child];
	}
	heap[place] = reader;
}

static RecordRun
merge_runs(const RunFiles *files, const Collection *collection, SpillFile *from, SpillFile *to,
           const RecordRun *runs, size_t count)
{
	size_t size = sizeof(RunReader) * count;
	RunReader *readers = memory_alloc(files->workspace->setup, size), *heap[MOST_WAYS];
	uint64_t bytes = 0, widest = 0, last_prefix = 0;

	for (size_t r = count; r-- > 0;)
	{
		reader_open(heap[r] = &readers[r], files, from, runs[r]);
		readers[r].entry = record_entry(collection, readers[r].entry.record);
		sift_down(collection, heap, count, r);
		bytes += runs[r].bytes;
		widest = GREATER(widest, runs[r].widest);
	}

	RunWriter writer = writer_open(files, to, bytes, widest);

	for (size_t step = 0; count; records_poll(step++))
	{
		RunReader *least = heap[0];
		bool repeats = writer.last && !records_compare(collection, least->entry,
		                                               (RecordEntry){last_prefix, writer.last});

		if (!repeats || !collection->distinct)
			writer_add(&writer, least->entry.record, current_size(least), repeats);
		last_prefix = least->entry.prefix;
		if (least->index + 1 < least->run.count)
		{
			reader_advance(least);
			least->entry = record_entry(collection, least->entry.record);
		}
		else
		{
			reader_close(least);
			heap[0] = heap[--count];
		}
		sift_down(collection, heap, count, 0);
	}
	memory_free(files->workspace->setup, readers, size);
	return writer_close(&writer);
}

/* How many of these runs there is room to merge at once. */
static size_t
count_ways(const RunFiles *files, const RecordRun *runs, size_t count)
{
	size_t ways = 0, bytes = 0;

	while (ways < LESSER(count, MOST_WAYS) &&
	       ((bytes += buffer_size(files, runs[ways].widest)) <= files->budget / 2 || ways < 2))
		ways++;
	return ways;
}

Records
runs_open(RunFiles *files, const Collection *collection, RecordRun *runs, size_t count)
{
	const Workspace *workspace = files->workspace;
	SpillFile **own = files->merging[engine_lane()], *from = files->shared;

	for (int side = 0; count > 1 || from == files->shared; side = !side)
	{
		size_t merged = 0;

		if (!own[side])
			own[side] = spill_create(workspace->spill_host, workspace->setup);
		spill_truncate(own[side], 0);
		for (size_t first = 0, ways; first < count; first += ways)
		{
			ways = count_ways(files, runs + first, count - first);
			runs[merged++] = merge_runs(files, collection, from, own[side], runs + first, ways);
		}
		count = merged;
		from = own[side];
	}

	RunReader *reader = memory_alloc(workspace->data, sizeof(RunReader));

	reader_open(reader, files, from, runs[0]);
	return (Records){collection, NULL, runs[0].count, reader};
}

void
runs_close(Records *records)
{
	reader_close(records->reader);
	memory_free(records->reader->memory, records->reader, sizeof(RunReader));
}
