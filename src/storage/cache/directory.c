/*
 * directory.c
 *	  What the column cache holds, for all connections.
 *
 * A piece belongs to its range's layout, and goes when that is replaced.
 */
#include "postgres.h"

#include <math.h>

#include "access/xact.h"
#include "miscadmin.h"
#include "utils/memutils.h"

#include "storage/cache/segment.h"

/* A scan counts half after so many statements.  An idle minute is worth a few of those. */
#define HALF_LIFE 256
#define STATEMENTS_PER_MINUTE 4

#define SLOT_BITS 24
#define REUSE_SAMPLES 16

/* The files of what this backend has dropped. */
static List *doomed;

static void
lock(LWLockMode mode)
{
	LWLockAcquire(&cache_segment->lock, mode);
}

void
directory_unlock(void)
{
	LWLockRelease(&cache_segment->lock);
	for (; doomed; doomed = list_delete_last(doomed))
		cache_file_remove((uint64) llast(doomed));
}

static ColumnEntry *
entry_at(uint32 slot)
{
	return shared_table_at(&cache_segment->columns, slot);
}

ColumnEntry *
entry_by_id(uint64 id)
{
	ColumnEntry *entry = entry_at(id & ((1 << SLOT_BITS) - 1));

	return entry && entry->id == id ? entry : NULL;
}

static ColumnEntry *
table_of(const CacheKey *key)
{
	return shared_table_find(&cache_segment->columns, &(CacheKey){key->file, key->relation});
}

static StoredRange *
find_range(uint64 table, uint32 range)
{
	return shared_table_find(&cache_segment->ranges, &(RangeKey){table, range});
}

static StoredPiece *
find_piece(uint64 column, uint32 range)
{
	return shared_table_find(&cache_segment->pieces, &(RangeKey){column, range});
}

double
heat_time(void)
{
	return (double) cache_segment->statements +
	       (double) GetCurrentStatementStartTimestamp() / USECS_PER_MINUTE * STATEMENTS_PER_MINUTE;
}

double
entry_heat(const ColumnEntry *entry, double time)
{
	return entry->heat * exp2(Min(entry->heat_time - time, 0) / HALF_LIFE);
}

/* This may fail, and so comes before any change. */
static void
give_up_file(ColumnEntry *owner, uint64 file, uint64 bytes)
{
	MemoryContext caller = MemoryContextSwitchTo(TopMemoryContext);

	doomed = lappend(doomed, (void *) file);
	MemoryContextSwitchTo(caller);
	owner->bytes -= bytes;
	cache_segment->bytes -= bytes;
}

static uint64
layout_bytes(const RangeLayout *layout)
{
	return (uint64) layout->starts.size + layout->versions.size;
}

static void
drop_piece(ColumnEntry *column, const StoredRange *range)
{
	StoredPiece *stored = find_piece(column->id, range->key.range);

	if (!stored)
		return;
	if (stored->piece.section.file)
	{
		give_up_file(column, stored->piece.section.file, stored->piece.section.size);
		column->pages -= range->layout.npages;
	}
	shared_table_remove(&cache_segment->pieces, stored);
}

static void
drop_range(ColumnEntry *table, StoredRange *range)
{
	for (ColumnEntry *column = entry_at(table->next); column; column = entry_at(column->next))
		drop_piece(column, range);
	give_up_file(table, range->layout.starts.file, layout_bytes(&range->layout));
	table->pages -= range->layout.npages;
	table->rows -= range->layout.nrows;
	shared_table_remove(&cache_segment->ranges, range);
}

void
entry_drop(ColumnEntry *entry)
{
	ColumnEntry *table = table_of(&entry->key), *before = table;

	for (uint32 r = 0; r < table->nranges; r++)
	{
		StoredRange *range = find_range(table->id, r);

		if (range && entry == table)
			drop_range(table, range);
		else if (range)
			drop_piece(entry, range);
	}
	while (entry == table && table->next)
	{
		ColumnEntry *column = entry_at(table->next);

		table->next = column->next;
		shared_table_remove(&cache_segment->columns, column);
	}
	while (entry != table && entry_at(before->next) != entry)
		before = entry_at(before->next);
	before->next = entry->next;
	shared_table_remove(&cache_segment->columns, entry);
}

static List *
append_copy(List *list, const ColumnEntry *entry)
{
	return lappend(list, memcpy(palloc(sizeof(ColumnEntry)), entry, sizeof(ColumnEntry)));
}

List *
directory_table(const CacheKey *table)
{
	List *entries = NIL;

	lock(LW_SHARED);
	for (const ColumnEntry *entry = table_of(table); entry; entry = entry_at(entry->next))
		entries = append_copy(entries, entry);
	directory_unlock();
	return entries;
}

List *
directory_tables(void)
{
	List *entries = NIL;

	lock(LW_SHARED);
	for (uint32 slot = 1; slot <= cache_segment->columns.reached; slot++)
		if (entry_at(slot) && !entry_at(slot)->key.attribute)
			entries = append_copy(entries, entry_at(slot));
	directory_unlock();
	return entries;
}

bool
directory_range(uint64 table, uint32 range, RangeLayout *layout, const uint64 *columns,
                int ncolumns, PieceEntry *pieces)
{
	lock(LW_SHARED);

	const StoredRange *found = find_range(table, range);

	*layout = found ? found->layout : (RangeLayout){0};
	for (int c = 0; c < ncolumns; c++)
	{
		const StoredPiece *stored = found && columns[c] ? find_piece(columns[c], range) : NULL;

		pieces[c] = stored ? stored->piece : (PieceEntry){0};
	}
	directory_unlock();
	return found != NULL;
}

