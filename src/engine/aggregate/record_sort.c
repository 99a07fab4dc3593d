/*
 * record_sort.c
 *	  Sorting the records of one group, on one engine.
 *
 * Most groups have a few records, for which the sorter's stages would take far too long.  Many
 * records are first distributed by the bytes of their prefixes, and only ties are compared.
 */
#include "engine/aggregate/records.h"

#include "engine/rows/keys.h"
#include "engine/sort/normal.h"
#include "engine/types/decimal.h"

#define INSERTION_COUNT 12
#define DISTRIBUTION_COUNT 256

/* Does the order of a first key's values follow from a word for each?  An enum's words change. */
static bool
has_exact_prefixes(const Collection *collection)
{
	OrderingKind kind = collection->keys->ordering.kind;

	return kind <= ORDER_TIMETZ && kind != ORDER_ENUM;
}

static bool
prefixes_decide(const Collection *collection)
{
	return has_exact_prefixes(collection) && collection->nkeys == 1 && !collection->keeps_nulls;
}

/* A number that tells many other values apart, or the same number for all. */
static uint64_t
leading_bits(Ordering ordering, Word word)
{
	if (ordering.kind == ORDER_DECIMAL)
		return decimal_rank(word);
	if (ordering.kind != ORDER_STRING || ordering.detail->collated)
		return 1;
	return bytes_image(ordering_bytes(ordering, &word), 0);
}

ALWAYS_INLINE uint64_t
prefix_of(const Collection *collection, const uint8_t *record)
{
	const SortKey *key = collection->keys;

	if (record_is_null(collection, record, key->column))
		return key->nulls_first ? 0 : UINT64_MAX;

	Word word = record_value(collection, record, key->column);

	if (!has_exact_prefixes(collection))
		return leading_bits(key->ordering, word) ^ (key->descending ? UINT64_MAX : 0);
	if (key->ordering.kind != ORDER_SIGNED)
		ordering_words(key->ordering, &word, 1);
	return (uint64_t) (word ^ (key->descending ? INT64_MAX : INT64_MIN));
}

RecordEntry
record_entry(const Collection *collection, const uint8_t *record)
{
	return (RecordEntry){prefix_of(collection, record), record};
}

int
records_compare_keys(const Collection *collection, const uint8_t *a, const uint8_t *b)
{
	for (const SortKey *key = collection->keys; key < collection->keys + collection->nkeys; key++)
	{
		int nulls =
		    record_is_null(collection, a, key->column) - record_is_null(collection, b, key->column);
		Word x = record_value(collection, a, key->column);
		Word y = record_value(collection, b, key->column);

		if (nulls)
			return key->nulls_first ? -nulls : nulls;

		int order = x == y ? 0 : ordering_compare(key->ordering, x, y);

		if (order)
			return key->descending ? -order : order;
	}
	return 0;
}

/* The same as comparing them, but strings that must have the same bytes need no collation. */
static bool
are_peers(const Collection *collection, RecordEntry a, RecordEntry b)
{
	const SortKey *key = collection->keys;
	const OrderingDetail *detail = key->ordering.detail;

	if (a.prefix != b.prefix || prefixes_decide(collection))
		return a.prefix == b.prefix;
	if (key->ordering.kind == ORDER_STRING && detail->collated && detail->collation.deterministic &&
	    !detail->padded && !record_is_null(collection, a.record, key->column))
	{
		if (!key_equals(STRING_TYPE, record_value(collection, a.record, key->column),
		                record_value(collection, b.record, key->column)))
			return false;
		if (collection->nkeys == 1)
			return true;
	}
	return !records_compare_keys(collection, a.record, b.record);
}

bool
record_repeats(const Records *records, size_t index)
{
	if (records->reader)
		return run_reader_repeats(records->reader, index);
	return index &&
	       are_peers(records->collection, records->entries[index - 1], records->entries[index]);
}

static void
merge_sort(const Records *records, RecordEntry *entries, RecordEntry *spare, size_t count)
{
	if (count <= INSERTION_COUNT)
	{
		for (size_t i = 1; i < count; i++)
		{
			RecordEntry entry = entries[i];
			size_t place = i;

			for (; place && records_compare(records->collection, entries[place - 1], entry) > 0;
			     place--)
				entries[place] = entries[place - 1];
			entries[place] = entry;
		}
		return;
	}

	size_t half = count / 2, left = 0, right = half;

	merge_sort(records, entries, spare, half);
	merge_sort(records, entries + half, spare, count - half);
	if (count >= DISTRIBUTION_COUNT)
		engine_poll();
	if (records_compare(records->collection, entries[half - 1], entries[half]) <= 0)
		return;
	memcpy(spare, entries, sizeof(RecordEntry) * half);
	for (size_t i = 0; left < half; i++)
	{
		bool takes_right =
		    right < count && records_compare(records->collection, spare[left], entries[right]) > 0;

		entries[i] = takes_right ? entries[right++] : spare[left++];
		records_poll(i);
	}
}

/* Distributes by the highest eight bits in which prefixes differ, and then sorts each share. */
static void
sort_entries(const Records *records, RecordEntry *entries, RecordEntry *spare, size_t count)
{
	uint32_t ends[256] = {0}, start = 0;
	uint64_t differing = 0;

	for (size_t i = 0; i < count; i++)
		differing |= entries[i].prefix ^ entries[0].prefix;
	if (!differing && prefixes_decide(records->collection))
		return;
	if (!differing || count < DISTRIBUTION_COUNT)
	{
		merge_sort(records, entries, spare, count);
		return;
	}

	int shift = GREATER(56 - __builtin_clzll(differing), 0);

	engine_poll();
	for (size_t i = 0; i < count; i++)
		ends[(uint8_t) (entries[i].prefix >> shift)]++;
	for (int d = 0; d < 256; d++)
	{
		uint32_t share = ends[d];

		ends[d] = start;
		start += share;
	}
	for (size_t i = 0; i < count; i++)
	{
		spare[ends[(uint8_t) (entries[i].prefix >> shift)]++] = entries[i];
		records_poll(i);
	}
	memcpy(entries, spare, sizeof(RecordEntry) * count);
	start = 0;
	for (int d = 0; d < 256; start = ends[d++])
		if (ends[d] - start > 1)
			sort_entries(records, entries + start, spare, ends[d] - start);
}

void
records_sort(Records *records, Arena *scratch)
{
	RecordEntry *entries = records->entries;
	size_t kept = 1;

	for (size_t r = 0; r < records->count; r++)
	{
		entries[r].prefix = prefix_of(records->collection, entries[r].record);
		records_poll(r);
	}
	if (records->count <= INSERTION_COUNT)
		merge_sort(records, entries, NULL, records->count);
	else
		sort_entries(records, entries, ARENA_ARRAY(scratch, RecordEntry, records->count),
		             records->count);
	if (!records->collection->distinct || !records->count)
		return;
	for (size_t r = 1; r < records->count; r++)
	{
		if (!are_peers(records->collection, entries[kept - 1], entries[r]))
			entries[kept++] = entries[r];
		records_poll(r);
	}
	records->count = kept;
}
