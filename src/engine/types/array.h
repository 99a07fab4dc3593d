/*
 * array.h
 *	  Reading PostgreSQL's arrays in place.
 *
 * After the varlena header come 32-bit words: the number of dimensions, the offset of the elements
 * if there is a bitmap of NULLs, the elements' type, each dimension's length, and each one's lower
 * bound.  Offsets and padding are reckoned as if the varlena header had four bytes.
 */
#ifndef RDBE_ENGINE_TYPES_ARRAY_H
#define RDBE_ENGINE_TYPES_ARRAY_H

#include "engine/vector/value.h"

typedef struct Array
{
	int ndims;
	int count;
	uint32_t element_type;
	const uint8_t *dimensions;
	const uint8_t *present; /* a bit for each element, or NULL if none is NULL */
	const uint8_t *elements;
} Array;

/* How the elements of some type are stored. */
typedef struct ElementLayout
{
	ValueType type;
	int alignment;
} ElementLayout;

typedef struct ArrayCursor
{
	const Array *array;
	ElementLayout layout;
	int index;
	const uint8_t *next;
} ArrayCursor;

ALWAYS_INLINE int
array_dimension(const Array *array, int dimension)
{
	return (int32_t) load_u32(array->dimensions + 4 * dimension);
}

ALWAYS_INLINE int
array_lower_bound(const Array *array, int dimension)
{
	return array_dimension(array, array->ndims + dimension);
}

/* The varlena must not be TOASTed. */
ALWAYS_INLINE Array
array_of(const uint8_t *varlena)
{
	const uint8_t *data = varlena_bytes(varlena).data;
	uint32_t offset = load_u32(data + 4);
	Array array = {(int) load_u32(data), 0, load_u32(data + 8), data + 12};
	const uint8_t *after_bounds = array.dimensions + 8 * array.ndims;

	array.present = offset ? after_bounds : NULL;
	array.elements = offset ? data + offset - 4 : after_bounds;
	array.count = array.ndims > 0;
	for (int d = 0; d < array.ndims; d++)
		array.count *= array_dimension(&array, d);
	return array;
}

ALWAYS_INLINE void
array_set_element_type(uint8_t *varlena, uint32_t type)
{
	store_u32(varlena + (varlena_bytes(varlena).data - varlena) + 8, type);
}

ALWAYS_INLINE ArrayCursor
array_cursor(const Array *array, ElementLayout layout)
{
	return (ArrayCursor){array, layout, 0, array->elements};
}

ALWAYS_INLINE bool
array_cursor_has_more(const ArrayCursor *cursor)
{
	return cursor->index < cursor->array->count;
}

/* The bytes of the next element, which need not be aligned; or NULL for a NULL. */
ALWAYS_INLINE const uint8_t *
array_cursor_next(ArrayCursor *cursor)
{
	const uint8_t *present = cursor->array->present, *element = cursor->next;
	ValueType type = cursor->layout.type;
	size_t padding = (size_t) cursor->layout.alignment - 1;
	int index = cursor->index++;

	if (present && !(present[index / 8] >> index % 8 & 1))
		return NULL;

	size_t size = type.form == FORM_WORD || type.form == FORM_FIXED ? (size_t) type.length
	                                                                : varlena_size(element);

	cursor->next += (size + padding) & ~padding;
	return element;
}

/* The word may refer to the element. */
ALWAYS_INLINE Word
element_word(ValueType type, const uint8_t *element)
{
	return type.form == FORM_WORD ? word_load(element, type.length)
	                              : value_from_datum(type, (uintptr_t) element);
}

/* A copy is aligned, as the host needs it. */
ALWAYS_INLINE Word
element_copy(ValueType type, const uint8_t *element, Arena *arena)
{
	return value_copy(type, element_word(type, element), arena);
}

#endif
