/*
 * finishers.c
 *	  What the engines can make of a group's sorted records.
 *
 * A result that comes near one of PostgreSQL's limits is left to stock's plan, which alone knows
 * whether it fails.
 */
#include "engine/aggregate/finishers.h"

#include <math.h>

#define VARLENA_HEADER sizeof(uint32_t)

#define GREATEST_RESULT (1000 * MEGABYTE)
#define GREATEST_JSONB (250 * MEGABYTE)
#define MOST_ELEMENTS (1 << 26) /* stock's list of them cannot be doubled again */
#define MOST_JSONB_ELEMENTS (1 << 24)

/* A jsonb array's header, and its entries: every so many has an end offset instead of a length. */
#define JSONB_IS_ARRAY 0x40000000
#define JSONB_ENTRY_IS_NULL 0x40000000
#define JSONB_ENTRY_HAS_OFFSET 0x80000000
#define JSONB_OFFSET_STRIDE 32

/* An array of one dimension.  A bitmap of the elements that are not NULL may follow. */
typedef struct ArrayHeader
{
	uint32_t varlena_header;
	int32_t dimensions;
	int32_t data_offset; /* 0 without a bitmap */
	uint32_t element_oid;
	int32_t length;
	int32_t lower_bound;
} ArrayHeader;

static void
require_within(size_t amount, size_t limit)
{
	if (amount > limit)
		engine_fail(FAILURE_GROUP_TOO_LARGE, 0);
}

static Word
value_at(const Records *records, size_t index)
{
	return record_value(records->collection, records_at(records, index), 0);
}

static bool
is_null_at(const Records *records, size_t index)
{
	return record_is_null(records->collection, records_at(records, index), 0);
}

/* Copies a string, unless it is NULL or there is nowhere to, and returns the offset after it. */
static size_t
put_string(uint8_t *out, size_t offset, Word string)
{
	if (!string)
		return offset;

	Bytes bytes = string_bytes(&string);

	if (out)
		memcpy(out + offset, bytes.data, bytes.length);
	return offset + bytes.length;
}

static size_t
join_strings(const Records *records, size_t first, uint8_t *out)
{
	size_t length = put_string(out, 0, value_at(records, first));

	for (size_t r = first + 1; r < records->count; r++)
	{
		records_poll(r);
		if (is_null_at(records, r))
			continue;
		length =
		    put_string(out, length, record_value(records->collection, records_at(records, r), 1));
		length = put_string(out, length, value_at(records, r));
	}
	return length;
}

bool
finish_string(const Records *records, Arena *arena, Word *result)
{
	size_t first = 0;
	uint8_t *contents;

	while (first < records->count && is_null_at(records, first))
		records_poll(first++);
	if (first == records->count)
		return false;

	/* From PostgreSQL 16 on, stock's buffer begins with the first delimiter. */
	size_t unused =
	    put_string(NULL, 0, record_value(records->collection, records_at(records, first), 1));
	size_t length = join_strings(records, first, NULL);

	require_within(unused + length, GREATEST_RESULT);

	const uint8_t *varlena = varlena_alloc(arena, length, &contents);

	join_strings(records, first, contents);
	*result = value_from_datum(STRING_TYPE, (uintptr_t) varlena);
	return true;
}

/* Writes an element, if there is somewhere to, and returns the offset of the next. */
static size_t
put_element(const Collection *collection, uint8_t *out, size_t offset, Word word, Arena *scratch)
{
	const ArrayDetail *detail = collection->detail;
	ValueType type = collection->types[0];
	Bytes bytes = {type.form == FORM_WORD ? (const uint8_t *) &word : (const uint8_t *) word,
	               (size_t) type.length};

	if (type.form == FORM_STRING || type.form == FORM_DECIMAL)
	{
		bytes = type.form == FORM_STRING
		            ? string_bytes(&word)
		            : varlena_bytes((const uint8_t *) value_to_datum(type, word, scratch));
		if (out)
			*(uint32_t *) (out + offset) = (uint32_t) (VARLENA_HEADER + bytes.length) << 2;
		offset += VARLENA_HEADER;
	}
	if (out)
		memcpy(out + offset, bytes.data, bytes.length);
	if (type.form == FORM_DECIMAL)
		arena_reset(scratch);
	return ROUND_UP(offset + bytes.length, (size_t) detail->alignment);
}

