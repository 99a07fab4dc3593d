/*
 * jsonb_reader.h
 *	  The steps through stored jsonb that the kernels' loops inline.  jsonb.h has the format.
 */
#ifndef RDBE_ENGINE_TYPES_JSONB_READER_H
#define RDBE_ENGINE_TYPES_JSONB_READER_H

#include "engine/types/jsonb.h"
#include "engine/types/numeric_format.h"

#define HEADER_SCALAR 0x10000000U
#define HEADER_OBJECT 0x20000000U
#define HEADER_ARRAY 0x40000000U

#define ENTRY_LENGTH 0x0FFFFFFFU
#define ENTRY_KIND_SHIFT 28
#define ENTRY_IS_END 0x80000000U

/* So many keys are quicker to walk than to bisect. */
#define FEW_KEYS 12

/* Walks over a container's children; those of an object are its keys and then its values. */
typedef struct Cursor
{
	const uint8_t *entry;
	const uint8_t *children;
	uint32_t offset;
	uint32_t size; /* of all children */
} Cursor;

ALWAYS_INLINE uint32_t
child_count(Json container)
{
	return json_count(container) << (container.kind == JSON_OBJECT);
}

ALWAYS_INLINE Json
container_at(const uint8_t *data, uint32_t length)
{
	if (length < 4)
		return JSON_NOTHING;

	Json container = {data, length, load_u32(data) & HEADER_OBJECT ? JSON_OBJECT : JSON_ARRAY};

	return child_count(container) < length / 4 ? container : JSON_NOTHING;
}

ALWAYS_INLINE Json
number_at(const uint8_t *data, uint32_t length)
{
	bool is_sound = length >= (length && (data[0] & 1) ? 3 : 6) && !varlena_is_toasted(data) &&
	                varlena_size(data) == length;

	return is_sound ? (Json){data, length, JSON_NUMBER} : JSON_NOTHING;
}

ALWAYS_INLINE Cursor
cursor_at(Json container, uint32_t child)
{
	const uint8_t *entries = container.data + 4;
	uint32_t entry_bytes = 4 * child_count(container), offset = 0;

	for (uint32_t before = child; before-- > 0;)
	{
		uint32_t entry = load_u32(entries + 4 * before);

		offset += entry & ENTRY_LENGTH;
		if (entry & ENTRY_IS_END)
			break;
	}
	return (Cursor){entries + 4 * child, entries + entry_bytes, offset,
	                container.length - 4 - entry_bytes};
}

/* The next child, which must exist, with any padding before it. */
ALWAYS_INLINE Json
cursor_next_bytes(Cursor *cursor)
{
	uint32_t entry = load_u32(cursor->entry), start = cursor->offset;
	uint32_t end = (entry & ENTRY_LENGTH) + (entry & ENTRY_IS_END ? 0 : start);
	JsonKind kind = entry >> ENTRY_KIND_SHIFT & 7;

	cursor->entry += 4;
	if (UNLIKELY(end < start || end > cursor->size || kind > JSON_ARRAY))
		return JSON_NOTHING;
	cursor->offset = end;
	return (Json){cursor->children + start, end - start, kind};
}

ALWAYS_INLINE Json
cursor_next(Cursor *cursor)
{
	uint32_t padding = -cursor->offset % 4;
	Json child = cursor_next_bytes(cursor);

	if (child.kind != JSON_NUMBER && child.kind != JSON_ARRAY)
		return child;
	if (UNLIKELY(child.length < padding))
		return JSON_NOTHING;
	return child.kind == JSON_NUMBER ? number_at(child.data + padding, child.length - padding)
	                                 : container_at(child.data + padding, child.length - padding);
}

ALWAYS_INLINE Json
child_at(Json container, uint32_t child)
{
	Cursor cursor = cursor_at(container, child);

	return cursor_next(&cursor);
}

/* The value of a document, given the contents of its varlena. */
ALWAYS_INLINE Json
json_root(Bytes document)
{
	Json root = container_at(document.data, (uint32_t) document.length);

	return root.kind == JSON_ARRAY && (load_u32(root.data) & HEADER_SCALAR) ? json_element(root, 0)
	                                                                        : root;
}

/* Steps over the next child without a check, so the offset may go astray. */
ALWAYS_INLINE void
cursor_skip(Cursor *cursor)
{
	uint32_t entry = load_u32(cursor->entry);

	cursor->offset = (entry & ENTRY_LENGTH) + (entry & ENTRY_IS_END ? 0 : cursor->offset);
	cursor->entry += 4;
}

/* Like json_field(), and quicker if the keys are few and short. */
ALWAYS_INLINE Json
json_find(Json object, const JsonKey *key)
{
	if (object.kind != JSON_OBJECT)
		return JSON_NOTHING;

	uint32_t count = json_count(object);
	size_t length = key->text.length;

	if (UNLIKELY(count > FEW_KEYS || length > 16))
		return json_field(object, key->text);

	Cursor cursor = cursor_at(object, 0);

	for (uint32_t left = count; left > 0; left--)
	{
		uint64_t start = cursor.offset;

		cursor_skip(&cursor);
		if (cursor.offset != start + length || cursor.offset > cursor.size ||
		    (load_u64(cursor.children + cursor.offset - 8) & key->mask) != key->tail ||
		    (length > 8 && load_u64(cursor.children + start) != key->head))
			continue;
		while (--count > 0)
			cursor_skip(&cursor);
		return cursor_next(&cursor);
	}
	return JSON_NOTHING;
}

/* Is the value a number of up to eight digits, without a sign or a point? */
ALWAYS_INLINE bool
json_small_integer(Json value, uint32_t *integer)
{
	if (value.kind != JSON_NUMBER)
		return false;

	Bytes stored = varlena_bytes(value.data);
	int weight = load_u16(stored.data) - STORED_SHORT;

	if (weight < 0 || weight > 1)
		return false;
	*integer = stored.length >= 4 ? load_u16(stored.data + 2) : 0;
	if (weight)
		*integer = *integer * DIGIT_BASE + (stored.length >= 6 ? load_u16(stored.data + 4) : 0);
	return true;
}

#endif
