/*
 * keys.c
 *	  Hashing and matching the equality keys of joins, groups and set operations.
 */
#include "engine/rows/keys.h"

/* The contents that a key refers to; data is NULL if it is all in the word. */
ALWAYS_INLINE Bytes
key_contents(ValueType type, Word word)
{
	const uint8_t *reference = value_reference(type.form, word);

	if (!reference || type.form == FORM_FIXED)
		return (Bytes){reference, (size_t) type.length};
	return varlena_bytes(reference);
}

ALWAYS_INLINE void
hash_references(ValueType type, const Word *values, int count, uint64_t *hashes)
{
	for (int i = 0; i < count; i++)
	{
		Bytes bytes = key_contents(type, values[i]);

		hashes[i] =
		    hash_mix(hashes[i], bytes.data ? hash_bytes_to_word(bytes) : (uint64_t) values[i]);
	}
}

VECTORIZED void
keys_hash(const ValueType *types, int nkeys, const Vector *keys, int count, uint64_t *hashes)
{
	for (int i = 0; i < count; i++)
		hashes[i] = HASH_SEED;
	for (int k = 0; k < nkeys; k++)
	{
		const Word *values = keys[k].values;

		if (!values_have_references(types[k].form, values, count))
			for (int i = 0; i < count; i++)
				hashes[i] = hash_mix(hashes[i], (uint64_t) values[i]);
		else if (types[k].form == FORM_STRING)
			hash_references(STRING_TYPE, values, count, hashes);
		else if (types[k].form == FORM_FIXED && types[k].length == 16)
			hash_references((ValueType){FORM_FIXED, 16}, values, count, hashes);
		else
			hash_references(types[k], values, count, hashes);
	}
}

Vector *
keys_gather(const RowLayout *layout, int nkeys, const Row *rows, int count, Arena *arena)
{
	Vector *keys = ARENA_ARRAY(arena, Vector, nkeys);

	for (int k = 0; k < nkeys; k++)
		keys[k] = rows_gather(&layout->columns[k], rows, ALL_ROWS, count, arena);
	return keys;
}

VECTORIZED const uint8_t *
keys_nulls(int nkeys, const Vector *keys, int count, Arena *arena)
{
	const uint8_t *nulls = NULL;

	for (int k = 0; k < nkeys; k++)
	{
		const uint8_t *own = keys[k].nulls;
		uint8_t *restrict either = own && nulls ? ARENA_ARRAY(arena, uint8_t, count) : NULL;

		for (int i = 0; either && i < count; i++)
			either[i] = nulls[i] | own[i];
		nulls = either ? either : own ? own : nulls;
	}
	return nulls && memchr(nulls, 1, count) ? nulls : NULL;
}

ALWAYS_INLINE bool
values_differ(ValueType type, Word a, Word b)
{
	if (type.form == FORM_WORD || a == b)
		return a != b;

	Bytes x = key_contents(type, a), y = key_contents(type, b);

	if (!x.data || !y.data || x.length != y.length)
		return true;
	if (x.length >= 8 && x.length <= 16)
		return (load_u64(x.data) ^ load_u64(y.data)) |
		       (load_u64(x.data + x.length - 8) ^ load_u64(y.data + x.length - 8));
	return memcmp(x.data, y.data, x.length) != 0;
}

bool
key_equals(ValueType type, Word a, Word b)
{
	return !values_differ(type, a, b);
}

ALWAYS_INLINE void
compare_column(ValueType type, int offset, const Word *values, const RowIndex *picks,
               const Row *rows, int count, uint8_t *restrict differs)
{
	int width = type.form == FORM_WORD ? type.length : 8;

	for (int i = 0; type.form != FORM_WORD && i < count; i++)
		PREFETCH((const void *) load_u64(rows[i] + offset));

	for (int i = 0; i < count; i++)
		differs[i] |= values_differ(type, values[picks[i]], word_load(rows[i] + offset, width));
}

VECTORIZED bool
keys_differ(const RowLayout *layout, int nkeys, const Vector *keys, NullRule rule,
            const RowIndex *picks, const Row *rows, int count, uint8_t *differs)
{
	memset(differs, 0, count);
	for (int k = 0; k < nkeys; k++)
	{
		const RowColumn *column = &layout->columns[k];
		ValueType type = column->type;
		const Word *values = keys[k].values;

		if (keys[k].nulls || column->has_nulls)
			for (int i = 0; i < count; i++)
			{
				int nulls = vector_is_null(keys[k], picks[i]) + row_is_null(rows[i], column);

				differs[i] |=
				    nulls ? nulls == 1 && rule == NULL_MATCHES_NULL
				          : values_differ(type, values[picks[i]], row_value(rows[i], column));
			}
		else if (type.form != FORM_WORD && picks == ALL_ROWS &&
		         !values_have_references(type.form, values, count))
			compare_column(WORD_TYPE(8), column->offset, values, picks, rows, count, differs);
		else if (type.form == FORM_FIXED && type.length == 16)
			compare_column((ValueType){FORM_FIXED, 16}, column->offset, values, picks, rows, count,
			               differs);
		else if (type.form == FORM_STRING)
			compare_column(STRING_TYPE, column->offset, values, picks, rows, count, differs);
		else if (type.form == FORM_WORD && type.length == 8)
			compare_column(WORD_TYPE(8), column->offset, values, picks, rows, count, differs);
		else if (type.form == FORM_WORD && type.length == 4)
			compare_column(WORD_TYPE(4), column->offset, values, picks, rows, count, differs);
		else
			compare_column(type, column->offset, values, picks, rows, count, differs);
	}
	return memchr(differs, 1, count) != NULL;
}
