/*
 * first.c
 *	  Comparisons and equality keys.
 */
#include "engine/functions/functions.h"

#include <math.h>

#include "engine/decimal.h"

#define ROW(name) ALWAYS_INLINE bool name(Operands in, Word *out)
#define SIMPLE(name, value)                                                                        \
	ROW(name##_row)                                                                                \
	{                                                                                              \
		*out = (value);                                                                            \
		return true;                                                                               \
	}                                                                                              \
	ROW_KERNEL(name, name##_row)
#define FLAT(name, value)                                                                          \
	ROW(name##_row)                                                                                \
	{                                                                                              \
		if (string_is_toasted(in.a) || string_is_toasted(in.b))                                    \
			return false;                                                                          \
		*out = (value);                                                                            \
		return true;                                                                               \
	}                                                                                              \
	ROW_KERNEL(name, name##_row)

static int
float_order(double a, double b)
{
	return isnan(a) || isnan(b) ? !!isnan(a) - !!isnan(b) : (a > b) - (a < b);
}

static __int128
span(Word word)
{
	const uint8_t *p = (const uint8_t *) word;

	return (int64_t) load_u64(p) +
	       (__int128) ((int32_t) load_u32(p + 8) + INT64_C(30) * (int32_t) load_u32(p + 12)) *
	           86400000000;
}

static Word
trimmed(Word word, Arena *arena)
{
	Bytes bytes = string_bytes(&word);

	while (bytes.length && bytes.data[bytes.length - 1] == ' ')
		bytes.length--;
	return string_make(bytes, arena);
}

SIMPLE(words_compare, outcome(in.option, in.a<in.b, in.a> in.b))
SIMPLE(unsigned_words_compare,
       outcome(in.option, (uint64_t) in.a<(uint64_t) in.b, (uint64_t) in.a>(uint64_t) in.b))
SIMPLE(uuid_compare, outcome_of_order(in.option, memcmp((void *) in.a, (void *) in.b, 16)))
SIMPLE(float_compare,
       outcome_of_order(in.option, float_order(word_to_double(in.a), word_to_double(in.b))))
SIMPLE(float_canonical,
       word_from_double(isnan(word_to_double(in.a)) ? NAN : word_to_double(in.a) + 0.0))
SIMPLE(float4_widen, word_from_double(((union {
	                                      int32_t i;
	                                      float f;
                                      }){(int32_t) in.a})
                                          .f))
SIMPLE(numeric_compare, outcome_of_order(in.option, decimal_compare(in.a, in.b)))
SIMPLE(numeric_canonical, decimal_canonical(in.a, in.arena))
SIMPLE(interval_compare, outcome(in.option, span(in.a) < span(in.b), span(in.a) > span(in.b)))
SIMPLE(interval_canonical, (Word) memcpy(arena_alloc(in.arena, 16), &(__int128){span(in.a)}, 16))
SIMPLE(string_from_name, string_make((Bytes){(uint8_t *) in.a, strlen((char *) in.a)}, in.arena))
FLAT(string_equality,
     outcome_of_order(in.option, bytes_compare(string_bytes(&in.a), string_bytes(&in.b))))
FLAT(string_compare,
     outcome_of_order(in.option, bytes_compare(string_bytes(&in.a), string_bytes(&in.b))))
FLAT(string_flatten, in.a)
FLAT(string_trim_blanks, trimmed(in.a, in.arena))
