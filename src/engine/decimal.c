/*
 * decimal.c
 *	  Conversion, order and addition for decimals of any size.
 *
 * These are the operations that sorting, grouping and summing need for every value, so they never
 * fall back to the host.  Big values are worked on as digit strings.
 */
#include "engine/decimal.h"

#include "engine/command.h"
#include "engine/numeric_format.h"

#define WIDE_DIGITS 11 /* enough for 128 bits at any alignment to the decimal point */
#define WIDE_LIMIT ((__int128) INT64_C(1000000000000000000) * INT64_C(1000000000000000000) * 100)

const int64_t powers_of_ten[19] = {1,
                                   10,
                                   100,
                                   1000,
                                   10000,
                                   100000,
                                   1000000,
                                   10000000,
                                   100000000,
                                   1000000000,
                                   10000000000,
                                   100000000000,
                                   1000000000000,
                                   10000000000000,
                                   100000000000000,
                                   1000000000000000,
                                   10000000000000000,
                                   100000000000000000,
                                   1000000000000000000};

/* Classes of values, in their order. */
typedef enum Sign
{
	SIGN_MINUS_INFINITY = -2,
	SIGN_NEGATIVE,
	SIGN_ZERO,
	SIGN_POSITIVE,
	SIGN_INFINITY,
	SIGN_NAN
} Sign;

typedef struct Digits
{
	Sign sign;
	int weight;
	int scale;
	int count;
	const uint8_t *digits; /* 16 bits each, perhaps unaligned */
	uint16_t buffer[WIDE_DIGITS];
} Digits;

static bool
is_finite(const Digits *number)
{
	return number->sign >= SIGN_NEGATIVE && number->sign <= SIGN_POSITIVE;
}

/* The digit at an index from the first, 0 beyond either end. */
static int
digit_at(const Digits *number, int index)
{
	return index >= 0 && index < number->count ? load_u16(number->digits + 2 * (size_t) index) : 0;
}

/* Removes zero digits from both ends. */
static void
trim(Digits *number)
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
	trim(number);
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
	trim(number);
}

static void
digits_of_word(Word word, Digits *number)
{
	if (decimal_is_big(word))
		digits_of_numeric(value_reference(FORM_DECIMAL, word), number);
	else
		digits_of_wide((WideDecimal){decimal_mantissa(word), decimal_scale(word)}, number);
}

