/*
 * deform.c
 *	  Reading columns out of heap tuples, an attribute at a time.
 *
 * Attributes before the first NULL or varlena have a fixed offset.  To reach a later one we walk
 * the tuples that are asked about, across one attribute in all of them before the next, so that
 * the loads of different tuples overlap.  A walk notes the wanted attributes that it passes, and
 * the next one resumes where it stopped.
 */
#include "engine/deform.h"

#include "engine/command.h"
#include "engine/decimal.h"
#include "engine/numeric_format.h"

#define PREFETCH_TUPLES 48
#define SMALL_TUPLE_HEADER 24 /* has room for one byte of null bits */

void
deformer_init(Deformer *deformer, const HeapLayout *layout, Memory *memory)
{
	int offset = 0;

	deformer->layout = layout;
	deformer->found = memory_alloc_zero(memory, sizeof(uint8_t **) * layout->nattributes);
	deformer->fixed_offsets = memory_alloc(memory, sizeof(int) * layout->nattributes);
	deformer->nfixed = deformer->nwalked = 0;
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

/* Reads the headers, and tells whether a tuple has an external value. */
static bool
read_headers(Deformer *deformer, const uint8_t *const *tuples, int count, Arena *arena)
{
	int flags = 0, natts = TUPLE_NATTS_MASK;

	for (int i = 0; i < count; i++)
	{
		const uint8_t *tuple = tuples[i];

		if (i + PREFETCH_TUPLES < count)
		{
			PREFETCH(tuples[i + PREFETCH_TUPLES] + TUPLE_INFOMASK2_OFFSET);
			PREFETCH(tuples[i + PREFETCH_TUPLES] + TUPLE_INFOMASK2_OFFSET + CACHE_LINE);
		}
		flags |= tuple[TUPLE_INFOMASK_OFFSET];
		natts = LESSER(natts, load_u16(tuple + TUPLE_INFOMASK2_OFFSET) & TUPLE_NATTS_MASK);
		deformer->data[i] = tuple + tuple[TUPLE_HOFF_OFFSET];
	}

	deformer->count = count;
	deformer->tuples = tuples;
	deformer->arena = arena;
	deformer->complete = flags & TUPLE_HAS_NULL ? 0 : natts;
	deformer->present = natts < 64 ? (UINT64_C(1) << natts) - 1 : UINT64_MAX;
	if (flags & TUPLE_HAS_NULL)
		deformer->present &= common_bits(tuples, count);
	deformer->regular = 0;
	while (deformer->regular < deformer->nfixed && always_present(deformer, deformer->regular))
		deformer->regular++;
	deformer->least_reached = deformer->regular;
	memset(deformer->reached, 0, sizeof(uint16_t) * count);
	memset(deformer->found, 0, sizeof(uint8_t **) * deformer->nwalked);
	deformer->nwalked = 0;
	return flags & TUPLE_HAS_EXTERNAL;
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

ALWAYS_INLINE void
step_all(const uint8_t **cursors, const RowIndex *rows, int count, int length, int alignment,
         const uint8_t **found)
{
	if (found)
		for (int i = 0; i < count; i++)
			found[rows[i]] = step_over(&cursors[i], length, alignment);
	else
		for (int i = 0; i < count; i++)
			step_over(&cursors[i], length, alignment);
}

/* Steps the listed tuples' cursors over one attribute. */
VECTORIZED static void
walk_attribute(Deformer *deformer, int number, const RowIndex *rows, int count,
               const uint8_t **cursors)
{
	const HeapAttribute attribute = deformer->layout->attributes[number];

	if (attribute.wanted && !deformer->found[number])
		deformer->found[number] = ARENA_ARRAY(deformer->arena, const uint8_t *, deformer->count);

	const uint8_t **found = deformer->found[number];

	if (!always_present(deformer, number))
		for (int i = 0; i < count; i++)
		{
			const uint8_t *tuple = deformer->tuples[rows[i]];
			const uint8_t *value = NULL;

			if (UNLIKELY(number >= (load_u16(tuple + TUPLE_INFOMASK2_OFFSET) & TUPLE_NATTS_MASK)))
				value = attribute.missing;
			else if (!(tuple[TUPLE_INFOMASK_OFFSET] & TUPLE_HAS_NULL) ||
			         tuple[TUPLE_BITS_OFFSET + number / 8] >> number % 8 & 1)
				value = step_over(&cursors[i], attribute.length, attribute.alignment);
			if (found)
				found[rows[i]] = value;
		}
	else if (attribute.length > 0)
		step_all(cursors, rows, count, GREATER(attribute.length, 1), attribute.alignment, found);
	else
		step_all(cursors, rows, count, -1, attribute.alignment, found);
}

/* Makes sure that the listed tuples have been walked across the first "target" attributes. */
static void
walk(Deformer *deformer, int target, const RowIndex *rows, int count)
{
	RowIndex behind[BATCH_ROWS];
	const uint8_t *cursors[BATCH_ROWS];
	bool everyone = rows == ALL_ROWS && count == deformer->count;
	int nbehind = 0, least = target, most = 0;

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
		int last = deformer->regular - 1;
		int offset =
		    last < 0 ? 0
		             : deformer->fixed_offsets[last] + deformer->layout->attributes[last].length;

		for (int i = 0; i < nbehind; i++)
			cursors[i] = deformer->data[rows[i]] + offset;
		least = deformer->regular;
	}
	for (int number = least; nbehind && number < target; number++)
		walk_attribute(deformer, number, rows, nbehind, cursors);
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

int
deformer_start(Deformer *deformer, const uint8_t *const *tuples, int count, Arena *arena)
{
	bool has_externals = read_headers(deformer, tuples, LESSER(count, deformer->window), arena);
	int seen = deformer->count;

	if (has_externals)
		deformer->count = limit_externals(deformer);
	deformer->window =
	    deformer->count < seen ? 2 * deformer->count : LESSER(2 * deformer->window, BATCH_ROWS);
	return deformer->count;
}

typedef struct Detoasting
{
	const HeapLayout *layout;
	const uint8_t *varlena;
	Arena *arena;
	Word result;
} Detoasting;

static void
detoast_on_host(void *arg)
{
	Detoasting *job = arg;

	job->result = job->layout->detoast_numeric(job->varlena, job->arena);
}

static Word
decode_any_numeric(const HeapLayout *layout, const uint8_t *varlena, Arena *arena)
{
	Detoasting job = {layout, varlena, arena, 0};

	if (!varlena_is_toasted(varlena))
		return decimal_from_numeric(varlena);
	engine_call_host(detoast_on_host, &job);
	return job.result;
}

/*
 * Multiplication by 10^(index - 3).  A negative power divides exactly, because the digits past
 * the display scale are zero: shift out the twos, then multiply by the inverse of the fives.
 */
static const struct
{
	uint64_t factor;
	int shift;
} rescalers[] = {{0x1CAC083126E978D5, 3},
                 {0x8F5C28F5C28F5C29, 2},
                 {0xCCCCCCCCCCCCCCCD, 1},
                 {1, 0},
                 {10, 0},
                 {100, 0},
                 {1000, 0},
                 {10000, 0},
                 {100000, 0},
                 {1000000, 0},
                 {10000000, 0},
                 {100000000, 0},
                 {1000000000, 0},
                 {10000000000, 0},
                 {100000000000, 0},
                 {1000000000000, 0}};

/* Decodes a short numeric of up to four digits without a branch on its contents. */
ALWAYS_INLINE Word
decode_numeric(const HeapLayout *layout, const uint8_t *varlena, Arena *arena)
{
	static const uint64_t digit_masks[] = {0, 0xFFFF000000000000, 0xFFFFFFFF00000000,
	                                       0xFFFFFFFFFFFF0000, UINT64_MAX};

	/* The first byte is 7 + 4 * digits. */
	unsigned ndigits = (varlena[0] - 7U) >> 2;

	if (UNLIKELY((varlena[0] & 3) != 3 || ndigits > 4))
		return decode_any_numeric(layout, varlena, arena);

	unsigned header = load_u16(varlena + 1);
	int scale = STORED_SHORT_SCALE(header);
	int places = DIGIT_WIDTH * (STORED_SHORT_WEIGHT(header) + 1) + scale;
	unsigned index = (unsigned) (places - DIGIT_WIDTH * (int) ndigits + 3);

	if (UNLIKELY((header & STORED_FORM_MASK) != STORED_SHORT || index > 15 || places > 17 ||
	             scale > DECIMAL_MAX_SCALE))
		return decode_any_numeric(layout, varlena, arena);

	uint64_t digits = load_u64(varlena + 3 + 2 * ndigits - 8) & digit_masks[ndigits];
	uint64_t pairs =
	    (digits & 0x0000FFFF0000FFFF) * DIGIT_BASE + (digits >> 16 & 0x0000FFFF0000FFFF);
	uint64_t magnitude = (pairs & UINT32_MAX) * (DIGIT_BASE * DIGIT_BASE) + (pairs >> 32);
	int64_t sign = -(int64_t) ((header & STORED_SHORT_NEGATIVE) != 0);

	magnitude = (magnitude >> rescalers[index].shift) * rescalers[index].factor;
	return decimal_small(((int64_t) magnitude ^ sign) - sign, scale);
}

ALWAYS_INLINE Word
decode_string(const uint8_t *varlena)
{
	if (UNLIKELY(!(*varlena & 1) || *varlena == 1))
		return value_from_datum(STRING_TYPE, (uintptr_t) varlena);

	size_t length = (size_t) (*varlena >> 1) - 1;
	size_t kept = length & STRING_INLINE_MAX;
	uint64_t bytes = load_u64(varlena + 1 + kept - 8) >> 1 >> (63 - 8 * kept);
	uint64_t is_long = -(uint64_t) (length > STRING_INLINE_MAX);

	return (Word) (((uintptr_t) varlena & is_long) | ((bytes | (0x80 | kept) << 56) & ~is_long));
}

/* What there is to decode: the value of row r is at addresses[r] + offset. */
typedef struct Source
{
	const HeapLayout *layout;
	const uint8_t *const *addresses;
	size_t offset;
	const RowIndex *rows;
	int count;
	Arena *arena;
} Source;

ALWAYS_INLINE Word
decode(const Source *source, ValueType type, const uint8_t *address)
{
	switch (type.form)
	{
		case FORM_WORD:
			return word_load(address, type.length);
		case FORM_DECIMAL:
			return decode_numeric(source->layout, address, source->arena);
		case FORM_STRING:
			return decode_string(address);
		default:
			return (Word) address;
	}
}

ALWAYS_INLINE void
decode_all(Source source, ValueType type, Vector out)
{
	if (out.nulls)
		for (int i = 0; i < source.count; i++)
		{
			const uint8_t *address = source.addresses[source.rows[i]];

			out.nulls[i] = !address;
			out.values[i] = address ? decode(&source, type, address) : 0;
		}
	else if (source.rows == ALL_ROWS)
		for (int i = 0; i < source.count; i++)
			out.values[i] = decode(&source, type, source.addresses[i] + source.offset);
	else
		for (int i = 0; i < source.count; i++)
			out.values[i] = decode(&source, type, source.addresses[source.rows[i]] + source.offset);
}

VECTORIZED Vector
deformer_fetch(Deformer *deformer, int attribute, const RowIndex *rows, int count, Arena *arena)
{
	ValueType type = deformer->layout->attributes[attribute].type;
	Source source = {deformer->layout, deformer->data, 0, rows, count, arena};
	Vector out = {ARENA_ARRAY(arena, Word, count), NULL};

	if (attribute < deformer->regular)
		source.offset = (size_t) deformer->fixed_offsets[attribute];
	else
	{
		walk(deformer, attribute + 1, rows, count);
		source.addresses = deformer->found[attribute];
		if (!always_present(deformer, attribute))
			out.nulls = ARENA_ARRAY(arena, uint8_t, count);
	}

	if (type.form == FORM_DECIMAL)
		decode_all(source, DECIMAL_TYPE, out);
	else if (type.form == FORM_STRING)
		decode_all(source, STRING_TYPE, out);
	else if (type.form != FORM_WORD)
		decode_all(source, (ValueType){FORM_FIXED, 0}, out);
	else if (type.length == 8)
		decode_all(source, WORD_TYPE(8), out);
	else if (type.length == 4)
		decode_all(source, WORD_TYPE(4), out);
	else if (type.length == 2)
		decode_all(source, WORD_TYPE(2), out);
	else
		decode_all(source, WORD_TYPE(1), out);
	if (out.nulls && !memchr(out.nulls, 1, count))
		out.nulls = NULL;
	return out;
}
