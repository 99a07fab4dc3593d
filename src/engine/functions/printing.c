/*
 * printing.c
 *	  Kernels that give the text that a type's output function would.
 */
#include "engine/functions/conversions.h"

#include <stdlib.h>

#include "engine/functions/calendar.h"
#include "engine/functions/digits.h"
#include "engine/functions/wide.h"

/* Enough for any value that the kernels take. */
#define TEXT_SIZE 80

ALWAYS_INLINE bool
print_integer(Operands in, Word *out)
{
	uint8_t text[TEXT_SIZE];
	const uint8_t *end = put_field(text, '-', in.a < 0 ? -(uint64_t) in.a : (uint64_t) in.a, 1);

	*out = string_between(text + (in.a >= 0), end, in.arena);
	return true;
}
ROW_KERNEL(integer_print, print_integer)

/* Writes all digits, at least one of them before the point, and then makes room for that. */
static bool
print_numeric(Operands in, Word *out)
{
	uint8_t text[TEXT_SIZE] = {'-'}, *end = text + 1;
	WideDecimal wide;
	Wide low;

	if (!wide_of(in.a, &wide) || wide.scale > DECIMAL_MAX_SCALE)
		return false;

	Wide high = wide_divide(wide_magnitude(wide.mantissa), wide_power_of_ten(19), &low);

	if (high >= wide_power_of_ten(19))
		return false;
	if (high)
		end = put_digits(end, (uint64_t) high, wide.scale + 1 - 19);
	end = put_digits(end, (uint64_t) low, high ? 19 : wide.scale + 1);
	if (wide.scale)
	{
		uint8_t *point = end++ - wide.scale;

		memmove(point + 1, point, (size_t) wide.scale);
		*point = '.';
	}
	*out = string_between(text + (wide.mantissa >= 0), end, in.arena);
	return true;
}
ROW_KERNEL(numeric_print, print_numeric)

ALWAYS_INLINE bool
print_float(Operands in, Word *out)
{
	const FloatPrinters *printers = in.context;
	uint8_t text[TEXT_SIZE];

	if (!printers)
		return false;

	int length = in.option == 4 ? printers->float4(word_to_float(in.a), (char *) text)
	                            : printers->float8(word_to_double(in.a), (char *) text);

	*out = string_between(text, text + length, in.arena);
	return true;
}
ROW_KERNEL(float_print, print_float)

ALWAYS_INLINE bool
print_bool(Operands in, Word *out)
{
	const char *word = in.a ? "true" : "false";

	*out = string_make((Bytes){(const uint8_t *) word, in.option ? strlen(word) : 1}, in.arena);
	return true;
}
ROW_KERNEL(bool_print, print_bool)

ALWAYS_INLINE bool
print_uuid(Operands in, Word *out)
{
	static const uint8_t digits[] = "0123456789abcdef";
	const uint8_t *bytes = (const uint8_t *) in.a;
	uint8_t *next;

	*out = (Word) varlena_alloc(in.arena, 36, &next);
	for (int b = 0; b < 16; b++)
	{
		if (b == 4 || b == 6 || b == 8 || b == 10)
			*next++ = '-';
		*next++ = digits[bytes[b] >> 4];
		*next++ = digits[bytes[b] & 15];
	}
	return true;
}
ROW_KERNEL(uuid_print, print_uuid)

ALWAYS_INLINE uint8_t *
put_date(uint8_t *next, int32_t day)
{
	Civil civil = civil_of(day);

	next = put_digits(next, (uint64_t) civil.year, 4);
	next = put_field(next, '-', (uint64_t) civil.month, 2);
	return put_field(next, '-', (uint64_t) civil.day, 2);
}

ALWAYS_INLINE bool
print_date(Operands in, Word *out)
{
	uint8_t text[TEXT_SIZE];

	if (!in.context || !day_is_ordinary(in.a))
		return false;
	*out = string_between(text, put_date(text, (int32_t) in.a), in.arena);
	return true;
}
ROW_KERNEL(date_print, print_date)

/* Writes hours, minutes and seconds.  A zone's offset leaves out the zeros at its end. */
ALWAYS_INLINE uint8_t *
put_clock(uint8_t *next, char before, uint64_t time, bool is_offset)
{
	next = put_field(next, before, time / MICROS_PER_HOUR, 2);
	if (!is_offset || time % MICROS_PER_HOUR)
		next = put_field(next, ':', time / MICROS_PER_MINUTE % 60, 2);
	if (!is_offset || time % MICROS_PER_MINUTE)
		next = put_field(next, ':', time / MICROS_PER_SECOND % 60, 2);
	if (time % MICROS_PER_SECOND)
		for (next = put_field(next, '.', time % MICROS_PER_SECOND, 6); next[-1] == '0';)
			next--;
	return next;
}

static bool
print_timestamp(Operands in, Word *out)
{
	uint8_t text[TEXT_SIZE];
	int64_t local;

	if (!in.context || !zone_to_local(in.option ? in.context : NULL, in.a, &local))
		return false;

	uint8_t *end = put_clock(put_date(text, day_of(local)), ' ', (uint64_t) time_of(local), false);

	if (in.option)
		end = put_clock(end, local < in.a ? '-' : '+', (uint64_t) llabs(local - in.a), true);
	*out = string_between(text, end, in.arena);
	return true;
}
ROW_KERNEL(timestamp_print, print_timestamp)
