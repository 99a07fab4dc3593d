/*
 * normal.c
 *	  The sorter's IN module: keys in the forms that it can pack into bits.
 */
#include "engine/sort/normal.h"

#include "engine/decimal.h"

static bool
is_collated(const SortKey *key)
{
	return key->ordering.kind == ORDER_STRING && key->ordering.detail->collated;
}

/* The form that a key must be brought to, or false if it has it.  "tie" asks for its bytes. */
static bool
derived_type(const SortKey *key, bool tie, ValueType *type)
{
	OrderingKind kind = key->ordering.kind;

	*type = kind <= ORDER_TIMETZ     ? WORD_TYPE(8)
	        : kind == ORDER_INTERVAL ? DECIMAL_TYPE
	                                 : STRING_TYPE;
	if (kind == ORDER_STRING)
		return key->ordering.detail->padded || (is_collated(key) && !tie);
	return kind != ORDER_SIGNED && kind != ORDER_DECIMAL && kind != ORDER_FIXED_BYTES;
}

NormalOrder
normal_order_create(const SortOrder *order, const Stream *input, Memory *memory)
{
	ValueType *types =
	    memory_alloc(memory, sizeof(ValueType) * (input->ncolumns + 2 * order->nkeys));
	int *columns = memory_alloc(memory, sizeof(int) * 2 * order->nkeys);
	NormalOrder normal = {order, NULL, input->ncolumns, 0,
	                      memory_alloc(memory, sizeof(NormalKey) * 2 * order->nkeys)};
	int ncolumns = input->ncolumns;

	memcpy(types, input->types, sizeof(ValueType) * ncolumns);
	for (const SortKey *key = order->keys; key < order->keys + order->nkeys; key++)
	{
		const Collation *collation = is_collated(key) ? &key->ordering.detail->collation : NULL;

		for (int tie = 0; tie <= (collation && collation->icu && collation->deterministic); tie++)
		{
			columns[normal.nkeys] =
			    derived_type(key, tie, &types[ncolumns]) ? ncolumns++ : key->column;
			normal.keys[normal.nkeys++] = (NormalKey){key, .is_hint = collation && collation->libc};
		}
		normal.has_hints |= collation && collation->libc;
	}
	normal.layout = row_layout_create(0, ncolumns, types, memory);
	for (int k = 0; k < normal.nkeys; k++)
	{
		normal.keys[k].column = &normal.layout->columns[columns[k]];
		normal.keys[k].source = &normal.layout->columns[normal.keys[k].key->column];
	}
	return normal;
}

typedef struct Expansion
{
	const SortOrder *order;
	Word *values;
	Batch *batch;
} Expansion;

static void
expand_on_host(void *arg)
{
	const Expansion *job = arg;

	for (int i = 0; i < job->batch->count; i++)
		if (string_is_toasted(job->values[i]))
			job->values[i] = job->order->detoast(job->values[i], &job->batch->arena);
}

Vector
normal_key_values(const SortOrder *order, const SortKey *key, Batch *batch)
{
	Vector vector = batch_column(batch, key->column);
	bool toasted = false;

	for (int i = 0; key->ordering.kind == ORDER_STRING && i < batch->count; i++)
		toasted |= string_is_toasted(vector.values[i]);
	if (toasted)
	{
		vector.values = memcpy(ARENA_ARRAY(&batch->arena, Word, batch->count), vector.values,
		                       sizeof(Word) * batch->count);
		engine_call_host(expand_on_host, &(Expansion){order, vector.values, batch});
		batch_set_column(batch, key->column, vector);
	}
	return vector;
}

static Word
derive(const SortKey *key, bool tie, Word value, Arena *arena)
{
	if (key->ordering.kind <= ORDER_TIMETZ)
		return ordering_word(key->ordering, value);
	if (key->ordering.kind == ORDER_INTERVAL)
		return ordering_span(value, arena);

	Bytes bytes = ordering_bytes(key->ordering, &value);

	if (bytes.length > 16 * KILOBYTE)
		engine_poll();
	return is_collated(key) && !tie ? collation_key(&key->ordering.detail->collation, bytes, arena)
	                                : string_make(bytes, arena);
}

Vector *
normal_columns(const NormalOrder *normal, Batch *batch)
{
	Vector *columns = ARENA_ARRAY(&batch->arena, Vector, normal->layout->ncolumns);

	for (const NormalKey *key = normal->keys; key < normal->keys + normal->nkeys; key++)
	{
		Vector source = normal_key_values(normal->order, key->key, batch);
		bool tie = key > normal->keys && key[-1].key == key->key;

		if (key->column == key->source)
			continue;

		Word *values = ARENA_ARRAY(&batch->arena, Word, batch->count);

		for (int i = 0; i < batch->count; i++)
			values[i] = vector_is_null(source, i)
			                ? 0
			                : derive(key->key, tie, source.values[i], &batch->arena);
		columns[key->column - normal->layout->columns] = (Vector){values, source.nulls};
	}
	for (int c = 0; c < normal->ninputs; c++)
		columns[c] = batch_column(batch, c);
	return columns;
}

int
normal_compare_key(const NormalKey *key, const uint8_t *a, const uint8_t *b)
{
	const RowColumn *column = key->is_hint ? key->source : key->column;
	bool a_null = row_is_null(a, column), b_null = row_is_null(b, column);
	Word x = row_value(a, column), y = row_value(b, column);
	int order;

	if (a_null || b_null)
		return key->key->nulls_first ? b_null - a_null : a_null - b_null;
	if (x == y)
		return 0;
	if (key->is_hint)
		order = ordering_compare(key->key->ordering, x, y);
	else if (column->type.form == FORM_WORD)
		order = x < y ? -1 : 1;
	else if (column->type.form == FORM_DECIMAL)
		order = decimal_compare(x, y);
	else
		order = bytes_compare(normal_bytes(column->type, &x), normal_bytes(column->type, &y));
	return key->key->descending ? (order < 0) - (order > 0) : order;
}

int
normal_compare(const NormalOrder *normal, int first, const uint8_t *a, const uint8_t *b)
{
	int order = 0;

	for (int k = first; k < normal->nkeys && !order; k++)
		order = normal_compare_key(&normal->keys[k], a, b);
	return order;
}
