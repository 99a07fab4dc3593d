/*
 * filter.c
 *	  The joinability filter of Kitsuregawa, Tanaka and Moto-oka's GRACE, after CAFS.
 *
 * The Bloom filter sets three bits within one word, so a test reads one cache line.
 */
#include "engine/join/filter.h"

#include "engine/rows/keys.h"

/* A filter is dropped if, after this many rows, it has removed less than this share. */
#define TRIAL_ROWS 32768
#define LEAST_SHARE 8

ALWAYS_INLINE uint64_t
bloom_bits(uint64_t hash)
{
	return UINT64_C(1) << (hash & 63) | UINT64_C(1) << (hash >> 6 & 63) |
	       UINT64_C(1) << (hash >> 12 & 63);
}

ALWAYS_INLINE uint64_t *
bloom_word(const JoinFilter *filter, uint64_t hash)
{
	return &filter->bloom[hash >> 24 & (filter->bloom_words - 1)];
}

void
join_filter_create_bloom(JoinFilter *filter, size_t bytes, Memory *memory)
{
	filter->bloom_words = power_of_two_below(GREATER(bytes, CACHE_LINE)) / sizeof(uint64_t);
	filter->bloom = memory_alloc_zero(memory, filter->bloom_words * sizeof(uint64_t));
}

void
join_filter_add(JoinFilter *filter, const Vector *keys, int nkeys, const uint64_t *hashes,
                int count)
{
	uint64_t own[BATCH_ROWS];

	if (filter->nkeys < nkeys)
	{
		keys_hash(filter->types, filter->nkeys, keys, count, own);
		hashes = own;
	}
	ASSERT(filter->bloom);
	for (int i = 0; i < count; i++)
	{
		uint64_t *word = bloom_word(filter, hashes[i]);

		prefetch_for_write(bloom_word(filter, hashes[LESSER(i + WRITES_AHEAD, count - 1)]));
		if (bloom_bits(hashes[i]) & ~__atomic_load_n(word, __ATOMIC_RELAXED))
			__atomic_fetch_or(word, bloom_bits(hashes[i]), __ATOMIC_RELAXED);
	}
}

void
join_filter_clear(JoinFilter *filter)
{
	*filter = (JoinFilter){.nkeys = filter->nkeys, .types = filter->types};
}

bool
join_filter_is_on(const JoinFilter *filter)
{
	return (filter->bits || filter->bloom) && !filter->dropped;
}

int
join_filter_select(const JoinFilter *filter, const Vector *keys, int count, RowIndex *rows)
{
	uint64_t scratch[BATCH_ROWS];
	int passed = 0;

	ASSERT(count <= BATCH_ROWS && (filter->bits || filter->bloom));
	if (filter->bits)
		passed = bit_array_select(filter->bits, keys, count, rows, scratch);
	else
	{
		keys_hash(filter->types, filter->nkeys, keys, count, scratch);
		for (int i = 0; i < count; i++)
		{
			rows[passed] = (RowIndex) i;
			passed += !(bloom_bits(scratch[i]) & ~*bloom_word(filter, scratch[i]));
		}
	}
	return passed;
}

void
join_filter_count(JoinFilter *filter, int count, int passed)
{
	uint64_t removed =
	    atomic_fetch_add(&filter->removed, count - passed) + (uint64_t) (count - passed);
	uint64_t tested = atomic_fetch_add(&filter->tested, count) + (uint64_t) count;

	if (tested >= TRIAL_ROWS && removed < tested / LEAST_SHARE)
		filter->dropped = true;
}

void
join_filter_apply(JoinFilter *filter, Batch *batch, const int *columns)
{
	RowIndex rows[BATCH_ROWS];

	if (!join_filter_is_on(filter))
		return;

	Vector *keys = ARENA_ARRAY(&batch->arena, Vector, filter->nkeys);

	for (int k = 0; k < filter->nkeys; k++)
	{
		keys[k] = batch_column(batch, columns[k]);

		/* TOASTed strings are left for the join, which has the host expand them. */
		for (int i = 0; filter->types[k].form == FORM_STRING && i < batch->count; i++)
			if (UNLIKELY(string_is_toasted(keys[k].values[i])))
				return;
	}

	int passed = join_filter_select(filter, keys, batch->count, rows);

	join_filter_count(filter, batch->count, passed);
	batch_keep(batch, rows, passed);
}
