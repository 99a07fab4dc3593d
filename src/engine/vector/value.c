/*
 * value.c
 *	  Making and copying values, and converting between words and Datums.
 */
#include "engine/vector/value.h"

#include "engine/types/decimal.h"

uint8_t *
varlena_alloc(Arena *arena, size_t length, uint8_t **contents)
{
	size_t header = length < VARLENA_SHORT_MAX ? 1 : 4;
	uint8_t *varlena = arena_alloc(arena, header + length);

	if (header == 1)
		varlena[0] = (uint8_t) ((length + 1) << 1 | 1);
	else
		store_u32(varlena, (uint32_t) (length + 4) << 2);
	*contents = varlena + header;
	return varlena;
}

static Word
short_string(Bytes bytes)
{
	uint64_t packed = 0;

	if (bytes.length >= 4)
		packed = load_u32(bytes.data) | (uint64_t) load_u32(bytes.data + bytes.length - 4)
		                                    << 8 * (bytes.length - 4);
	else
		for (size_t i = 0; i < bytes.length; i++)
			packed |= (uint64_t) bytes.data[i] << 8 * i;
	return string_inline(packed, bytes.length);
}

Word
string_make(Bytes bytes, Arena *arena)
{
	if (bytes.length <= STRING_INLINE_MAX)
		return short_string(bytes);

	uint8_t *contents;
	const uint8_t *varlena = varlena_alloc(arena, bytes.length, &contents);

	memcpy(contents, bytes.data, bytes.length);
	return (Word) varlena;
}

VECTORIZED bool
values_have_references(Form form, const Word *values, int count)
{
	int any = 0;

	if (form == FORM_WORD)
		return false;
	if (form == FORM_DECIMAL)
		for (int i = 0; i < count; i++)
			any |= ((int) values[i] & DECIMAL_BIG) + 1;
	else
		for (int i = 0; i < count; i++)
			any |= values[i] > 0;
	return form == FORM_DECIMAL ? any > DECIMAL_BIG : any;
}

Word
value_copy(ValueType type, Word word, Arena *arena)
{
	const uint8_t *reference = value_reference(type.form, word);

	if (!reference)
		return word;

	size_t size = value_reference_size(type, reference);

	return value_moved(type.form, word, memcpy(arena_alloc(arena, size), reference, size));
}

Word
value_from_datum(ValueType type, uintptr_t datum)
{
	const uint8_t *address = (const uint8_t *) datum;

	switch (type.form)
	{
		case FORM_WORD:
			return word_load(&datum, type.length);
		case FORM_DECIMAL:
			return decimal_from_numeric(address);
		case FORM_STRING:
			if (varlena_is_toasted(address))
				return (Word) datum | STRING_TOASTED;
			if (varlena_bytes(address).length <= STRING_INLINE_MAX)
				return short_string(varlena_bytes(address));
			return (Word) datum;
		default:
			return (Word) datum;
	}
}

uintptr_t
value_to_datum(ValueType type, Word word, Arena *arena)
{
	if (type.form == FORM_DECIMAL)
		return (uintptr_t) decimal_to_numeric(word, arena);
	if (type.form != FORM_STRING)
		return (uintptr_t) word;
	if (!string_is_inline(word))
		return (uintptr_t) (word & ~STRING_TOASTED);

	uint8_t *varlena = arena_alloc(arena, sizeof(Word));

	store_u64(varlena, (uint64_t) word << 8 | (string_bytes(&word).length + 1) << 1 | 1);
	return (uintptr_t) varlena;
}
