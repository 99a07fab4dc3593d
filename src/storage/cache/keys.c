/*
 * keys.c
 *	  Which tables can be cached, and under what names.
 */
#include "postgres.h"

#include "access/xact.h"
#include "catalog/catalog.h"

#include "storage/cache/keys.h"
#include "storage/heap_layout.h"

const char *
cache_obstacle(Relation relation)
{
	if (!RelationIsPermanent(relation))
		return "The pages of unlogged and temporary tables have no LSN that shows a change.";

	/* COPY FREEZE and TRUNCATE can then change pages and the map without WAL. */
	if (relation->rd_createSubid != InvalidSubTransactionId || compat_file_is_new(relation))
		return "The table was created or rewritten in this transaction.";
	if (IsCatalogRelation(relation))
		return "System catalogs are also changed in place.";
	if (IsolationIsSerializable())
		return "A serializable transaction must check every tuple.";
	if (compat_snapshots_expire())
		return "With old_snapshot_threshold, every page must be checked.";
	return NULL;
}

CacheKey
cache_table_key(Relation relation)
{
	StaticAssertStmt(sizeof(CacheKey) == offsetof(CacheKey, detail) + 100 &&
	                     offsetof(CacheKey, detail) == 28,
	                 "a key has no padding");
	return (CacheKey){compat_relation_file(relation), RelationGetRelid(relation)};
}

bool
cache_column_key(Relation relation, AttrNumber attribute, const char *path, CacheKey *key)
{
	TupleDesc desc = RelationGetDescr(relation);
	Bytes missing = missing_value(desc, attribute - 1);

	if (missing.length + (path ? strlen(path) : 0) >= sizeof(key->detail))
		return false;
	*key = cache_table_key(relation);
	key->attribute = attribute;
	key->type = TupleDescAttr(desc, attribute - 1)->atttypid;
	key->collation = TupleDescAttr(desc, attribute - 1)->attcollation;
	key->missing_length = (uint16) missing.length;
	if (missing.data)
		memcpy(key->detail, missing.data, missing.length);
	if (path)
		strcpy(key->detail + missing.length, path);
	return true;
}

const char *
cache_key_path(const CacheKey *key)
{
	return key->detail[key->missing_length] ? key->detail + key->missing_length : NULL;
}

bool
cache_key_is_current(Relation relation, const CacheKey *key)
{
	CacheKey current = cache_table_key(relation);

	if (key->attribute &&
	    (key->attribute > RelationGetNumberOfAttributes(relation) ||
	     !cache_column_key(relation, key->attribute, cache_key_path(key), &current)))
		return false;
	return memcmp(&current, key, sizeof(CacheKey)) == 0;
}