/* An array of these values, or without them of the records' own. */
static Word
make_array(const Records *records, const Word *values, size_t count, Arena *arena)
{
	const Collection *collection = records->collection;
	size_t size = 0;
	bool has_nulls = false;
	Scratch scratch;

	require_within(count, MOST_ELEMENTS);
	scratch_begin(&scratch, arena);
	for (size_t i = 0; i < count; i++)
	{
		if (!values && is_null_at(records, i))
			has_nulls = true;
		else
			size = put_element(collection, NULL, size, values ? values[i] : value_at(records, i),
			                   &scratch.arena);
		records_poll(i);
	}
	require_within(size, GREATEST_RESULT);

	size_t offset = ROUND_UP(sizeof(ArrayHeader) + (has_nulls ? (count + 7) / 8 : 0), 8);
	uint8_t *array = arena_alloc_zero(arena, offset + size);

	*(ArrayHeader *) array = (ArrayHeader){(uint32_t) (offset + size) << 2,
	                                       1,
	                                       has_nulls ? (int32_t) offset : 0,
	                                       ((const ArrayDetail *) collection->detail)->element_oid,
	                                       (int32_t) count,
	                                       1};
	for (size_t i = 0; i < count; i++)
	{
		records_poll(i);
		if (has_nulls && is_null_at(records, i))
			continue;
		if (has_nulls)
			array[sizeof(ArrayHeader) + i / 8] |= (uint8_t) (1 << i % 8);
		offset = put_element(collection, array, offset, values ? values[i] : value_at(records, i),
		                     &scratch.arena);
	}
	scratch_end(&scratch);
	return (Word) array;
}

bool
finish_array(const Records *records, Arena *arena, Word *result)
{
	if (records->count)
		*result = make_array(records, NULL, records->count, arena);
	return records->count > 0;
}

bool
finish_jsonb_strings(const Records *records, Arena *arena, Word *result)
{
	size_t count = records->count, length = 0, end = 0;

	if (!count)
		return false;
	for (size_t r = 0; r < count; r++)
	{
		length = put_string(NULL, length, value_at(records, r));
		records_poll(r);
	}

	size_t size = sizeof(uint32_t) * (2 + count) + length;

	require_within(count, MOST_JSONB_ELEMENTS);
	require_within(size, GREATEST_JSONB);

	uint32_t *words = arena_alloc(arena, size);

	words[0] = (uint32_t) size << 2;
	words[1] = JSONB_IS_ARRAY | (uint32_t) count;
	for (size_t r = 0; r < count; r++)
	{
		size_t start = end;

		end = put_string((uint8_t *) (words + 2 + count), start, value_at(records, r));
		words[2 + r] =
		    (is_null_at(records, r) ? JSONB_ENTRY_IS_NULL : 0) |
		    (uint32_t) (r % JSONB_OFFSET_STRIDE ? end - start : JSONB_ENTRY_HAS_OFFSET | end);
		records_poll(r);
	}
	*result = (Word) words;
	return true;
}

static Word
interpolated_percentile(const Records *records, double fraction)
{
	double place = fraction * (double) (records->count - 1);
	size_t below = (size_t) floor(place), above = (size_t) ceil(place);
	double low = word_to_double(value_at(records, below));
	double high = word_to_double(value_at(records, above));

	return word_from_double(below == above ? low : low + (place - (double) below) * (high - low));
}

static Word
discrete_percentile(const Records *records, double fraction)
{
	size_t rank = (size_t) ceil(fraction * (double) records->count);

	return value_at(records, rank ? rank - 1 : 0);
}

static bool
finish_percentiles(const Records *records, Word (*percentile)(const Records *, double),
                   Arena *arena, Word *result)
{
	const ArrayDetail *detail = records->collection->detail;

	if (!records->count)
		return false;

	Word *values = ARENA_ARRAY(arena, Word, detail->nfractions);

	for (int f = 0; f < detail->nfractions; f++)
	{
		int which = detail->ascending[f];

		values[which] = value_copy(records->collection->types[0],
		                           percentile(records, detail->fractions[which]), arena);
	}
	*result = detail->gives_array ? make_array(records, values, (size_t) detail->nfractions, arena)
	                              : values[0];
	return true;
}

bool
finish_percentile_cont(const Records *records, Arena *arena, Word *result)
{
	return finish_percentiles(records, interpolated_percentile, arena, result);
}

bool
finish_percentile_disc(const Records *records, Arena *arena, Word *result)
{
	return finish_percentiles(records, discrete_percentile, arena, result);
}

/* The first in order among the most frequent values. */
bool
finish_mode(const Records *records, Arena *arena, Word *result)
{
	size_t longest = 0, best = 0;

	for (size_t start = 0, r = 0; r < records->count; r++)
	{
		if (!record_repeats(records, r))
			start = r;
		if (r - start + 1 > longest)
		{
			longest = r - start + 1;
			best = start;
		}
		records_poll(r);
	}
	if (longest)
		*result = value_copy(records->collection->result, value_at(records, best), arena);
	return longest > 0;
}
