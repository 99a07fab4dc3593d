/*
 * jsonb_functions.c
 *	  Kernels that take jsonb apart, test it and compare it.
 */
#include "engine/functions/documents.h"

#include <stdio.h>

#include "engine/types/decimal.h"
#include "engine/types/jsonb_reader.h"

#define TEXT_LAYOUT ((ElementLayout){STRING_TYPE, 4})

/* Documents up to this size get their keys made on the stack. */
#define SMALL_DOCUMENT 512

ALWAYS_INLINE Json
json_argument(const Call *call, int argument, int row)
{
	return json_root(varlena_bytes(varlena_argument(call, argument, row)));
}

typedef RowOutcome (*RootFunction)(Call *call, int row, Json root, const void *prepared);

/* call_each_document() for a function of the first argument and of something prepared. */
ALWAYS_INLINE void
call_each_root(Call *call, const void *prepared, RootFunction function)
{
	const Word *documents = call->args[0].values;
	const uint8_t *nulls = call->nulls;
	const int count = call->count;

	for (int i = 0; i < count; i++)
	{
		const uint8_t *varlena = (const uint8_t *) documents[i];

		prefetch_ahead(documents, i, count);
		if (nulls && nulls[i])
			call->out[i] = 0;
		else
			row_settle(call, i,
			           document_is_flat(varlena)
			               ? function(call, i, json_root(varlena_bytes(varlena)), prepared)
			               : ROW_DEFERRED);
	}
}

/* Computes a call whose second argument is a key, which is prepared once if it is constant. */
ALWAYS_INLINE void
call_with_key(Call *call, RootFunction if_constant, DocumentFunction otherwise)
{
	const Word *text = call->args[1].values;

	if (call->args[1].is_constant && !string_is_toasted(*text))
	{
		JsonKey key = json_key(string_bytes(text));

		call_each_root(call, &key, if_constant);
	}
	else
		call_each_document(call, FIRST_ARGUMENT, otherwise);
}

static RowOutcome
give_printed(Call *call, int row, Json value)
{
	uint8_t brief[64], *contents;

	size_t length = json_print(value, brief, sizeof(brief));

	if (length <= sizeof(brief))
		return row_gives(call, row, string_make((Bytes){brief, length}, call->arena));
	if (length > JSON_LONGEST_TEXT)
		return ROW_DEFERRED;
	call->out[row] = (Word) varlena_alloc(call->arena, length, &contents);
	json_print(value, contents, length);
	return ROW_DONE;
}

/* The number must have no more digits than an inline string has room for. */
ALWAYS_INLINE Word
integer_as_text(uint32_t number)
{
	uint64_t text = 0;
	size_t length = 0;

	do
		text = text << 8 | ('0' + number % 10);
	while (length++, number /= 10);
	return string_inline(text, length);
}

ALWAYS_INLINE RowOutcome
give_text(Call *call, int row, Json value)
{
	uint32_t integer;

	if (value.kind == JSON_STRING)
		return row_gives(call, row, json_to_string(value, call->arena));
	if (value.kind == JSON_NULL)
		return ROW_IS_NULL;
	if (json_small_integer(value, &integer) && integer < 10000000)
		return row_gives(call, row, integer_as_text(integer));
	return give_printed(call, row, value);
}

/* Makes a part of a document the row's result. */
ALWAYS_INLINE RowOutcome
give_part(Call *call, int row, Json value)
{
	if (value.kind == JSON_ABSENT)
		return ROW_IS_NULL;
	if (call->option & JSONB_AS_TEXT)
		return give_text(call, row, value);
	return row_gives(call, row, json_to_document(value, call->arena));
}

ALWAYS_INLINE RowOutcome
field_of(Call *call, int row)
{
	const Word *key = &call->args[1].values[row];

	if (string_is_toasted(*key))
		return ROW_DEFERRED;
	return give_part(call, row, json_field(json_argument(call, 0, row), string_bytes(key)));
}

ALWAYS_INLINE RowOutcome
constant_field_of(Call *call, int row, Json root, const void *key)
{
	return give_part(call, row, json_find(root, key));
}

void
jsonb_field_of(Call *call)
{
	call_with_key(call, constant_field_of, field_of);
}

/* Unlike a path, this operator takes a scalar for an array of one element. */
ALWAYS_INLINE RowOutcome
element_of(Call *call, int row)
{
	Json root = json_argument(call, 0, row);
	Word index = call->args[1].values[row];
	bool is_itself = !json_is_container(root) && (index == 0 || index == -1);

	return give_part(call, row, is_itself ? root : json_element(root, index));
}
DOCUMENT_KERNEL(jsonb_element_of, FIRST_ARGUMENT, element_of)

