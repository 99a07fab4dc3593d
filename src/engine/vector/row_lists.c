/*
 * row_lists.c
 *	  Listing the rows that a condition picks.
 *
 * Four flags at a time index a table of their positions, which are stored as one word.  There is no
 * branch on the data, so every selectivity costs the same.  AVX-512 does it for 32 flags at a time.
 */
#include "engine/vector/batch.h"

#ifdef __x86_64__
#include <immintrin.h>
#endif

#define EACH_ROW(row) (UINT64_C(0x0001000100010001) * (row))

/* For each set of four bits, the positions of those that are set, in 16 bits each. */
static const uint64_t positions[16] = {
    0x0, 0x0,     0x1,     0x10000,     0x2,     0x20000,     0x20001,     0x200010000,
    0x3, 0x30000, 0x30001, 0x300010000, 0x30002, 0x300020000, 0x300020001, 0x3000200010000};

#ifdef __x86_64__
__attribute__((target("avx512vbmi2,avx512bw,avx512vl,popcnt"))) static int
compress_rows(const uint8_t *flags, bool wanted, int count, RowIndex *rows)
{
	__m256i sought = _mm256_set1_epi8((char) wanted);
	int found = 0;

	for (int i = 0; i < count; i += 32)
	{
		__mmask32 within = count - i < 32 ? (1U << (count - i)) - 1 : UINT32_MAX;
		__mmask32 picked =
		    _mm256_mask_cmpeq_epi8_mask(within, _mm256_maskz_loadu_epi8(within, flags + i), sought);

		_mm512_mask_storeu_epi16(
		    rows + found, within,
		    _mm512_maskz_compress_epi16(picked, _mm512_loadu_si512(ALL_ROWS + i)));
		found += __builtin_popcount(picked);
	}
	return found;
}
#endif

int
rows_by_flag(const uint8_t *flags, bool wanted, int count, RowIndex *rows)
{
	uint32_t flip = wanted ? 0 : 0x01010101;
	uint64_t first = 0;
	size_t found = 0;
	int i = 0;

#ifdef __x86_64__
	if (__builtin_cpu_supports("avx512vbmi2") && __builtin_cpu_supports("avx512vl"))
		return compress_rows(flags, wanted, count, rows);
#endif
	for (; i + 4 <= count; i += 4, first += EACH_ROW(4))
	{
		uint32_t four = load_u32(flags + i) ^ flip;

		store_u64(rows + found, first + positions[four * 0x01020408 >> 24]);
		found += four * 0x01010101 >> 24;
	}
	for (; i < count; i++)
	{
		rows[found] = (RowIndex) i;
		found += flags[i] == wanted;
	}
	return (int) found;
}

VECTORIZED static void
flag_words(const Word *restrict words, int count, uint8_t *restrict flags)
{
	for (int i = 0; i < count; i++)
		flags[i] = words[i] != 0;
}

int
rows_by_word(const Word *words, bool wanted, int count, RowIndex *rows)
{
	uint8_t flags[BATCH_ROWS];

	flag_words(words, count, flags);
	return rows_by_flag(flags, wanted, count, rows);
}
