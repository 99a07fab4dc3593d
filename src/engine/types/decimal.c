/*
 * decimal.c
 *	  Conversion, order and addition for decimals of any size.
 *
 * These are the operations that sorting, grouping and summing need for every value, so they never
 * fall back to the host.  Big values are worked on in 128 bits if they fit, and else as strings
 * of digits.
 */
#include "engine/types/decimal.h"

#include <stdlib.h>

#include "engine/pool/command.h"
#include "engine/types/digits.h"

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

/* Reads a numeric of the usual kind: in the short form, with up to 36 places. */
ALWAYS_INLINE bool
widen_short(const uint8_t *varlena, WideDecimal *wide)
{
	/* The first byte is 7 + 4 * digits. */
	if ((varlena[0] & 3) != 3 || (load_u16(varlena + 1) & STORED_FORM_MASK) != STORED_SHORT)
		return false;

	int header = load_u16(varlena + 1), count = (varlena[0] - 7) >> 2;
	int places = DIGIT_WIDTH * (STORED_SHORT_WEIGHT(header) + 1) + STORED_SHORT_SCALE(header);
	int zeros =
	    places -
	    DIGIT_WIDTH * count; /* negative if the last digit ends in zeros that are not shown */

	if (!count || places > 36 || zeros > 18 || zeros <= -DIGIT_WIDTH)
		return false;

	uint64_t head = 0;
	uint32_t last = load_u16(varlena + 1 + 2 * count);
	int i = 1;

	for (; i < count && i <= 4; i++)
		head = head * DIGIT_BASE + load_u16(varlena + 1 + 2 * i);

	unsigned __int128 magnitude = head;

	for (; i < count; i++)
		magnitude = magnitude * DIGIT_BASE + load_u16(varlena + 1 + 2 * i);
	if (zeros >= 0)
		magnitude = (magnitude * DIGIT_BASE + last) * (uint64_t) powers_of_ten[zeros];
	else
		magnitude = magnitude * (uint64_t) powers_of_ten[DIGIT_WIDTH + zeros] +
		            last / (uint32_t) powers_of_ten[-zeros];
	*wide =
	    (WideDecimal){header & STORED_SHORT_NEGATIVE ? -(__int128) magnitude : (__int128) magnitude,
	                  STORED_SHORT_SCALE(header)};
	return true;
}

static bool
widen_slowly(Word word, WideDecimal *wide)
{
	Digits number;

	digits_of_word(word, &number);
	return digits_to_wide(&number, wide);
}

ALWAYS_INLINE bool
widen(Word word, WideDecimal *wide)
{
	const uint8_t *varlena = value_reference(FORM_DECIMAL, word);

	if (varlena && !is_binary(varlena))
		return widen_short(varlena, wide) ||
		       (widen_slowly(word, wide) && wide->scale <= STORED_LONG_SCALE_MASK);
	*wide =
	    varlena ? binary_load(varlena) : (WideDecimal){decimal_mantissa(word), decimal_scale(word)};
	return wide->mantissa > -WIDE_LIMIT && wide->mantissa < WIDE_LIMIT;
}

bool
decimal_widen(Word word, WideDecimal *wide)
{
	return widen(word, wide);
}

/* Widens two decimals to one scale, if they fit. */
ALWAYS_INLINE bool
widen_both(Word a, Word b, WideDecimal *x, WideDecimal *y)
{
	if (!widen(a, x) || !widen(b, y))
		return false;
	if (x->scale == y->scale)
		return true;

	WideDecimal *coarse = x->scale < y->scale ? x : y;
	int shift = abs(x->scale - y->scale);

	coarse->scale += shift;
	return shift <= 18 &&
	       !__builtin_mul_overflow(coarse->mantissa, powers_of_ten[shift], &coarse->mantissa);
}

ALWAYS_INLINE bool
add_wide(Word a, Word b, WideDecimal *sum)
{
	WideDecimal other;

	return widen_both(a, b, sum, &other) &&
	       !__builtin_add_overflow(sum->mantissa, other.mantissa, &sum->mantissa);
}

Word
decimal_narrow(WideDecimal wide, Arena *arena)
{
	Word word;

	return wide_to_small(wide, &word) ? word : binary_store(arena_alloc(arena, BINARY_SIZE), wide);
}

