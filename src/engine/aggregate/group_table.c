/*
 * group_table.c
 *	  One lane's hash table from keys to the rows of their groups.
 *
 * It probes linearly.  An entry is a row's address and 16 bits of its hash.  A batch is looked up
 * in passes: find each row a vacant entry or one with its 16 bits, make the new groups, compare the
 * keys of the others, and go round again with the few that differ.  The search takes one step for
 * all rows at a time, because a processor cannot foresee where that of one row will end.
 */
#include "engine/aggregate/group_table.h"

#include "engine/pool/command.h"

#define ADDRESS_MASK ((UINT64_C(1) << 48) - 1)
#define CLAIMED 1            /* in the place of an address, until the group's row exists */
#define CACHED_ENTRIES 16384 /* smaller tables need no prefetching */
#define PREFETCH_DISTANCE 24

ALWAYS_INLINE uint64_t
tag_of(uint64_t hash)
{
	return hash & ~ADDRESS_MASK;
}

/* The lowest bit of a hash is always set, so that no header is 0. */
ALWAYS_INLINE uint64_t
home_of(uint64_t hash, uint64_t mask)
{
	return hash >> 1 & mask;
}

VECTORIZED void
group_table_hash(const ValueType *types, int nkeys, const Vector *keys, int count, uint64_t *hashes)
{
	keys_hash(types, nkeys, keys, count, hashes);
	for (int i = 0; i < count; i++)
		hashes[i] |= 1;
}

uint64_t
group_table_capacity(uint64_t groups)
{
	return power_of_two_above(groups + groups / 2 + 1);
}

void
group_table_clear(GroupTable *table)
{
	if (table->capacity)
		memory_free(table->memory, table->entries, sizeof(uint64_t) * table->capacity);
	table->capacity = table->count = 0;
}

void
group_table_forget(GroupTable *table)
{
	memset(table->entries, 0, sizeof(uint64_t) * table->capacity);
	table->count = 0;
}

void
group_table_resize(GroupTable *table, uint64_t capacity)
{
	uint64_t *entries = memory_alloc_zero(table->memory, sizeof(uint64_t) * capacity);
	uint64_t count = table->count;

	ASSERT(capacity > count && !(capacity & (capacity - 1)));
	for (uint64_t first = 0; count && first < table->capacity; first += BATCH_ROWS)
	{
		uint64_t moving[BATCH_ROWS];
		int nmoving = 0;

		for (uint64_t e = first; e < LESSER(first + BATCH_ROWS, table->capacity); e++)
			nmoving += (moving[nmoving] = table->entries[e]) != 0;
		for (int i = 0; i < nmoving; i++)
		{
			uint64_t slot = home_of(load_u64((Row) (moving[i] & ADDRESS_MASK)), capacity - 1);

			PREFETCH((Row) (moving[LESSER(i + PREFETCH_DISTANCE, nmoving - 1)] & ADDRESS_MASK));
			while (entries[slot])
				slot = (slot + 1) & (capacity - 1);
			entries[slot] = moving[i];
		}
		if (first % (64 * BATCH_ROWS) == 0)
			engine_poll();
	}
	group_table_clear(table);
	table->entries = entries;
	table->capacity = capacity;
	table->count = count;
}

/* Entries that have been claimed for groups which are yet to be made. */
typedef struct Claims
{
	uint64_t *entries;
	const uint64_t *slots; /* by row */
	const RowIndex *rows;
	int count;
} Claims;

static void
withdraw_claims(void *arg)
{
	const Claims *claims = arg;

	for (int i = 0; i < claims->count; i++)
		claims->entries[claims->slots[claims->rows[i]]] = 0;
}

/*
 * Takes a step for each of the listed rows, and lists those that need another.  A row that finds a
 * vacant entry claims it.
 */
ALWAYS_INLINE int
probe_once(const GroupTable *table, const uint64_t *hashes, const RowIndex *rows, int count,
           bool prefetches, uint64_t *restrict slots, uint8_t *restrict is_fresh, RowIndex *further)
{
	uint64_t *entries = table->entries, mask = table->capacity - 1;
	int nfurther = 0;

	for (int i = 0; i < count; i++)
	{
		if (prefetches)
			PREFETCH(&entries[slots[rows[LESSER(i + PREFETCH_DISTANCE, count - 1)]]]);

		RowIndex row = rows[i];
		uint64_t tag = tag_of(hashes[row]), slot = slots[row], entry = entries[slot];
		uint64_t is_vacant = !entry, goes_on = (tag_of(entry) != tag) & !is_vacant;

		entries[slot] = entry | ((tag | CLAIMED) & -is_vacant);
		is_fresh[row] = (uint8_t) is_vacant;
		slots[row] = (slot + goes_on) & mask;
		further[nfurther] = row;
		nfurther += (int) goes_on;
	}
	return nfurther;
}

