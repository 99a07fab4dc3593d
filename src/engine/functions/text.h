/*
 * text.h
 *	  Searching in strings and stepping over their characters, for the string kernels.
 */
#ifndef RDBE_ENGINE_FUNCTIONS_TEXT_H
#define RDBE_ENGINE_FUNCTIONS_TEXT_H

#include "engine/functions/functions.h"
#include "engine/pool/command.h"

#define EACH_BYTE(byte) (UINT64_C(0x0101010101010101) * (byte))

/* Longer results are left to the host, which knows PostgreSQL's limit. */
#define LONGEST_CONCATENATION (64 * MEGABYTE)

/* Longer strings are left to the host, which can be interrupted and knows PostgreSQL's limit. */
#define LONGEST_EDITED (64 * KILOBYTE)

/* Can the engines read the first two operands, which are strings? */
ALWAYS_INLINE bool
strings_are_flat(Operands in)
{
	return !string_is_toasted(in.a) & !string_is_toasted(in.b);
}

/* Is this a byte of UTF-8 other than the first of its character? */
ALWAYS_INLINE bool
continues_character(uint8_t byte)
{
	return (byte & 0xC0) == 0x80;
}

ALWAYS_INLINE size_t
after_character(Bytes text, size_t position, bool utf8)
{
	for (position++; utf8 && position < text.length && continues_character(text.data[position]);)
		position++;
	return position;
}

/* Reads a character of UTF-8 that begins before the end, or returns -1 if it is malformed. */
ALWAYS_INLINE int
utf8_read(Bytes text, size_t *position)
{
	static const int least[] = {0, 0x80, 0x800, 0x10000};
	int lead = text.data[(*position)++];

	if (lead < 0x80)
		return lead;

	int more = 1 + (lead >= 0xE0) + (lead >= 0xF0), code = lead & 0x3F >> more;

	if (lead < 0xC0 || lead >= 0xF8)
		return -1;
	for (int i = 0; i < more; i++)
	{
		if (*position == text.length || !continues_character(text.data[*position]))
			return -1;
		code = code << 6 | (text.data[(*position)++] & 0x3F);
	}
	return code < least[more] || code > 0x10FFFF || (code >= 0xD800 && code <= 0xDFFF) ? -1 : code;
}

/* For a kernel that spends some nanoseconds on each byte. */
ALWAYS_INLINE void
poll_if_long(Bytes text)
{
	if (UNLIKELY(text.length > 256))
		engine_poll();
}

/* memcmp() for equality, without the call for up to 16 bytes. */
ALWAYS_INLINE bool
same_bytes(const uint8_t *a, const uint8_t *b, size_t length)
{
	if (length > 16)
		return memcmp(a, b, length) == 0;
	if (length >= 8)
		return !((load_u64(a) ^ load_u64(b)) |
		         (load_u64(a + length - 8) ^ load_u64(b + length - 8)));
	if (length >= 4)
		return !((load_u32(a) ^ load_u32(b)) |
		         (load_u32(a + length - 4) ^ load_u32(b + length - 4)));
	return !length ||
	       !((a[0] ^ b[0]) | (a[length / 2] ^ b[length / 2]) | (a[length - 1] ^ b[length - 1]));
}

/* Tests one place of a search.  With a long needle, many near misses could take long. */
ALWAYS_INLINE bool
needle_is_at(const uint8_t *place, Bytes needle)
{
	if (UNLIKELY(needle.length > 256))
		engine_poll();
	return same_bytes(place, needle.data, needle.length);
}

/*
 * The first place of a needle that is not empty, or NULL.  Eight places at a time are tested for
 * the needle's first and last byte, as in Muła, "SIMD-friendly algorithms for substring searching".
 */
ALWAYS_INLINE const uint8_t *
bytes_find(Bytes text, Bytes needle)
{
	if (text.length < needle.length)
		return NULL;

	size_t span = needle.length - 1, places = text.length - span;
	uint64_t first = EACH_BYTE(needle.data[0]), last = EACH_BYTE(needle.data[span]);

	if (places < 8)
	{
		for (size_t i = 0; i < places; i++)
			if (text.data[i] == needle.data[0] && needle_is_at(text.data + i, needle))
				return text.data + i;
		return NULL;
	}
	for (size_t i = 0; i < places; i += 8)
	{
		const uint8_t *group = text.data + LESSER(i, places - 8);
		uint64_t differ = (load_u64(group) ^ first) | (load_u64(group + span) ^ last);

		/* This marks every zero byte, and perhaps some after the first. */
		for (uint64_t marks = (differ - EACH_BYTE(1)) & ~differ & EACH_BYTE(0x80); marks;
		     marks &= marks - 1)
			if (needle_is_at(group + __builtin_ctzll(marks) / 8, needle))
				return group + __builtin_ctzll(marks) / 8;
	}
	return NULL;
}

#endif