Word
decimal_from_numeric(const uint8_t *varlena)
{
	Word word = value_moved(FORM_DECIMAL, 0, varlena);
	WideDecimal wide;

	if (widen(word, &wide))
		wide_to_small(wide, &word);
	return word;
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

	if (decimal_is_big(word) && !is_binary(value_reference(FORM_DECIMAL, word)))
		return value_reference(FORM_DECIMAL, word);

	int64_t mantissa = decimal_mantissa(word);
	int scale = decimal_scale(word), padding = -scale & (DIGIT_WIDTH - 1);
	uint64_t magnitude;

	if (!decimal_is_big(word) && !__builtin_mul_overflow(mantissa < 0 ? -mantissa : mantissa,
	                                                     powers_of_ten[padding], &magnitude))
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
	WideDecimal left, right;
	Digits x, y;

	if (widen_both(a, b, &left, &right))
		return (left.mantissa > right.mantissa) - (left.mantissa < right.mantissa);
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

static Word
add_digits(Word a, Word b, Arena *arena)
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
	digits_trim(&result);
	return digits_to_word(&result, arena);
}

Word
decimal_add(Word a, Word b, Arena *arena)
{
	WideDecimal sum;

	return add_wide(a, b, &sum) ? decimal_narrow(sum, arena) : add_digits(a, b, arena);
}

/* A running total is a varlena of two: a binary part that takes the additions, and a numeric. */
Word
decimal_accumulate(Word total, Word value, Arena *arena)
{
	uint8_t *place = (uint8_t *) value_reference(FORM_DECIMAL, total), *contents;
	uint8_t *binary = place ? (uint8_t *) varlena_bytes(place).data : NULL;
	WideDecimal sum;

	if (binary && add_wide(value_moved(FORM_DECIMAL, 0, binary), value, &sum))
	{
		binary_store(binary, sum);
		return total;
	}

	Word overflow = decimal_settle(total, arena);

	if (!widen(value, &sum))
	{
		overflow = decimal_add(overflow, value, arena);
		sum = (WideDecimal){0};
	}

	const uint8_t *numeric = decimal_to_numeric(overflow, arena);
	const uint8_t *fresh = varlena_alloc(arena, BINARY_SIZE + varlena_size(numeric), &contents);

	binary_store(contents, sum);
	memcpy(contents + BINARY_SIZE, numeric, varlena_size(numeric));
	return value_moved(FORM_DECIMAL, 0, fresh);
}

Word
decimal_settle(Word total, Arena *arena)
{
	if (!total)
		return 0;

	const uint8_t *binary = varlena_bytes(value_reference(FORM_DECIMAL, total)).data;

	return decimal_add(value_moved(FORM_DECIMAL, 0, binary),
	                   value_moved(FORM_DECIMAL, 0, binary + BINARY_SIZE), arena);
}

Word
decimal_multiply(Word a, Word b, Arena *arena)
{
	Digits x, y, result = {.sign = SIGN_NAN};
	WideDecimal left, right;

	if (widen(a, &left) && widen(b, &right) &&
	    (left.scale += right.scale) <= STORED_LONG_SCALE_MASK &&
	    !__builtin_mul_overflow(left.mantissa, right.mantissa, &left.mantissa))
		return decimal_narrow(left, arena);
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
	digits_trim(&result);
	return digits_to_word(&result, arena);
}

Word
decimal_confine(Word word, Arena *arena)
{
	const int last_weight = -STORED_LONG_SCALE_MASK / DIGIT_WIDTH;
	Digits number;

	if (!decimal_is_big(word) || is_binary(value_reference(FORM_DECIMAL, word)))
		return word;
	digits_of_word(word, &number);
	if (number.weight > INT16_MAX)
		engine_fail(FAILURE_NUMERIC_OVERFLOW, 0);
	if (!digits_are_oversize(&number))
		return word;
	number.count = CLAMP(number.weight - last_weight + 1, 0, number.count);
	number.scale = STORED_LONG_SCALE_MASK;
	digits_trim(&number);
	return digits_to_word(&number, arena);
}
