/*
 * digits.h
 *	  Writing numbers into a buffer.  The "put" functions return the end of what they wrote.
 */
#ifndef RDBE_ENGINE_FUNCTIONS_DIGITS_H
#define RDBE_ENGINE_FUNCTIONS_DIGITS_H

#include "engine/types/decimal.h"

/* Writes a number of up to 19 digits, with zeros before it if it has fewer digits than "width". */
ALWAYS_INLINE uint8_t *
put_digits(uint8_t *next, uint64_t number, int width)
{
	width = GREATER(width, 1);
	while (width < 19 && number >= (uint64_t) powers_of_ten[width])
		width++;
	for (int d = width - 1; d >= 0; d--, number /= 10)
		next[d] = (uint8_t) ('0' + number % 10);
	return next + width;
}

/* The same after a sign or a separator. */
ALWAYS_INLINE uint8_t *
put_field(uint8_t *next, char before, uint64_t number, int width)
{
	*next = (uint8_t) before;
	return put_digits(next + 1, number, width);
}

ALWAYS_INLINE Word
string_between(const uint8_t *start, const uint8_t *end, Arena *arena)
{
	return string_make((Bytes){start, (size_t) (end - start)}, arena);
}

#endif
