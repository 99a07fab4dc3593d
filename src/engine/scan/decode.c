/*
 * decode.c
 *	  Turning values as a heap tuple stores them into words.
 *
 * A numeric takes dozens of operations.  So one pass only collects the first and the last bytes of
 * each, and a second does the arithmetic on those in vector instructions.
 */
#include "engine/scan/decode.h"

#include "engine/pool/command.h"
#include "engine/types/decimal.h"
#include "engine/types/numeric_format.h"
#include "engine/vector/allowance.h"

#define UNDECODED DECIMAL_BIG /* which no small decimal is */

typedef struct Detoasting
{
	const StoredValues *source;
	const uint8_t *varlena;
	Arena *arena;
	Word result;
} Detoasting;

static void
detoast_on_host(void *arg)
{
	Detoasting *job = arg;

	job->result = job->source->detoast_numeric(job->varlena, job->arena);
}

static Word
decode_any_numeric(const StoredValues *source, const uint8_t *varlena, Arena *arena)
{
	Detoasting job = {source, varlena, arena, 0};

	if (!varlena_is_toasted(varlena))
		return decimal_from_numeric(varlena);
	allowance_spend(arena->allowance, varlena_expanded_length(varlena), 0);
	engine_call_host(detoast_on_host, &job);
	return job.result;
}

/*
 * Multiplies by 10 to a power from -3 to 15.  A negative power divides exactly, because the digits
 * past the display scale are zero: shift out the twos, then multiply by the inverse of the fives.
 */
ALWAYS_INLINE uint64_t
rescale(uint64_t value, int64_t power)
{
	uint64_t up = (uint64_t) GREATER(power, 0), factor = up & 1 ? 10 : 1;

	factor = up & 2 ? factor * 100 : factor;
	factor = up & 4 ? factor * 10000 : factor;
	factor = up & 8 ? factor * 100000000 : factor;
	factor = power == -1 ? 0xCCCCCCCCCCCCCCCD : factor;
	factor = power == -2 ? 0x8F5C28F5C28F5C29 : factor;
	factor = power == -3 ? 0x1CAC083126E978D5 : factor;
	return (value >> ((up - (uint64_t) power) & 3)) * factor;
}

/* Decodes a short numeric of up to four digits from its first three bytes and its last eight. */
ALWAYS_INLINE Word
short_numeric(uint64_t head, uint64_t tail)
{
	/* The first byte is 7 + 4 * digits. */
	uint64_t ndigits = ((head & 0xFF) - 7) >> 2, header = head >> 8;
	int64_t scale = (int64_t) STORED_SHORT_SCALE(header);
	int64_t places = DIGIT_WIDTH * (((int64_t) (header << 57) >> 57) + 1) + scale;
	int64_t power = places - DIGIT_WIDTH * (int64_t) (ndigits & 7);
	bool fits = ((head & 3) == 3) & (ndigits <= 4) & ((header & STORED_FORM_MASK) == STORED_SHORT) &
	            (power >= -3) & (power <= 15) & (places <= 17) & (scale <= DECIMAL_MAX_SCALE);
	uint64_t half = 8 * LESSER(ndigits, 4);
	uint64_t digits = tail ^ (tail << half << half >> half >> half);
	uint64_t pairs =
	    (digits & 0x0000FFFF0000FFFF) * DIGIT_BASE + (digits >> 16 & 0x0000FFFF0000FFFF);
	uint64_t magnitude =
	    rescale((pairs & UINT32_MAX) * (DIGIT_BASE * DIGIT_BASE) + (pairs >> 32), power);
	uint64_t mantissa = header & STORED_SHORT_NEGATIVE ? -magnitude : magnitude;

	return fits ? (Word) (mantissa << DECIMAL_SCALE_BITS) | scale : UNDECODED;
}

