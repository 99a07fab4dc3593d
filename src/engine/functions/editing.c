/*
 * editing.c
 *	  Kernels that make one string from another: trimming, splitting and replacing.
 */
#include "engine/functions/text.h"

bool
bytes_are_ascii(Bytes text)
{
	uint64_t all = 0;

	if (text.length < 8)
		for (size_t i = 0; i < text.length; i++)
			all |= text.data[i];
	else
		for (size_t i = 0; i < text.length; i += 8)
			all |= load_u64(text.data + LESSER(i, text.length - 8));
	return !(all & EACH_BYTE(0x80));
}

ALWAYS_INLINE bool
trim(Operands in, Word *out)
{
	if (string_is_toasted(in.a))
		return false;

	Bytes text = string_bytes(&in.a), rest = text;

	while (rest.length && rest.data[0] == ' ')
		rest = (Bytes){rest.data + 1, rest.length - 1};
	while ((in.option & TRIM_BOTH) && rest.length && rest.data[rest.length - 1] == ' ')
		rest.length--;
	*out = rest.length == text.length ? in.a : string_make(rest, in.arena);
	return true;
}
ROW_KERNEL(string_trim, trim)

/* Takes what precedes the first separator off a string; or takes all of it, and returns false. */
ALWAYS_INLINE bool
take_field(Bytes *rest, Bytes separator, Bytes *field)
{
	const uint8_t *end = rest->data + rest->length;
	const uint8_t *place = separator.length ? bytes_find(*rest, separator) : NULL;
	const uint8_t *next = place ? place + separator.length : end;

	*field = (Bytes){rest->data, (size_t) ((place ? place : end) - rest->data)};
	*rest = (Bytes){next, (size_t) (end - next)};
	return place != NULL;
}

ALWAYS_INLINE int64_t
count_fields(Bytes text, Bytes separator)
{
	int64_t count = 1;

	for (Bytes field; take_field(&text, separator, &field);)
		count++;
	return count;
}

/* A negative number counts from the end. */
ALWAYS_INLINE bool
split(Operands in, Word *out)
{
	if (!in.c || !strings_are_flat(in) || string_bytes(&in.a).length > LONGEST_EDITED)
		return false;

	Bytes rest = string_bytes(&in.a), separator = string_bytes(&in.b), field = {rest.data, 0};
	int64_t number = in.c > 0 ? in.c : in.c + 1 + count_fields(rest, separator);

	for (bool more = true; more && number > 0; number--)
		more = take_field(&rest, separator, &field);
	*out = number ? string_inline(0, 0) : string_make(field, in.arena);
	return true;
}
ROW_KERNEL(string_split, split)

ALWAYS_INLINE bool
replace(Operands in, Word *out)
{
	if (!strings_are_flat(in) || string_is_toasted(in.c) ||
	    string_bytes(&in.a).length > LONGEST_EDITED)
		return false;

	Bytes rest = string_bytes(&in.a), old = string_bytes(&in.b), new = string_bytes(&in.c), field;
	size_t matches = (size_t) count_fields(rest, old) - 1;
	size_t length = rest.length - matches * old.length + matches * new.length;
	uint8_t few[8] = {0}, *next = few;

	*out = in.a;
	if (!matches || length > LONGEST_EDITED)
		return !matches;
	if (length > STRING_INLINE_MAX)
		*out = (Word) varlena_alloc(in.arena, length, &next);
	while (take_field(&rest, old, &field))
	{
		memcpy(next, field.data, field.length);
		memcpy(next + field.length, new.data, new.length);
		next += field.length + new.length;
	}
	memcpy(next, field.data, field.length);
	if (length <= STRING_INLINE_MAX)
		*out = string_inline(load_u64(few), length);
	return true;
}
ROW_KERNEL(string_replace, replace)
