/*
 * base.h
 *	  Definitions that all of the engine uses.
 *
 * Nothing under src/engine includes PostgreSQL's headers or calls PostgreSQL: this code runs on
 * threads.  It reaches the backend (the host) only through the callbacks in command.h.
 */
#ifndef RDBE_ENGINE_BASE_H
#define RDBE_ENGINE_BASE_H

#include <assert.h>
#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>
#include <string.h>

#if UINTPTR_MAX != UINT64_MAX || __BYTE_ORDER__ != __ORDER_LITTLE_ENDIAN__
#error "rdbe needs a 64-bit little-endian machine"
#endif

#define ALWAYS_INLINE static inline __attribute__((always_inline))
#define LIKELY(x) __builtin_expect(!!(x), 1)
#define UNLIKELY(x) __builtin_expect(!!(x), 0)
#define PREFETCH(address) __builtin_prefetch(address)

/* PostgreSQL's Assert() for any thread: a failure prints the condition and aborts. */
#ifdef USE_ASSERT_CHECKING
#define ASSERT(condition) assert(condition)
#else
#define ASSERT(condition) ((void) sizeof(!(condition)))
#endif

/* Compiles a function for several instruction sets, of which the loader picks the best. */
#if defined(__x86_64__) && defined(__GLIBC__) && __GNUC__ >= 12 && !defined(__SANITIZE_THREAD__)
#define VECTORIZED __attribute__((target_clones("arch=x86-64-v4", "arch=x86-64-v3", "default")))
#else
#define VECTORIZED
#endif

#define LESSER(a, b) ((a) < (b) ? (a) : (b))
#define GREATER(a, b) ((a) > (b) ? (a) : (b))
#define CLAMP(x, low, high) LESSER(GREATER(x, low), high)
#define ROUND_UP(x, unit) (((x) + (unit) -1) / (unit) * (unit))

#define KILOBYTE ((size_t) 1024)
#define MEGABYTE (1024 * KILOBYTE)
#define CACHE_LINE 64

/* Unaligned loads and stores: load_u16, store_u16 and so on. */
#define DEFINE_UNALIGNED(name, type)                                                               \
	ALWAYS_INLINE type load_##name(const void *address)                                            \
	{                                                                                              \
		type value;                                                                                \
		memcpy(&value, address, sizeof(value));                                                    \
		return value;                                                                              \
	}                                                                                              \
	ALWAYS_INLINE void store_##name(void *address, type value)                                     \
	{                                                                                              \
		memcpy(address, &value, sizeof(value));                                                    \
	}
DEFINE_UNALIGNED(u16, uint16_t)
DEFINE_UNALIGNED(u32, uint32_t)
DEFINE_UNALIGNED(u64, uint64_t)

/* How many rows ahead a loop asks for the cache lines that it will write. */
#define WRITES_AHEAD 24

/*
 * Takes a cache line from the other cores.  An atomic operation would wait for that, where these
 * overlap.  On x86 the built-in only fetches a copy, unless the build is for certain processors.
 */
ALWAYS_INLINE void
prefetch_for_write(const void *address)
{
#ifdef __x86_64__
	__asm__("prefetchw (%0)" : : "r"(address));
#else
	__builtin_prefetch(address, 1);
#endif
}

/* Number of bits needed to write a value; 0 for 0. */
ALWAYS_INLINE int
bit_width(uint64_t value)
{
	return value ? 64 - __builtin_clzll(value) : 0;
}

/* The smallest power of two that is at least the value, which must be positive. */
ALWAYS_INLINE uint64_t
power_of_two_above(uint64_t value)
{
	return UINT64_C(1) << bit_width(value - 1);
}

/* The largest power of two that is at most the value, which must be positive. */
ALWAYS_INLINE uint64_t
power_of_two_below(uint64_t value)
{
	return UINT64_C(1) << (bit_width(value | 1) - 1);
}

#endif