/* The range, if it still has that layout, less the pages that the caller has found changed. */
static StoredRange *
narrow_range(uint64 table, uint32 range, const RangeLayout *layout)
{
	StoredRange *found = find_range(table, range);

	if (!found || found->layout.starts.file != layout->starts.file)
		return NULL;
	found->layout.pages = page_set_both(found->layout.pages, layout->pages);
	return found;
}

void
directory_restamp(uint64 table, uint32 range, const RangeLayout *layout)
{
	lock(LW_EXCLUSIVE);

	StoredRange *found = narrow_range(table, range, layout);

	if (found)
		found->layout.stamp = layout->stamp;
	directory_unlock();
}

/* Frees the coldest of a few entries that have nothing cached, and are not of this table. */
static void
forget_an_entry(const CacheKey *key, double time)
{
	ColumnEntry *coldest = NULL;

	for (int s = 0; s < REUSE_SAMPLES; s++)
	{
		ColumnEntry *entry = entry_at(cache_segment->hand++ % cache_segment->columns.capacity + 1);

		if (entry && !entry->bytes && entry->key.relation != key->relation &&
		    (!coldest || entry_heat(entry, time) < entry_heat(coldest, time)))
			coldest = entry;
	}
	if (coldest)
		entry_drop(coldest);
}

static ColumnEntry *
find_or_add(const CacheKey *key, ColumnEntry *table, double time)
{
	SharedTable *columns = &cache_segment->columns;
	ColumnEntry *entry = shared_table_find(columns, key);

	if (entry)
		return entry;
	if (columns->count == columns->capacity)
		forget_an_entry(key, time);
	if (!(entry = shared_table_add(columns, key)))
		return NULL;
	entry->id = ++cache_segment->serial << SLOT_BITS | shared_table_slot(columns, entry);
	entry->valid_share = 1;
	if (table)
	{
		entry->next = table->next;
		table->next = shared_table_slot(columns, entry);
	}
	return entry;
}

void
directory_count_scan(ColumnEntry *entries, int count, float valid_share)
{
	static TimestampTz counted;
	ColumnEntry *table = NULL;

	lock(LW_EXCLUSIVE);
	cache_segment->statements += counted != GetCurrentStatementStartTimestamp();
	counted = GetCurrentStatementStartTimestamp();

	double time = heat_time();

	for (int e = 0; e < count; e++)
	{
		ColumnEntry *entry = !e || table ? find_or_add(&entries[e].key, table, time) : NULL;

		entries[e].id = 0;
		if (!entry)
			continue;
		table = e ? table : entry;
		entry->heat = entry_heat(entry, time) + 1;
		entry->heat_time = time;
		entry->scans++;
		entry->hits += entries[e].hits;
		entry->valid_share = valid_share;
		entries[e] = *entry;
	}
	directory_unlock();
}

/* Replaces a table's filler, if that is the expected one. */
static bool
change_filler(uint64 table, int expected, int filler)
{
	lock(LW_EXCLUSIVE);

	ColumnEntry *entry = entry_by_id(table);
	bool changes = entry && entry->filler == expected;

	if (changes)
		entry->filler = filler;
	directory_unlock();
	return changes;
}

bool
directory_claim(uint64 table)
{
	return change_filler(table, 0, MyProcPid);
}

void
directory_unclaim(uint64 table)
{
	change_filler(table, MyProcPid, 0);
}

uint64
directory_name_files(int count)
{
	lock(LW_EXCLUSIVE);

	uint64 first = cache_segment->serial + 1;

	cache_segment->serial += (uint64) count;
	directory_unlock();
	return first;
}

bool
directory_put_range(uint64 table, uint32 range, const RangeLayout *layout, uint64 replaced)
{
	lock(LW_EXCLUSIVE);

	ColumnEntry *entry = entry_by_id(table);
	StoredRange *old = find_range(table, range), *added = NULL;

	if (entry && (!old || old->layout.starts.file == replaced))
	{
		if (old)
			drop_range(entry, old);
		added = shared_table_add(&cache_segment->ranges, &(RangeKey){table, range});
	}
	if (added)
	{
		added->layout = *layout;
		entry->bytes += layout_bytes(layout);
		entry->pages += layout->npages;
		entry->rows += layout->nrows;
		entry->nranges = Max(entry->nranges, range + 1);
	}
	directory_unlock();
	return added != NULL;
}

bool
directory_put_piece(uint64 table, uint32 range, const RangeLayout *layout, uint64 column,
                    const PieceEntry *piece)
{
	lock(LW_EXCLUSIVE);

	ColumnEntry *entry = entry_by_id(column);
	StoredPiece *added = entry && narrow_range(table, range, layout) && !find_piece(column, range)
	                         ? shared_table_add(&cache_segment->pieces, &(RangeKey){column, range})
	                         : NULL;

	if (added)
	{
		added->piece = *piece;
		entry->bytes += piece->section.size;
		entry->pages += piece->section.file ? layout->npages : 0;
	}
	directory_unlock();
	return added != NULL;
}

void
directory_drop_file(uint64 owner, uint32 range, uint64 file)
{
	lock(LW_EXCLUSIVE);

	ColumnEntry *entry = entry_by_id(owner);
	StoredRange *found = entry ? find_range(table_of(&entry->key)->id, range) : NULL;
	const StoredPiece *piece = find_piece(owner, range);

	if (found && found->layout.starts.file == file)
		drop_range(entry, found);
	else if (found && piece && piece->piece.section.file == file)
		drop_piece(entry, found);
	directory_unlock();
}

void
directory_drop(uint64 id)
{
	lock(LW_EXCLUSIVE);
	if (entry_by_id(id))
		entry_drop(entry_by_id(id));
	directory_unlock();
}