static bool
digits_to_wide(const Digits *number, WideDecimal *wide)
{
	__int128 mantissa = 0;
	int places = number->count ? (number->weight + 1) * DIGIT_WIDTH + number->scale : 0;

	if (!is_finite(number))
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

static bool
is_oversize(const Digits *number)
{
	return number->weight > INT16_MAX || number->scale > STORED_LONG_SCALE_MASK;
}

static const uint8_t *
digits_to_numeric(const Digits *number, Arena *arena)
{
	bool negative = number->sign == SIGN_NEGATIVE;
	bool is_short = number->scale <= STORED_SHORT_SCALE_MAX &&
	                number->weight <= STORED_SHORT_WEIGHT_MAX &&
	                number->weight >= -STORED_SHORT_WEIGHT_MAX - 1;
	size_t header_size = is_short ? 2 : is_oversize(number) ? OVERSIZE_HEADER : 4;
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
	else if (is_oversize(number))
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

static bool
wide_to_small(WideDecimal wide, Word *word)
{
	if (wide.scale > DECIMAL_MAX_SCALE || wide.mantissa != (int64_t) wide.mantissa ||
	    !decimal_fits((int64_t) wide.mantissa))
		return false;
	*word = decimal_small((int64_t) wide.mantissa, wide.scale);
	return true;
}

static bool
digits_to_small(const Digits *number, Word *word)
{
	WideDecimal wide;

	return digits_to_wide(number, &wide) && wide_to_small(wide, word);
}

static Word
digits_to_word(const Digits *number, Arena *arena)
{
	Word word;

	if (digits_to_small(number, &word))
		return word;
	return value_moved(FORM_DECIMAL, 0, digits_to_numeric(number, arena));
}

bool
decimal_widen(Word word, WideDecimal *wide)
{
	Digits number;

	if (!decimal_is_big(word))
	{
		*wide = (WideDecimal){decimal_mantissa(word), decimal_scale(word)};
		return true;
	}
	digits_of_word(word, &number);
	return digits_to_wide(&number, wide);
}

Word
decimal_narrow(WideDecimal wide, Arena *arena)
{
	Digits number;
	Word word;

	if (wide_to_small(wide, &word))
		return word;
	digits_of_wide(wide, &number);
	return value_moved(FORM_DECIMAL, 0, digits_to_numeric(&number, arena));
}

Word
decimal_from_numeric(const uint8_t *varlena)
{
	Digits number;
	Word word;

	digits_of_numeric(varlena, &number);
	return digits_to_small(&number, &word) ? word : value_moved(FORM_DECIMAL, 0, varlena);
}

/* The numeric for a magnitude whose scale has been brought to a whole number of digits. */
static const uint8_t *
short_numeric(uint64_t rest, int last_weight, int header, Arena *arena)
{
	uint8_t *varlena = arena_alloc(arena, 16);
	uint16_t digits[12] = {0};
	int first = 5, end = 5;

	for (; rest; rest /= DIGIT_BASE)
		digits[--first] = (uint16_t) (rest % DIGIT_BASE);
	if (first < end)
		header |= (last_weight + end - first - 1) & STORED_SHORT_WEIGHT_MASK;
	while (end > first && !digits[end - 1])
		end--;
	varlena[0] = (uint8_t) (7 + 4 * (end - first));
	store_u16(varlena + 1, (uint16_t) header);
	for (int i = 0; i < 5; i++)
		store_u16(varlena + 3 + 2 * i, digits[first + i]);
	return varlena;
}

const uint8_t *
decimal_to_numeric(Word word, Arena *arena)
{
	Digits number;

	if (decimal_is_big(word))
		return value_reference(FORM_DECIMAL, word);

	int64_t mantissa = decimal_mantissa(word);
	int scale = decimal_scale(word), padding = -scale & (DIGIT_WIDTH - 1);
	uint64_t magnitude;

	if (!__builtin_mul_overflow(mantissa < 0 ? -mantissa : mantissa, powers_of_ten[padding],
	                            &magnitude))
		return short_numeric(magnitude, -(scale + padding) / DIGIT_WIDTH,
		                     STORED_SHORT | (mantissa < 0 ? STORED_SHORT_NEGATIVE : 0) |
		                         scale << STORED_SHORT_SCALE_SHIFT,
		                     arena);
	digits_of_word(word, &number);
	return digits_to_numeric(&number, arena);
}

/* Orders the absolute values of two numbers that are finite and not zero. */
static int
compare_magnitudes(const Digits *a, const Digits *b)
{
	if (a->weight != b->weight)
		return a->weight < b->weight ? -1 : 1;
	for (int i = 0; i < a->count || i < b->count; i++)
		if (digit_at(a, i) != digit_at(b, i))
			return digit_at(a, i) < digit_at(b, i) ? -1 : 1;
	return 0;
}

int
decimal_compare(Word a, Word b)
{
	int shift = decimal_scale(a) - decimal_scale(b);
	Digits x, y;

	if (!decimal_is_big(a) && !decimal_is_big(b) && shift >= -18 && shift <= 18)
	{
		__int128 left = (__int128) decimal_mantissa(a) * powers_of_ten[GREATER(-shift, 0)];
		__int128 right = (__int128) decimal_mantissa(b) * powers_of_ten[GREATER(shift, 0)];

		return (left > right) - (left < right);
	}
	digits_of_word(a, &x);
	digits_of_word(b, &y);
	if (x.sign != y.sign)
		return x.sign < y.sign ? -1 : 1;
	return x.count ? x.sign * compare_magnitudes(&x, &y) : 0;
}

uint64_t
decimal_rank(Word word)
{
	/* Around the middle for zero: eight bits of weight, then the first four digits. */
	const int digit_bits = 54, weight_limit = 120;
	Digits number;
	uint64_t magnitude = 0;

	digits_of_word(word, &number);
	if (!is_finite(&number))
		return number.sign == SIGN_MINUS_INFINITY ? 0 : UINT64_MAX - (SIGN_NAN - number.sign);
	if (number.weight > -weight_limit && number.weight < weight_limit)
		for (int i = 0; i < 4; i++)
			magnitude = magnitude * DIGIT_BASE + (uint64_t) digit_at(&number, i);
	magnitude |= (uint64_t) (CLAMP(number.weight, -weight_limit, weight_limit) + weight_limit + 1)
	             << digit_bits;
	return (UINT64_C(1) << 63) + (uint64_t) number.sign * magnitude;
}

Word
decimal_canonical(Word word, Arena *arena)
{
	Digits number;

	/* The canonical form has the least scale that loses no digit. */
	if (!decimal_is_big(word))
	{
		int64_t mantissa = decimal_mantissa(word);
		int scale = decimal_scale(word);

		for (; scale > 0 && mantissa % 10 == 0; scale--)
			mantissa /= 10;
		return decimal_small(mantissa, scale);
	}
	digits_of_word(word, &number);
	number.scale = GREATER(0, (number.count - 1 - number.weight) * DIGIT_WIDTH);
	if (number.scale)
		for (int last = digit_at(&number, number.count - 1); last % 10 == 0; last /= 10)
			number.scale--;
	return digits_to_word(&number, arena);
}

Word
decimal_add(Word a, Word b, Arena *arena)
{
	Digits x, y, result = {0};
	const Digits *larger = &x, *smaller = &y;

	digits_of_word(a, &x);
	digits_of_word(b, &y);
	if (!is_finite(&x) || !is_finite(&y))
	{
		result.sign = is_finite(&x)                       ? y.sign
		              : is_finite(&y) || x.sign == y.sign ? x.sign
		                                                  : SIGN_NAN;
		return digits_to_word(&result, arena);
	}
	if (!x.count || (y.count && compare_magnitudes(&x, &y) < 0))
	{
		larger = &y;
		smaller = &x;
	}

	int lowest = LESSER(x.weight - x.count, y.weight - y.count) + 1;
	int direction = x.sign == y.sign ? 1 : -1;
	int carry = 0;

	result.sign = larger->sign;
	result.scale = GREATER(x.scale, y.scale);
	result.weight = GREATER(x.weight, y.weight) + 1;
	result.count = result.weight - lowest + 1;

	uint16_t *digits = ARENA_ARRAY(arena, uint16_t, result.count);

	for (int weight = lowest; weight <= result.weight; weight++)
	{
		int digit = digit_at(larger, larger->weight - weight) +
		            direction * digit_at(smaller, smaller->weight - weight) + carry;

		carry = (digit >= DIGIT_BASE) - (digit < 0);
		digits[result.weight - weight] = (uint16_t) (digit - carry * DIGIT_BASE);
	}
	result.digits = (const uint8_t *) digits;
	trim(&result);
	return digits_to_word(&result, arena);
}

Word
decimal_multiply(Word a, Word b, Arena *arena)
{
	Digits x, y, result = {.sign = SIGN_NAN};

	if (!decimal_is_big(a) && !decimal_is_big(b))
		return decimal_narrow((WideDecimal){(__int128) decimal_mantissa(a) * decimal_mantissa(b),
		                                    decimal_scale(a) + decimal_scale(b)},
		                      arena);
	digits_of_word(a, &x);
	digits_of_word(b, &y);
	if (!is_finite(&x) || !is_finite(&y))
		return digits_to_word(&result, arena);

	uint16_t *digits = arena_alloc_zero(arena, sizeof(uint16_t) * (size_t) (x.count + y.count));

	for (int i = x.count - 1; i >= 0; i--)
	{
		int factor = digit_at(&x, i), carry = 0;

		for (int j = y.count - 1; factor && j >= 0; j--)
		{
			carry += factor * digit_at(&y, j) + digits[i + j + 1];
			digits[i + j + 1] = (uint16_t) (carry % DIGIT_BASE);
			carry /= DIGIT_BASE;
		}
		digits[i] = (uint16_t) carry;
		if (y.count > 256)
			engine_poll();
	}
	result = (Digits){x.sign * y.sign, x.weight + y.weight + 1, x.scale + y.scale,
	                  x.count + y.count, (const uint8_t *) digits};
	trim(&result);
	return digits_to_word(&result, arena);
}

Word
decimal_confine(Word word, Arena *arena)
{
	const int last_weight = -STORED_LONG_SCALE_MASK / DIGIT_WIDTH;
	Digits number;

	if (!decimal_is_big(word))
		return word;
	digits_of_word(word, &number);
	if (number.weight > INT16_MAX)
		engine_fail(FAILURE_NUMERIC_OVERFLOW, 0);
	if (!is_oversize(&number))
		return word;
	number.count = CLAMP(number.weight - last_weight + 1, 0, number.count);
	number.scale = STORED_LONG_SCALE_MASK;
	trim(&number);
	return digits_to_word(&number, arena);
}
