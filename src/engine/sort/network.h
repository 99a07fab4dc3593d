/*
 * network.h
 *	  Sorting cells made of bitonic networks, for any kind of vector register.
 *
 * The file that includes this defines the type Register, which holds WIDTH words, the attribute
 * TARGET, and these:
 *
 *	register_load, register_store	to and from memory
 *	register_order(a, b)			puts the lesser of each pair of words in a, the greater in b
 *	register_reverse				the words in the opposite order
 *	register_clean					sorts a register whose words rise and then fall
 *	register_sort					sorts any register
 *
 * A merge keeps the greatest words so far in a block of registers.  It loads a block from the
 * run whose next word is less, merges the two blocks, and writes out the lower one.  Runs are
 * padded with the greatest word, which is never written.
 */
#ifndef RDBE_ENGINE_SORT_NETWORK_H
#define RDBE_ENGINE_SORT_NETWORK_H

#define BLOCK_REGISTERS 4
#define BLOCK (BLOCK_REGISTERS * WIDTH)
#define UNROLL _Pragma("GCC unroll 8")

/* Merges two sorted groups of "size" registers that lie one after the other. */
TARGET ALWAYS_INLINE void
merge_registers(Register *r, int size)
{
	Register reversed[BLOCK_REGISTERS];

	UNROLL for (int i = 0; i < size; i++) reversed[i] = register_reverse(r[2 * size - 1 - i]);
	UNROLL for (int i = 0; i < size; i++) r[size + i] = reversed[i];
	UNROLL for (int distance = BLOCK_REGISTERS; distance > 0; distance /= 2)
	{
		UNROLL for (int i = 0; i < 2 * size; i++)
		{
			if (distance <= size && !(i & distance))
				register_order(&r[i], &r[i + distance]);
		}
	}
	UNROLL for (int i = 0; i < 2 * size; i++) r[i] = register_clean(r[i]);
}

TARGET ALWAYS_INLINE void
load_block(Register *r, const uint64_t *words, size_t count)
{
	uint64_t padded[BLOCK];

	if (UNLIKELY(count < BLOCK))
	{
		memset(padded, 0xFF, sizeof(padded));
		words = memcpy(padded, words, sizeof(uint64_t) * count);
	}
	UNROLL for (int i = 0; i < BLOCK_REGISTERS; i++) r[i] = register_load(words + i * WIDTH);
}

TARGET ALWAYS_INLINE void
store_block(const Register *r, uint64_t *words, size_t count)
{
	uint64_t padded[BLOCK];
	uint64_t *place = LIKELY(count >= BLOCK) ? words : padded;

	UNROLL for (int i = 0; i < BLOCK_REGISTERS; i++) register_store(place + i * WIDTH, r[i]);
	if (UNLIKELY(count < BLOCK))
		/* cppcheck-suppress uninitvar */
		memcpy(words, padded, sizeof(uint64_t) * count);
}

TARGET static void
network_first(const Cells *cells, const uint64_t *in, size_t count, uint64_t *out)
{
	Register r[2 * BLOCK_REGISTERS];
	size_t lower = LESSER(count, BLOCK);

	load_block(r, in, lower);
	load_block(r + BLOCK_REGISTERS, in + lower, count - lower);
	UNROLL for (int i = 0; i < 2 * BLOCK_REGISTERS; i++) r[i] = register_sort(r[i]);
	UNROLL for (int i = 0; i < 2 * BLOCK_REGISTERS; i += 2) merge_registers(r + i, 1);
	UNROLL for (int i = 0; i < 2 * BLOCK_REGISTERS; i += 4) merge_registers(r + i, 2);
	merge_registers(r, BLOCK_REGISTERS);
	store_block(r, out, lower);
	store_block(r + BLOCK_REGISTERS, out + lower, count - lower);
}

TARGET static void
network_merge(const Cells *cells, const uint64_t *a, size_t na, const uint64_t *b, size_t nb,
              uint64_t *out)
{
	Register r[2 * BLOCK_REGISTERS];
	size_t i = LESSER(na, BLOCK), j = 0, left = na + nb;

	load_block(r + BLOCK_REGISTERS, a, i);
	for (bool second = true; i < na || j < nb;)
	{
		size_t count = LESSER(second ? nb - j : na - i, BLOCK);

		load_block(r, second ? b + j : a + i, count);
		i += second ? 0 : count;
		j += second ? count : 0;
		second = UNLIKELY(i == na || j == nb) ? i == na : b[j] < a[i];
		merge_registers(r, BLOCK_REGISTERS);
		store_block(r, out, left);
		out += LESSER(left, BLOCK);
		left -= LESSER(left, BLOCK);
	}
	store_block(r + BLOCK_REGISTERS, out, left);
}

#endif
