/*
 * jsonb.h
 *	  Reading PostgreSQL's jsonb in place, in the stored form that pg_upgrade keeps stable.
 *
 * An array or object is a 32-bit header, a 32-bit entry for each child, and the children's bytes.
 * An entry has the child's kind and either its length or, now and then, the offset of its end.  An
 * object has all its keys first, ordered by length and then by bytes, and then their values.  A
 * document that is a scalar is stored as a marked array of one element.
 *
 * Nothing here needs alignment, and nothing reads outside a document, even a damaged one.
 */
#ifndef RDBE_ENGINE_TYPES_JSONB_H
#define RDBE_ENGINE_TYPES_JSONB_H

#include "engine/vector/value.h"

/* Up to JSON_ARRAY these are the kinds of an entry, which does not tell arrays from objects. */
typedef enum JsonKind
{
	JSON_STRING,
	JSON_NUMBER,
	JSON_FALSE,
	JSON_TRUE,
	JSON_NULL,
	JSON_ARRAY,
	JSON_OBJECT,
	JSON_ABSENT
} JsonKind;

/* A value within a document.  The bytes of a number are a numeric, with its varlena header. */
typedef struct Json
{
	const uint8_t *data;
	uint32_t length;
	JsonKind kind;
} Json;

#define JSON_NOTHING ((Json){NULL, 0, JSON_ABSENT})

/* What would recurse deeper than this is declined, because the engines' stacks are small. */
#define JSON_MAX_DEPTH 32

ALWAYS_INLINE bool
json_is_container(Json value)
{
	return value.kind == JSON_ARRAY || value.kind == JSON_OBJECT;
}

/* The elements of an array, or the pairs of an object. */
ALWAYS_INLINE uint32_t
json_count(Json container)
{
	return load_u32(container.data) & 0x0FFFFFFF;
}

/* These give JSON_NOTHING for a value of another kind.  A negative index counts from the end. */
extern Json json_field(Json object, Bytes key);
extern Json json_element(Json array, int64_t index);

/* Is the string a key of the value, an element of it, or the value itself? */
extern bool json_has_string(Json value, Bytes string);

/* The operator @> on two documents.  It returns false if they are nested too deeply. */
extern bool json_contains(Json whole, Json part, bool *result);

/* A key that is ready to be looked for. */
typedef struct JsonKey
{
	Bytes text;
	uint64_t head; /* its first eight bytes, if it has more */
	uint64_t tail; /* its last eight bytes, or fewer at the top of the word */
	uint64_t mask; /* the bits that those take */
} JsonKey;

extern JsonKey json_key(Bytes text);

/* The right side of @> as a list of fields, for use on many documents. */
#define JSON_MOST_DEMANDS 16

typedef struct JsonDemand
{
	JsonKey key;
	Json value; /* of an object only the kind counts, as its pairs are further demands */
	int parent; /* the demand that finds the object, from 1; or 0 for the document */
} JsonDemand;

typedef struct JsonPattern
{
	int count;
	JsonDemand demands[JSON_MOST_DEMANDS];
} JsonPattern;

/* Returns false unless the part is a small object without arrays. */
extern bool json_pattern_prepare(JsonPattern *pattern, Json part);
extern bool json_pattern_matches(const JsonPattern *pattern, Json whole);

/* A container's child, which must exist.  An object's values follow its keys. */
extern Json json_child(Json container, uint32_t child);

/* A copy of a value as a jsonb of its own. */
extern Word json_to_document(Json value, Arena *arena);

/* At least a header and an entry precede a string, so the eight bytes up to its end can be read. */
ALWAYS_INLINE Word
json_to_string(Json string, Arena *arena)
{
	if (string.length > STRING_INLINE_MAX || UNLIKELY(string.kind != JSON_STRING))
		return string_make((Bytes){string.data, string.length}, arena);
	return string_inline(load_u64(string.data + string.length - 8) >> 8 >> (56 - 8 * string.length),
	                     string.length);
}

/*
 * Writes bytes that are the same for two documents just if these are equal, and returns their
 * number.  "out" needs room for the document's length, and "queue" for a quarter as many offsets.
 */
extern size_t json_write_key(Bytes document, uint8_t *out, uint32_t *queue);

/*
 * Prints a value as jsonb_out() does, as far as there is room, and returns the length of the whole.
 * That is more than JSON_LONGEST_TEXT if the value is too long or too deep to be printed.
 */
#define JSON_LONGEST_TEXT MEGABYTE

extern size_t json_print(Json value, uint8_t *out, size_t room);

#endif
