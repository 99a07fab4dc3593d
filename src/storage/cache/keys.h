/*
 * keys.h
 *	  Which tables can be cached, and under what names.
 */
#ifndef RDBE_STORAGE_CACHE_KEYS_H
#define RDBE_STORAGE_CACHE_KEYS_H

#include "compat.h"

/*
 * All that the values of a column or field depend on, beside the pages.  Attribute 0 stands for the
 * table itself, which has the rows' places.
 */
typedef struct CacheKey
{
	CompatRelationFile file;
	Oid relation;
	Oid type;
	Oid collation;
	AttrNumber attribute;
	uint16 missing_length;
	char detail[100]; /* the value in tuples older than the attribute, and then a field's path */
} CacheKey;

/* Why no transaction like this one can use the cache for a table, or NULL if it can. */
extern const char *cache_obstacle(Relation relation);

extern CacheKey cache_table_key(Relation relation);

/* The path is NULL for the column itself.  Returns false if the details are too long. */
extern bool cache_column_key(Relation relation, AttrNumber attribute, const char *path,
                             CacheKey *key);

/* A field's path, or NULL. */
extern const char *cache_key_path(const CacheKey *key);

/* Is this the key that its column or field has now? */
extern bool cache_key_is_current(Relation relation, const CacheKey *key);

#endif
