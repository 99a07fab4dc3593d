/*
 * sparse.c
 *	  A shorter form for words of which most are zero.
 *
 * Each 64 words become a mask of those that are not zero, followed by just those.
 */
#include "engine/rows/sparse.h"

size_t
sparse_bound(size_t count)
{
	return count + (count + 63) / 64;
}

size_t
sparse_pack(const uint64_t *words, size_t count, uint64_t *packed)
{
	size_t used = 0;

	for (size_t first = 0; first < count; first += 64)
	{
		size_t place = used++;
		uint64_t mask = 0;

		for (size_t i = first; i < LESSER(first + 64, count); i++)
		{
			packed[used] = words[i];
			used += words[i] != 0;
			mask |= (uint64_t) (words[i] != 0) << i % 64;
		}
		packed[place] = mask;
	}
	return used;
}

void
sparse_unpack(const uint64_t *packed, uint64_t *words, size_t count)
{
	memset(words, 0, sizeof(uint64_t) * count);
	for (size_t first = 0; first < count; first += 64)
		for (uint64_t mask = *packed++; mask; mask &= mask - 1)
			words[first + (size_t) __builtin_ctzll(mask)] = *packed++;
}
