/*
 * upkeep.c
 *	  Removing from the column cache what is no longer a table's.
 *
 * No answer depends on this, since a key names the table's file.  A session that has the library
 * says what it drops.  For all else, such as a rewrite, another session or a standby's replay, we
 * look for files that have gone.
 */
#include "postgres.h"

#include <sys/stat.h>

#include "access/xact.h"
#include "catalog/objectaccess.h"
#include "catalog/pg_database.h"
#include "miscadmin.h"
#include "utils/acl.h"

#include "storage/cache/segment.h"
#include "storage/cache/upkeep.h"

#define SWEEP_INTERVAL 10000 /* milliseconds */

static object_access_hook_type next_access_hook;

/* A dropped table's first file stays, empty, until the next checkpoint. */
static bool
file_is_gone(const CacheKey *key)
{
	char *path = compat_file_path(key->file);
	struct stat file;
	bool is_gone = stat(path, &file) == 0 ? file.st_size == 0 : errno == ENOENT;

	pfree(path);
	return is_gone;
}

void
cache_sweep(void)
{
	List *tables = directory_tables();
	ListCell *cell;

	foreach(cell, tables)
		if (file_is_gone(&((ColumnEntry *) lfirst(cell))->key))
			directory_drop(((ColumnEntry *) lfirst(cell))->id);
	list_free_deep(tables);
	room_trim();
}

void
cache_tend(void)
{
	TimestampTz now = GetCurrentStatementStartTimestamp();

	/* Two backends that pass this together only do the work twice. */
	if (!directory_open(false) ||
	    !TimestampDifferenceExceeds(cache_segment->swept, now, SWEEP_INTERVAL))
		return;
	cache_segment->swept = now;
	cache_sweep();
}

static void
drop_attribute(const CacheKey *table, AttrNumber attribute)
{
	ListCell *cell;

	foreach(cell, directory_table(table))
		if (((ColumnEntry *) lfirst(cell))->key.attribute == attribute)
			directory_drop(((ColumnEntry *) lfirst(cell))->id);
}

/* TRUNCATE tells of a table before it has checked the privilege, and before it has the lock. */
static void
drop_truncated(Oid table)
{
	ListCell *cell;

	foreach(cell, directory_tables())
	{
		const ColumnEntry *entry = lfirst(cell);
		bool is_missing = false;

		if (entry->key.relation == table && compat_file_database(entry->key.file) == MyDatabaseId &&
		    pg_class_aclcheck_ext(table, GetUserId(), ACL_TRUNCATE, &is_missing) == ACLCHECK_OK)
			directory_drop(entry->id);
	}
}

/* If the transaction fails after this, the table is merely cached again. */
static void
at_object_access(ObjectAccessType access, Oid catalog, Oid object, int attribute, void *arg)
{
	ListCell *cell;

	if (next_access_hook)
		next_access_hook(access, catalog, object, attribute, arg);
	if ((access != OAT_DROP && access != OAT_TRUNCATE) ||
	    (catalog != RelationRelationId && catalog != DatabaseRelationId) || !directory_open(false))
		return;
	if (access == OAT_TRUNCATE)
	{
		drop_truncated(object);
		return;
	}
	if (catalog == RelationRelationId)
	{
		Relation relation = RelationIdGetRelation(object);

		if (!RelationIsValid(relation))
			return;

		CacheKey key = cache_table_key(relation);

		RelationClose(relation);
		drop_attribute(&key, (AttrNumber) attribute);
		return;
	}
	foreach(cell, directory_tables())
		if (compat_file_database(((ColumnEntry *) lfirst(cell))->key.file) == object)
			directory_drop(((ColumnEntry *) lfirst(cell))->id);
}

void
cache_upkeep_init(void)
{
	next_access_hook = object_access_hook;
	object_access_hook = at_object_access;
}
