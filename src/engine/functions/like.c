/*
 * like.c
 *	  The kernel for LIKE and NOT LIKE.
 *
 * A constant pattern with no "_" is cut at its "%" signs into literal pieces: a prefix, a suffix
 * and those to be searched for in between.  That is sound for UTF-8, in which one character's bytes
 * never occur inside another's.  Any other pattern is matched greedily, going back only to the last
 * "%", which takes at most the product of the two lengths.
 *
 * A pattern that is not constant often repeats, as after a join.  It is cut once it has come twice
 * in succession, and the lane keeps the pieces until another pattern does.
 */
#include "engine/functions/text.h"

#define ESCAPE '\\'
#define STEPS_BETWEEN_POLLS 1000000
#define LONGEST_KEPT_PATTERN KILOBYTE

typedef struct Pieces
{
	Bytes *pieces; /* the first and the last may be empty */
	int count;
} Pieces;

/* A lane's state. */
typedef struct KeptPattern
{
	Word text;
	bool is_cut; /* or else it has a "_" */
	Pieces pieces;
} KeptPattern;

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

/* Are these the same string, and not a TOASTed one? */
ALWAYS_INLINE bool
same_pattern(Word a, Word b)
{
	if (string_is_toasted(a) || string_is_toasted(b))
		return false;
	if (a == b || string_is_inline(a) || string_is_inline(b))
		return a == b;

	Bytes x = string_bytes(&a), y = string_bytes(&b);

	return x.length == y.length && same_bytes(x.data, y.data, x.length);
}

/* Makes a pattern the one that the lane keeps, if it is fit for that. */
static void
keep_pattern(KernelState *state, Word text)
{
	Bytes pattern = string_bytes(&text);

	if (pattern.length > LONGEST_KEPT_PATTERN || like_pattern_is_incomplete(pattern))
		return;
	state->data = NULL;
	arena_reset(&state->arena);

	KeptPattern *kept = arena_alloc(&state->arena, sizeof(KeptPattern));

	kept->text = string_make(pattern, &state->arena);
	kept->is_cut = cut_pattern(pattern, &kept->pieces, &state->arena);
	state->data = kept;
}

/* The pieces of a row's pattern, or NULL if it has none or is not worth cutting. */
ALWAYS_INLINE const Pieces *
pieces_of_row(KernelState *state, const Word *patterns, int row)
{
	const KeptPattern *kept = state->data;

	if (!kept || !same_pattern(kept->text, patterns[row]))
	{
		if (!row || !same_pattern(patterns[row - 1], patterns[row]))
			return NULL;
		keep_pattern(state, patterns[row]);
		kept = state->data;
		if (!kept || !same_pattern(kept->text, patterns[row]))
			return NULL;
	}
	return kept->is_cut ? &kept->pieces : NULL;
}

static void
like_varying(Call *call)
{
	const OperandColumns columns = operand_columns(call);

	for (int i = 0; i < call->count; i++)
	{
		Operands in = operands_at(&columns, i);

		in.context = pieces_of_row(call->state, columns.b, i);
		if (!(in.context ? like_pieces(in, &call->out[i]) : like(in, &call->out[i])))
			call_defer(call, i);
	}
}

void
string_like(Call *call)
{
	const Word *pattern = call->args[1].values;
	Pieces pieces;

	if (call->args[1].is_constant && !like_pattern_is_incomplete(string_bytes(pattern)) &&
	    cut_pattern(string_bytes(pattern), &pieces, call->arena))
	{
		call->context = &pieces;
		call_each_string(call, like_pieces);
		call->context = NULL;
	}
	else if (call->args[1].is_constant)
		call_each_row(call, like);
	else
		like_varying(call);
}
