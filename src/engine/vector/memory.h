/*
 * memory.h
 *	  Accounted memory that any thread may allocate, and arenas on top of it.
 *
 * Allocation never returns NULL: it fails the command.  Destroying a Memory frees all of its
 * blocks, so no error path has anything to clean up.
 */
#ifndef RDBE_ENGINE_VECTOR_MEMORY_H
#define RDBE_ENGINE_VECTOR_MEMORY_H

#include "engine/base.h"

typedef struct Memory Memory;

extern Memory *memory_create(void);
extern void memory_destroy(Memory *memory);

/* Frees every block and keeps the peak.  No engine may be running. */
extern void memory_reset(Memory *memory);

/* Blocks are aligned to a cache line and take memory_block_size(size) bytes. */
extern void *memory_alloc(Memory *memory, size_t size);
extern void *memory_alloc_zero(Memory *memory, size_t size);
extern void memory_free(Memory *memory, void *block, size_t size);
extern size_t memory_block_size(size_t size);

/* Makes room for one more element in an array of "count", which may be NULL, and returns it. */
extern void *memory_grow(Memory *memory, void *array, size_t count, size_t *capacity, size_t size);

extern size_t memory_used(const Memory *memory);
extern size_t memory_peak(const Memory *memory);

/* A bump allocator for one thread at a time. */
typedef struct Arena
{
	Memory *memory;
	struct ArenaBlock *blocks;
	char *next;
	char *end;
	uintptr_t origin;            /* where "next" would have begun, were all blocks one */
	struct Allowance *allowance; /* of the work that is using it, or NULL */
} Arena;

extern void arena_init(Arena *arena, Memory *memory);
extern void *arena_grow(Arena *arena, size_t size);

/* Forgets all allocations and keeps a block for the next ones. */
extern void arena_reset(Arena *arena);

/* Forgets all allocations and frees every block. */
extern void arena_release(Arena *arena);

/* The bytes allocated since the last reset. */
ALWAYS_INLINE size_t
arena_used(const Arena *arena)
{
	return (uintptr_t) arena->next - arena->origin;
}

/* Allocates uninitialized bytes, aligned to 8. */
ALWAYS_INLINE void *
arena_alloc(Arena *arena, size_t size)
{
	size = ROUND_UP(size, 8);
	if (UNLIKELY(size >= (size_t) (arena->end - arena->next)))
		return arena_grow(arena, size);
	void *result = arena->next;
	arena->next += size;
	return result;
}

ALWAYS_INLINE void *
arena_alloc_zero(Arena *arena, size_t size)
{
	return memset(arena_alloc(arena, size), 0, size);
}

#define ARENA_ARRAY(arena, type, count) ((type *) arena_alloc(arena, sizeof(type) * (count)))

#endif
