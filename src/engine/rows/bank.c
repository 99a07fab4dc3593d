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

/* Larger ones make the kernel break up huge pages, which a virtual machine must first get back. */
#define GREATEST_WRITE (128 * KILOBYTE)

int
bank_bucket_count(size_t budget, double wanted)
{
	size_t most = CLAMP(budget / 2 / GOOD_PAGE, LEAST_BUCKETS, MOST_BUCKETS);

	return (int) power_of_two_below((uint64_t) CLAMP(wanted, LEAST_BUCKETS, (double) most));
}

void
bank_create(Bank *bank, int nbuckets, RowLayout *layout, size_t budget, Memory *data, Memory *setup)
{
	size_t page_size = power_of_two_below(CLAMP(budget / 2 / nbuckets, LEAST_PAGE, GREATEST_WRITE));

	ASSERT(nbuckets > 0 && !(nbuckets & (nbuckets - 1)));
	*bank = (Bank){nbuckets, memory_alloc(setup, sizeof(RowStore) * nbuckets),
	               memory_alloc_zero(setup, sizeof(SpillChain) * nbuckets), setup,
	               LESSER(budget / 8, GREATEST_WRITE)};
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

/* A page that one large row has filled must not wait for another. */
static size_t
full_bytes(const RowStore *store)
{
	return store->last && store->last->size <= store->page_size ? store->bytes - store->last->size
	                                                            : store->bytes;
}

static void
write_and_free(const Bank *bank, SpillFile *file, const ChainedPage *pages, int count)
{
	spill_write_chained(file, bank->stores->layout, pages, count);
	for (int p = 0; p < count; p++)
		page_free((RowPage *) pages[p].page, bank->stores->memory);
	engine_poll();
}

/* Pages of all buckets go out together: the kernel caches a large write in few large blocks. */
void
bank_spill(Bank *bank, SpillFile *file, bool everything)
{
	ChainedPage pages[SPILL_PAGES_AT_ONCE];
	size_t waiting = 0, bytes = 0;
	int count = 0;

	for (int b = bank->resident; b < bank->nbuckets; b++)
		waiting += full_bytes(&bank->stores[b]);
	if (!everything && waiting < bank->write_size)
		return;
	for (int b = bank->resident; b < bank->nbuckets; b++)
		for (RowStore *store = &bank->stores[b]; everything ? store->bytes : full_bytes(store);)
		{
			bytes += store->first->size;
			pages[count++] = (ChainedPage){&bank->chains[b], row_store_pop(store)};
			store->full_pages |= !store->last;
			if (count < SPILL_PAGES_AT_ONCE && bytes < bank->write_size)
				continue;
			write_and_free(bank, file, pages, count);
			bytes = count = 0;
		}
	if (count)
		write_and_free(bank, file, pages, count);
}
