/*
 * collection.c
 *	  The accumulator that collects a group's rows.
 */
#include "engine/aggregate/collection.h"

/* A varlena, whose size includes the room for further records. */
typedef struct __attribute__((packed, may_alias)) Buffer
{
	uint32_t varlena_header;
	uint32_t used;
	uint32_t count;
	uint8_t records[];
} Buffer;

static StateShape
collection_shape(const ValueType *arguments)
{
	static const ValueType buffer = {FORM_VARLENA, 8};

	return (StateShape){1, &buffer, buffer};
}

ALWAYS_INLINE Buffer *
buffer_of(const Accumulator *accumulator, Row group)
{
	return (Buffer *) load_u64(group + accumulator->state->offset);
}

static Buffer *
grow_buffer(const Accumulator *accumulator, Row group, size_t more, const StateArenas *arenas)
{
	const RowColumn *state = accumulator->state;
	const Buffer *old = buffer_of(accumulator, group);
	size_t used = old ? old->used : 0;

	if (used + more > COLLECTION_LIMIT)
		engine_fail(FAILURE_GROUP_TOO_LARGE, 0);

	size_t room = LESSER(2 * used + more + (more < 128 ? 2 * more : 0), COLLECTION_LIMIT);
	size_t size = ROUND_UP(sizeof(Buffer) + room, 8);
	Buffer *buffer = arena_alloc(arenas->kept, size);

	*arenas->kept_bytes += size;
	*buffer = (Buffer){(uint32_t) size << 2, (uint32_t) used, old ? old->count : 0};
	if (old)
		memcpy(buffer->records, old->records, used);
	store_u64(group + state->offset, (uint64_t) buffer);
	group[state->null_offset] &= (uint8_t) ~state->null_mask;
	return buffer;
}

/* Returns the place for so many more records, of this size together. */
ALWAYS_INLINE uint8_t *
extend(const Accumulator *accumulator, Row group, uint32_t count, size_t size,
       const StateArenas *arenas)
{
	Buffer *buffer = buffer_of(accumulator, group);

	if (UNLIKELY(!buffer || sizeof(Buffer) + buffer->used + size > buffer->varlena_header >> 2))
		buffer = grow_buffer(accumulator, group, size, arenas);
	buffer->count += count;
	buffer->used += (uint32_t) size;
	return buffer->records + buffer->used - size;
}

ALWAYS_INLINE size_t
fixed_size(const Collection *collection)
{
	return sizeof(Word) * collection->nvalues + (collection->keeps_nulls ? sizeof(uint32_t) : 0);
}

ALWAYS_INLINE size_t
referenced_size(ValueType type, Word word)
{
	const uint8_t *reference = value_reference(type.form, word);

	return reference ? value_reference_size(type, reference) : 0;
}

static void
add_records(const Accumulator *accumulator, const Row *groups, const Vector *arguments, int count,
            StateArenas arenas)
{
	const Collection *collection = accumulator->collection;
	const ValueType *types = collection->types;
	int nvalues = collection->nvalues;
	size_t fixed = fixed_size(collection);

	for (int i = 0; i < count; i++)
	{
		size_t size = fixed, end = fixed;
		uint32_t nulls = 0;

		for (int v = 0; v < nvalues; v++)
			size += referenced_size(types[v], arguments[v].values[i]);

		uint8_t *record = extend(accumulator, groups[i], 1, size, &arenas);

		for (int v = 0; v < nvalues; v++)
		{
			Word word = arguments[v].values[i];
			size_t length = size > fixed ? referenced_size(types[v], word) : 0;

			if (length)
			{
				memcpy(record + end, value_reference(types[v].form, word), length);
				word = value_moved(types[v].form, word, (const uint8_t *) end);
				end += length;
			}
			store_u64(record + sizeof(Word) * v, (uint64_t) word);
			nulls |= (uint32_t) vector_is_null(arguments[v], i) << v;
		}
		if (collection->keeps_nulls)
			memcpy(record + sizeof(Word) * nvalues, &nulls, sizeof(nulls));
	}
}

static void
combine_collections(const Accumulator *accumulator, const Row *groups, const Row *others, int count,
                    StateArenas arenas)
{
	for (int i = 0; i < count; i++)
	{
		const Buffer *other = buffer_of(accumulator, others[i]);

		if (!other)
			continue;
		memcpy(extend(accumulator, groups[i], other->count, other->used, &arenas), other->records,
		       other->used);
		if (other->used > 64 * KILOBYTE)
			engine_poll();
	}
}

static void
trim_buffers(const Accumulator *accumulator, const Row *groups, int count)
{
	for (int i = 0; i < count; i++)
	{
		Buffer *buffer = buffer_of(accumulator, groups[i]);

		if (buffer)
			buffer->varlena_header = (uint32_t) (sizeof(Buffer) + buffer->used) << 2;
	}
}

static Records
sorted_records(const Accumulator *accumulator, Row group, Arena *scratch)
{
	const Collection *collection = accumulator->collection;
	const Buffer *buffer = buffer_of(accumulator, group);
	size_t offset = 0;

	if (!buffer)
		return (Records){collection};

	Records records = {collection, buffer->records,
	                   ARENA_ARRAY(scratch, RecordEntry, buffer->count), buffer->count};

	for (size_t r = 0; r < records.count; r++)
	{
		const uint8_t *record = records.bytes + offset;

		records.entries[r].offset = (uint32_t) offset;
		offset += fixed_size(collection);
		for (int v = 0; v < collection->nvalues; v++)
			offset += referenced_size(collection->types[v], record_value(collection, record, v));
		records_poll(r);
	}
	ASSERT(offset == buffer->used);
	records_sort(&records, scratch);
	return records;
}

/* Some groups whose records are sorted, and where their results go. */
typedef struct Finishing
{
	const Records *records;
	int count;
	Vector results;
	Arena *arena;
} Finishing;

static void
finish_groups(void *arg)
{
	const Finishing *finishing = arg;

	for (int i = 0; i < finishing->count; i++)
	{
		const Records *records = &finishing->records[i];

		finishing->results.values[i] = 0;
		finishing->results.nulls[i] =
		    !records->collection->finish(records, finishing->arena, &finishing->results.values[i]);
	}
}

static Vector
collection_results(const Accumulator *accumulator, const Row *groups, const RowIndex *picks,
                   int count, Arena *arena)
{
	Vector results = {ARENA_ARRAY(arena, Word, count), ARENA_ARRAY(arena, uint8_t, count)};
	Records *records = ARENA_ARRAY(arena, Records, count);
	Scratch scratch;

	scratch_begin(&scratch, arena);
	for (int first = 0, next = 0; first < count; first = next)
	{
		arena_reset(&scratch.arena);
		for (; next < count && arena_used(&scratch.arena) < LEAST_PART_BYTES; next++)
			records[next] = sorted_records(accumulator, groups[picks[next]], &scratch.arena);

		Finishing some = {
		    records + first, next - first, {results.values + first, results.nulls + first}, arena};

		if (accumulator->collection->on_host)
			engine_call_host(finish_groups, &some);
		else
			finish_groups(&some);
		engine_poll();
	}
	scratch_end(&scratch);
	return results;
}

const AccumulatorMethods collection_accumulator = {
    .shape = collection_shape,
    .update = add_records,
    .combine = combine_collections,
    .results = collection_results,
    .starts_null = true,
    .copies_values = true,
    .trim = trim_buffers,
};
