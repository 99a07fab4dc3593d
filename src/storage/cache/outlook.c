/*
 * outlook.c
 *	  What a scan can expect of the column cache, and what that knows of the table.
 *
 * Only the directory is read.  Its least and greatest values are exact, where statistics may be
 * from before the newest rows came.
 */
#include "postgres.h"

#include "storage/cache/directory.h"
#include "storage/cache/outlook.h"
#include "storage/cache/settings.h"
#include "storage/cache/sieves.h"
#include "storage/heap_layout.h"

#define MOST_SAMPLES 128 /* of ranges */

/* Sets the id of each attribute, and returns the fewest pages that any has, itself or in a field.
 */
static double
find_attributes(Relation relation, List *entries, const Bitmapset *attributes, uint64 *ids)
{
	double least = ((ColumnEntry *) linitial(entries))->pages;
	ListCell *cell;

	for (int a = -1; (a = bms_next_member(attributes, a)) >= 0;)
	{
		double most = 0;

		foreach(cell, entries)
		{
			const ColumnEntry *entry = lfirst(cell);

			if (entry->key.attribute != a + 1 || !cache_key_is_current(relation, &entry->key))
				continue;
			most = Max(most, entry->pages);
			ids[a] = cache_key_path(&entry->key) ? ids[a] : entry->id;
		}
		least = Min(least, most);
	}
	return least;
}

static void
sample_ranges(const ColumnEntry *table, const uint64 *ids, ScanBounds *bounds, double share_of_page,
              CacheOutlook *outlook)
{
	int count = bounds->layout.nattributes, nconditions = list_length(bounds->conditions);
	PieceEntry *pieces = palloc(sizeof(PieceEntry) * count);
	CachedColumn *columns = palloc(sizeof(CachedColumn) * count);
	uint32 step = table->nranges / MOST_SAMPLES + 1;

	for (uint32 range = 0; range < table->nranges; range += step)
	{
		RangeLayout layout;
		Sieves sieves;

		directory_range(table->id, range, &layout, ids, count, pieces);
		for (int c = 0; c < count; c++)
			columns[c] = (CachedColumn){pieces[c].section, pieces[c].summary};

		double share = share_of_page * layout.npages * Min(step, table->nranges - range);

		if (bounds_sieves(bounds, columns, &sieves) != SOME_MAY_PASS)
			outlook->failing += share;
		else if (!sieves.count && pg_popcount64(sieves.proven) == nconditions)
			outlook->passing += share;
		outlook->sieved |= sieves.proven;
	}
}

CacheOutlook
cache_outlook(Relation relation, double pages, const Bitmapset *attributes, List *conditions)
{
	CacheKey key = cache_table_key(relation);
	List *entries = rdbe_enable_cache && directory_open(false) && !cache_obstacle(relation)
	                    ? directory_table(&key)
	                    : NIL;
	const ColumnEntry *table = entries ? linitial(entries) : NULL;

	if (!table || !table->pages)
		return (CacheOutlook){0};

	double share_of_page = table->valid_share / Max(pages, table->pages);
	uint64 *ids = palloc0(sizeof(uint64) * (bms_prev_member(attributes, -1) + 2));
	CacheOutlook outlook = {share_of_page * find_attributes(relation, entries, attributes, ids),
	                        share_of_page * table->pages, (double) table->rows / table->pages};
	Bitmapset *cached = NULL;

	for (int a = -1; conditions && (a = bms_next_member(attributes, a)) >= 0;)
		cached = ids[a] ? bms_add_member(cached, a) : cached;
	if (cached)
		sample_ranges(
		    table, ids,
		    bounds_create(heap_layout(RelationGetDescr(relation), cached), conditions, NULL, NIL),
		    share_of_page, &outlook);
	outlook.failing = Min(outlook.failing, 1);
	return outlook;
}
