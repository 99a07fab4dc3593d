/*
 * cache.c
 *	  rdbe.cache_load(), rdbe.cache_drop() and rdbe.stat_cache.
 *
 * Whoever may read a column may have it cached and see its row, unless row security hides some of
 * the table, as in pg_stats.  Only the table's owner may drop it.
 */
#include "postgres.h"

#include "access/relation.h"
#include "catalog/objectaddress.h"
#include "catalog/pg_inherits.h"
#include "catalog/pg_type.h"
#include "funcapi.h"
#include "miscadmin.h"
#include "storage/lmgr.h"
#include "utils/array.h"
#include "utils/builtins.h"
#include "utils/rls.h"
#include "utils/syscache.h"
#include "utils/tuplestore.h"

#include "expr/compile.h"
#include "nodes/descriptor.h"
#include "runtime/engines.h"
#include "runtime/presence.h"
#include "storage/cache/fill.h"
#include "storage/cache/settings.h"
#include "storage/cache/upkeep.h"
#include "storage/cache/validity.h"
#include "storage/heap_layout.h"

#define LOAD_ATTEMPTS 3 /* while other processes cross it */

RDBE_FUNCTION(rdbe_cache_load);
RDBE_FUNCTION(rdbe_cache_drop);
RDBE_FUNCTION(rdbe_stat_get_cache);

/* Attribute 0 stands for any column. */
static bool
may_read(Oid table, AttrNumber attribute)
{
	return pg_class_aclcheck(table, GetUserId(), ACL_SELECT) == ACLCHECK_OK ||
	       (attribute ? pg_attribute_aclcheck(table, attribute, GetUserId(), ACL_SELECT)
	                  : pg_attribute_aclcheck_all(table, GetUserId(), ACL_SELECT, ACLMASK_ANY)) ==
	           ACLCHECK_OK;
}

static void
refuse(AclResult result, Oid table)
{
	aclcheck_error(result, get_relkind_objtype(get_rel_relkind(table)), get_rel_name(table));
}

static void
check_is_table(Oid table)
{
	char kind = get_rel_relkind(table);

	if (!kind)
		ereport(ERROR, errcode(ERRCODE_UNDEFINED_TABLE),
		        errmsg("relation with OID %u does not exist", table));
	if (kind != RELKIND_RELATION && kind != RELKIND_MATVIEW && kind != RELKIND_PARTITIONED_TABLE)
		ereport(ERROR, errcode(ERRCODE_WRONG_OBJECT_TYPE),
		        errmsg("\"%s\" is not a table or materialized view", get_rel_name(table)));
}

/* The names that are given, or else all; the user must be allowed to read each. */
static List *
column_names(Relation relation, ArrayType *given)
{
	Oid table = RelationGetRelid(relation);
	ArrayIterator elements = array_create_iterator(given, 0, NULL);
	List *names = NIL;
	ListCell *cell;
	Datum name;
	bool is_null;

	while (array_iterate(elements, &name, &is_null))
	{
		if (is_null)
			ereport(ERROR, errcode(ERRCODE_NULL_VALUE_NOT_ALLOWED),
			        errmsg("column name must not be null"));
		names = lappend(names, TextDatumGetCString(name));
	}
	for (int a = 0; !ARR_NDIM(given) && a < RelationGetNumberOfAttributes(relation); a++)
		if (!TupleDescAttr(RelationGetDescr(relation), a)->attisdropped)
			names = lappend(
			    names, pstrdup(NameStr(TupleDescAttr(RelationGetDescr(relation), a)->attname)));
	foreach(cell, names)
	{
		AttrNumber attribute = get_attnum(table, lfirst(cell));

		if (attribute <= 0)
			ereport(ERROR, errcode(ERRCODE_UNDEFINED_COLUMN),
			        errmsg("column \"%s\" of relation \"%s\" does not exist", (char *) lfirst(cell),
			               RelationGetRelationName(relation)));
		if (!may_read(table, attribute))
			refuse(ACLCHECK_NO_PRIV, table);
	}
	return names;
}

static void
note_refusal(Relation relation, const char *reason)
{
	ereport(NOTICE, errmsg("table \"%s\" cannot be cached", RelationGetRelationName(relation)),
	        errdetail_internal("%s", reason));
}

/* The pages that are valid now, and that each of these columns has.  All are counted on their own
 * too. */
