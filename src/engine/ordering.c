/*
 * ordering.c
 *	  The SQL order of a type's values.
 */
#include "engine/ordering.h"

#include <math.h>

#include "engine/command.h"
#include "engine/decimal.h"

#define MICROSECONDS_PER_SECOND INT64_C(1000000)
#define MICROSECONDS_PER_DAY (86400 * MICROSECONDS_PER_SECOND)
#define ZONE_LIMIT (1 << 17) /* exceeds any offset from UTC, in seconds */

/* All NaNs are equal and greater than any number, and the zeros are equal. */
static Word
float_word(double value)
{
	Word bits = word_from_double(value);

	return isnan(value) ? INT64_MAX : bits < 0 ? INT64_MIN - bits : bits;
}

static Word
label_rank(const OrderingDetail *detail, uint32_t oid)
{
	int low = 0;

	for (int length = detail->nlabels; length > 1; length -= length / 2)
		low += detail->labels[low + length / 2 - 1].oid < oid ? length / 2 : 0;
	if (!detail->nlabels || detail->labels[low].oid != oid)
		engine_fail(FAILURE_UNKNOWN_LABEL, oid);
	return detail->labels[low].rank;
}

Word
ordering_word(Ordering ordering, Word value)
{
	switch (ordering.kind)
	{
		case ORDER_UNSIGNED:
			return value ^ INT64_MIN;
		case ORDER_FLOAT4:
		{
			float number;

			memcpy(&number, &value, sizeof(number));
			return float_word(number);
		}
		case ORDER_FLOAT8:
			return float_word(word_to_double(value));
		case ORDER_ENUM:
			return label_rank(ordering.detail, (uint32_t) value);
		case ORDER_TIMETZ:
		{
			/* By the time in UTC, then by zone. */
			Word zone = word_load((const uint8_t *) value + 8, 4);

			return (word_load((const void *) value, 8) + zone * MICROSECONDS_PER_SECOND) * 2 *
			           ZONE_LIMIT +
			       zone;
		}
		default:
			return value;
	}
}

/* Microseconds, then days, then months of 30 days. */
static __int128
span_of(Word interval)
{
	const uint8_t *fields = (const uint8_t *) interval;
	__int128 days = word_load(fields + 8, 4) + 30 * word_load(fields + 12, 4);

	return days * MICROSECONDS_PER_DAY + word_load(fields, 8);
}

Word
ordering_span(Word interval, Arena *arena)
{
	return decimal_narrow((WideDecimal){span_of(interval), 0}, arena);
}

Bytes
ordering_bytes(Ordering ordering, const Word *value)
{
	if (ordering.kind == ORDER_FIXED_BYTES)
		return (Bytes){(const uint8_t *) *value, (size_t) ordering.detail->length};

	Bytes bytes = string_bytes(value);

	while (ordering.detail->padded && bytes.length && bytes.data[bytes.length - 1] == ' ')
		bytes.length--;
	return bytes;
}

int
ordering_compare_slowly(Ordering ordering, Word a, Word b)
{
	switch (ordering.kind)
	{
		case ORDER_INTERVAL:
			return (span_of(a) > span_of(b)) - (span_of(a) < span_of(b));
		case ORDER_DECIMAL:
			return decimal_compare(a, b);
		case ORDER_FIXED_BYTES:
		case ORDER_STRING:
		{
			Bytes x = ordering_bytes(ordering, &a), y = ordering_bytes(ordering, &b);
			int order = ordering.detail->collated
			                ? collation_compare(&ordering.detail->collation, x, y)
			                : bytes_compare(x, y);

			return (order > 0) - (order < 0);
		}
		default:
			a = ordering_word(ordering, a);
			b = ordering_word(ordering, b);
			return (a > b) - (a < b);
	}
}
