/*
 * cutoff.c
 *	  Comparing a batch with the cut-off row of a top-N sort.
 */
#include "engine/sort/cutoff.h"

#include "engine/types/decimal.h"

/* Do these values and the limit order as their words do? */
static bool
words_are_ordered(const SortKey *key, const Word *values, int count, Word limit)
{
	Word differences = 0;

	if (key->ordering.kind != ORDER_DECIMAL)
		return key->ordering.kind == ORDER_SIGNED;
	for (int i = 0; i < count; i++)
		differences |= values[i] ^ limit;
	return !decimal_scale(differences) && !decimal_is_big(limit);
}

/* Sets orders[i] below, at or above zero as value i sorts before, with or after the cut-off. */
static void
compare_vector(const SortKey *key, const RowColumn *column, Vector vector, int count,
               const uint8_t *cutoff, int *restrict orders)
{
	Word limit = row_value(cutoff, column);
	bool limit_is_null = row_is_null(cutoff, column);
	bool is_string = column->type.form == FORM_STRING;
	int sign = key->descending ? -1 : 1;

	if (!vector.nulls && !limit_is_null && words_are_ordered(key, vector.values, count, limit))
	{
		for (int i = 0; i < count; i++)
			orders[i] = sign * ((vector.values[i] > limit) - (vector.values[i] < limit));
		return;
	}
	for (int i = 0; i < count; i++)
		if (limit_is_null || vector_is_null(vector, i))
			orders[i] = key_compare_nulls(key, vector_is_null(vector, i), limit_is_null);
		else if (is_string && string_is_toasted(vector.values[i]))
			orders[i] = -1; /* it cannot be read yet, so it has to stay */
		else
			orders[i] = key_compare(key, vector.values[i], limit);
}

void
cutoff_filter(const NormalOrder *normal, const uint8_t *cutoff, Batch *batch)
{
	const SortOrder *order = normal->order;
	RowIndex listed[BATCH_ROWS];
	const RowIndex *tied = ALL_ROWS;
	bool keep[BATCH_ROWS] = {false};
	int orders[BATCH_ROWS];
	int ntied = batch->count, nkept = 0;

	for (const SortKey *key = order->keys; ntied && key < order->keys + order->nkeys; key++)
	{
		Vector vector = batch_gather(batch, key->column, tied, ntied, &batch->arena);
		int count = ntied;

		compare_vector(key, &normal->layout->columns[key->column], vector, count, cutoff, orders);
		ntied = 0;
		for (int i = 0; i < count; i++)
		{
			if (LIKELY(orders[i] > 0))
				continue;
			if (orders[i])
				nkept += keep[tied[i]] = true;
			else
				listed[ntied++] = tied[i];
		}
		tied = listed;
	}

	/* A row that ties on every key came later than the cut-off, so it goes too. */
	for (int i = 0, n = 0; n < nkept; i++)
	{
		listed[n] = (RowIndex) i;
		n += keep[i];
	}
	batch_keep(batch, listed, nkept);
}

Cutoff
cutoff_of(const NormalOrder *normal, const uint8_t *row)
{
	const SortKey *key = normal->order->keys;

	if (!normal->order->nkeys)
		return (Cutoff){0};

	Cutoff cutoff = {true, false, key->descending, key->nulls_first};

	if (!row || row_is_null(row, &normal->layout->columns[key->column]))
		return cutoff;
	cutoff.limit = row_value(row, &normal->layout->columns[key->column]);
	cutoff.is_known = words_are_ordered(key, &cutoff.limit, 1, cutoff.limit);
	return cutoff;
}
