/*
 * deform.c
 *	  Reading columns out of heap tuples.
 *
 * Attributes before the first NULL or varlena have a fixed offset.  To reach a later one we walk
 * the tuples that are asked about, across a few attributes in all of them before the next, so that
 * the loads of different tuples overlap.  A walk notes the wanted attributes that it passes, and
 * the next one resumes where it stopped.
 */
#include "engine/scan/deform.h"

#define PREFETCH_TUPLES 64
#define CHUNK_TUPLES 32
#define STRIDE 4              /* attributes that one pass over the tuples may cross */
#define SMALL_TUPLE_HEADER 24 /* has room for one byte of null bits */

void
deformer_init(Deformer *deformer, const HeapLayout *layout, Memory *memory)
{
	int offset = 0;

	deformer->layout = layout;
	deformer->found = memory_alloc_zero(memory, sizeof(uint8_t **) * layout->nattributes);
	deformer->fixed_offsets = memory_alloc(memory, sizeof(int) * layout->nattributes);
	deformer->nfixed = deformer->nwalked = deformer->habit = 0;
	deformer->window = BATCH_ROWS;
	for (int a = 0; a < layout->nattributes && layout->attributes[a].length > 0; a++)
	{
		offset = ROUND_UP(offset, layout->attributes[a].alignment);
		deformer->fixed_offsets[deformer->nfixed++] = offset;
		offset += layout->attributes[a].length;
	}
}

void
deformer_free(Deformer *deformer, Memory *memory)
{
	memory_free(memory, deformer->found, sizeof(uint8_t **) * deformer->layout->nattributes);
	memory_free(memory, deformer->fixed_offsets, sizeof(int) * deformer->layout->nattributes);
}

/* Does every tuple have a value for the attribute? */
static bool
always_present(const Deformer *deformer, int attribute)
{
	return attribute < 64 ? deformer->present >> attribute & 1 : attribute < deformer->complete;
}

/* The first 64 null bits that are set in all tuples. */
static uint64_t
common_bits(const uint8_t *const *tuples, int count)
{
	uint64_t common = UINT64_MAX;

	for (int i = 0; i < count; i++)
	{
		const uint8_t *tuple = tuples[i];
		uint64_t has_null = tuple[TUPLE_INFOMASK_OFFSET] & TUPLE_HAS_NULL;
		uint64_t bits = tuple[TUPLE_HOFF_OFFSET] > SMALL_TUPLE_HEADER
		                    ? load_u64(tuple + TUPLE_BITS_OFFSET)
		                    : tuple[TUPLE_BITS_OFFSET];

		common &= bits | (has_null - 1);
	}
	return common;
}

/* Reads the headers of some tuples into what is known of all, and returns their flags. */
static int
read_headers(Deformer *deformer, int first, int count)
{
	const uint8_t *const *tuples = deformer->tuples;
	int flags = 0, natts = TUPLE_NATTS_MASK, last = deformer->count - 1;

	for (int i = first; i < first + count; i++)
	{
		const uint8_t *tuple = tuples[i], *later = tuples[LESSER(i + PREFETCH_TUPLES, last)];

		PREFETCH(later + TUPLE_INFOMASK2_OFFSET);
		PREFETCH(later + TUPLE_INFOMASK2_OFFSET + CACHE_LINE);
		flags |= tuple[TUPLE_INFOMASK_OFFSET];
		natts = LESSER(natts, load_u16(tuple + TUPLE_INFOMASK2_OFFSET) & TUPLE_NATTS_MASK);
		deformer->data[i] = tuple + tuple[TUPLE_HOFF_OFFSET];
	}

	deformer->complete = flags & TUPLE_HAS_NULL ? 0 : LESSER(deformer->complete, natts);
	if (natts < 64)
		deformer->present &= (UINT64_C(1) << natts) - 1;
	if (flags & TUPLE_HAS_NULL)
		deformer->present &= common_bits(tuples + first, count);

	int leading =
	    ~deformer->present ? __builtin_ctzll(~deformer->present) : GREATER(deformer->complete, 64);

	deformer->regular = LESSER(leading, deformer->nfixed);
	return flags;
}

/* Steps a cursor over one value, and gives the value's address. */
ALWAYS_INLINE const uint8_t *
step_over(const uint8_t **cursor, int length, uintptr_t alignment)
{
	const uint8_t *value = *cursor;

	/* A one-byte varlena header is odd and unaligned; padding is zero. */
	if (length < 0 && LIKELY((*value & 1) && *value != 1))
	{
		*cursor = value + (*value >> 1);
		return value;
	}
	if (length > 0 || !*value)
		value = (const uint8_t *) (((uintptr_t) value + alignment - 1) & ~(alignment - 1));
	*cursor = value + (length > 0 ? (size_t) length : varlena_size(value));
	return value;
}

