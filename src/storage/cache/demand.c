/*
 * demand.c
 *	  What a scan has wanted, and how much of it to cache now.
 *
 * A column is cached once a second scan has read it to the end, for more than a few rows.  Filling
 * takes several times as long as a scan, so each scan does only a part: for a share of its own
 * time, and for the time that the cache has just saved it.  The parts thus grow from scan to scan.
 */
#include "postgres.h"

#include "access/parallel.h"
#include "access/relation.h"

#include "storage/cache/demand.h"
#include "storage/cache/fill.h"
#include "storage/lmgr.h"

#define LEAST_PAGES 16
#define LEAST_SCANS 2
#define PAGES_PER_LATE_ROW 64       /* a column with fewer rows wanted is left to be fetched late */
#define LEAST_PAGES_PER_LATE_ROW 16 /* the same for many such columns, which share the fetching */
#define SHARE_OF_TIME 0.35

void
demand_begin(ScanDemand *demand, const CachingScan *scan, const PageScan *pages,
             BlockNumber nblocks, const ColumnEntry *table)
{
	int nattributes = pages->layout.nattributes;
	bool is_cached = table && table->bytes;

	*demand = (ScanDemand){scan, pages, nblocks, .has_toast = -1, .is_outgrown = !is_cached};
	demand->is_counted =
	    !IsParallelWorker() &&
	    (is_cached || (nblocks >= LEAST_PAGES && scan->relation->rd_rel->relallvisible > 0));
	demand->start = demand->is_counted ? processor_time() : 0;
	demand->use.rows = palloc0(sizeof(uint64) * nattributes);
	demand->lacks = palloc0(nattributes);
}

/* Values that are out of line would have to limit a batch before they have been fetched. */
bool
demand_can_fetch_late(ScanDemand *demand, int attribute)
{
	Oid toast = demand->scan->relation->rd_rel->reltoastrelid;

	if (demand->pages->layout.attributes[attribute].length > 0 || !OidIsValid(toast))
		return true;
	if (demand->has_toast < 0)
	{
		demand->has_toast = true;
		if (ConditionalLockRelationOid(toast, AccessShareLock))
		{
			Relation values = relation_open(toast, NoLock);

			demand->has_toast = RelationGetNumberOfBlocks(values) > 0;
			relation_close(values, AccessShareLock);
		}
	}
	return !demand->has_toast;
}

static bool
is_many(const ScanDemand *demand, uint64 rows)
{
	return rows * PAGES_PER_LATE_ROW >= demand->nblocks;
}

static bool
is_too_many_to_fetch(const ScanDemand *demand, uint64 rows)
{
	const HeapLayout *layout = &demand->pages->layout;
	uint64 sharers = 0;

	for (int a = 0; a < layout->nattributes; a++)
		sharers += layout->attributes[a].wanted && demand->use.rows[a] <= rows;
	return is_many(demand, 4 * rows / (Max(sharers, 1) + 3)) ||
	       rows * LEAST_PAGES_PER_LATE_ROW >= demand->nblocks;
}

/* Rows that were decoded only to take fields out of them do not count, until those are cached. */
static bool
wants_attribute(ScanDemand *demand, int attribute)
{
	const ScanUse *use = &demand->use;
	uint64 rows = use->rows[attribute];

	if (!demand->pages->layout.attributes[attribute].wanted)
		return false;
	for (int f = 0; f < use->nfields; f++)
		if (use->fields[f].origin.column == attribute && is_many(demand, use->fields[f].rows))
			rows -= Min(rows, use->fields[f].computed);

	/* A column that has only served to skip ranges has had no row decoded. */
	return is_too_many_to_fetch(demand, rows) ||
	       (demand->pages_read + demand->pages_skipped > 0 && !demand->lacks[attribute]) ||
	       !demand_can_fetch_late(demand, attribute);
}

typedef struct Wants
{
	int count;
	ColumnEntry *entries; /* the table's first */
	Origin *origins;
	bool *is_lacking;
} Wants;

static void
add_want(const ScanDemand *demand, Wants *wants, Origin origin, bool is_lacking)
{
	ColumnEntry *entry = &wants->entries[wants->count];

	if (!cache_column_key(demand->scan->relation, (AttrNumber) (origin.column + 1),
	                      origin.field ? origin.field->path : NULL, &entry->key))
		return;
	entry->hits = demand->pages_read + demand->pages_skipped;
	wants->origins[wants->count] = origin;
	wants->is_lacking[wants->count++] = is_lacking;
}

static Wants
list_wants(ScanDemand *demand)
{
	int nattributes = demand->pages->layout.nattributes,
	    most = 1 + nattributes + demand->use.nfields;
	Wants wants = {1, palloc0(sizeof(ColumnEntry) * most), palloc0(sizeof(Origin) * most),
	               palloc0(most)};

	wants.entries[0].key = cache_table_key(demand->scan->relation);
	wants.entries[0].hits = demand->pages_read + demand->pages_skipped;
	for (int a = 0; a < nattributes; a++)
		if (wants_attribute(demand, a))
			add_want(demand, &wants, (Origin){a}, demand->lacks[a]);
	for (const FieldUse *field = demand->use.fields;
	     field < demand->use.fields + demand->use.nfields; field++)
		if (is_many(demand, field->rows))
			add_want(demand, &wants, field->origin, field->computed > 0);
	return wants;
}

uint64
demand_meet(ScanDemand *demand, Command *command)
{
	if (!demand->is_counted || !directory_open(true))
		return 0;

	Wants wants = list_wants(demand);
	FillOrder order = {demand->scan->relation, demand->scan->state->state->es_snapshot,
	                   demand->scan->state, command};
	bool has_work = demand->is_outgrown;

	directory_count_scan(
	    wants.entries, wants.count,
	    demand->cached_pages ? (float) demand->valid_pages / (float) demand->cached_pages : 1);
	order.table = wants.entries;
	for (int w = 1; w < wants.count; w++)
		if (wants.entries[w].id && wants.entries[w].scans >= LEAST_SCANS)
		{
			fill_order_add(&order, &wants.entries[w], wants.origins[w].field);
			has_work |= wants.is_lacking[w];
		}

	/* The places of the rows are of no use to a scan whose columns are new. */
	if (!has_work || !order.table->id || order.table->scans < LEAST_SCANS ||
	    (wants.count > 1 && !order.targets))
		return 0;

	double now = processor_time();

	order.deadline = now + SHARE_OF_TIME * (now - demand->start) +
	                 demand->scan->heap_time((double) (demand->pages_read + demand->pages_skipped),
	                                         (double) demand->rows);
	return cache_fill(&order).pages;
}
