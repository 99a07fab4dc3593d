/*
 * packing.c
 *	  Packing the bits that tell a set of rows apart into one word for each.
 *
 * A key's image is an unsigned number in the key's order.  What is packed is its distance from the
 * least image among the rows, so a key takes only the bits in which they differ.
 */
#include "engine/sort/packing.h"

#include "engine/decimal.h"

#define WINDOW_BYTES 7
#define TOP_BIT (UINT64_C(1) << 63)

/* The bytes from "skip" on, as many as the window holds, and then how many there are. */
ALWAYS_INLINE uint64_t
image_of_bytes(Bytes bytes, size_t skip, size_t window)
{
	size_t left = bytes.length - skip;
	uint64_t head = 0;

	if (left >= 8)
		head = load_u64(bytes.data + skip);
	else if (bytes.length >= 8)
		head = load_u64(bytes.data + bytes.length - 8) >> 1 >> (63 - 8 * left);
	else
		for (size_t i = 0; i < left; i++)
			head |= (uint64_t) bytes.data[skip + i] << 8 * i;
	return __builtin_bswap64(head) >> 1 >> (63 - 8 * window) << 4 | LESSER(left, window + 1);
}

/* The image of a NULL is of no account. */
static void
read_images(const Reading *reading, Vector vector, int count, uint64_t *images)
{
	ValueType type = reading->key->column->type;
	const Word *values = vector.values;

	if (type.form == FORM_WORD)
		for (int i = 0; i < count; i++)
			images[i] = (uint64_t) values[i] ^ TOP_BIT;
	else if (type.form == FORM_DECIMAL && reading->scale < 0)
		for (int i = 0; i < count; i++)
			images[i] = decimal_rank(values[i]);
	else if (type.form == FORM_DECIMAL)
		for (int i = 0; i < count; i++)
		{
			int shift = LESSER(reading->scale - decimal_scale(values[i]), 18);

			images[i] = (uint64_t) (decimal_mantissa(values[i]) * powers_of_ten[shift]) ^ TOP_BIT;
		}
	else
		for (int i = 0; i < count; i++)
			images[i] = vector_is_null(vector, i) ? 0
			                                      : image_of_bytes(normal_bytes(type, &values[i]),
			                                                       reading->skip, reading->window);
}

/* Widens the survey's range by the numbers of the rows that are not NULL. */
static void
note_range(Survey *survey, Vector vector, const uint64_t *numbers, int count)
{
	uint64_t least = survey->has_values ? survey->least : UINT64_MAX, greatest = survey->greatest;

	for (int i = 0; i < count; i++)
	{
		if (vector_is_null(vector, i))
			continue;
		least = LESSER(least, numbers[i]);
		greatest = GREATER(greatest, numbers[i]);
	}
	survey->has_nulls |= vector.nulls && memchr(vector.nulls, 1, count);
	survey->has_values = least <= greatest;
	survey->least = least;
	survey->greatest = greatest;
}

/* How many of the first "limit" bytes two strings share, given that they share "known". */
ALWAYS_INLINE size_t
common_prefix(Bytes a, Bytes b, size_t known, size_t limit)
{
	limit = LESSER(limit, LESSER(a.length, b.length));
	while (known + 8 <= limit && load_u64(a.data + known) == load_u64(b.data + known))
		known += 8;
	if (known + 8 > limit && limit >= 8 &&
	    load_u64(a.data + limit - 8) == load_u64(b.data + limit - 8))
		return limit;
	while (known < limit && a.data[known] == b.data[known])
		known++;
	return known;
}

void
survey_shape(const Reading *reading, Vector vector, int count, Survey *survey)
{
	ValueType type = reading->key->column->type;
	uint64_t numbers[BATCH_ROWS];

	if (type.form == FORM_DECIMAL)
		for (int i = 0; i < count; i++)
		{
			int64_t mantissa = decimal_mantissa(vector.values[i]);

			numbers[i] = (uint64_t) decimal_scale(vector.values[i]);
			survey->magnitude |= (uint64_t) (mantissa < 0 ? -mantissa : mantissa);
		}
	else
		for (int i = 0; i < count; i++)
		{
			if (vector_is_null(vector, i))
				continue;
			if (!survey->sample)
			{
				survey->sample = vector.values[i];
				survey->common = SIZE_MAX;
			}

			Bytes bytes = normal_bytes(type, &vector.values[i]);

			numbers[i] = bytes.length;
			survey->common = common_prefix(bytes, normal_bytes(type, &survey->sample),
			                               reading->skip, survey->common);
		}
	note_range(survey, vector, numbers, count);
}

void
survey_images(const Reading *reading, Vector values, int count, Survey *survey)
{
	uint64_t images[BATCH_ROWS];

	read_images(reading, values, count, images);
	note_range(survey, values, images, count);
}

void
survey_merge(const Reading *reading, Survey *survey, const Survey *other)
{
	ValueType type = reading->key->column->type;
	bool has_nulls = survey->has_nulls || other->has_nulls;

	if (!survey->has_values)
		*survey = *other;
	else if (other->has_values)
	{
		survey->least = LESSER(survey->least, other->least);
		survey->greatest = GREATER(survey->greatest, other->greatest);
		survey->magnitude |= other->magnitude;
		if (survey->sample)
			survey->common = common_prefix(normal_bytes(type, &survey->sample),
			                               normal_bytes(type, &other->sample), reading->skip,
			                               LESSER(survey->common, other->common));
	}
	survey->has_nulls = has_nulls;
}

void
choose_reading(Reading *reading, const Survey *shape)
{
	uint64_t spread = shape->greatest - shape->least;

	if (!shape->has_values)
		return;
	if (reading->key->column->type.form == FORM_DECIMAL)
	{
		reading->exact = shape->greatest < DECIMAL_BIG && spread <= 18 &&
		                 shape->magnitude <= (uint64_t) (INT64_MAX / powers_of_ten[spread]);
		reading->scale = reading->exact ? (int) shape->greatest : -1;
		return;
	}
	reading->skip = shape->common;
	reading->window = LESSER(shape->greatest - shape->common, WINDOW_BYTES);
	reading->exact = shape->greatest - shape->common <= WINDOW_BYTES && !reading->key->is_hint;
}

void
pack_field(const Field *field, Vector values, int count, uint64_t *packed)
{
	const SortKey *key = field->reading.key->key;
	uint64_t images[BATCH_ROWS];
	uint64_t flip = key->descending ? UINT64_MAX : 0;
	uint64_t origin = (key->descending ? field->survey.greatest : field->survey.least) ^ flip;
	int bits = field->bits, dropped = field->dropped;

	for (int i = 0; field->null_bits && i < count; i++)
		packed[i] = packed[i] << 1 | (vector_is_null(values, i) != key->nulls_first);
	if (!bits)
		return;
	read_images(&field->reading, values, count, images);
	for (int i = 0; values.nulls && i < count; i++)
		images[i] = values.nulls[i] ? origin ^ flip : images[i];
	for (int i = 0; i < count; i++)
		packed[i] = packed[i] << bits | ((images[i] ^ flip) - origin) >> dropped;
}