/* Takes one step of a path.  It declines an index that strtol() may or may not accept. */
static bool
descend(Json *value, Bytes step)
{
	if (value->kind != JSON_ARRAY)
	{
		*value = json_field(*value, step);
		return true;
	}

	bool negative = step.length > 0 && step.data[0] == '-';
	int64_t index = 0;
	size_t end = negative;

	for (; end < step.length && step.data[end] >= '0' && step.data[end] <= '9'; end++)
		index = LESSER(index * 10 + (step.data[end] - '0'), INT32_MAX);
	if (step.length > 0 && (step.data[0] <= ' ' || step.data[0] == '+' || step.data[0] >= 0x80))
		return false;
	*value = end == step.length && end > (size_t) negative
	             ? json_element(*value, negative ? -index : index)
	             : JSON_NOTHING;
	return true;
}

ALWAYS_INLINE RowOutcome
at_path(Call *call, int row)
{
	Json value = json_argument(call, 0, row);
	Array path = array_of(varlena_argument(call, 1, row));

	for (ArrayCursor steps = array_cursor(&path, TEXT_LAYOUT);
	     array_cursor_has_more(&steps) && value.kind != JSON_ABSENT;)
	{
		const uint8_t *step = array_cursor_next(&steps);

		if (!step)
			return ROW_IS_NULL;
		if (!descend(&value, varlena_bytes(step)))
			return ROW_DEFERRED;
	}
	return give_part(call, row, value);
}
DOCUMENT_KERNEL(jsonb_at_path, BOTH_ARGUMENTS, at_path)

/* An integer also finds the key that it prints as. */
static Json
at_integer(Json value, Word index)
{
	char key[16];

	if (value.kind != JSON_OBJECT)
		return json_element(value, index);

	size_t length = (size_t) snprintf(key, sizeof(key), "%d", (int) index);

	return json_field(value, (Bytes){(const uint8_t *) key, length});
}

ALWAYS_INLINE RowOutcome
at_subscripts(Call *call, int row)
{
	Json value = json_argument(call, 0, row);

	for (int a = 1; a < call->nargs; a++)
	{
		const Word *subscript = &call->args[a].values[row];

		if (call->option & JSONB_INTEGER_SUBSCRIPT(a))
			value = at_integer(value, *subscript);
		else if (string_is_toasted(*subscript) || !descend(&value, string_bytes(subscript)))
			return ROW_DEFERRED;
	}
	return give_part(call, row, value);
}
DOCUMENT_KERNEL(jsonb_subscripts, FIRST_ARGUMENT, at_subscripts)

ALWAYS_INLINE RowOutcome
kind_of(Call *call, int row)
{
	static const char names[][8] = {
	    [JSON_STRING] = "string", [JSON_NUMBER] = "number", [JSON_FALSE] = "boolean",
	    [JSON_TRUE] = "boolean",  [JSON_NULL] = "null",     [JSON_ARRAY] = "array",
	    [JSON_OBJECT] = "object"};
	JsonKind kind = json_argument(call, 0, row).kind;

	if (kind == JSON_ABSENT)
		return ROW_DEFERRED;
	return row_gives(call, row, string_inline(load_u64(names[kind]), strlen(names[kind])));
}
DOCUMENT_KERNEL(jsonb_kind, FIRST_ARGUMENT, kind_of)

ALWAYS_INLINE RowOutcome
length_of(Call *call, int row)
{
	Json root = json_argument(call, 0, row);

	return root.kind == JSON_ARRAY ? row_gives(call, row, json_count(root)) : ROW_DEFERRED;
}
DOCUMENT_KERNEL(jsonb_length, FIRST_ARGUMENT, length_of)

/* The copy is aligned, as the host needs it. */
ALWAYS_INLINE RowOutcome
to_numeric(Call *call, int row)
{
	Json root = json_argument(call, 0, row);

	if (root.kind != JSON_NUMBER)
		return ROW_DEFERRED;
	return row_gives(call, row,
	                 value_copy(DECIMAL_TYPE, decimal_from_numeric(root.data), call->arena));
}
DOCUMENT_KERNEL(jsonb_to_numeric, FIRST_ARGUMENT, to_numeric)

ALWAYS_INLINE RowOutcome
to_bool(Call *call, int row)
{
	JsonKind kind = json_argument(call, 0, row).kind;

	return kind == JSON_TRUE || kind == JSON_FALSE ? row_gives(call, row, kind == JSON_TRUE)
	                                               : ROW_DEFERRED;
}
DOCUMENT_KERNEL(jsonb_to_bool, FIRST_ARGUMENT, to_bool)

