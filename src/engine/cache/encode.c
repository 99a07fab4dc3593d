/*
 * encode.c
 *	  Making a piece of a column's values.
 *
 * Strings and other values that are bytes get a dictionary if they repeat.  Everything else is
 * counted from its least word, in steps of the greatest common divisor of the differences.  That
 * removes a decimal's scale, and the microseconds of a timestamp that has whole seconds.
 */
#include "engine/cache/piece.h"

#include "engine/rows/keys.h"
#include "engine/types/decimal.h"

#define MOST_ENTRIES UINT16_MAX /* which leaves a code for NULL */
#define TRIAL_ROWS 4096         /* after which nine in ten being new ends the search for repeats */
#define DIVISOR_SAMPLES 64

typedef struct Encoding
{
	ValueType type;
	Word *words;
	const uint8_t *nulls;
	uint32_t nrows;
	Arena *scratch;
	Summary summary;
	Piece header;
} Encoding;

ALWAYS_INLINE Bytes
stored_bytes_of(ValueType type, Word word)
{
	const uint8_t *reference = value_reference(type.form, word);

	return (Bytes){reference, reference ? value_reference_size(type, reference) : 0};
}

ALWAYS_INLINE bool
is_same_value(ValueType type, Word entry, Bytes bytes)
{
	Bytes own = stored_bytes_of(type, entry);

	return bytes.data && own.length == bytes.length && !memcmp(own.data, bytes.data, bytes.length);
}

/* Lists the distinct words and gives each row its code, or returns 0 if they are too many. */
ALWAYS_INLINE uint32_t
number_values(const Encoding *encoding, ValueType type, uint32_t most, Word *entries,
              uint16_t *codes)
{
	size_t mask = power_of_two_above(4 * (uint64_t) most) - 1;
	uint16_t *slots = arena_alloc_zero(encoding->scratch, sizeof(uint16_t) * (mask + 1));
	uint32_t count = 0;

	for (uint32_t row = 0, values = 0; row < encoding->nrows; row++)
	{
		if (encoding->nulls[row])
			continue;

		Word word = encoding->words[row];
		Bytes bytes = stored_bytes_of(type, word);
		size_t slot = hash_mix(bytes.data ? hash_bytes_to_word(bytes) : (uint64_t) word, 0) & mask;

		while (slots[slot] && entries[slots[slot] - 1] != word &&
		       !is_same_value(type, entries[slots[slot] - 1], bytes))
			slot = (slot + 1) & mask;
		if (!slots[slot])
		{
			if (count == most)
				return 0;
			entries[count++] = word;
			slots[slot] = (uint16_t) count;
		}
		codes[row] = slots[slot] - 1;
		if (++values == TRIAL_ROWS && count > TRIAL_ROWS / 10 * 9)
			return 0;
	}
	return count;
}

/* Replaces the words by codes, and returns the dictionary; or NULL if it would not pay. */
static Word *
make_dictionary(Encoding *encoding)
{
	uint32_t most = LESSER(encoding->nrows / 2 + 1, MOST_ENTRIES);
	Word *entries = ARENA_ARRAY(encoding->scratch, Word, most + 1);
	uint16_t *codes = ARENA_ARRAY(encoding->scratch, uint16_t, encoding->nrows);
	uint32_t count = encoding->type.form == FORM_STRING
	                     ? number_values(encoding, STRING_TYPE, most, entries, codes)
	                     : number_values(encoding, encoding->type, most, entries, codes);

	if (!count)
		return NULL;
	for (uint32_t row = 0; row < encoding->nrows; row++)
		encoding->words[row] = encoding->nulls[row] ? 0 : codes[row];
	entries[count] = 0;
	return entries;
}

/* A varlena with a long header, and a value of fixed length, may be read as a struct. */
ALWAYS_INLINE size_t
offset_for(ValueType type, const uint8_t *reference, size_t end)
{
	return type.form == FORM_FIXED || !(*reference & 1) ? ROUND_UP(end, 8) : end;
}

static size_t
referenced_size(Encoding *encoding, const Word *words, uint32_t count)
{
	size_t end = 0;

	for (uint32_t i = 0; i < count; i++)
	{
		Bytes bytes = stored_bytes_of(encoding->type, words[i]);

		if (!bytes.data)
			continue;
		end = offset_for(encoding->type, bytes.data, end) + bytes.length;
		encoding->summary.has_externals |=
		    encoding->type.form != FORM_FIXED && varlena_is_external(bytes.data);
	}
	return ROUND_UP(end, 8);
}

