/*
 * substring.c
 *	  Kernels that count characters: length, position, substring, left and right.
 */
#include "engine/functions/text.h"

/* How many of eight bytes of UTF-8 begin a character. */
ALWAYS_INLINE size_t
characters_in_word(uint64_t bytes)
{
	return (size_t) ((((~bytes >> 7 | bytes >> 6) & EACH_BYTE(1)) * EACH_BYTE(1)) >> 56);
}

/* Tells quickly of most strings of up to 64 bytes that they have one byte for each character. */
ALWAYS_INLINE bool
is_ascii(Bytes text)
{
	uint64_t any = 0;

	if (text.length - 8 > 56)
		return false;
	for (size_t i = 0; i < 64; i += 8)
		any |= load_u64(text.data + LESSER(i, text.length - 8));
	return !(any & EACH_BYTE(0x80));
}

ALWAYS_INLINE int64_t
count_characters(Bytes text, int option)
{
	size_t count = 0, i = 0;

	if (!(option & TEXT_IS_UTF8) || is_ascii(text))
		return (int64_t) text.length;

	/* At least eight bytes can be read.  The zeros that a shift brings in count as characters. */
	if (text.length < 8)
		return text.length
		           ? (int64_t) (characters_in_word(load_u64(text.data) << 8 * (8 - text.length)) +
		                        text.length - 8)
		           : 0;
	for (; i + 8 < text.length; i += 8)
		count += characters_in_word(load_u64(text.data + i));

	size_t counted = i + 8 - text.length; /* of the last eight bytes */

	return (int64_t) (count +
	                  characters_in_word(load_u64(text.data + text.length - 8) >> 8 * counted) -
	                  counted);
}

/* The bytes taken by the first "count" characters, or by as many as there are. */
ALWAYS_INLINE size_t
bytes_of_characters(Bytes text, int64_t count, int option)
{
	size_t wanted = (size_t) GREATER(count, 0), i = 0;

	if (!(option & TEXT_IS_UTF8) || wanted >= text.length)
		return LESSER(wanted, text.length);
	for (; wanted >= 8 && i + 8 <= text.length; i += 8)
		wanted -= characters_in_word(load_u64(text.data + i));
	if (i + 8 <= text.length && !(load_u64(text.data + i) & EACH_BYTE(0x80)))
		return i + wanted;
	for (; i < text.length; i++)
		if (!continues_character(text.data[i]) && !wanted--)
			break;
	return i;
}

/* The characters of the first operand from number "first" to before "end", counted from 0. */
ALWAYS_INLINE bool
cut(Operands in, int64_t first, int64_t end, Word *out)
{
	if (string_is_toasted(in.a))
		return false;

	Bytes text = string_bytes(&in.a);
	size_t skipped = bytes_of_characters(text, first, in.option);
	Bytes piece = {text.data + skipped, text.length - skipped};

	piece.length = bytes_of_characters(piece, end - GREATER(first, 0), in.option);
	*out = piece.length == text.length ? in.a : string_make(piece, in.arena);
	return true;
}

ALWAYS_INLINE bool
length(Operands in, Word *out)
{
	if (string_is_toasted(in.a))
	{
		*out = (Word) string_expanded_length(in.a);
		return !(in.option & TEXT_IS_UTF8);
	}
	*out = count_characters(string_bytes(&in.a), in.option);
	return true;
}
ROW_KERNEL(string_length, length)

ALWAYS_INLINE bool
position(Operands in, Word *out)
{
	if (!strings_are_flat(in))
		return false;

	Bytes text = string_bytes(&in.a), needle = string_bytes(&in.b);
	const uint8_t *place = needle.length ? bytes_find(text, needle) : text.data;

	*out = place ? count_characters((Bytes){text.data, (size_t) (place - text.data)}, in.option) + 1
	             : 0;
	return true;
}
ROW_KERNEL(string_position, position)

ALWAYS_INLINE bool
slice(Operands in, Word *out)
{
	return in.c >= 0 && cut(in, in.b - 1, in.b - 1 + in.c, out);
}
ROW_KERNEL(string_slice, slice)

ALWAYS_INLINE bool
slice_from(Operands in, Word *out)
{
	return cut(in, in.b - 1, INT64_MAX, out);
}
ROW_KERNEL(string_slice_from, slice_from)

/* A negative count is that of the characters to leave out. */
ALWAYS_INLINE bool
left(Operands in, Word *out)
{
	Word total = 0;

	return (in.b >= 0 || length(in, &total)) && cut(in, 0, total + in.b, out);
}
ROW_KERNEL(string_left, left)

ALWAYS_INLINE bool
right(Operands in, Word *out)
{
	Word total = 0;

	return in.b > INT32_MIN && (in.b < 0 || length(in, &total)) &&
	       cut(in, total - in.b, INT64_MAX, out);
}
ROW_KERNEL(string_right, right)