ALWAYS_INLINE RowOutcome
has_key(Call *call, int row)
{
	const Word *key = &call->args[1].values[row];

	if (string_is_toasted(*key))
		return ROW_DEFERRED;
	return row_gives(call, row, json_has_string(json_argument(call, 0, row), string_bytes(key)));
}

ALWAYS_INLINE RowOutcome
has_constant_key(Call *call, int row, Json root, const void *key)
{
	if (root.kind != JSON_OBJECT)
		return has_key(call, row);
	return row_gives(call, row, json_find(root, key).kind != JSON_ABSENT);
}

void
jsonb_has_key(Call *call)
{
	call_with_key(call, has_constant_key, has_key);
}

/* Is one of the listed keys there, or missing?  NULLs do not count. */
static bool
some_key_is(const Call *call, int row, bool there)
{
	Json root = json_argument(call, 0, row);
	Array list = array_of(varlena_argument(call, 1, row));

	for (ArrayCursor keys = array_cursor(&list, TEXT_LAYOUT); array_cursor_has_more(&keys);)
	{
		const uint8_t *key = array_cursor_next(&keys);

		if (key && json_has_string(root, varlena_bytes(key)) == there)
			return true;
		if (keys.index % 16 == 0)
			engine_poll();
	}
	return false;
}

ALWAYS_INLINE RowOutcome
has_any_key(Call *call, int row)
{
	return row_gives(call, row, some_key_is(call, row, true));
}
DOCUMENT_KERNEL(jsonb_has_any_key, BOTH_ARGUMENTS, has_any_key)

ALWAYS_INLINE RowOutcome
has_all_keys(Call *call, int row)
{
	return row_gives(call, row, !some_key_is(call, row, false));
}
DOCUMENT_KERNEL(jsonb_has_all_keys, BOTH_ARGUMENTS, has_all_keys)

/* The option is the number of the argument that is to contain the other. */
ALWAYS_INLINE RowOutcome
includes(Call *call, int row)
{
	bool result;

	if (!json_contains(json_argument(call, call->option, row),
	                   json_argument(call, !call->option, row), &result))
		return ROW_DEFERRED;
	return row_gives(call, row, result);
}

ALWAYS_INLINE RowOutcome
matches(Call *call, int row, Json root, const void *pattern)
{
	return row_gives(call, row, json_pattern_matches(pattern, root));
}

void
jsonb_includes(Call *call)
{
	JsonPattern pattern;

	if (call->option == 0 && call->args[1].is_constant &&
	    !varlena_is_toasted(varlena_argument(call, 1, 0)) &&
	    json_pattern_prepare(&pattern, json_argument(call, 1, 0)))
		call_each_root(call, &pattern, matches);
	else
		call_each_document(call, BOTH_ARGUMENTS, includes);
}

/* Room for the making of a key. */
typedef struct KeySpace
{
	uint8_t key[SMALL_DOCUMENT];
	uint32_t queue[SMALL_DOCUMENT / 4];
} KeySpace;

static Bytes
key_of(Bytes document, KeySpace *space, Arena *arena)
{
	bool is_small = document.length <= SMALL_DOCUMENT;
	uint32_t *queue = is_small ? space->queue : arena_alloc(arena, 2 * document.length);
	uint8_t *key = is_small ? space->key : (uint8_t *) queue + document.length;

	return (Bytes){key, json_write_key(document, key, queue)};
}

/* Equal documents differ in their bytes if a number has more places in one. */
ALWAYS_INLINE RowOutcome
equality(Call *call, int row)
{
	Bytes a = varlena_bytes(varlena_argument(call, 0, row));
	Bytes b = varlena_bytes(varlena_argument(call, 1, row));
	KeySpace spaces[2];
	bool differ = load_u32(a.data) != load_u32(b.data) ||
	              (bytes_compare(a, b) && bytes_compare(key_of(a, &spaces[0], call->arena),
	                                                    key_of(b, &spaces[1], call->arena)));

	return row_gives(call, row, outcome(call->option, differ, false));
}
DOCUMENT_KERNEL(jsonb_equality, BOTH_ARGUMENTS, equality)

ALWAYS_INLINE RowOutcome
canonical(Call *call, int row)
{
	KeySpace space;
	Bytes key = key_of(varlena_bytes(varlena_argument(call, 0, row)), &space, call->arena);

	return row_gives(call, row, string_make(key, call->arena));
}
DOCUMENT_KERNEL(jsonb_canonical, FIRST_ARGUMENT, canonical)
