/*
 * collection.h
 *	  Aggregates that need all of a group's rows at once, and in some order.
 *
 * The state of such an aggregate is a collection: a record for each row.  It is spilled and merged
 * like any other state.  When the group is finished, its records are sorted, rid of duplicates if
 * need be, and given to a function that makes the result, on an engine or on the host.
 */
#ifndef RDBE_ENGINE_AGGREGATE_COLLECTION_H
#define RDBE_ENGINE_AGGREGATE_COLLECTION_H

#include "engine/aggregate/accumulator.h"
#include "engine/sort/sorter.h"

/* One group's records must be in memory together.  Beyond this size the command fails. */
#define COLLECTION_LIMIT (64 * MEGABYTE)

#define COLLECTION_MAX_VALUES 32

/* A record's place in its collection, and a number whose order is coarser than the records'. */
typedef struct __attribute__((packed)) RecordEntry
{
	uint64_t prefix;
	uint32_t offset;
} RecordEntry;

typedef struct Collection Collection;

/* A group's records, in order. */
typedef struct Records
{
	const Collection *collection;
	const uint8_t *bytes;
	RecordEntry *entries;
	size_t count;
} Records;

/* Makes a group's result in the arena, or returns false for NULL.  There may be no record. */
typedef bool FinishRecords(const Records *records, Arena *arena, Word *result);

struct Collection
{
	int nvalues;
	const ValueType *types;
	bool keeps_nulls; /* or are rows with a NULL left out? */
	int nkeys;
	const SortKey *keys; /* at least one; their columns are values */
	bool distinct;       /* do records with equal keys count once? */

	ValueType result;
	FinishRecords *finish;
	void *detail; /* for that */
	bool on_host;
};

/*
 * A record has a word for each value, then 32 bits for the NULLs if it may have any, and then the
 * bytes that its values refer to.  Their words have an offset in the record for an address.
 */
ALWAYS_INLINE bool
record_is_null(const Collection *collection, const uint8_t *record, int value)
{
	return collection->keeps_nulls &&
	       (load_u32(record + sizeof(Word) * collection->nvalues) >> value & 1);
}

ALWAYS_INLINE Word
record_value(const Collection *collection, const uint8_t *record, int value)
{
	Form form = collection->types[value].form;
	Word word = (Word) load_u64(record + sizeof(Word) * value);
	uintptr_t offset = (uintptr_t) value_reference(form, word);

	return offset ? value_moved(form, word, record + offset) : word;
}

ALWAYS_INLINE const uint8_t *
records_at(const Records *records, size_t index)
{
	return records->bytes + records->entries[index].offset;
}

/* For loops over records, which may be long. */
ALWAYS_INLINE void
records_poll(size_t index)
{
	if (UNLIKELY(index % (8 * BATCH_ROWS) == 8 * BATCH_ROWS - 1))
		engine_poll();
}

/* Sorts records that are listed in any order, and drops duplicates if the collection says so. */
extern void records_sort(Records *records, Arena *scratch);

/* Do two of the sorted records have equal keys? */
extern bool records_are_peers(const Records *records, size_t a, size_t b);

/* Its arguments are the values of the accumulator's collection, and may be NULL if that says so. */
extern const AccumulatorMethods collection_accumulator;

#endif