static int64
count_valid_pages(Relation relation, const ColumnEntry *table, const uint64 *ids, int count,
                  int64 *by_column)
{
	CachedTable cached = {relation, table->id, RelationGetNumberOfBlocks(relation),
	                      GetAccessStrategy(BAS_BULKREAD)};
	PieceEntry *pieces = palloc(sizeof(PieceEntry) * count);
	int64 total = 0;

	for (uint32 range = 0; (uint64) range * RANGE_PAGES < cached.nblocks; range++)
	{
		RangeLayout layout;
		bool has_all = true;

		CHECK_FOR_INTERRUPTS();
		if (!directory_range(table->id, range, &layout, ids, count, pieces))
			continue;

		MapView view = map_view(&cached, range);
		int valid = page_set_count(valid_pages(&cached, range, &layout, &view));

		for (int c = 0; c < count; c++)
		{
			bool has = pieces[c].section.file || ids[c] == table->id;

			by_column[c] += has ? valid : 0;
			has_all &= has;
		}
		total += has_all ? valid : 0;
	}
	FreeAccessStrategy(cached.strategy);
	return total;
}

typedef struct Loading
{
	FillOrder order;
	FillResult result;
} Loading;

static void
run_loading(void *arg)
{
	Loading *loading = arg;

	for (int attempt = 0; attempt < LOAD_ATTEMPTS && (!attempt || loading->result.was_crossed);
	     attempt++)
		loading->result = cache_fill(&loading->order);
}

/* The entries of the table and of those of the columns that can be cached. */
static ColumnEntry *
enter_columns(Relation relation, List *names, int *count)
{
	ColumnEntry *entries = palloc0(sizeof(ColumnEntry) * (1 + list_length(names)));
	Bitmapset *seen = NULL;
	ListCell *cell;

	entries[(*count)++].key = cache_table_key(relation);
	foreach(cell, names)
	{
		AttrNumber attribute = get_attnum(RelationGetRelid(relation), lfirst(cell));

		if (bms_is_member(attribute, seen))
			continue;
		seen = bms_add_member(seen, attribute);
		if (engine_type(get_atttype(RelationGetRelid(relation), attribute), &(ValueType){0}) &&
		    cache_column_key(relation, attribute, NULL, &entries[*count].key))
			++*count;
		else
			ereport(NOTICE, errmsg("column \"%s\" of table \"%s\" cannot be cached",
			                       (char *) lfirst(cell), RelationGetRelationName(relation)));
	}
	directory_count_scan(entries, *count, 1);
	return entries;
}

static int64
load_table(Relation relation, List *names)
{
	const char *obstacle =
	    !is_readable_heap(relation) ? "The engines read only heap tables."
	    : !directory_open(true) || !room_totals().allowed
	        ? "The cache is turned off, or has no room in shared memory or on the disk."
	        : cache_obstacle(relation);
	int count = 0;

	if (obstacle)
	{
		note_refusal(relation, obstacle);
		return 0;
	}

	ColumnEntry *entries = enter_columns(relation, names, &count);
	Loading loading = {
	    {relation, GetActiveSnapshot(), NULL, engines_create_command(NODE_SCAN), entries}};
	uint64 *ids = palloc(sizeof(uint64) * count);

	for (int e = 0; e < count; e++)
	{
		ids[e] = entries[e].id;
		if (e && ids[e])
			fill_order_add(&loading.order, &entries[e], NULL);
	}
	engines_work(loading.order.command, run_loading, &loading);
	engines_finish(loading.order.command);

	int64 pages = count_valid_pages(relation, entries, ids, count, palloc0(sizeof(int64) * count));

	if (loading.result.lacks_room)
		ereport(NOTICE,
		        errmsg("the cache has no room for all of table \"%s\"",
		               RelationGetRelationName(relation)),
		        errhint("Raise rdbe.cache_size, free some disk space, or name fewer columns."));
	else if (!pages && RelationGetNumberOfBlocks(relation))
		ereport(NOTICE,
		        errmsg("table \"%s\" has no pages that can be cached",
		               RelationGetRelationName(relation)),
		        errhint("Only pages that VACUUM has marked as all-visible are cached."));
	return pages;
}

