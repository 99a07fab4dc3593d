/*
 * array_functions.c
 *	  Kernels that measure arrays, subscript them and search them.
 *
 * The searches are for types whose values are equal just if their bytes are, and for numeric.
 */
#include "engine/functions/documents.h"

#include "engine/functions/text.h"
#include "engine/types/decimal.h"

#define ELEMENTS_PER_POLL 1024

ALWAYS_INLINE Array
array_argument(const Call *call, int argument, int row)
{
	return array_of(varlena_argument(call, argument, row));
}

ALWAYS_INLINE RowOutcome
count_of(Call *call, int row)
{
	return row_gives(call, row, array_argument(call, 0, row).count);
}
DOCUMENT_KERNEL(array_count, FIRST_ARGUMENT, count_of)

ALWAYS_INLINE RowOutcome
rank_of(Call *call, int row)
{
	int ndims = array_argument(call, 0, row).ndims;

	return ndims > 0 ? row_gives(call, row, ndims) : ROW_IS_NULL;
}
DOCUMENT_KERNEL(array_rank, FIRST_ARGUMENT, rank_of)

ALWAYS_INLINE RowOutcome
bound_of(Call *call, int row)
{
	Array array = array_argument(call, 0, row);
	Word dimension = call->args[1].values[row] - 1;

	if (dimension < 0 || dimension >= array.ndims)
		return ROW_IS_NULL;

	Word lower = array_lower_bound(&array, (int) dimension);
	Word length = array_dimension(&array, (int) dimension);

	return row_gives(call, row,
	                 call->option == BOUND_LOWER   ? lower
	                 : call->option == BOUND_UPPER ? lower + length - 1
	                                               : length);
}
DOCUMENT_KERNEL(array_bound, FIRST_ARGUMENT, bound_of)

ALWAYS_INLINE RowOutcome
relabel(Call *call, int row)
{
	Word copy = value_copy((ValueType){FORM_VARLENA, 8}, call->args[0].values[row], call->arena);

	array_set_element_type((uint8_t *) copy, (uint32_t) call->option);
	return row_gives(call, row, copy);
}
DOCUMENT_KERNEL(array_relabel, FIRST_ARGUMENT, relabel)

ALWAYS_INLINE const uint8_t *
next_element(ArrayCursor *cursor)
{
	if (UNLIKELY(cursor->index % ELEMENTS_PER_POLL == ELEMENTS_PER_POLL - 1))
		engine_poll();
	return array_cursor_next(cursor);
}

static const uint8_t *
element_at(const Array *array, ElementLayout layout, int64_t position)
{
	ArrayCursor cursor = array_cursor(array, layout);

	if (!array->present && layout.type.form == FORM_WORD && layout.alignment <= layout.type.length)
		return array->elements + position * layout.type.length;
	while (cursor.index < position)
		next_element(&cursor);
	return array_cursor_next(&cursor);
}

ALWAYS_INLINE RowOutcome
at_subscripts(Call *call, int row)
{
	ElementLayout layout = layout_from_option(call->option);
	Array array = array_argument(call, 0, row);
	int64_t position = 0;

	if (array.ndims != call->nargs - 1)
		return ROW_IS_NULL;
	for (int d = 0; d < array.ndims; d++)
	{
		Word index = call->args[d + 1].values[row] - array_lower_bound(&array, d);

		if (index < 0 || index >= array_dimension(&array, d))
			return ROW_IS_NULL;
		position = position * array_dimension(&array, d) + index;
	}

	const uint8_t *element = element_at(&array, layout, position);

	if (!element)
		return ROW_IS_NULL;
	return row_gives(call, row, element_copy(layout.type, element, call->arena));
}
DOCUMENT_KERNEL(array_subscripts, FIRST_ARGUMENT, at_subscripts)

ALWAYS_INLINE bool
element_equals(ValueType type, const uint8_t *element, Word value)
{
	if (type.form == FORM_STRING)
	{
		Bytes stored = varlena_bytes(element), sought = string_bytes(&value);

		return stored.length == sought.length && needle_is_at(stored.data, sought);
	}
	if (type.form == FORM_FIXED)
		return same_bytes(element, (const uint8_t *) value, (size_t) type.length);
	if (type.form == FORM_DECIMAL)
		return decimal_compare(decimal_from_numeric(element), value) == 0;
	return word_load(element, type.length) == value;
}

/* If the value is not found, *has_null says whether there was a NULL. */
static bool
array_has(const Array *array, ElementLayout layout, Word value, bool *has_null)
{
	*has_null = false;
	for (ArrayCursor cursor = array_cursor(array, layout); array_cursor_has_more(&cursor);)
	{
		const uint8_t *element = next_element(&cursor);

		if (!element)
			*has_null = true;
		else if (element_equals(layout.type, element, value))
			return true;
	}
	return false;
}

/* "value = ANY (array)" if "wanted" is true, or else its negation. */
ALWAYS_INLINE RowOutcome
test_membership(Call *call, int row, bool wanted)
{
	ElementLayout layout = layout_from_option(call->option);
	Word value = call->args[0].values[row];
	bool has_null;

	if (argument_is_null(&call->args[1], row))
		return ROW_IS_NULL;

	Array array = array_argument(call, 1, row);

	if (array.count == 0)
		return row_gives(call, row, !wanted);
	if (argument_is_null(&call->args[0], row))
		return ROW_IS_NULL;
	if (layout.type.form == FORM_STRING && string_is_toasted(value))
		return ROW_DEFERRED;
	if (array_has(&array, layout, value, &has_null))
		return row_gives(call, row, wanted);
	return has_null ? ROW_IS_NULL : row_gives(call, row, !wanted);
}

ALWAYS_INLINE RowOutcome
has_value(Call *call, int row)
{
	return test_membership(call, row, true);
}
DOCUMENT_KERNEL(array_has_value, SECOND_ARGUMENT, has_value)

ALWAYS_INLINE RowOutcome
lacks_value(Call *call, int row)
{
	return test_membership(call, row, false);
}
DOCUMENT_KERNEL(array_lacks_value, SECOND_ARGUMENT, lacks_value)

/* Are all elements of one argument, or is any, in the other?  A NULL is in no array. */
static RowOutcome
find_elements(Call *call, int row, int argument, bool all)
{
	ElementLayout layout = layout_from_option(call->option);
	Array sought = array_argument(call, argument, row);
	Array searched = array_argument(call, !argument, row);
	bool has_null;

	if (sought.element_type != searched.element_type)
		return ROW_DEFERRED;
	for (ArrayCursor cursor = array_cursor(&sought, layout); array_cursor_has_more(&cursor);)
	{
		const uint8_t *element = array_cursor_next(&cursor);

		if (all != (element &&
		            array_has(&searched, layout, element_word(layout.type, element), &has_null)))
			return row_gives(call, row, !all);
		if (cursor.index % 16 == 0)
			engine_poll();
	}
	return row_gives(call, row, all);
}

ALWAYS_INLINE RowOutcome
includes(Call *call, int row)
{
	return find_elements(call, row, 1, true);
}
DOCUMENT_KERNEL(array_includes, BOTH_ARGUMENTS, includes)

ALWAYS_INLINE RowOutcome
is_included(Call *call, int row)
{
	return find_elements(call, row, 0, true);
}
DOCUMENT_KERNEL(array_is_included, BOTH_ARGUMENTS, is_included)

ALWAYS_INLINE RowOutcome
overlaps(Call *call, int row)
{
	return find_elements(call, row, 0, false);
}
DOCUMENT_KERNEL(array_overlaps, BOTH_ARGUMENTS, overlaps)