/* Moves the listed rows' slots on to their entries, and lists those that have claimed one. */
static int
probe(const GroupTable *table, const uint64_t *hashes, const RowIndex *rows, int count,
      uint64_t *slots, RowIndex *fresh)
{
	uint8_t is_fresh[BATCH_ROWS];
	int nfresh = 0,
	    left = table->capacity > CACHED_ENTRIES
	               ? probe_once(table, hashes, rows, count, true, slots, is_fresh, fresh)
	               : probe_once(table, hashes, rows, count, false, slots, is_fresh, fresh);

	while (left)
		left = probe_once(table, hashes, fresh, left, false, slots, is_fresh, fresh);
	if (rows == ALL_ROWS)
		return rows_by_flag(is_fresh, true, count, fresh);
	for (int i = 0; i < count; i++)
	{
		fresh[nfresh] = rows[i];
		nfresh += is_fresh[rows[i]];
	}
	return nfresh;
}

VECTORIZED void
group_table_find(GroupTable *table, const Vector *keys, const uint64_t *hashes, int count,
                 MakeGroups make, void *arg, Allowance *allowance, Row *groups)
{
	uint64_t *entries = table->entries;
	uint64_t mask = table->capacity - 1;
	bool large = table->capacity > CACHED_ENTRIES;
	size_t last_byte = (size_t) table->layout->width - 1; /* of a row, where its states are */
	uint64_t slots[BATCH_ROWS];
	RowIndex retry[BATCH_ROWS], fresh[BATCH_ROWS];
	Row found[BATCH_ROWS];
	uint8_t differs[BATCH_ROWS];

	ASSERT(count <= BATCH_ROWS && table->count + (uint64_t) count < table->capacity);
	for (int i = 0; i < count; i++)
		slots[i] = home_of(hashes[i], mask);
	for (const RowIndex *rows = ALL_ROWS; count > 0; rows = retry)
	{
		int nfresh = probe(table, hashes, rows, count, slots, fresh), nretry = 0;

		if (nfresh)
		{
			Claims claims = {entries, slots, fresh, nfresh};
			Undo undo;

			allowance_push(allowance, &undo, withdraw_claims, &claims);
			make(arg, fresh, nfresh, found);
			allowance_pop(allowance);
			for (int i = 0; i < nfresh; i++)
				entries[slots[fresh[i]]] ^= CLAIMED ^ (uintptr_t) found[i];
			table->count += (uint64_t) nfresh;
		}
		for (int i = 0; i < count; i++)
			found[i] = (Row) (entries[slots[rows[i]]] & ADDRESS_MASK);
		for (int i = 0; large && nfresh < count && i < count; i++)
		{
			PREFETCH(found[i]);
			PREFETCH(found[i] + last_byte);
		}
		if (rows == ALL_ROWS)
			memcpy(groups, found, sizeof(Row) * count);
		else
			for (int i = 0; i < count; i++)
				groups[rows[i]] = found[i];

		if (nfresh < count && keys_differ(table->layout, table->nkeys, keys, NULL_MATCHES_NULL,
		                                  rows, found, count, differs))
			for (int i = 0; i < count; i++)
				if (differs[i])
				{
					slots[rows[i]] = (slots[rows[i]] + 1) & mask;
					retry[nretry++] = rows[i];
				}
		count = nretry;
	}
}

typedef struct NewRows
{
	RowStore *store;
	const Vector *columns;
	const uint64_t *hashes;
	Arena *arena;
} NewRows;

static void
store_rows(void *arg, const RowIndex *rows, int count, Row *placed)
{
	const NewRows *new = arg;
	Vector *columns = ARENA_ARRAY(new->arena, Vector, new->store->layout->ncolumns);

	for (int c = 0; c < new->store->layout->ncolumns; c++)
		columns[c] = vector_gather(new->columns[c], rows, count, new->arena);
	rows_append(new->store, NULL, columns, count, NULL, placed);
	for (int i = 0; i < count; i++)
		store_u64(placed[i], new->hashes[rows[i]]);
}

void
group_table_add(GroupTable *table, RowStore *store, const Vector *columns, int count, Arena *arena,
                Row *groups)
{
	uint64_t capacity = group_table_capacity(table->count + (uint64_t) count + BATCH_ROWS);
	ValueType *types = ARENA_ARRAY(arena, ValueType, table->nkeys);
	uint64_t hashes[BATCH_ROWS];

	if (capacity > table->capacity)
		group_table_resize(table, capacity);
	for (int k = 0; k < table->nkeys; k++)
		types[k] = table->layout->columns[k].type;
	group_table_hash(types, table->nkeys, columns, count, hashes);
	group_table_find(table, columns, hashes, count, store_rows,
	                 &(NewRows){store, columns, hashes, arena}, NULL, groups);
}
