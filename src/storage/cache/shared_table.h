/*
 * shared_table.h
 *	  A hash table of fixed size that has no pointer, for memory that each process maps elsewhere.
 *
 * PostgreSQL's tables for such memory grow, and fail the query if they cannot.
 */
#ifndef RDBE_STORAGE_CACHE_SHARED_TABLE_H
#define RDBE_STORAGE_CACHE_SHARED_TABLE_H

typedef struct SharedTable
{
	Size offset; /* of its memory, from this struct */
	uint32 key_size;
	uint32 entry_size; /* an entry begins with its key, whose padding is zero */
	uint32 capacity;
	uint32 count;
	uint32 reached; /* no slot beyond this has been used; they count from 1 */
	uint32 free;
} SharedTable;

/* Makes a table in memory that is aligned to 8. */
extern void shared_table_init(SharedTable *table, Size key_size, Size entry_size, void *memory,
                              Size bytes);

extern void *shared_table_find(const SharedTable *table, const void *key);

/* Adds an entry, zero but for its key, which must be new.  Returns NULL if the table is full. */
extern void *shared_table_add(SharedTable *table, const void *key);
extern void shared_table_remove(SharedTable *table, void *entry);

/* An entry keeps its slot.  An empty slot, and slot 0, give NULL. */
extern uint32 shared_table_slot(const SharedTable *table, const void *entry);
extern void *shared_table_at(const SharedTable *table, uint32 slot);

#endif
