/*
 * parsing.c
 *	  Kernels that read text as a type's input function would.
 *
 * They take only the plain spellings, which mean the same under all settings and in all versions.
 */
#include "engine/functions/conversions.h"

#include "engine/functions/calendar.h"
#include "engine/functions/wide.h"

/* The part of a string that has not been read. */
typedef struct Reader
{
	const uint8_t *next, *end;
} Reader;

/* A TOASTed string reads as an empty one, which no type takes. */
ALWAYS_INLINE Reader
reader_of(const Word *string)
{
	Bytes bytes =
	    string_is_toasted(*string) ? (Bytes){(const uint8_t *) "", 0} : string_bytes(string);

	return (Reader){bytes.data, bytes.data + bytes.length};
}

ALWAYS_INLINE bool
at_end(const Reader *reader)
{
	return reader->next == reader->end;
}

ALWAYS_INLINE bool
take(Reader *reader, char byte)
{
	bool found = !at_end(reader) && *reader->next == (uint8_t) byte;

	reader->next += found;
	return found;
}

/* Returns -1 or 1, or 0 if there is no sign. */
ALWAYS_INLINE int
take_sign(Reader *reader)
{
	return take(reader, '-') ? -1 : take(reader, '+');
}

/* Reads up to "most" digits, which is at most 19, and returns how many there were. */
ALWAYS_INLINE int
take_digits(Reader *reader, int most, uint64_t *number)
{
	int count = 0;

	for (*number = 0; count < most && !at_end(reader) && (uint8_t) (*reader->next - '0') < 10;
	     count++)
		*number = *number * 10 + (uint64_t) (*reader->next++ - '0');
	return count;
}

ALWAYS_INLINE bool
parse_integer(Operands in, Word *out)
{
	Reader reader = reader_of(&in.a);
	int sign = take_sign(&reader);
	uint64_t number;

	if (!take_digits(&reader, 19, &number) || !at_end(&reader) || number > INT64_MAX)
		return false;
	*out = sign < 0 ? -(Word) number : (Word) number;
	return integer_fits(*out, in.option);
}
ROW_KERNEL(integer_parse, parse_integer)

/* Takes up to 19 digits on each side of the point.  A float keeps the sign of -0, so that is left.
 */
ALWAYS_INLINE bool
read_decimal(Word string, WideDecimal *wide)
{
	Reader reader = reader_of(&string);
	int sign = take_sign(&reader);
	uint64_t whole, fraction = 0;
	int digits = take_digits(&reader, 19, &whole);
	int scale = take(&reader, '.') ? take_digits(&reader, 19, &fraction) : 0;
	Wide magnitude = whole * wide_power_of_ten(scale) + fraction;

	*wide = (WideDecimal){sign < 0 ? -magnitude : magnitude, scale};
	return digits + scale && at_end(&reader) && (magnitude || sign >= 0);
}

ALWAYS_INLINE bool
parse_numeric(Operands in, Word *out)
{
	WideDecimal wide;

	if (!read_decimal(in.a, &wide))
		return false;
	*out = wide_word(wide.mantissa, wide.scale, in.arena);
	return true;
}
ROW_KERNEL(numeric_parse, parse_numeric)

ALWAYS_INLINE bool
parse_float(Operands in, Word *out)
{
	WideDecimal wide;

	if (!read_decimal(in.a, &wide))
		return false;
	*out = 0;
	return !wide.mantissa || wide_to_float(wide, in.option, out);
}
ROW_KERNEL(float_parse, parse_float)

ALWAYS_INLINE bool
is_word_or_initial(Word string, const char word[8])
{
	return string == string_inline(load_u64(word), strlen(word)) ||
	       string == string_inline(load_u64(word), 1);
}

ALWAYS_INLINE bool
parse_bool(Operands in, Word *out)
{
	static const char words[2][8] = {"false", "true"};

	*out = is_word_or_initial(in.a, words[1]);
	return *out || is_word_or_initial(in.a, words[0]);
}
ROW_KERNEL(bool_parse, parse_bool)

