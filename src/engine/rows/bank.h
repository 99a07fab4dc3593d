/*
 * bank.h
 *	  A lane's share of a set of buckets, in memory and on disk.
 *
 * This is GRACE's bucket spreading: each lane partitions rows into a bank of its own, so no lane
 * waits for another, and whoever processes a bucket gathers it from all banks.
 */
#ifndef RDBE_ENGINE_ROWS_BANK_H
#define RDBE_ENGINE_ROWS_BANK_H

#include "engine/rows/spill.h"

typedef struct Bank
{
	int nbuckets; /* a power of two */
	RowStore *stores;
	SpillChain *chains;
	Memory *setup;
	size_t write_size; /* full pages wait until they are so many bytes */
	int resident;      /* so many buckets, the first ones, are not written */
} Bank;

/* As many buckets as "budget" has room for a page of each, up to "wanted". */
extern int bank_bucket_count(size_t budget, double wanted);

/* The newest page of every bucket takes half of "budget" in all, and full ones up to an eighth. */
extern void bank_create(Bank *bank, int nbuckets, RowLayout *layout, size_t budget, Memory *data,
                        Memory *setup);

/* Frees the bank with its rows in memory; does nothing if it was never made. */
extern void bank_free(Bank *bank);

/* Buckets for hashes.  The rows of one bucket spread again at another level. */
extern void bank_choose(const Bank *bank, int level, const uint64_t *hashes, int count,
                        uint16_t *buckets);

/* Writes out and frees the full pages if there are enough, or all; but no resident bucket's. */
extern void bank_spill(Bank *bank, SpillFile *file, bool everything);

#endif
