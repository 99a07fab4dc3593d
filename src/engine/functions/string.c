/*
 * string.c
 *	  Kernels that treat strings, names and uuids as bytes.
 *
 * A string that can be inline always is, so a comparison with a short one needs only the words.
 */
#include "engine/functions/text.h"

#include "engine/types/ordering.h"

ALWAYS_INLINE bool
equal_words(Operands in, Word *out)
{
	*out = outcome(in.option, in.a != in.b, false);
	return strings_are_flat(in) & (string_is_inline(in.a) | string_is_inline(in.b));
}

ALWAYS_INLINE size_t
byte_length(Word string)
{
	return string_is_toasted(string) ? string_expanded_length(string)
	                                 : string_bytes(&string).length;
}

ALWAYS_INLINE bool
equal_strings(Operands in, Word *out)
{
	if (!strings_are_flat(in))
	{
		*out = outcome(in.option, true, false);
		return byte_length(in.a) != byte_length(in.b);
	}

	Bytes a = string_bytes(&in.a), b = string_bytes(&in.b);

	*out = outcome(in.option, a.length != b.length || !same_bytes(a.data, b.data, a.length), false);
	return true;
}
VECTOR_KERNEL(string_equality, equal_words, equal_strings)

/* The first seven bytes of a string, zero-padded, as a number in their order. */
ALWAYS_INLINE uint64_t
head_of(Word word)
{
	return __builtin_bswap64(load_u64(string_bytes(&word).data)) >> 8;
}

ALWAYS_INLINE bool
compare_strings(Operands in, Word *out)
{
	if (!strings_are_flat(in))
		return false;

	uint64_t a = head_of(in.a), b = head_of(in.b);

	*out = a != b ? outcome(in.option, (a < b), (a > b))
	              : outcome_of_order(in.option,
	                                 bytes_compare(string_bytes(&in.a), string_bytes(&in.b)));
	return true;
}
ROW_KERNEL(string_compare, compare_strings)

ALWAYS_INLINE bool
collate(Operands in, Word *out)
{
	if (!strings_are_flat(in))
		return false;
	*out =
	    outcome_of_order(in.option, ordering_compare(*(const Ordering *) in.context, in.a, in.b));
	return true;
}
ROW_KERNEL(string_collate, collate)

ALWAYS_INLINE unsigned __int128
uuid_number(Word word)
{
	const uint8_t *bytes = (const uint8_t *) word;

	return (unsigned __int128) __builtin_bswap64(load_u64(bytes)) << 64 |
	       __builtin_bswap64(load_u64(bytes + 8));
}

ALWAYS_INLINE bool
compare_uuids(Operands in, Word *out)
{
	unsigned __int128 a = uuid_number(in.a), b = uuid_number(in.b);

	*out = outcome(in.option, (a < b), (a > b));
	return true;
}
ROW_KERNEL(uuid_compare, compare_uuids)

ALWAYS_INLINE bool
keep_short_word(Operands in, Word *out)
{
	uint64_t length = (uint64_t) in.a >> 56 & 7;

	*out = in.a;
	return string_is_inline(in.a) & ((((uint64_t) in.a << 8 >> 8 * length) & 0xFF) != ' ');
}

/* The length of a word's bytes without the blanks at their end. */
ALWAYS_INLINE size_t
unpadded(uint64_t bytes)
{
	return (size_t) (bit_width(bytes ^ EACH_BYTE(' ')) + 7) / 8;
}

/* For 8 to 16 bytes, without a branch: the values of a column differ in how many are blanks. */
ALWAYS_INLINE Word
trim_two_words(const uint8_t *data, size_t length, Arena *arena)
{
	uint64_t head = load_u64(data), tail = load_u64(data + length - 8);
	size_t kept =
	    GREATER(unpadded(head), (length - 8 + unpadded(tail)) & -(size_t) (tail != EACH_BYTE(' ')));
	uint64_t is_long = -(uint64_t) (kept > STRING_INLINE_MAX);
	uint8_t *copy = arena_alloc(arena, 1 + 16);

	copy[0] = (uint8_t) ((kept + 1) << 1 | 1);
	store_u64(copy + 1, head);
	store_u64(copy + 1 + length - 8, tail);
	return (Word) (((uintptr_t) copy & is_long) |
	               ((uint64_t) string_inline(head, kept & STRING_INLINE_MAX) & ~is_long));
}

ALWAYS_INLINE bool
trim_blanks(Operands in, Word *out)
{
	if (string_is_toasted(in.a))
		return false;
	if (string_is_inline(in.a))
	{
		uint64_t beyond = UINT64_MAX << 8 * (in.a >> 56 & 7);

		*out = string_inline((uint64_t) in.a,
		                     unpadded(((uint64_t) in.a & ~beyond) | (EACH_BYTE(' ') & beyond)));
		return true;
	}

	Bytes bytes = varlena_bytes((const uint8_t *) in.a);
	size_t length = bytes.length;

	while (length > 16 && load_u64(bytes.data + length - 8) == EACH_BYTE(' '))
		length -= 8;
	if (length <= 16)
	{
		*out = trim_two_words(bytes.data, length, in.arena);
		return true;
	}
	length += unpadded(load_u64(bytes.data + length - 8)) - 8;
	*out = length == bytes.length ? in.a : string_make((Bytes){bytes.data, length}, in.arena);
	return true;
}
VECTOR_LOOP(nothing_to_trim, keep_short_word)

/* The newer instruction sets count zeros and shift faster. */
VECTORIZED static void
trim_each(Call *call)
{
	call_each_row(call, trim_blanks);
}

void
string_trim_blanks(Call *call)
{
	if (!nothing_to_trim(call))
		trim_each(call);
}

ALWAYS_INLINE bool
from_name(Operands in, Word *out)
{
	*out = string_make((Bytes){(const uint8_t *) in.a, strlen((const char *) in.a)}, in.arena);
	return true;
}
ROW_KERNEL(string_from_name, from_name)

ALWAYS_INLINE bool
concatenate(Operands in, Word *out)
{
	if (!strings_are_flat(in))
		return false;

	Bytes a = string_bytes(&in.a), b = string_bytes(&in.b);
	size_t length = a.length + b.length;
	uint8_t *contents;

	/* This also spares a copy of the string beside a NULL. */
	if (!a.length || !b.length)
	{
		*out = a.length ? in.a : in.b;
		return true;
	}
	if (length > LONGEST_CONCATENATION)
		return false;
	if (length <= STRING_INLINE_MAX)
	{
		*out = string_inline((uint64_t) in.a | (uint64_t) in.b << 8 * a.length, length);
		return true;
	}
	*out = (Word) varlena_alloc(in.arena, length, &contents);
	memcpy(contents, a.data, a.length);
	memcpy(contents + a.length, b.data, b.length);
	return true;
}
ROW_KERNEL(string_concatenate, concatenate)

ALWAYS_INLINE bool
starts_with(Operands in, Word *out)
{
	if (!strings_are_flat(in))
		return false;

	Bytes text = string_bytes(&in.a), prefix = string_bytes(&in.b);

	*out = text.length >= prefix.length && same_bytes(text.data, prefix.data, prefix.length);
	return true;
}
ROW_KERNEL(string_starts_with, starts_with)
