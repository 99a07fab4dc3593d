/*
 * ordering.c
 *	  The SQL order of a type's values.
 */
#include "engine/types/ordering.h"

#include <math.h>

#include "engine/pool/command.h"
#include "engine/types/decimal.h"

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

static const Label *
find_label(const LabelList *list, Word value)
{
	if (!list || !list->count)
		return NULL;

	const Label *label = list->labels;

	for (int length = list->count; length > 1; length -= length / 2)
		label += label[length / 2 - 1].oid < (uint32_t) value ? length / 2 : 0;
	return label->oid == (uint32_t) value ? label : NULL;
}

typedef struct Lesson
{
	Labels *labels;
	Word value;
} Lesson;

static void
fetch_labels(void *arg)
{
	const Lesson *lesson = arg;
	Labels *labels = lesson->labels;

	if (!find_label(labels->list, lesson->value))
		labels->list = labels->fetch((uint32_t) lesson->value, labels->memory);
}

void
ordering_learn(Ordering ordering, const Word *values, int count)
{
	Labels *labels = ordering.detail->labels;

	for (int i = 0; i < count; i++)
		if (values[i] && UNLIKELY(!find_label(labels->list, values[i])))
			engine_call_host(fetch_labels, &(Lesson){labels, values[i]});
}

static void
rank_labels(const LabelList *list, Word *values, int count)
{
	for (int i = 0; i < count; i++)
	{
		const Label *label = find_label(list, values[i]);

		values[i] = label ? label->rank : 0;
	}
}

/* By the time in UTC, then by zone. */
static Word
timetz_word(const uint8_t *fields)
{
	Word zone = word_load(fields + 8, 4);

	return (word_load(fields, 8) + zone * MICROSECONDS_PER_SECOND) * 2 * ZONE_LIMIT + zone;
}

void
ordering_words(Ordering ordering, Word *values, int count)
{
	switch (ordering.kind)
	{
		case ORDER_UNSIGNED:
			for (int i = 0; i < count; i++)
				values[i] ^= INT64_MIN;
			break;
		case ORDER_FLOAT4:
			for (int i = 0; i < count; i++)
			{
				float number;

				memcpy(&number, &values[i], sizeof(number));
				values[i] = float_word(number);
			}
			break;
		case ORDER_FLOAT8:
			for (int i = 0; i < count; i++)
				values[i] = float_word(word_to_double(values[i]));
			break;
		case ORDER_ENUM:
			rank_labels(ordering.detail->labels->list, values, count);
			break;
		case ORDER_TIMETZ:
			for (int i = 0; i < count; i++)
				values[i] = values[i] ? timetz_word((const uint8_t *) values[i]) : 0;
			break;
		default:
			break;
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
		{
			Word pair[] = {a, b};

			if (ordering.kind == ORDER_ENUM)
				ordering_learn(ordering, pair, 2);
			ordering_words(ordering, pair, 2);
			return (pair[0] > pair[1]) - (pair[0] < pair[1]);
		}
	}
}
