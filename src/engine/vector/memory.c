/*
 * memory.c
 *	  Accounted memory that any thread may allocate, and arenas on top of it.
 *
 * The first touch of a page costs more than most of what is then computed in it.  So memory comes
 * from the system in regions of huge pages, small blocks are carved from those and recycled by
 * size, and the process keeps a few regions for its next query.  A Memory that stays small lives
 * on malloc alone.
 */
#include "engine/vector/memory.h"

#include <pthread.h>
#include <stdatomic.h>
#include <stdlib.h>
#include <sys/mman.h>

#include "engine/pool/command.h"
#include "engine/vector/allowance.h"

#ifdef __SANITIZE_ADDRESS__
#include <sanitizer/asan_interface.h>
#else
#define ASAN_POISON_MEMORY_REGION(address, size) ((void) 0)
#define ASAN_UNPOISON_MEMORY_REGION(address, size) ((void) 0)
#endif

#define REGION_UNIT (2 * MEGABYTE)
#define SMALL_LIMIT MEGABYTE /* the largest block that is carved from a slab */
#define SIZE_CLASSES 21
#define FIRST_SLAB (16 * KILOBYTE)
#define CACHED_REGIONS 16
#define CACHE_LIMIT (32 * MEGABYTE)
#define FIRST_ARENA_BLOCK (4 * KILOBYTE)

typedef struct Region
{
	char *start;
	size_t size; /* less than REGION_UNIT if it came from malloc */
} Region;

struct Memory
{
	pthread_mutex_t lock;
	atomic_size_t used;
	atomic_size_t peak;
	Region *regions; /* slabs and large blocks */
	size_t nregions;
	size_t capacity;
	size_t slab_bytes;
	Region rest;                    /* the uncarved end of the newest slab */
	void *free_lists[SIZE_CLASSES]; /* by the logarithm of the size */
};

typedef struct ArenaBlock
{
	struct ArenaBlock *previous;
	size_t size;
} ArenaBlock;

static struct
{
	pthread_mutex_t lock;
	Region regions[CACHED_REGIONS];
	int count;
	size_t bytes;
} cache = {.lock = PTHREAD_MUTEX_INITIALIZER};

/* Cuts a piece off the smallest cached region that is large enough. */
static char *
cache_take(size_t size)
{
	Region *best = NULL;
	char *start = NULL;

	pthread_mutex_lock(&cache.lock);
	for (Region *region = cache.regions; region < cache.regions + cache.count; region++)
		if (region->size >= size && (!best || region->size < best->size))
			best = region;
	if (best)
	{
		start = best->start;
		cache.bytes -= size;
		*best = best->size > size ? (Region){start + size, best->size - size}
		                          : cache.regions[--cache.count];
	}
	pthread_mutex_unlock(&cache.lock);
	return start;
}

/* Maps zeroed memory, aligned so that the kernel can back it with huge pages. */
static char *
region_map(size_t size)
{
	char *mapping =
	    mmap(NULL, size + REGION_UNIT, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);

	if (mapping == MAP_FAILED)
		return NULL;

	size_t lead = ROUND_UP((uintptr_t) mapping, REGION_UNIT) - (uintptr_t) mapping;

	if (lead)
		munmap(mapping, lead);
	munmap(mapping + lead + size, REGION_UNIT - lead);
#ifdef MADV_HUGEPAGE
	madvise(mapping + lead, size, MADV_HUGEPAGE);
#endif
	return mapping + lead;
}

/* Gives a region to the cache as far as it has room, and the rest to the system. */
static void
region_release(Region region)
{
	size_t kept = 0;

	ASAN_UNPOISON_MEMORY_REGION(region.start, region.size);
	if (region.size < REGION_UNIT)
	{
		free(region.start);
		return;
	}
	pthread_mutex_lock(&cache.lock);
	if (cache.count < CACHED_REGIONS && cache.bytes < CACHE_LIMIT)
	{
		kept = LESSER(region.size, CACHE_LIMIT - cache.bytes);
		cache.regions[cache.count++] = (Region){region.start, kept};
		cache.bytes += kept;
	}
	pthread_mutex_unlock(&cache.lock);
	if (kept < region.size)
		munmap(region.start + kept, region.size - kept);
}

/* Adds a region to a locked Memory, or returns NULL. */
static char *
region_add(Memory *memory, size_t size, bool *zeroed)
{
	char *start;

	if (memory->nregions == memory->capacity)
	{
		size_t capacity = GREATER(8, 2 * memory->capacity);
		Region *regions = realloc(memory->regions, capacity * sizeof(Region));

		if (!regions)
			return NULL;
		memory->regions = regions;
		memory->capacity = capacity;
	}
	if (size < REGION_UNIT)
		start = aligned_alloc(CACHE_LINE, size);
	else if (!(start = cache_take(size)))
	{
		start = region_map(size);
		*zeroed = true;
	}
	if (start)
	{
		memory->regions[memory->nregions++] = (Region){start, size};
		ASAN_POISON_MEMORY_REGION(start, size);
	}
	return start;
}

static void
free_list_push(Memory *memory, void *block, size_t size)
{
	void **list = &memory->free_lists[bit_width(size) - 1];

	ASAN_POISON_MEMORY_REGION(block, size);
	ASAN_UNPOISON_MEMORY_REGION(block, sizeof(void *));
	*(void **) block = *list;
	*list = block;
}

