/*
 * shared_table.c
 *	  A hash table of fixed size that has no pointer, for memory that each process maps elsewhere.
 *
 * Its memory has the entries, then a link for each, and then as many heads of chains.
 */
#include "postgres.h"

#include "common/hashfn.h"

#include "storage/cache/shared_table.h"

#define IS_FREE 0x80000000 /* in a link */

static char *
entry_at(const SharedTable *table, uint32 slot)
{
	return (char *) table + table->offset + (Size) table->entry_size * (slot - 1);
}

static uint32 *
link_of(const SharedTable *table, uint32 slot)
{
	return (uint32 *) entry_at(table, table->capacity + 1) + (slot - 1);
}

static uint32 *
chain_for(const SharedTable *table, const void *key)
{
	return link_of(table, table->capacity + 1) +
	       hash_bytes(key, (int) table->key_size) % table->capacity;
}

void
shared_table_init(SharedTable *table, Size key_size, Size entry_size, void *memory, Size bytes)
{
	*table = (SharedTable){(Size) ((char *) memory - (char *) table), key_size, entry_size,
	                       bytes / (entry_size + 2 * sizeof(uint32))};
	memset(link_of(table, table->capacity + 1), 0, sizeof(uint32) * table->capacity);
}

void *
shared_table_find(const SharedTable *table, const void *key)
{
	for (uint32 slot = *chain_for(table, key); slot; slot = *link_of(table, slot))
		if (memcmp(entry_at(table, slot), key, table->key_size) == 0)
			return entry_at(table, slot);
	return NULL;
}

void *
shared_table_add(SharedTable *table, const void *key)
{
	if (table->count == table->capacity)
		return NULL;

	uint32 slot = table->free ? table->free : ++table->reached, *chain = chain_for(table, key);

	if (table->free)
		table->free = *link_of(table, slot) & ~IS_FREE;
	table->count++;
	*link_of(table, slot) = *chain;
	*chain = slot;
	return memcpy(memset(entry_at(table, slot), 0, table->entry_size), key, table->key_size);
}

void
shared_table_remove(SharedTable *table, void *entry)
{
	uint32 slot = shared_table_slot(table, entry), *link = chain_for(table, entry);

	while (*link != slot)
		link = link_of(table, *link);
	*link = *link_of(table, slot);
	*link_of(table, slot) = table->free | IS_FREE;
	table->free = slot;
	table->count--;
}

uint32
shared_table_slot(const SharedTable *table, const void *entry)
{
	return (uint32) (((const char *) entry - entry_at(table, 1)) / table->entry_size) + 1;
}

void *
shared_table_at(const SharedTable *table, uint32 slot)
{
	return slot && slot <= table->reached && !(*link_of(table, slot) & IS_FREE)
	           ? entry_at(table, slot)
	           : NULL;
}