/* Tuples that are being walked. */
typedef struct Walk
{
	const RowIndex *rows;
	int count;
	const uint8_t **cursors;
} Walk;

/* Where to note an attribute's addresses; NULL if it is not wanted. */
static const uint8_t **
found_for(Deformer *deformer, int number)
{
	if (deformer->layout->attributes[number].wanted && !deformer->found[number])
		deformer->found[number] = ARENA_ARRAY(deformer->arena, const uint8_t *, deformer->count);
	return deformer->found[number];
}

/* Steps over an attribute that some tuples lack. */
static void
walk_optional(Deformer *deformer, int number, Walk walk)
{
	const HeapAttribute attribute = deformer->layout->attributes[number];
	const uint8_t **found = found_for(deformer, number);

	for (int i = 0; i < walk.count; i++)
	{
		const uint8_t *tuple = deformer->tuples[walk.rows[i]];
		const uint8_t *value = NULL;

		if (UNLIKELY(number >= (load_u16(tuple + TUPLE_INFOMASK2_OFFSET) & TUPLE_NATTS_MASK)))
			value = attribute.missing;
		else if (!(tuple[TUPLE_INFOMASK_OFFSET] & TUPLE_HAS_NULL) ||
		         tuple[TUPLE_BITS_OFFSET + number / 8] >> number % 8 & 1)
			value = step_over(&walk.cursors[i], attribute.length, attribute.alignment);
		if (found)
			found[walk.rows[i]] = value;
	}
}

/* Steps over so many varlenas, and then over a value of this length. */
ALWAYS_INLINE void
step_all(Walk walk, const HeapAttribute *attributes, int varlenas, int length,
         const uint8_t **const *found)
{
	uintptr_t alignment = (uintptr_t) attributes[varlenas].alignment;
	const uint8_t **places[STRIDE];

	memcpy(places, found, sizeof(places));
	for (int i = 0; i < walk.count; i++)
	{
		const uint8_t *cursor = walk.cursors[i];
		RowIndex row = walk.rows[i];

#pragma GCC unroll 4
		for (int a = 0; a < varlenas; a++)
			places[a][row] = step_over(&cursor, -1, (uintptr_t) attributes[a].alignment);
		places[varlenas][row] = step_over(&cursor, length, alignment);
		walk.cursors[i] = cursor;
	}
}

ALWAYS_INLINE void
step_all_by_length(Walk walk, const HeapAttribute *attributes, int varlenas,
                   const uint8_t **const *found)
{
	if (attributes[varlenas].length > 0)
		step_all(walk, attributes, varlenas, attributes[varlenas].length, found);
	else
		step_all(walk, attributes, varlenas, -1, found);
}

/* Steps over an attribute that all tuples have, and perhaps more, and returns how many. */
static int
walk_present(Deformer *deformer, int number, int target, Walk walk)
{
	const HeapAttribute *attributes = deformer->layout->attributes + number;
	const uint8_t **found[STRIDE] = {0};
	int varlenas = 0;

	while (varlenas + 1 < LESSER(STRIDE, target - number) && attributes[varlenas].length < 0 &&
	       always_present(deformer, number + varlenas + 1))
		varlenas++;
	for (int a = 0; a <= varlenas; a++)
		found[a] = attributes[a].wanted ? found_for(deformer, number + a) : deformer->unwanted;
	if (varlenas == 0)
		step_all_by_length(walk, attributes, 0, found);
	else if (varlenas == 1)
		step_all_by_length(walk, attributes, 1, found);
	else if (varlenas == 2)
		step_all_by_length(walk, attributes, 2, found);
	else
		step_all_by_length(walk, attributes, STRIDE - 1, found);
	return varlenas + 1;
}

/* Steps over the attributes from "first" up to "target". */
static void
walk_attributes(Deformer *deformer, int first, int target, Walk walk)
{
	for (int number = first; walk.count && number < target;)
		if (always_present(deformer, number))
			number += walk_present(deformer, number, target, walk);
		else
			walk_optional(deformer, number++, walk);
}

/* Puts the cursors after the regular attributes. */
static void
start_walk(const Deformer *deformer, Walk walk)
{
	int last = deformer->regular - 1;
	int offset =
	    last < 0 ? 0 : deformer->fixed_offsets[last] + deformer->layout->attributes[last].length;

	for (int i = 0; i < walk.count; i++)
		walk.cursors[i] = deformer->data[walk.rows[i]] + offset;
}

