/*
 * row_lists.c
 *	  Listing the rows that a condition picks.
 *
 * Four flags at a time index a table of their positions, which are stored as one word.  There is no
 * branch on the data, so every selectivity costs the same.
 */
#include "engine/expr/tree.h"

#define EACH_ROW(row) (UINT64_C(0x0001000100010001) * (row))

/* For each set of four bits, the positions of those that are set, in 16 bits each. */
static const uint64_t positions[16] = {
    0x0, 0x0,     0x1,     0x10000,     0x2,     0x20000,     0x20001,     0x200010000,
    0x3, 0x30000, 0x30001, 0x300010000, 0x30002, 0x300020000, 0x300020001, 0x3000200010000};

int
rows_by_flag(const uint8_t *flags, bool wanted, int count, RowIndex *rows)
{
	uint32_t flip = wanted ? 0 : 0x01010101;
	uint64_t first = 0;
	size_t found = 0;
	int i = 0;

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
