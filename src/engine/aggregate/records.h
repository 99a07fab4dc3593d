/*
 * records.h
 *	  The rows of a group, as an aggregate that needs all of them keeps and reads them.
 */
#ifndef RDBE_ENGINE_AGGREGATE_RECORDS_H
#define RDBE_ENGINE_AGGREGATE_RECORDS_H

#include "engine/sort/sorter.h"

#define COLLECTION_MAX_VALUES 32

typedef struct Collection Collection;

/* A record, and a number whose order is coarser than the records'. */
typedef struct RecordEntry
{
	uint64_t prefix;
	const uint8_t *record;
} RecordEntry;

/* A group's records, in order. */
typedef struct Records
{
	const Collection *collection;
	RecordEntry *entries;
	size_t count;
	struct RunReader *reader; /* instead of the entries, if they are on disk */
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

ALWAYS_INLINE size_t
record_fixed_size(const Collection *collection)
{
	return sizeof(Word) * collection->nvalues + (collection->keeps_nulls ? sizeof(uint32_t) : 0);
}

ALWAYS_INLINE size_t
referenced_size(ValueType type, Word word)
{
	const uint8_t *reference = value_reference(type.form, word);

	return reference ? value_reference_size(type, reference) : 0;
}

ALWAYS_INLINE size_t
record_size(const Collection *collection, const uint8_t *record)
{
	size_t size = record_fixed_size(collection);

	for (int v = 0; v < collection->nvalues; v++)
		size += referenced_size(collection->types[v], record_value(collection, record, v));
	return size;
}

/* For loops over records, which may be long. */
ALWAYS_INLINE void
records_poll(size_t index)
{
	if (UNLIKELY(index % (8 * BATCH_ROWS) == 8 * BATCH_ROWS - 1))
		engine_poll();
}

/* record_sort.c */

extern RecordEntry record_entry(const Collection *collection, const uint8_t *record);

extern int records_compare_keys(const Collection *collection, const uint8_t *a, const uint8_t *b);

ALWAYS_INLINE int
records_compare(const Collection *collection, RecordEntry a, RecordEntry b)
{
	if (a.prefix != b.prefix)
		return a.prefix < b.prefix ? -1 : 1;
	return records_compare_keys(collection, a.record, b.record);
}

/*
 * Sorts entries that have only their records set, and drops duplicates if the collection says so.
 * It takes as much room again in the arena.
 */
extern void records_sort(Records *records, Arena *scratch);

/* Has this one of the sorted records the keys of the one before? */
extern bool record_repeats(const Records *records, size_t index);

/* record_runs.c */

extern const uint8_t *run_reader_at(struct RunReader *reader, size_t index);
extern bool run_reader_repeats(struct RunReader *reader, size_t index);

/* A record, which lasts until the next is asked for.  Going back by more than one may be slow. */
ALWAYS_INLINE const uint8_t *
records_at(const Records *records, size_t index)
{
	return UNLIKELY(records->reader) ? run_reader_at(records->reader, index)
	                                 : records->entries[index].record;
}

#endif