/* The value of a hexadecimal digit, or more than 15 for any other byte. */
ALWAYS_INLINE unsigned
hexadecimal(uint8_t byte)
{
	unsigned digit = (unsigned) byte - '0', letter = (unsigned) (byte | 0x20) - 'a';

	return digit < 10 ? digit : letter < 6 ? letter + 10 : 16;
}

/* A hyphen may stand between any two groups of four digits. */
ALWAYS_INLINE bool
parse_uuid(Operands in, Word *out)
{
	Reader reader = reader_of(&in.a);
	uint8_t *bytes = arena_alloc(in.arena, 16);
	unsigned all = 0;

	for (int b = 0; b < 16; b++, reader.next += 2)
	{
		if (b && b % 2 == 0)
			take(&reader, '-');
		if (reader.end - reader.next < 2)
			return false;

		unsigned high = hexadecimal(reader.next[0]), low = hexadecimal(reader.next[1]);

		bytes[b] = (uint8_t) (high << 4 | low);
		all |= high | low;
	}
	*out = (Word) bytes;
	return all < 16 && at_end(&reader);
}
ROW_KERNEL(uuid_parse, parse_uuid)

/* Reads a number of exactly so many digits, which must be below the limit. */
ALWAYS_INLINE bool
take_field(Reader *reader, int width, uint64_t limit, int32_t *field)
{
	uint64_t number;
	bool found = take_digits(reader, width, &number) == width;

	*field = (int32_t) number;
	return found && number < limit;
}

/* After a year of four digits come the month and the day, whatever DateStyle says. */
ALWAYS_INLINE bool
take_date(Reader *reader, int64_t *day)
{
	Civil civil = {0};

	return take_field(reader, 4, 10000, &civil.year) && take(reader, '-') &&
	       take_field(reader, 2, 13, &civil.month) && take(reader, '-') &&
	       take_field(reader, 2, 32, &civil.day) && day_from_civil(civil, day);
}

ALWAYS_INLINE bool
parse_date(Operands in, Word *out)
{
	Reader reader = reader_of(&in.a);

	return take_date(&reader, out) && at_end(&reader);
}
ROW_KERNEL(date_parse, parse_date)

static bool
take_time(Reader *reader, int64_t *time)
{
	int32_t hour, minute, second;
	uint64_t fraction = 0;
	int digits = 0;

	if (!take_field(reader, 2, 24, &hour) || !take(reader, ':') ||
	    !take_field(reader, 2, 60, &minute) || !take(reader, ':') ||
	    !take_field(reader, 2, 60, &second) ||
	    (take(reader, '.') && !(digits = take_digits(reader, 6, &fraction))))
		return false;
	*time = hour * MICROS_PER_HOUR + minute * MICROS_PER_MINUTE + second * MICROS_PER_SECOND +
	        (int64_t) fraction * powers_of_ten[6 - digits];
	return true;
}

static bool
take_offset(Reader *reader, int64_t *offset)
{
	int sign = take_sign(reader);
	int32_t hours = 0, minutes = 0;
	bool found = sign ? take_field(reader, 2, 16, &hours) &&
	                        (!take(reader, ':') || take_field(reader, 2, 60, &minutes))
	                  : take(reader, 'Z');

	*offset = sign * (hours * MICROS_PER_HOUR + minutes * MICROS_PER_MINUTE);
	return found;
}

/* A timestamp without a zone ignores an offset. */
static bool
parse_timestamp(Operands in, Word *out)
{
	Reader reader = reader_of(&in.a);
	int64_t day, time = 0, offset;

	if (!take_date(&reader, &day) ||
	    (!at_end(&reader) &&
	     !((take(&reader, ' ') || take(&reader, 'T')) && take_time(&reader, &time))))
		return false;
	if (at_end(&reader))
		return zone_from_local(in.context, day * MICROS_PER_DAY + time, out);
	if (!take_offset(&reader, &offset))
		return false;
	*out = day * MICROS_PER_DAY + time - (in.context ? offset : 0);
	return at_end(&reader);
}
ROW_KERNEL(timestamp_parse, parse_timestamp)
