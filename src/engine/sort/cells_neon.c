/*
 * cells_neon.c
 *	  The sorting cells in the 128-bit registers that every 64-bit ARM processor has.
 */
#include "engine/sort/cells.h"

#ifdef __aarch64__

#include <arm_neon.h>

#define TARGET
#define WIDTH 2

typedef uint64x2_t Register;

#define register_load vld1q_u64
#define register_store vst1q_u64
#define register_reverse(r) vextq_u64(r, r, 1)

ALWAYS_INLINE void
register_order(Register *a, Register *b)
{
	Register is_greater = vcgtq_u64(*a, *b), lesser = vbslq_u64(is_greater, *b, *a);

	*b = vbslq_u64(is_greater, *a, *b);
	*a = lesser;
}

ALWAYS_INLINE Register
register_sort(Register r)
{
	Register reversed = register_reverse(r);

	return vbslq_u64(vdupq_laneq_u64(vcgtq_u64(r, reversed), 0), reversed, r);
}

/* Any two words rise or fall. */
#define register_clean register_sort

#include "engine/sort/network.h"

#endif

const Cells *
cells_neon(void)
{
#ifdef __aarch64__
	static const Cells cells = {"NEON", 2 * BLOCK, network_first, network_merge};

	return &cells;
#else
	return NULL;
#endif
}
