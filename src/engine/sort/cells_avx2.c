/*
 * cells_avx2.c
 *	  The sorting cells in 256-bit registers.
 *
 * AVX2 compares only signed words, so the top bit is inverted while a word is in a register.
 */
#include "engine/sort/cells.h"

#ifdef __x86_64__

#include <immintrin.h>

#define TARGET __attribute__((target("avx2")))
#define WIDTH 4

typedef __m256i Register;

#define TOP_BITS _mm256_set1_epi64x(INT64_MIN)
#define register_load(words)                                                                       \
	_mm256_xor_si256(_mm256_loadu_si256((const Register *) (words)), TOP_BITS)
#define register_store(words, r)                                                                   \
	_mm256_storeu_si256((Register *) (words), _mm256_xor_si256(r, TOP_BITS))
#define register_reverse(r) _mm256_permute4x64_epi64(r, 0x1B)

TARGET ALWAYS_INLINE void
register_order(Register *a, Register *b)
{
	Register difference = _mm256_and_si256(_mm256_xor_si256(*a, *b), _mm256_cmpgt_epi64(*a, *b));

	*a = _mm256_xor_si256(*a, difference);
	*b = _mm256_xor_si256(*b, difference);
}

/* Gives the places in "upper" the greater of their word and its partner, the others the lesser. */
TARGET ALWAYS_INLINE Register
exchange(Register r, Register partners, Register upper)
{
	return _mm256_blendv_epi8(r, partners,
	                          _mm256_xor_si256(_mm256_cmpgt_epi64(r, partners), upper));
}

TARGET ALWAYS_INLINE Register
exchange_neighbours(Register r)
{
	return exchange(r, _mm256_shuffle_epi32(r, 0x4E), _mm256_set_epi64x(-1, 0, -1, 0));
}

TARGET ALWAYS_INLINE Register
exchange_halves(Register r, Register partners)
{
	return exchange_neighbours(exchange(r, partners, _mm256_set_epi64x(-1, -1, 0, 0)));
}

TARGET ALWAYS_INLINE Register
register_clean(Register r)
{
	return exchange_halves(r, _mm256_permute4x64_epi64(r, 0x4E));
}

TARGET ALWAYS_INLINE Register
register_sort(Register r)
{
	r = exchange_neighbours(r);
	return exchange_halves(r, register_reverse(r));
}

#include "engine/sort/network.h"

#endif

const Cells *
cells_avx2(void)
{
#ifdef __x86_64__
	static const Cells cells = {"AVX2", 2 * BLOCK, network_first, network_merge};

	if (__builtin_cpu_supports("avx2"))
		return &cells;
#endif
	return NULL;
}