/* Copies what the words refer to into a piece, and leaves them with its offsets. */
static void
copy_referenced(ValueType type, Word *words, uint32_t count, uint8_t *piece, size_t end)
{
	for (uint32_t i = 0; i < count; i++)
	{
		Bytes bytes = stored_bytes_of(type, words[i]);

		if (!bytes.data)
			continue;

		size_t offset = offset_for(type, bytes.data, end);

		store_u64(piece + end, 0);
		memcpy(piece + offset, bytes.data, bytes.length);
		words[i] = value_moved(type.form, words[i], (const uint8_t *) offset);
		end = offset + bytes.length;
	}
	store_u64(piece + end, 0);
}

/* Gives the NULLs the word of some other row, so that what follows can ignore them. */
VECTORIZED static void
disguise_nulls(Word *restrict words, const uint8_t *restrict nulls, uint32_t count, Word other)
{
	for (uint32_t i = 0; i < count; i++)
		words[i] = nulls[i] ? other : words[i];
}

/* Finds the least and the greatest word, and returns the bits in which any two differ. */
VECTORIZED static uint64_t
find_extent(const Word *words, uint32_t count, Summary *summary)
{
	Word first = words[0], low = first, high = first, differences = 0;

	for (uint32_t i = 0; i < count; i++)
	{
		low = LESSER(low, words[i]);
		high = GREATER(high, words[i]);
		differences |= words[i] ^ first;
	}
	summary->low = low;
	summary->high = high;
	return (uint64_t) differences;
}

/* An exact division by step = odd << shift is a shift, and a multiplication by odd's inverse. */
typedef struct Divisor
{
	int shift;
	uint64_t odd;
	uint64_t inverse;
} Divisor;

/* A quotient of a number that is no multiple comes out greater than any other. */
VECTORIZED static uint64_t
greatest_quotient(const Word *words, uint32_t count, Word low, Divisor divisor)
{
	uint64_t greatest = 0;

	for (uint32_t i = 0; i < count; i++)
	{
		uint64_t quotient = ((uint64_t) (words[i] - low) >> divisor.shift) * divisor.inverse;

		greatest = GREATER(greatest, quotient);
	}
	return greatest;
}

/* The odd part comes from a sample, and is then tried on all rows. */
static Divisor
find_divisor(const Encoding *encoding, uint64_t differences)
{
	Word low = encoding->summary.low;
	Divisor even = {differences ? __builtin_ctzll(differences) : 0, 1, 1}, divisor = even;
	uint64_t span = (uint64_t) (encoding->summary.high - low) >> even.shift, odd = span;

	for (uint32_t row = 0; row < encoding->nrows && odd > 1;
	     row += encoding->nrows / DIVISOR_SAMPLES + 1)
		for (uint64_t other = (uint64_t) (encoding->words[row] - low) >> even.shift; other;)
		{
			uint64_t rest = odd % other;

			odd = other;
			other = rest;
		}
	if (!odd || (odd >>= __builtin_ctzll(odd)) == 1)
		return even;

	/* Each round of Newton's method doubles the bits that are right. */
	divisor.inverse = divisor.odd = odd;
	for (int bits = 3; bits < 64; bits *= 2)
		divisor.inverse *= 2 - odd * divisor.inverse;
	return greatest_quotient(encoding->words, encoding->nrows, low, divisor) <= span / odd ? divisor
	                                                                                       : even;
}

#define DEFINE_PACK(name, Code)                                                                    \
	VECTORIZED static void name(const Encoding *encoding, Divisor divisor, Code *restrict codes)   \
	{                                                                                              \
		const Word *restrict words = encoding->words, base = encoding->header.base;                \
		const uint8_t *restrict nulls = encoding->nulls;                                           \
		Code null_code = (Code) encoding->header.null_code;                                        \
		size_t count = encoding->nrows;                                                            \
                                                                                                   \
		for (size_t i = 0; i < count; i++)                                                         \
		{                                                                                          \
			Code code =                                                                            \
			    (Code) (((uint64_t) (words[i] - base) >> divisor.shift) * divisor.inverse);        \
                                                                                                   \
			codes[i] = nulls[i] ? null_code : code;                                                \
		}                                                                                          \
	}
DEFINE_PACK(pack_bytes, uint8_t)
DEFINE_PACK(pack_pairs, uint16_t)
DEFINE_PACK(pack_quads, uint32_t)
DEFINE_PACK(pack_words, uint64_t)

