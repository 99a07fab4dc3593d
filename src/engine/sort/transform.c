/*
 * transform.c
 *	  Making the sort keys of collated text, with a cache of recent ones.
 */
#include "engine/sort/transform.h"

#include "engine/rows/keys.h"

#define BYTES_PER_SLOT 64
#define LONGEST_CACHED 256
#define PROBES 4
#define POLLED_ROWS 64

/* A cache that fills up with less than one hit for so many misses rests for a while. */
#define MISSES_PER_HIT 16
#define REST_PER_MISS 8 /* strings */

/* A string and its key.  The string's bytes follow. */
typedef struct Entry
{
	Word key;
	size_t length;
} Entry;

typedef struct Slot
{
	uint64_t hash;
	const Entry *entry;
} Slot;

struct Transformer
{
	Ordering ordering;
	Arena arena;
	size_t bytes; /* in the arena */
	size_t nslots;
	Slot *slots;
	size_t hits; /* since it was last emptied */
	size_t misses;
	size_t resting; /* strings that are yet to pass it by */
};

Transformer *
transformer_create(Ordering ordering, size_t limit, Memory *memory)
{
	Transformer *transformer = memory_alloc(memory, sizeof(Transformer));
	size_t nslots = power_of_two_below(limit / BYTES_PER_SLOT + 1);

	*transformer = (Transformer){.ordering = ordering,
	                             .nslots = nslots,
	                             .slots = memory_alloc_zero(memory, sizeof(Slot) * nslots)};
	arena_init(&transformer->arena, memory);
	return transformer;
}

static uint64_t
hash_text(Bytes text)
{
	uint64_t hash = 0;

	for (size_t offset = 0; offset < text.length; offset += 8)
		hash = hash_mix(hash, bytes_image(text, offset));
	return hash;
}

static Word
make_key(Transformer *transformer, Bytes text)
{
	uint8_t key[COLLATION_KEY_MAX];
	size_t length = collation_key(&transformer->ordering.detail->collation, text, key);

	transformer->bytes += length;
	return string_make((Bytes){key, length}, &transformer->arena);
}

static Word
find_key(Transformer *transformer, Bytes text)
{
	if (transformer->resting || text.length > LONGEST_CACHED)
		return make_key(transformer, text);

	uint64_t hash = hash_text(text);
	Slot *slot = NULL;

	/* A new entry takes the first empty slot, or else the last one tried. */
	for (size_t probe = 0; probe < PROBES; probe++)
	{
		slot = &transformer->slots[(hash + probe) & (transformer->nslots - 1)];
		if (!slot->entry)
			break;
		if (slot->hash == hash &&
		    !bytes_compare((Bytes){(const uint8_t *) (slot->entry + 1), slot->entry->length}, text))
		{
			transformer->hits++;
			return slot->entry->key;
		}
	}

	Entry *entry = arena_alloc(&transformer->arena, sizeof(Entry) + text.length);

	*entry = (Entry){make_key(transformer, text), text.length};
	memcpy(entry + 1, text.data, text.length);
	transformer->bytes += sizeof(Entry) + text.length;
	transformer->misses++;
	*slot = (Slot){hash, entry};
	return entry->key;
}

static void
empty_cache(Transformer *transformer)
{
	arena_reset(&transformer->arena);
	if (transformer->misses)
		memset(transformer->slots, 0, sizeof(Slot) * transformer->nslots);
	if (transformer->hits * MISSES_PER_HIT < transformer->misses)
		transformer->resting = REST_PER_MISS * transformer->misses;
	transformer->bytes = transformer->hits = transformer->misses = 0;
}

void
transformer_run(Transformer *transformer, const Word *strings, int count, Word *keys)
{
	transformer->resting -= LESSER(transformer->resting, (size_t) count);
	if (transformer->resting || transformer->bytes > BYTES_PER_SLOT * transformer->nslots)
		empty_cache(transformer);
	for (int i = 0; i < count; i++)
	{
		keys[i] = strings[i]
		              ? find_key(transformer, normal_bytes(transformer->ordering, &strings[i]))
		              : 0;
		if (i % POLLED_ROWS == POLLED_ROWS - 1)
			engine_poll();
	}
}
