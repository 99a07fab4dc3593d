/*
 * cells_avx512.c
 *	  The sorting cells in 512-bit registers.
 */
#include "engine/sort/cells.h"

#ifdef __x86_64__

#include <immintrin.h>

#define TARGET __attribute__((target("avx512f")))
#define WIDTH 8

typedef __m512i Register;

#define register_load(words) _mm512_loadu_si512(words)
#define register_store(words, r) _mm512_storeu_si512(words, r)

TARGET ALWAYS_INLINE void
register_order(Register *a, Register *b)
{
	Register lesser = _mm512_min_epu64(*a, *b);

	*b = _mm512_max_epu64(*a, *b);
	*a = lesser;
}

/* Gives the places in "upper" the greater of their word and its partner, the others the lesser. */
TARGET ALWAYS_INLINE Register
exchange(Register r, Register partners, __mmask8 upper)
{
	return _mm512_mask_max_epu64(_mm512_min_epu64(r, partners), upper, r, partners);
}

TARGET ALWAYS_INLINE Register
register_reverse(Register r)
{
	return _mm512_permutexvar_epi64(_mm512_set_epi64(0, 1, 2, 3, 4, 5, 6, 7), r);
}

TARGET ALWAYS_INLINE Register
exchange_neighbours(Register r)
{
	return exchange(r, _mm512_shuffle_epi32(r, _MM_PERM_BADC), 0xAA);
}

TARGET ALWAYS_INLINE Register
clean_halves(Register r)
{
	return exchange_neighbours(exchange(r, _mm512_permutex_epi64(r, 0x4E), 0xCC));
}

TARGET ALWAYS_INLINE Register
register_clean(Register r)
{
	return clean_halves(exchange(r, _mm512_shuffle_i64x2(r, r, 0x4E), 0xF0));
}

TARGET ALWAYS_INLINE Register
register_sort(Register r)
{
	r = exchange_neighbours(r);
	r = exchange_neighbours(exchange(r, _mm512_permutex_epi64(r, 0x1B), 0xCC));
	return clean_halves(exchange(r, register_reverse(r), 0xF0));
}

#include "engine/sort/network.h"

#endif

const Cells *
cells_avx512(void)
{
#ifdef __x86_64__
	static const Cells cells = {"AVX-512", 2 * BLOCK, network_first, network_merge};

	if (__builtin_cpu_supports("avx512f"))
		return &cells;
#endif
	return NULL;
}