/* Replaces the tails by words, and tells whether none is UNDECODED. */
VECTORIZED static bool
decode_short_numerics(const uint64_t *restrict heads, Word *restrict tails, int count)
{
	Word undecoded = 0;

	for (int i = 0; i < count; i++)
	{
		tails[i] = short_numeric(heads[i], (uint64_t) tails[i]);
		undecoded |= tails[i] == UNDECODED;
	}
	return !undecoded;
}

ALWAYS_INLINE void
collect_numeric(const uint8_t *varlena, uint64_t *head, Word *tail)
{
	uint64_t first = *head = load_u32(varlena - 1) >> 8;

	/* Any but a one-byte header counts as a size of 0. */
	*tail = (Word) load_u64(varlena + ((uint8_t) first >> 1 & -(first & 1)) - 8);
}

static void
decode_numerics(const StoredValues *source, const RowIndex *rows, int count, Vector out,
                Arena *arena)
{
	static const uint8_t zero[DECODE_LEAD + 3] = {[DECODE_LEAD] = 7, 0, STORED_SHORT >> 8};
	const uint8_t *const *addresses = source->addresses;
	uint64_t *heads = ARENA_ARRAY(arena, uint64_t, count);

	if (out.nulls)
		for (int i = 0; i < count; i++)
			collect_numeric(out.nulls[i] ? zero + DECODE_LEAD : addresses[rows[i]], &heads[i],
			                &out.values[i]);
	else
		for (int i = 0; i < count; i++)
			collect_numeric(addresses[rows[i]], &heads[i], &out.values[i]);
	if (decode_short_numerics(heads, out.values, count))
		return;
	for (int i = 0; i < count; i++)
		if (out.values[i] == UNDECODED)
			out.values[i] = decode_any_numeric(source, addresses[rows[i]], arena);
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

ALWAYS_INLINE Word
decode(ValueType type, const uint8_t *address)
{
	return type.form == FORM_WORD     ? word_load(address, type.length)
	       : type.form == FORM_STRING ? decode_string(address)
	                                  : (Word) address;
}

ALWAYS_INLINE void
decode_all(const StoredValues *source, ValueType type, const RowIndex *rows, int count, Vector out)
{
	const uint8_t *const *addresses = source->addresses;
	size_t offset = source->offset;

	if (out.nulls)
		for (int i = 0; i < count; i++)
			out.values[i] = out.nulls[i] ? 0 : decode(type, addresses[rows[i]]);
	else if (rows == ALL_ROWS)
		for (int i = 0; i < count; i++)
			out.values[i] = decode(type, addresses[i] + offset);
	else
		for (int i = 0; i < count; i++)
			out.values[i] = decode(type, addresses[rows[i]] + offset);
}

/* The flags of the NULLs, or NULL if there are none. */
static uint8_t *
find_nulls(const uint8_t *const *addresses, const RowIndex *rows, int count, Arena *arena)
{
	uint8_t *restrict nulls = ARENA_ARRAY(arena, uint8_t, count);

	for (int i = 0; i < count; i++)
		nulls[i] = !addresses[rows[i]];
	return memchr(nulls, 1, count) ? nulls : NULL;
}

VECTORIZED Vector
decode_values(const StoredValues *source, const RowIndex *rows, int count, Arena *arena)
{
	ValueType type = source->type;
	Vector out = {ARENA_ARRAY(arena, Word, count),
	              source->may_be_null ? find_nulls(source->addresses, rows, count, arena) : NULL};

	if (type.form == FORM_DECIMAL)
		decode_numerics(source, rows, count, out, arena);
	else if (type.form == FORM_STRING)
		decode_all(source, STRING_TYPE, rows, count, out);
	else if (type.form != FORM_WORD)
		decode_all(source, (ValueType){FORM_FIXED, 0}, rows, count, out);
	else if (type.length == 8)
		decode_all(source, WORD_TYPE(8), rows, count, out);
	else if (type.length == 4)
		decode_all(source, WORD_TYPE(4), rows, count, out);
	else if (type.length == 2)
		decode_all(source, WORD_TYPE(2), rows, count, out);
	else
		decode_all(source, WORD_TYPE(1), rows, count, out);
	return out;
}
