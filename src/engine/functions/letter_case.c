/*
 * letter_case.c
 *	  The kernels for lower() and upper(), which ILIKE also applies to both of its sides.
 *
 * A string that is all ASCII is changed eight bytes at a time.  Any other goes to the collation's
 * library, through the same functions that PostgreSQL calls.
 */
#include "engine/functions/letter_case.h"

#include <wctype.h>
#ifdef USE_ICU
#include <unicode/ustring.h>
#endif

#include "engine/functions/draft.h"

/* Flips the case of those of eight bytes that are among the 26 letters from "first". */
ALWAYS_INLINE uint64_t
flip_letters(uint64_t bytes, uint8_t first)
{
	uint64_t low = bytes & EACH_BYTE(0x7F), from_first = low + EACH_BYTE(0x80 - first),
	         past_last = low + EACH_BYTE(0x80 - 26 - first);

	return bytes ^ (from_first & ~past_last & ~bytes & EACH_BYTE(0x80)) >> 2;
}

/* Changes ASCII's letters, and tells whether the string has no other characters than ASCII. */
ALWAYS_INLINE bool
change_ascii(Bytes text, uint8_t first, Arena *arena, Word *out)
{
	uint64_t all = 0;
	uint8_t *contents;

	if (text.length <= STRING_INLINE_MAX)
	{
		all = load_u64(text.data) & ((UINT64_C(1) << 8 * text.length) - 1);
		*out = string_inline(flip_letters(all, first), text.length);
		return !(all & EACH_BYTE(0x80));
	}
	*out = (Word) varlena_alloc(arena, text.length, &contents);
	for (size_t i = 0; i < text.length; i += 8)
	{
		size_t place = LESSER(i, text.length - 8);
		uint64_t bytes = load_u64(text.data + place);

		all |= bytes;
		store_u64(contents + place, flip_letters(bytes, first));
	}
	return !(all & EACH_BYTE(0x80));
}

static bool
change_by_libc(Bytes text, bool to_upper, locale_t locale, Draft *draft)
{
	for (size_t i = 0; i < text.length;)
	{
		int code = utf8_read(text, &i);

		if (code < 0)
			return false;

		wint_t changed = (to_upper ? towupper_l : towlower_l)((wint_t) code, locale);
		int more = (changed >= 0x80) + (changed >= 0x800) + (changed >= 0x10000);
		uint8_t lead = (uint8_t) ((more ? 0xF80 >> more & 0xF0 : 0) | changed >> 6 * more);

		draft_add(draft, (Bytes){&lead, 1});
		while (more--)
			draft_add(draft, (Bytes){&(uint8_t){0x80 | (changed >> 6 * more & 0x3F)}, 1});
	}
	return true;
}

/* Each step fails if its result does not fit, and then the later ones do nothing. */
static bool
change_by_icu(Bytes text, bool to_upper, const char *locale, Draft *draft)
{
#ifdef USE_ICU
	enum
	{
		UNITS = 16 * KILOBYTE
	};
	UChar before[UNITS], after[UNITS];
	UErrorCode status = U_ZERO_ERROR;
	int32_t length = 0;

	u_strFromUTF8(before, UNITS, &length, (const char *) text.data, (int32_t) text.length, &status);
	length =
	    (to_upper ? u_strToUpper : u_strToLower)(after, UNITS, before, length, locale, &status);
	u_strToUTF8((char *) draft->data, sizeof(draft->data), &length, after, length, &status);
	draft->length = (size_t) length;
	return U_SUCCESS(status);
#else
	return false;
#endif
}

static bool
change_by_library(Bytes text, bool to_upper, const Alphabet *alphabet, Arena *arena, Word *out)
{
	Draft draft;

	if (text.length > LONGEST_EDITED || (!alphabet->icu && !alphabet->libc))
		return false;
	poll_if_long(text);
	draft_begin(&draft);
	return (alphabet->icu ? change_by_icu(text, to_upper, alphabet->icu, &draft)
	                      : change_by_libc(text, to_upper, alphabet->libc, &draft)) &&
	       draft_finish(&draft, arena, out);
}

ALWAYS_INLINE bool
change_case(Operands in, bool to_upper, Word *out)
{
	const Alphabet *alphabet = in.context;

	if (string_is_toasted(in.a))
		return false;

	Bytes text = string_bytes(&in.a);

	return change_ascii(text, to_upper ? 'a' : 'A', in.arena, out) || alphabet->is_ascii ||
	       change_by_library(text, to_upper, alphabet, in.arena, out);
}

ALWAYS_INLINE bool
lower(Operands in, Word *out)
{
	return change_case(in, false, out);
}

void
string_lower(Call *call)
{
	call_each_string(call, lower);
}

ALWAYS_INLINE bool
upper(Operands in, Word *out)
{
	return change_case(in, true, out);
}

void
string_upper(Call *call)
{
	call_each_string(call, upper);
}