Datum
rdbe_cache_load(PG_FUNCTION_ARGS)
{
	Oid table = PG_GETARG_OID(0);
	int64 pages = 0;
	ListCell *cell;

	check_is_table(table);
	if (!may_read(table, 0))
		refuse(ACLCHECK_NO_PRIV, table);

	Relation parent = relation_open(table, AccessShareLock);
	List *names = column_names(parent, PG_GETARG_ARRAYTYPE_P(1));

	if (!rdbe_enable_cache)
		note_refusal(parent, "rdbe.enable_cache is off.");
	foreach(cell, rdbe_enable_cache ? find_all_inheritors(table, AccessShareLock, NULL) : NIL)
	{
		Relation relation = relation_open(lfirst_oid(cell), NoLock);

		if (relation->rd_rel->relkind != RELKIND_PARTITIONED_TABLE)
			pages += load_table(relation, names);
		relation_close(relation, NoLock);
	}
	relation_close(parent, NoLock);
	PG_RETURN_INT64(pages);
}

static bool
is_ours(const ColumnEntry *table)
{
	return compat_file_database(table->key.file) == MyDatabaseId &&
	       SearchSysCacheExists1(RELOID, ObjectIdGetDatum(table->key.relation));
}

Datum
rdbe_cache_drop(PG_FUNCTION_ARGS)
{
	List *tables = NIL;
	ListCell *cell;

	if (!PG_ARGISNULL(0))
	{
		check_is_table(PG_GETARG_OID(0));
		if (!compat_owns_table(PG_GETARG_OID(0)))
			refuse(ACLCHECK_NOT_OWNER, PG_GETARG_OID(0));
		tables = find_all_inheritors(PG_GETARG_OID(0), NoLock, NULL);
	}
	foreach(cell, directory_open(false) ? directory_tables() : NIL)
	{
		const ColumnEntry *table = lfirst(cell);

		if (tables ? is_ours(table) && list_member_oid(tables, table->key.relation)
		           : superuser() || (is_ours(table) && compat_owns_table(table->key.relation)))
			directory_drop(table->id);
	}
	PG_RETURN_VOID();
}

/* The table's own bytes go with its first column, and have a row only if there is none. */
static void
show_table(const ReturnSetInfo *result, Relation relation, List *entries)
{
	const ColumnEntry *table = linitial(entries);
	uint64 *ids = palloc(sizeof(uint64) * list_length(entries)), shared = table->bytes;
	int64 *valid = palloc0(sizeof(int64) * list_length(entries));
	ListCell *cell;

	foreach(cell, entries)
		ids[foreach_current_index(cell)] = ((ColumnEntry *) lfirst(cell))->id;
	count_valid_pages(relation, table, ids, list_length(entries), valid);
	for (int e = list_length(entries) - 1; e >= 0; e--)
	{
		const ColumnEntry *entry = list_nth(entries, e);
		AttrNumber attribute = entry->key.attribute;
		const char *path = cache_key_path(&entry->key);

		if (!entry->pages || (!e && !shared) || !cache_key_is_current(relation, &entry->key) ||
		    !may_read(table->key.relation, attribute))
			continue;

		Datum values[] = {
		    ObjectIdGetDatum(table->key.relation),
		    e ? NameGetDatum(&TupleDescAttr(RelationGetDescr(relation), attribute - 1)->attname)
		      : 0,
		    path ? CStringGetTextDatum(path + 1) : 0,
		    Int64GetDatum(entry->pages),
		    Int64GetDatum(valid[e]),
		    Int64GetDatum((int64) ((e ? entry->bytes : 0) + shared)),
		    Int64GetDatum((int64) entry->hits)};
		bool nulls[lengthof(values)] = {false, !e, !path};

		tuplestore_putvalues(result->setResult, result->setDesc, values, nulls);
		shared = 0;
	}
}

/* A table that somebody has locked against readers is left out, so that the view never waits. */
Datum
rdbe_stat_get_cache(PG_FUNCTION_ARGS)
{
	ListCell *cell;

	InitMaterializedSRF(fcinfo, 0);
	if (!directory_open(false))
		return (Datum) 0;
	cache_sweep();
	foreach(cell, directory_tables())
	{
		const ColumnEntry *table = lfirst(cell);
		Oid oid = table->key.relation;

		if (!table->pages || !is_ours(table) || !ConditionalLockRelationOid(oid, AccessShareLock))
			continue;

		Relation relation = try_relation_open(oid, NoLock);
		List *entries = relation && cache_key_is_current(relation, &table->key) &&
		                        may_read(oid, 0) &&
		                        check_enable_rls(oid, InvalidOid, true) != RLS_ENABLED
		                    ? directory_table(&table->key)
		                    : NIL;

		if (entries)
			show_table((ReturnSetInfo *) fcinfo->resultinfo, relation, entries);
		if (relation)
			relation_close(relation, NoLock);
		UnlockRelationOid(oid, AccessShareLock);
	}
	return (Datum) 0;
}
