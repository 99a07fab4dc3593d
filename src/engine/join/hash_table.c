/*
 * hash_table.c
 *	  The table of the GRACE join: one chained hash table that all lanes fill.
 *
 * A slot holds the address of the first row of its chain and, in the 16 bits that addresses leave
 * free, a small Bloom filter of the chain's hashes.  Most probes that will find nothing end there.
 * The others walk their chains side by side, a link of each in turn, so that cache misses overlap.
 */
#include "engine/join/table.h"

#define ADDRESS_MASK ((UINT64_C(1) << 48) - 1)

/* A Bloom filter of this many rows stays in the cache, and costs little even if it is dropped. */
#define SMALL_BUILD 262144

ALWAYS_INLINE uint64_t
tag_of(uint64_t hash)
{
	return UINT64_C(1) << (48 + (hash & 15)) | UINT64_C(1) << (48 + (hash >> 4 & 15));
}

static void
insert_rows(JoinTable *table, const KeyedRows *rows, void *arg, int lane)
{
	uint64_t hashes[BATCH_ROWS];
	uint64_t *slots = table->slots;
	bool shared = table_is_shared(table);

	keys_hash(table->types, table->spec->nequalities, rows->keys, rows->count, hashes);
	for (int i = 0; i < rows->count; i++)
	{
		prefetch_for_write(
		    &slots[hashes[LESSER(i + WRITES_AHEAD, rows->count - 1)] >> table->shift]);

		uint64_t *slot = &slots[hashes[i] >> table->shift];
		uint64_t head = __atomic_load_n(slot, __ATOMIC_RELAXED);
		uint64_t entry;

		if (rows->nulls && rows->nulls[i])
			continue;
		ASSERT(!((uintptr_t) rows->rows[i] & ~ADDRESS_MASK));
		do
			entry = (head & ~ADDRESS_MASK) | tag_of(hashes[i]) | (uintptr_t) rows->rows[i];
		while (shared && !__atomic_compare_exchange_n(slot, &head, entry, true, __ATOMIC_RELAXED,
		                                              __ATOMIC_RELAXED));
		if (!shared)
			*slot = entry;
		store_u64(rows->rows[i], head & ADDRESS_MASK);
	}
	if (table->filter && table->filter->bloom)
		join_filter_add(table->filter, rows->keys, table->spec->nequalities, hashes, rows->count);
}

static void
hash_start(const JoinTable *table, Probe *probe, Arena *arena)
{
	const uint8_t *nulls = keys_nulls(table->spec->nequalities, probe->keys, probe->count, arena);
	const uint64_t *slots = table->slots;
	uint64_t *hashes = probe->ends;
	int shift = table->shift;
	int nactive = 0;

	keys_hash(table->types, table->spec->nequalities, probe->keys, probe->count, hashes);
	for (int i = 0; i < probe->count; i++)
	{
		uint64_t head = slots[hashes[i] >> shift];

		PREFETCH(&slots[hashes[LESSER(i + 32, probe->count - 1)] >> shift]);
		probe->cursors[i] = head & ADDRESS_MASK;
		probe->active[nactive] = (RowIndex) i;
		nactive += !(tag_of(hashes[i]) & ~head) & !(nulls && nulls[i]);
	}
	for (int i = 0; i < nactive; i++)
		PREFETCH((const void *) probe->cursors[probe->active[i]]);
	probe->nactive = nactive;
}

static void
hash_next(const JoinTable *table, Probe *probe, Pairs *pairs)
{
	int count = 0;

	ASSERT(probe->nactive <= probe->count && probe->count <= BATCH_ROWS);
	while (probe->nactive && count + probe->nactive <= BATCH_ROWS)
	{
		int kept = 0;

		for (int i = 0; i < probe->nactive; i++, count++)
		{
			RowIndex row = probe->active[i];
			Row partner = (Row) probe->cursors[row];
			uint64_t link = __atomic_load_n((uint64_t *) partner, __ATOMIC_RELAXED) & ADDRESS_MASK;

			pairs->probe[count] = row;
			pairs->build[count] = partner;
			probe->cursors[row] = link;
			PREFETCH(link ? (Row) link : partner);
			probe->active[kept] = row;
			kept += link != 0;
		}
		probe->nactive = kept;
	}
	pairs->count = count;
	pairs_check_keys(table, probe, NULL_MATCHES_NULL, pairs);
}

const TableMethods hash_table_methods = {"hash table", hash_start, hash_next};

void
hash_table_build(JoinTable *table)
{
	uint64_t nslots = power_of_two_above(GREATER(table->count, 16));

	table->methods = &hash_table_methods;
	table->shift = 65 - bit_width(nslots);
	table->slots = table_alloc(table, sizeof(uint64_t) * nslots, true);
	if (table->filter && (table->spec->selective || table->count <= SMALL_BUILD))
		join_filter_create_bloom(table->filter, 2 * power_of_two_above(table->count + 1),
		                         table->workspace->data);
	table_visit(table, insert_rows, NULL);
}
