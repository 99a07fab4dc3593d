/*
 * characters.c
 *	  The kernels for lpad(), rpad(), translate() and reverse().
 */
#include "engine/functions/characters.h"

#include "engine/functions/draft.h"

/* translate() searches its second argument for each character of the first. */
#define LONGEST_TRANSLATION_TABLE 256

/* Takes the first character off a string; it is empty if the string is. */
ALWAYS_INLINE Bytes
take_character(Bytes *rest, int option)
{
	Bytes first = {rest->data, rest->length ? after_character(*rest, 0, option & TEXT_IS_UTF8) : 0};

	*rest = (Bytes){rest->data + first.length, rest->length - first.length};
	return first;
}

/* Returns false if the string is one for the host. */
ALWAYS_INLINE bool
read_string(const Word *string, Bytes *text)
{
	if (string_is_toasted(*string))
		return false;
	*text = string_bytes(string);
	poll_if_long(*text);
	return text->length <= LONGEST_EDITED;
}

static bool
pad(Operands in, Word *out)
{
	Bytes text, filler;
	Word missing = in.b;
	Draft draft;

	if (!read_string(&in.a, &text) || !read_string(&in.c, &filler) || in.b > (Word) LONGEST_EDITED)
		return false;

	Bytes rest = text;

	for (; missing > 0 && rest.length; missing--)
		take_character(&rest, in.option);
	text.length -= rest.length;
	draft_begin(&draft);
	if (in.option & PAD_ON_RIGHT)
		draft_add(&draft, text);
	for (rest = filler; missing > 0 && filler.length; missing--)
	{
		draft_add(&draft, take_character(&rest, in.option));
		if (!rest.length)
			rest = filler;
	}
	if (!(in.option & PAD_ON_RIGHT))
		draft_add(&draft, text);
	poll_if_long((Bytes){draft.data, draft.length});
	return draft_finish(&draft, in.arena, out);
}
ROW_KERNEL(string_pad, pad)

/* What stands in "to" where the character first stands in "from". */
static Bytes
translation_of(Bytes character, Bytes from, Bytes to, int option)
{
	const uint8_t *place = bytes_find(from, character);

	if (!place)
		return character;
	while (from.data < place)
	{
		take_character(&from, option);
		take_character(&to, option);
	}
	return take_character(&to, option);
}

static bool
translate(Operands in, Word *out)
{
	Bytes rest, from, to;
	Draft draft;

	if (!read_string(&in.a, &rest) || !read_string(&in.b, &from) || !read_string(&in.c, &to) ||
	    from.length > LONGEST_TRANSLATION_TABLE)
		return false;
	draft_begin(&draft);
	for (int done = 1; rest.length; done++)
	{
		draft_add(&draft, translation_of(take_character(&rest, in.option), from, to, in.option));
		if (done % 64 == 0)
			engine_poll();
	}
	return draft_finish(&draft, in.arena, out);
}
ROW_KERNEL(string_translate, translate)

static bool
reverse(Operands in, Word *out)
{
	uint8_t reversed[LONGEST_EDITED];
	Bytes text;

	if (!read_string(&in.a, &text))
		return false;
	for (Bytes rest = text; rest.length;)
	{
		Bytes character = take_character(&rest, in.option);

		for (size_t i = 0; i < character.length; i++)
			reversed[rest.length + i] = character.data[i];
	}
	*out = string_make((Bytes){reversed, text.length}, in.arena);
	return true;
}
ROW_KERNEL(string_reverse, reverse)
