/*
 * group_table.h
 *	  One lane's hash table from keys to the rows of their groups.
 */
#ifndef RDBE_ENGINE_AGGREGATE_GROUP_TABLE_H
#define RDBE_ENGINE_AGGREGATE_GROUP_TABLE_H

#include "engine/rows/keys.h"

/* A group's row begins with the hash of its keys. */
#define GROUP_HEADER 8

typedef struct GroupTable
{
	const RowLayout *layout;
	int nkeys;
	Memory *memory;
	uint64_t *entries;
	uint64_t capacity; /* a power of two, or 0 */
	uint64_t count;
} GroupTable;

/* Makes the rows of new groups, headers included, for the listed rows of the keys. */
typedef void (*MakeGroups)(void *arg, const RowIndex *rows, int count, Row *groups);

/* The hashes of some rows of keys, as the table wants them. */
extern void group_table_hash(const ValueType *types, int nkeys, const Vector *keys, int count,
                             uint64_t *hashes);

/* The capacity that so many groups need. */
extern uint64_t group_table_capacity(uint64_t groups);

/* Gives the table another capacity, keeping its groups. */
extern void group_table_resize(GroupTable *table, uint64_t capacity);

/* Forgets all groups, and keeps its capacity. */
extern void group_table_forget(GroupTable *table);

/* Forgets all groups and frees the entries. */
extern void group_table_clear(GroupTable *table);

/*
 * Finds or makes the group of each row.  The table must have the capacity for all to be new.  It
 * stays sound if make() exceeds the allowance.
 */
extern void group_table_find(GroupTable *table, const Vector *keys, const uint64_t *hashes,
                             int count, MakeGroups make, void *arg, Allowance *allowance,
                             Row *groups);

/*
 * The same for groups that are rows of a store.  A new one gets these columns, of which the keys
 * are the first.  The table grows, so that it keeps the capacity for a further batch.
 */
extern void group_table_add(GroupTable *table, RowStore *store, const Vector *columns, int count,
                            Arena *arena, Row *groups);

#endif