/* Makes sure that the listed tuples have been walked across the first "target" attributes. */
static void
walk(Deformer *deformer, int target, const RowIndex *rows, int count)
{
	RowIndex behind[BATCH_ROWS];
	const uint8_t *cursors[BATCH_ROWS];
	bool everyone = rows == ALL_ROWS && count == deformer->count;
	int nbehind = 0, least = target, most = 0;

	if (everyone)
		deformer->habit = GREATER(deformer->habit, target);
	if (target <= deformer->least_reached)
		return;
	if (everyone && deformer->nwalked <= deformer->least_reached)
	{
		nbehind = count;
		least = most = deformer->reached[0];
		for (int i = 0; i < count; i++)
			deformer->reached[i] = (uint16_t) target;
	}
	else
	{
		/* A tuple that is listed twice must be walked once. */
		for (int i = 0; i < count; i++)
		{
			int reached = deformer->reached[rows[i]];

			if (reached >= target)
				continue;
			least = LESSER(least, reached);
			most = GREATER(most, reached);
			deformer->reached[rows[i]] = (uint16_t) target;
			behind[nbehind++] = rows[i];
		}
		rows = behind;
	}
	if (everyone)
		deformer->least_reached = target;
	deformer->nwalked = GREATER(deformer->nwalked, target);

	if (least == most && least > 0)
		for (int i = 0; i < nbehind; i++)
			cursors[i] = deformer->ends[rows[i]];
	else
	{
		start_walk(deformer, (Walk){rows, nbehind, cursors});
		least = deformer->regular;
	}
	walk_attributes(deformer, least, target, (Walk){rows, nbehind, cursors});
	for (int i = 0; i < nbehind; i++)
		deformer->ends[rows[i]] = cursors[i];
}

/* The number of leading tuples whose wanted external values are not too many bytes. */
static int
limit_externals(Deformer *deformer)
{
	const HeapLayout *layout = deformer->layout;
	uint64_t sizes[BATCH_ROWS], total = 0;
	int count = deformer->count, taken = 0;

	memset(sizes, 0, sizeof(uint64_t) * count);
	for (int a = deformer->nfixed; a < layout->nattributes; a++)
	{
		if (!layout->attributes[a].wanted || layout->attributes[a].length > 0)
			continue;
		walk(deformer, a + 1, ALL_ROWS, count);
		for (int i = 0; i < count; i++)
			if (deformer->found[a][i] && varlena_is_external(deformer->found[a][i]))
				sizes[i] += varlena_expanded_length(deformer->found[a][i]);
	}
	while (taken < count && total < EXPANDED_BYTES)
		total += sizes[taken++];
	return taken;
}

/*
 * Reads all headers, and tells whether a tuple has an external value.  That is mostly waiting for
 * memory, so meanwhile we walk the tuples as far as all of the last batch had to be.
 */
static bool
read_tuples(Deformer *deformer)
{
	int target = deformer->habit, flags = 0, first_regular = 0;

	deformer->complete = TUPLE_NATTS_MASK;
	deformer->present = UINT64_MAX;
	deformer->regular = deformer->habit = 0;
	memset(deformer->found, 0, sizeof(uint8_t **) * deformer->nwalked);
	deformer->nwalked = target;
	for (int first = 0; first < deformer->count; first += CHUNK_TUPLES)
	{
		Walk chunk = {ALL_ROWS + first, LESSER(CHUNK_TUPLES, deformer->count - first),
		              deformer->ends + first};

		flags |= read_headers(deformer, first, chunk.count);
		if (!first)
			first_regular = deformer->regular;

		/* The earlier chunks have no addresses for an attribute that has ceased to be regular. */
		if (deformer->regular != first_regular || target <= first_regular)
			target = 0;
		if (!target)
			continue;
		start_walk(deformer, chunk);
		walk_attributes(deformer, first_regular, target, chunk);
	}
	deformer->least_reached = GREATER(deformer->regular, target);
	for (int i = 0; i < deformer->count; i++)
		deformer->reached[i] = (uint16_t) target;
	return flags & TUPLE_HAS_EXTERNAL;
}

int
deformer_start(Deformer *deformer, const uint8_t *const *tuples, int count, Arena *arena)
{
	int seen = deformer->count = LESSER(count, deformer->window);

	deformer->tuples = tuples;
	deformer->arena = arena;
	if (deformer->layout->nattributes && read_tuples(deformer))
		deformer->count = limit_externals(deformer);
	deformer->window =
	    deformer->count < seen ? 2 * deformer->count : LESSER(2 * deformer->window, BATCH_ROWS);
	return deformer->count;
}

Vector
deformer_fetch(Deformer *deformer, int attribute, const RowIndex *rows, int count, Arena *arena)
{
	const HeapLayout *layout = deformer->layout;
	StoredValues source = {.type = layout->attributes[attribute].type,
	                       .addresses = deformer->data,
	                       .detoast_numeric = layout->detoast_numeric};

	if (attribute < deformer->regular)
		source.offset = (size_t) deformer->fixed_offsets[attribute];
	else
	{
		walk(deformer, attribute + 1, rows, count);
		source.addresses = deformer->found[attribute];
		source.may_be_null = !always_present(deformer, attribute);
	}
	return decode_values(&source, rows, count, arena);
}
