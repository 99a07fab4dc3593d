/*
 * digits.c
 *	  Between decimals and strings of digits.
 */
#include "engine/types/digits.h"

void
digits_trim(Digits *number)
{
	for (; number->count && !digit_at(number, 0); number->count--, number->weight--)
		number->digits += 2;
	while (number->count && !digit_at(number, number->count - 1))
		number->count--;
	if (!number->count)
	{
		number->sign = SIGN_ZERO;
		number->weight = 0;
	}
}

static void
digits_of_numeric(const uint8_t *varlena, Digits *number)
{
	Bytes bytes = varlena_bytes(varlena);
	int header = load_u16(bytes.data);
	int form = header & STORED_FORM_MASK;
	size_t header_size = header == STORED_OVERSIZE ? OVERSIZE_HEADER : form & STORED_SHORT ? 2 : 4;

	number->digits = bytes.data + header_size;
	number->count = (int) ((bytes.length - header_size) / 2);
	if (header == STORED_OVERSIZE)
	{
		number->sign = (Sign) word_load(bytes.data + 2, 4);
		number->weight = (int) word_load(bytes.data + 6, 4);
		number->scale = (int) word_load(bytes.data + 10, 4);
		return;
	}
	if (form == STORED_SPECIAL)
	{
		number->sign = header == STORED_INFINITY         ? SIGN_INFINITY
		               : header == STORED_MINUS_INFINITY ? SIGN_MINUS_INFINITY
		                                                 : SIGN_NAN;
		number->weight = number->scale = number->count = 0;
		return;
	}
	if (form == STORED_SHORT)
	{
		number->sign = header & STORED_SHORT_NEGATIVE ? SIGN_NEGATIVE : SIGN_POSITIVE;
		number->scale = STORED_SHORT_SCALE(header);
		number->weight = STORED_SHORT_WEIGHT(header);
	}
	else
	{
		number->sign = form == STORED_LONG_NEGATIVE ? SIGN_NEGATIVE : SIGN_POSITIVE;
		number->scale = header & STORED_LONG_SCALE_MASK;
		number->weight = (int16_t) load_u16(bytes.data + 2);
	}
	digits_trim(number);
}

static void
digits_of_wide(WideDecimal wide, Digits *number)
{
	unsigned __int128 rest =
	    wide.mantissa < 0 ? -(unsigned __int128) wide.mantissa : (unsigned __int128) wide.mantissa;
	int padding = -wide.scale & (DIGIT_WIDTH - 1);
	uint64_t unit = (uint64_t) powers_of_ten[DIGIT_WIDTH - padding];
	uint16_t *first = number->buffer + WIDE_DIGITS;
	uint64_t low;

	/* The last digit may be only partly within the scale.  Divide in 64 bits as soon as we can. */
	if (rest >> 64)
	{
		*--first = (uint16_t) (rest % unit * powers_of_ten[padding]);
		for (rest /= unit; rest >> 64; rest /= DIGIT_BASE)
			*--first = (uint16_t) (rest % DIGIT_BASE);
		low = (uint64_t) rest;
	}
	else
	{
		low = (uint64_t) rest / unit;
		*--first = (uint16_t) (((uint64_t) rest - low * unit) * powers_of_ten[padding]);
	}
	for (; low; low /= DIGIT_BASE)
		*--first = (uint16_t) (low % DIGIT_BASE);

	number->sign = wide.mantissa < 0 ? SIGN_NEGATIVE : SIGN_POSITIVE;
	number->scale = wide.scale;
	number->digits = (const uint8_t *) first;
	number->count = (int) (number->buffer + WIDE_DIGITS - first);
	number->weight = number->count - 1 - (wide.scale + padding) / DIGIT_WIDTH;
	digits_trim(number);
}

void
digits_of_word(Word word, Digits *number)
{
	const uint8_t *varlena = value_reference(FORM_DECIMAL, word);

	if (!varlena)
		digits_of_wide((WideDecimal){decimal_mantissa(word), decimal_scale(word)}, number);
	else if (is_binary(varlena))
		digits_of_wide(binary_load(varlena), number);
	else
		digits_of_numeric(varlena, number);
}

bool
digits_to_wide(const Digits *number, WideDecimal *wide)
{
	__int128 mantissa = 0;
	int places = number->count ? (number->weight + 1) * DIGIT_WIDTH + number->scale : 0;

	if (!is_finite(number) || places >= 38 + DIGIT_WIDTH)
		return false;
	for (int i = 0; places > 0; i++, places -= DIGIT_WIDTH)
	{
		int digit = digit_at(number, i);
		int64_t factor = DIGIT_BASE;

		if (places < DIGIT_WIDTH)
		{
			factor = powers_of_ten[places];
			digit /= (int) powers_of_ten[DIGIT_WIDTH - places];
		}
		if (mantissa >= WIDE_LIMIT / DIGIT_BASE && mantissa >= WIDE_LIMIT / factor)
			return false;
		mantissa = mantissa * factor + digit;
	}
	*wide = (WideDecimal){number->sign == SIGN_NEGATIVE ? -mantissa : mantissa, number->scale};
	return true;
}

bool
digits_are_oversize(const Digits *number)
{
	return number->weight > INT16_MAX || number->scale > STORED_LONG_SCALE_MASK;
}

const uint8_t *
digits_to_numeric(const Digits *number, Arena *arena)
{
	bool negative = number->sign == SIGN_NEGATIVE;
	bool is_short = number->scale <= STORED_SHORT_SCALE_MAX &&
	                number->weight <= STORED_SHORT_WEIGHT_MAX &&
	                number->weight >= -STORED_SHORT_WEIGHT_MAX - 1;
	size_t header_size = is_short ? 2 : digits_are_oversize(number) ? OVERSIZE_HEADER : 4;
	uint8_t *contents;
	const uint8_t *varlena =
	    varlena_alloc(arena, header_size + 2 * (size_t) number->count, &contents);

	if (!is_finite(number))
		store_u16(contents, number->sign == SIGN_NAN        ? STORED_NAN
		                    : number->sign == SIGN_INFINITY ? STORED_INFINITY
		                                                    : STORED_MINUS_INFINITY);
	else if (is_short)
		store_u16(contents, (uint16_t) (STORED_SHORT | (negative ? STORED_SHORT_NEGATIVE : 0) |
		                                number->scale << STORED_SHORT_SCALE_SHIFT |
		                                (number->weight & STORED_SHORT_WEIGHT_MASK)));
	else if (digits_are_oversize(number))
	{
		store_u16(contents, STORED_OVERSIZE);
		store_u32(contents + 2, (uint32_t) number->sign);
		store_u32(contents + 6, (uint32_t) number->weight);
		store_u32(contents + 10, (uint32_t) number->scale);
	}
	else
	{
		store_u16(contents, (uint16_t) ((negative ? STORED_LONG_NEGATIVE : 0) | number->scale));
		store_u16(contents + 2, (uint16_t) number->weight);
	}
	for (int i = 0; i < number->count; i++)
		store_u16(contents + header_size + 2 * (size_t) i, (uint16_t) digit_at(number, i));
	return varlena;
}

Word
digits_to_word(const Digits *number, Arena *arena)
{
	WideDecimal wide;
	Word word;

	if (digits_to_wide(number, &wide) && wide_to_small(wide, &word))
		return word;
	return value_moved(FORM_DECIMAL, 0, digits_to_numeric(number, arena));
}
