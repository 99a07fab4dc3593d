/*
 * digits.h
 *	  Decimals of any size as strings of digits, and the forms of a big one.
 */
#ifndef RDBE_ENGINE_TYPES_DIGITS_H
#define RDBE_ENGINE_TYPES_DIGITS_H

#include "engine/types/decimal.h"
#include "engine/types/numeric_format.h"

#define WIDE_DIGITS 11 /* enough for 128 bits at any alignment to the decimal point */
#define WIDE_LIMIT ((__int128) INT64_C(1000000000000000000) * INT64_C(1000000000000000000) * 100)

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

ALWAYS_INLINE bool
is_finite(const Digits *number)
{
	return number->sign >= SIGN_NEGATIVE && number->sign <= SIGN_POSITIVE;
}

/* The digit at an index from the first, 0 beyond either end. */
ALWAYS_INLINE int
digit_at(const Digits *number, int index)
{
	return index >= 0 && index < number->count ? load_u16(number->digits + 2 * (size_t) index) : 0;
}

ALWAYS_INLINE bool
wide_to_small(WideDecimal wide, Word *word)
{
	if (wide.scale > DECIMAL_MAX_SCALE || wide.mantissa != (int64_t) wide.mantissa ||
	    !decimal_fits((int64_t) wide.mantissa))
		return false;
	*word = decimal_small((int64_t) wide.mantissa, wide.scale);
	return true;
}

ALWAYS_INLINE bool
is_binary(const uint8_t *varlena)
{
	return varlena[0] == (BINARY_SIZE << 1 | 1) && load_u16(varlena + 1) == STORED_BINARY;
}

ALWAYS_INLINE WideDecimal
binary_load(const uint8_t *varlena)
{
	WideDecimal wide = {.scale = load_u16(varlena + 3)};

	memcpy(&wide.mantissa, varlena + 5, sizeof(wide.mantissa));
	return wide;
}

/* Writes BINARY_SIZE bytes, and returns the word for them. */
ALWAYS_INLINE Word
binary_store(uint8_t *varlena, WideDecimal wide)
{
	varlena[0] = BINARY_SIZE << 1 | 1;
	store_u16(varlena + 1, STORED_BINARY);
	store_u16(varlena + 3, (uint16_t) wide.scale);
	memcpy(varlena + 5, &wide.mantissa, sizeof(wide.mantissa));
	return value_moved(FORM_DECIMAL, 0, varlena);
}

/* Removes zero digits from both ends. */
extern void digits_trim(Digits *number);

extern void digits_of_word(Word word, Digits *number);

/* Returns false for NaN, the infinities and more than 38 digits. */
extern bool digits_to_wide(const Digits *number, WideDecimal *wide);

/* These never give the binary form. */
extern const uint8_t *digits_to_numeric(const Digits *number, Arena *arena);
extern Word digits_to_word(const Digits *number, Arena *arena);

/* Is it beyond what numeric can hold? */
extern bool digits_are_oversize(const Digits *number);

#endif