/* Takes a block, of a power of two in size, from a locked Memory's free lists or slabs. */
static void *
carve(Memory *memory, size_t size)
{
	Region *rest = &memory->rest;

	for (size_t larger = size; larger <= SMALL_LIMIT; larger *= 2)
	{
		void **list = &memory->free_lists[bit_width(larger) - 1];
		char *block = *list;

		if (block)
		{
			*list = *(void **) block;
			for (size_t half = larger / 2; half >= size; half /= 2)
				free_list_push(memory, block + half, half);
			return block;
		}
		if (rest->size >= size)
			break;
	}
	if (rest->size < size)
	{
		size_t slab = GREATER(GREATER(size, FIRST_SLAB), memory->slab_bytes / 2);
		bool zeroed;

		slab = memory->slab_bytes + slab > SMALL_LIMIT ? REGION_UNIT : power_of_two_above(slab);

		char *start = region_add(memory, slab, &zeroed);

		if (!start)
			return NULL;
		while (rest->size)
		{
			size_t piece = power_of_two_below(rest->size);

			rest->size -= piece;
			free_list_push(memory, rest->start + rest->size, piece);
		}
		*rest = (Region){start, slab};
		memory->slab_bytes += slab;
	}
	rest->size -= size;
	rest->start += size;
	return rest->start - size;
}

static void *
allocate(Memory *memory, size_t wanted, bool *zeroed)
{
	size_t size = memory_block_size(wanted);

	pthread_mutex_lock(&memory->lock);

	void *block = size <= SMALL_LIMIT ? carve(memory, size) : region_add(memory, size, zeroed);

	if (block && atomic_fetch_add(&memory->used, size) + size > memory->peak)
		memory->peak = memory->used;
	pthread_mutex_unlock(&memory->lock);
	if (!block)
		engine_fail(FAILURE_OUT_OF_MEMORY, (int64_t) wanted);
	ASAN_UNPOISON_MEMORY_REGION(block, wanted);
	return block;
}

size_t
memory_block_size(size_t size)
{
	return size > SMALL_LIMIT ? ROUND_UP(size, REGION_UNIT)
	                          : power_of_two_above(GREATER(size, CACHE_LINE));
}

Memory *
memory_create(void)
{
	Memory *memory = calloc(1, sizeof(Memory));

	if (!memory)
		engine_fail(FAILURE_OUT_OF_MEMORY, sizeof(Memory));
	pthread_mutex_init(&memory->lock, NULL);
	return memory;
}

void
memory_reset(Memory *memory)
{
	while (memory->nregions)
		region_release(memory->regions[--memory->nregions]);
	memset(memory->free_lists, 0, sizeof(memory->free_lists));
	memory->rest = (Region){NULL, 0};
	memory->slab_bytes = 0;
	memory->used = 0;
}

void
memory_destroy(Memory *memory)
{
	memory_reset(memory);
	pthread_mutex_destroy(&memory->lock);
	free(memory->regions);
	free(memory);
}

void *
memory_alloc(Memory *memory, size_t size)
{
	bool zeroed = false;

	return allocate(memory, size, &zeroed);
}

void *
memory_alloc_zero(Memory *memory, size_t size)
{
	bool zeroed = false;
	void *block = allocate(memory, size, &zeroed);

	return zeroed ? block : memset(block, 0, size);
}

void
memory_free(Memory *memory, void *block, size_t size)
{
	size = memory_block_size(size);
	pthread_mutex_lock(&memory->lock);
	ASSERT(memory->used >= size);
	memory->used -= size;
	if (size <= SMALL_LIMIT)
		free_list_push(memory, block, size);
	else
	{
		Region *last = &memory->regions[--memory->nregions];
		Region *region = last;

		while (region->start != block)
			region--;
		*region = *last;
	}
	pthread_mutex_unlock(&memory->lock);
	if (size > SMALL_LIMIT)
		region_release((Region){block, size});
}

void *
memory_grow(Memory *memory, void *array, size_t count, size_t *capacity, size_t size)
{
	if (count < *capacity)
		return array;

	size_t bytes = memory_block_size(size * GREATER(2 * count, 4));
	void *larger = memory_alloc(memory, bytes);

	if (array)
	{
		memcpy(larger, array, size * count);
		memory_free(memory, array, size * *capacity);
	}
	*capacity = bytes / size;
	return larger;
}

size_t
memory_used(const Memory *memory)
{
	return memory->used;
}

size_t
memory_peak(const Memory *memory)
{
	return memory->peak;
}

void
arena_init(Arena *arena, Memory *memory)
{
	*arena = (Arena){.memory = memory};
}

void *
arena_grow(Arena *arena, size_t size)
{
	if (arena->allowance)
		allowance_note_growth(arena, size);

	size_t usual = arena->blocks ? LESSER(2 * arena->blocks->size, SMALL_LIMIT) : FIRST_ARENA_BLOCK;
	size_t block_size = memory_block_size(GREATER(usual, size + CACHE_LINE));
	ArenaBlock *block = memory_alloc(arena->memory, block_size);
	char *start = (char *) block + CACHE_LINE;

	*block = (ArenaBlock){arena->blocks, block_size};
	arena->blocks = block;
	arena->origin = (uintptr_t) start - arena_used(arena);
	arena->next = start + size;
	arena->end = (char *) block + block_size;
	return start;
}

static void
free_arena_blocks(Memory *memory, ArenaBlock *block)
{
	while (block)
	{
		ArenaBlock *previous = block->previous;

		memory_free(memory, block, block->size);
		block = previous;
	}
}

void
arena_reset(Arena *arena)
{
	ArenaBlock *newest = arena->blocks;

	if (!newest || newest->size > SMALL_LIMIT)
	{
		arena_release(arena);
		return;
	}
	free_arena_blocks(arena->memory, newest->previous);
	newest->previous = NULL;
	arena->next = (char *) newest + CACHE_LINE;
	arena->origin = (uintptr_t) arena->next;
}

void
arena_release(Arena *arena)
{
	free_arena_blocks(arena->memory, arena->blocks);
	*arena = (Arena){.memory = arena->memory, .allowance = arena->allowance};
}