static void
pack(const Encoding *encoding, Divisor divisor, void *codes)
{
	if (encoding->header.width == 1)
		pack_bytes(encoding, divisor, codes);
	else if (encoding->header.width == 2)
		pack_pairs(encoding, divisor, codes);
	else if (encoding->header.width == 4)
		pack_quads(encoding, divisor, codes);
	else if (encoding->header.width == 8)
		pack_words(encoding, divisor, codes);
}

static uint8_t
width_for(uint64_t greatest)
{
	return greatest ? (uint8_t) power_of_two_above((uint64_t) (bit_width(greatest) + 7) / 8) : 0;
}

/* Chooses the base, the step and the width, or returns false if no code is left for NULL. */
static bool
choose_codes(Encoding *encoding, Divisor *divisor)
{
	Piece *header = &encoding->header;
	Summary *summary = &encoding->summary;
	const uint8_t *present = memchr(encoding->nulls, 0, encoding->nrows);

	*divisor = (Divisor){0, 1, 1};
	if (!present)
		return true;
	if (header->has_nulls)
		disguise_nulls(encoding->words, encoding->nulls, encoding->nrows,
		               encoding->words[present - encoding->nulls]);

	uint64_t differences = find_extent(encoding->words, encoding->nrows, summary);

	summary->is_plain &= encoding->type.form == FORM_WORD || !decimal_scale((Word) differences);
	*divisor = find_divisor(encoding, differences);
	header->base = summary->low;
	header->step = divisor->odd << divisor->shift;

	uint64_t greatest = (uint64_t) (summary->high - summary->low) / header->step;

	header->null_code = greatest + 1;
	header->width = width_for(greatest + header->has_nulls);
	return header->null_code || !header->has_nulls;
}

static Piece *
allocate(Arena *arena, size_t size)
{
	return (Piece *) ROUND_UP((uintptr_t) arena_alloc(arena, size + CACHE_LINE), CACHE_LINE);
}

EncodedPiece
piece_encode(ValueType type, Vector vector, uint32_t nrows, Arena *scratch, Arena *arena)
{
	bool has_nulls = memchr(vector.nulls, 1, nrows) != NULL;
	bool has_references = values_have_references(type.form, vector.values, (int) nrows);
	bool is_bytes = type.form >= FORM_STRING;
	Encoding encoding = {type,
	                     vector.values,
	                     vector.nulls,
	                     nrows,
	                     scratch,
	                     {INT64_MAX, INT64_MIN, has_nulls, !is_bytes && !has_references},
	                     {nrows, 0, 0, (uint8_t) type.form, has_nulls, has_references, 0, 1}};
	Word *entries = is_bytes ? make_dictionary(&encoding) : NULL;
	Divisor divisor;

	/* The words of a piece without a dictionary are offsets, so their width is not known yet. */
	bool refers_by_row = has_references && !entries;

	if (!refers_by_row && !choose_codes(&encoding, &divisor))
		return (EncodedPiece){0};

	Word *referring = entries ? entries : vector.values;
	uint32_t nentries = entries ? (uint32_t) encoding.header.null_code + 1 : 0;
	uint32_t nreferring = !has_references ? 0 : entries ? nentries : nrows;
	size_t referenced = referenced_size(&encoding, referring, nreferring);
	size_t width = !refers_by_row ? encoding.header.width : sizeof(Word);

	/* Offsets alone fit into four bytes. */
	if (refers_by_row && type.form != FORM_DECIMAL)
	{
		Word flags = 0;

		for (uint32_t row = 0; row < nrows; row++)
			flags |= vector.values[row];
		width = flags >> 62 ? width : sizeof(uint32_t);
	}

	size_t dictionary = sizeof(Piece) + ROUND_UP(width * nrows, 8);
	size_t bytes = dictionary + sizeof(Word) * nentries;
	size_t size = ROUND_UP(bytes + referenced + sizeof(Word), CACHE_LINE);
	uint8_t *start = (uint8_t *) allocate(arena, size);

	memset(start + bytes + referenced, 0, size - bytes - referenced);
	copy_referenced(type, referring, nreferring, start, bytes);
	if (refers_by_row && !choose_codes(&encoding, &divisor))
		return (EncodedPiece){0};
	ASSERT(encoding.header.width <= width);

	size_t packed = sizeof(Piece) + (size_t) encoding.header.width * nrows;

	encoding.header.dictionary = entries ? (uint32_t) dictionary : 0;
	memcpy(start, &encoding.header, sizeof(Piece));
	pack(&encoding, divisor, ((Piece *) start)->codes);
	memset(start + packed, 0, dictionary - packed);
	if (entries)
		memcpy(start + dictionary, entries, sizeof(Word) * nentries);
	return (EncodedPiece){(Piece *) start, size, encoding.summary};
}
