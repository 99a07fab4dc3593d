/*
 * bank.c
 *	  A lane's share of a set of buckets, in memory and on disk.
 */
#include "engine/rows/bank.h"

#include "engine/pool/command.h"
#include "engine/rows/keys.h"

#define LEAST_BUCKETS 8
#define MOST_BUCKETS 512
#define GOOD_PAGE (8 * KILOBYTE) /* fewer buckets are better than smaller writes */
#define LEAST_PAGE KILOBYTE
#define GREATEST_PAGE (256 * KILOBYTE)

int
bank_bucket_count(size_t budget, double wanted)
{
	size_t most = CLAMP(budget / 2 / GOOD_PAGE, LEAST_BUCKETS, MOST_BUCKETS);

	return (int) power_of_two_below((uint64_t) CLAMP(wanted, LEAST_BUCKETS, (double) most));
}

void
bank_create(Bank *bank, int nbuckets, RowLayout *layout, size_t budget, Memory *data, Memory *setup)
{
	size_t page_size = power_of_two_below(CLAMP(budget / 2 / nbuckets, LEAST_PAGE, GREATEST_PAGE));

	ASSERT(nbuckets > 0 && !(nbuckets & (nbuckets - 1)));
	*bank = (Bank){nbuckets, memory_alloc(setup, sizeof(RowStore) * nbuckets),
	               memory_alloc_zero(setup, sizeof(SpillChain) * nbuckets), setup};
	for (int b = 0; b < nbuckets; b++)
		row_store_init(&bank->stores[b], layout, data, page_size);
}

void
bank_free(Bank *bank)
{
	if (!bank->nbuckets)
		return;
	for (int b = 0; b < bank->nbuckets; b++)
		row_store_clear(&bank->stores[b]);
	memory_free(bank->setup, bank->stores, sizeof(RowStore) * bank->nbuckets);
	memory_free(bank->setup, bank->chains, sizeof(SpillChain) * bank->nbuckets);
	*bank = (Bank){0};
}

VECTORIZED void
bank_choose(const Bank *bank, int level, const uint64_t *hashes, int count, uint16_t *buckets)
{
	uint64_t multiplier = hash_mix((uint64_t) level + 1, 0) | 1;
	uint64_t mask = (uint64_t) bank->nbuckets - 1;

	for (int i = 0; i < count; i++)
		buckets[i] = (uint16_t) (hashes[i] * multiplier >> 48 & mask);
}

void
bank_spill(Bank *bank, SpillFile *file, bool everything)
{
	for (int b = bank->resident; b < bank->nbuckets; b++)
	{
		RowStore *store = &bank->stores[b];

		/* A page that one large row has filled must not wait for another. */
		while (store->first &&
		       (everything || store->first != store->last || store->first->size > store->page_size))
		{
			spill_write(file, &bank->chains[b], store->layout, store->first);
			page_free(row_store_pop(store), store->memory);
			store->full_pages = true;
			engine_poll();
		}
	}
}
