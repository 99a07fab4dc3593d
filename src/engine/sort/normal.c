/*
 * normal.c
 *	  Choosing the normal forms of keys, and comparing rows by them.
 */
#include "engine/sort/normal.h"

#define FORMS_PER_KEY 2
#define VARLENA_SIZE_MAX ((size_t) 0x3FFFFFFF)

/* Strings this long take a noticeable time to compare. */
#define POLLED_LENGTH (8 * KILOBYTE)

/* Does the key need a column of its own? */
static bool
is_derived(const SortKey *key)
{
	return key->ordering.kind == ORDER_INTERVAL ||
	       (key->ordering.kind == ORDER_STRING && key->ordering.detail->collated);
}

static void
add_form(NormalOrder *normal, const SortKey *key, NormalForm form)
{
	normal->keys[normal->nkeys++] =
	    (NormalKey){key, form, &normal->layout->columns[key->column], key->ordering};
}

static void
add_forms(NormalOrder *normal, const SortKey *key, const RowColumn *derived)
{
	static const OrderingDetail bytewise = {0};
	const OrderingDetail *detail = key->ordering.detail;
	OrderingKind kind = key->ordering.kind;

	if (kind <= ORDER_TIMETZ)
		add_form(normal, key, NORMAL_WORD);
	else if (kind == ORDER_INTERVAL)
		normal->keys[normal->nkeys++] =
		    (NormalKey){key, NORMAL_DECIMAL, derived, {ORDER_DECIMAL, NULL}};
	else if (kind == ORDER_DECIMAL)
		add_form(normal, key, NORMAL_DECIMAL);
	else if (detail->collated)
	{
		normal->keys[normal->nkeys++] =
		    (NormalKey){key, NORMAL_BYTES, derived, {ORDER_STRING, &bytewise}, .is_hint = true};
		normal->has_hints = true;
		add_form(normal, key, NORMAL_COLLATED);
	}
	else
	{
		add_form(normal, key, NORMAL_BYTES);
		if (detail->binary)
			add_form(normal, key, NORMAL_LENGTH);
	}
}

NormalOrder
normal_order_create(const SortOrder *order, const Stream *input, Memory *memory)
{
	const SortKey *end = order->keys + order->nkeys;
	ValueType *types = memory_alloc(memory, sizeof(ValueType) * (input->ncolumns + order->nkeys));
	int ncolumns = input->ncolumns;

	memcpy(types, input->types, sizeof(ValueType) * ncolumns);
	for (const SortKey *key = order->keys; key < end; key++)
		if (is_derived(key))
			types[ncolumns++] = key->ordering.kind == ORDER_STRING ? STRING_TYPE : DECIMAL_TYPE;

	NormalOrder normal = {
	    .order = order,
	    .layout = row_layout_create(0, ncolumns, types, memory),
	    .ninputs = input->ncolumns,
	    .keys = memory_alloc(memory, sizeof(NormalKey) * FORMS_PER_KEY * order->nkeys)};
	const RowColumn *derived = normal.layout->columns + normal.ninputs;

	for (const SortKey *key = order->keys; key < end; key++)
		add_forms(&normal, key, is_derived(key) ? derived++ : NULL);
	return normal;
}

Word
string_wrap(Word toasted, Bytes contents, Arena *arena)
{
	const uint8_t *original = value_reference(FORM_STRING, toasted);
	size_t start = WRAPPING_HEADER + ROUND_UP(varlena_size(original), 8);
	size_t expanded = sizeof(uint32_t) + contents.length;
	size_t size = start + expanded + sizeof(uint64_t); /* so that 8 bytes can always be read */

	if (size > VARLENA_SIZE_MAX)
		engine_fail(FAILURE_OUT_OF_MEMORY, (int64_t) size);

	uint8_t *wrapping = arena_alloc_zero(arena, size);

	store_u32(wrapping, (uint32_t) size << 2);
	memcpy(wrapping + WRAPPING_HEADER, original, varlena_size(original));
	store_u32(wrapping + start, (uint32_t) expanded << 2);
	memcpy(wrapping + start + sizeof(uint32_t), contents.data, contents.length);
	return (Word) wrapping | STRING_TOASTED;
}

ALWAYS_INLINE int
compare_values(Ordering ordering, bool descending, Word a, Word b)
{
	if (a == b)
		return 0;
	if (ordering.kind == ORDER_STRING)
	{
		a = string_contents(a);
		b = string_contents(b);
		if (UNLIKELY(string_bytes(&a).length + string_bytes(&b).length > POLLED_LENGTH))
			engine_poll();
	}

	int order = ordering_compare(ordering, a, b);

	return descending ? -order : order;
}

int
key_compare(const SortKey *key, Word a, Word b)
{
	return compare_values(key->ordering, key->descending, a, b);
}

int
normal_compare(const NormalOrder *normal, int first, const uint8_t *a, const uint8_t *b)
{
	for (const NormalKey *key = normal->keys + first; key < normal->keys + normal->nkeys; key++)
	{
		if (key->is_hint)
			continue;

		const RowColumn *column = key->column;
		bool a_is_null = row_is_null(a, column), b_is_null = row_is_null(b, column);
		int order = a_is_null || b_is_null
		                ? key_compare_nulls(key->key, a_is_null, b_is_null)
		                : compare_values(key->ordering, key->key->descending, row_value(a, column),
		                                 row_value(b, column));

		if (order)
			return order;
	}
	return 0;
}

void
normal_prefetch(const NormalOrder *normal, const Row *rows, int count)
{
	for (const NormalKey *key = normal->keys; key < normal->keys + normal->nkeys; key++)
		if (!key->is_hint && key->column->type.form == FORM_STRING)
			for (int i = 0; i < count; i++)
				prefetch_value(row_value(rows[i], key->column));
}
