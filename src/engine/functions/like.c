/*
 * like.c
 *	  The kernel for LIKE and NOT LIKE.
 *
 * A constant pattern with no "_" is cut at its "%" signs into literal pieces: a prefix, a suffix
 * and those to be searched for in between.  That is sound for UTF-8, in which one character's bytes
 * never occur inside another's.  Any other pattern is matched greedily, going back only to the last
 * "%", which takes at most the product of the two lengths.
 */
#include "engine/functions/text.h"

#define ESCAPE '\\'
#define STEPS_BETWEEN_POLLS 1000000

typedef struct Pieces
{
	Bytes *pieces; /* the first and the last may be empty */
	int count;
} Pieces;

bool
like_pattern_is_incomplete(Bytes pattern)
{
	size_t escapes = 0;

	while (escapes < pattern.length && pattern.data[pattern.length - 1 - escapes] == ESCAPE)
		escapes++;
	return escapes % 2;
}

/* Cuts a complete pattern into pieces, or returns false if it has a "_". */
static bool
cut_pattern(Bytes pattern, Pieces *result, Arena *arena)
{
	uint8_t *next = arena_alloc(arena, pattern.length);
	Bytes *piece = result->pieces = ARENA_ARRAY(arena, Bytes, pattern.length / 2 + 2);

	*piece = (Bytes){next, 0};
	for (size_t i = 0; i < pattern.length; i++)
	{
		if (pattern.data[i] == '_')
			return false;
		if (pattern.data[i] != '%')
		{
			i += pattern.data[i] == ESCAPE;
			*next++ = pattern.data[i];
			piece->length++;
		}
		else if (piece->length || piece == result->pieces)
			*++piece = (Bytes){next, 0};
	}
	result->count = (int) (piece - result->pieces) + 1;
	return true;
}

ALWAYS_INLINE bool
matches_pieces(Bytes text, const Pieces *pattern)
{
	Bytes prefix = pattern->pieces[0], suffix = pattern->pieces[pattern->count - 1];

	if (pattern->count == 1)
		return text.length == prefix.length && same_bytes(text.data, prefix.data, prefix.length);
	if (text.length < prefix.length + suffix.length)
		return false;

	const uint8_t *next = text.data + prefix.length, *end = text.data + text.length - suffix.length;

	if (!same_bytes(text.data, prefix.data, prefix.length) ||
	    !same_bytes(end, suffix.data, suffix.length))
		return false;
	for (int p = 1; p < pattern->count - 1; p++)
	{
		if (!(next = bytes_find((Bytes){next, (size_t) (end - next)}, pattern->pieces[p])))
			return false;
		next += pattern->pieces[p].length;
	}
	return true;
}

ALWAYS_INLINE size_t
after_character(Bytes text, size_t position, bool utf8)
{
	for (position++; utf8 && position < text.length && continues_character(text.data[position]);)
		position++;
	return position;
}

static bool
matches(Bytes text, Bytes pattern, bool utf8)
{
	size_t t = 0, p = 0, steps = 0;
	size_t resume_t = 0, resume_p = 0; /* just after the last "%"; resume_p is 0 before the first */

	while (t < text.length)
	{
		int symbol = p < pattern.length ? pattern.data[p] : -1;
		size_t escaped = symbol == ESCAPE;

		if (symbol == '%')
		{
			resume_t = t;
			resume_p = ++p;
			if (p == pattern.length)
				return true;
		}
		else if (symbol == '_')
		{
			t = after_character(text, t, utf8);
			p++;
		}
		else if (symbol >= 0 && pattern.data[p + escaped] == text.data[t])
		{
			t++;
			p += 1 + escaped;
		}
		else if (resume_p)
		{
			t = resume_t = after_character(text, resume_t, utf8);
			p = resume_p;
		}
		else
			return false;
		if (UNLIKELY(++steps % STEPS_BETWEEN_POLLS == 0))
			engine_poll();
	}
	while (p < pattern.length && pattern.data[p] == '%')
		p++;
	return p == pattern.length;
}

ALWAYS_INLINE bool
like_pieces(Operands in, Word *out)
{
	if (string_is_toasted(in.a))
		return false;
	*out = matches_pieces(string_bytes(&in.a), in.context) != !!(in.option & LIKE_NEGATED);
	return true;
}

ALWAYS_INLINE bool
like(Operands in, Word *out)
{
	if (!strings_are_flat(in) || like_pattern_is_incomplete(string_bytes(&in.b)))
		return false;
	*out = matches(string_bytes(&in.a), string_bytes(&in.b), in.option & TEXT_IS_UTF8) !=
	       !!(in.option & LIKE_NEGATED);
	return true;
}

void
string_like(Call *call)
{
	const Word *pattern = call->args[1];
	Pieces pieces;

	if (call->constant[1] && !like_pattern_is_incomplete(string_bytes(pattern)) &&
	    cut_pattern(string_bytes(pattern), &pieces, call->arena))
	{
		call->context = &pieces;
		call_each_row(call, like_pieces);
		call->context = NULL;
	}
	else
		call_each_row(call, like);
}
