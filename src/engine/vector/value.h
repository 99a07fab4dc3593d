/*
 * value.h
 *	  How the engines hold a SQL value: in one 64-bit word.
 *
 * Short strings and ordinary numerics live in the word itself.  Anything longer is a reference to
 * bytes in PostgreSQL's own format, on a pinned page, in a row store or in an arena.  The word of
 * a NULL is 0 in every form.
 */
#ifndef RDBE_ENGINE_VECTOR_VALUE_H
#define RDBE_ENGINE_VECTOR_VALUE_H

#include "engine/vector/memory.h"

typedef int64_t Word;

typedef enum Form
{
	FORM_WORD,    /* any by-value type: its bits, sign-extended from its length */
	FORM_DECIMAL, /* numeric, never TOASTed: see decimal.h */
	FORM_STRING,  /* text, varchar, char(n), bytea, inet and cidr: see below */
	FORM_VARLENA, /* address of any other varlena, which may be TOASTed */
	FORM_FIXED    /* address of a fixed-length by-reference value, such as a uuid */
} Form;

typedef struct ValueType
{
	Form form;
	int length; /* bytes of a FORM_WORD or FORM_FIXED value; otherwise 8 */
} ValueType;

#define WORD_TYPE(bytes) ((ValueType){FORM_WORD, bytes})
#define DECIMAL_TYPE ((ValueType){FORM_DECIMAL, 8})
#define STRING_TYPE ((ValueType){FORM_STRING, 8})

typedef struct Bytes
{
	const uint8_t *data;
	size_t length;
} Bytes;

ALWAYS_INLINE double
word_to_double(Word word)
{
	double value;
	memcpy(&value, &word, sizeof(value));
	return value;
}

ALWAYS_INLINE Word
word_from_double(double value)
{
	return (Word) load_u64(&value);
}

/* Reads a FORM_WORD value of the given length. */
ALWAYS_INLINE Word
word_load(const void *address, int length)
{
	switch (length)
	{
		case 1:
			return *(const int8_t *) address;
		case 2:
			return (int16_t) load_u16(address);
		case 4:
			return (int32_t) load_u32(address);
		default:
			return (Word) load_u64(address);
	}
}

/* Varlena headers, as PostgreSQL lays them out on a little-endian machine. */
#define VARLENA_SHORT_MAX 127    /* largest size with a one-byte header */
#define VARLENA_EXTERNAL_SIZE 18 /* an on-disk TOAST pointer, the only external kind we hold */

/* About as much as a lane expands of TOASTed values at once.  A longer one is left to the host. */
#define EXPANDED_BYTES MEGABYTE

ALWAYS_INLINE bool
varlena_is_external(const uint8_t *varlena)
{
	return varlena[0] == 1;
}

/* Is the varlena compressed or out of line? */
ALWAYS_INLINE bool
varlena_is_toasted(const uint8_t *varlena)
{
	return varlena_is_external(varlena) || (varlena[0] & 3) == 2;
}

/* The length of a TOASTed varlena's contents. */
ALWAYS_INLINE size_t
varlena_expanded_length(const uint8_t *varlena)
{
	return varlena_is_external(varlena) ? load_u32(varlena + 2) - sizeof(uint32_t)
	                                    : load_u32(varlena + 4) & 0x3FFFFFFF;
}

/* Size of a varlena as it is stored, header included. */
ALWAYS_INLINE size_t
varlena_size(const uint8_t *varlena)
{
	if (LIKELY(varlena[0] & 1))
		return UNLIKELY(varlena_is_external(varlena)) ? VARLENA_EXTERNAL_SIZE : varlena[0] >> 1;
	return load_u32(varlena) >> 2;
}

/* Contents of a varlena that is not TOASTed. */
ALWAYS_INLINE Bytes
varlena_bytes(const uint8_t *varlena)
{
	if (LIKELY(varlena[0] & 1))
		return (Bytes){varlena + 1, (size_t) (varlena[0] >> 1) - 1};
	return (Bytes){varlena + 4, (size_t) (load_u32(varlena) >> 2) - 4};
}

/* Allocates a varlena with the shortest header, and points *contents at its "length" bytes. */
extern uint8_t *varlena_alloc(Arena *arena, size_t length, uint8_t **contents);

/*
 * A string word is one of three things:
 *
 *	inline		negative: the top byte is 0x80 | length, the low bytes are the string, zero-padded
 *	plain		the address of a varlena of more than STRING_INLINE_MAX bytes
 *	TOASTed		STRING_TOASTED | the address of a compressed or external varlena
 *
 * A string that can be inline and is not TOASTed always is, so such strings are equal only if
 * their words are.  A TOASTed string must be expanded before it is read.
 */
#define STRING_INLINE_MAX 7
#define STRING_TOASTED (INT64_C(1) << 62)

ALWAYS_INLINE bool
string_is_inline(Word word)
{
	return word < 0;
}

ALWAYS_INLINE bool
string_is_toasted(Word word)
{
	return word >= STRING_TOASTED;
}

/* Makes an inline string of the low "length" bytes of a word. */
ALWAYS_INLINE Word
string_inline(uint64_t bytes, size_t length)
{
	return (Word) ((bytes & ((UINT64_C(1) << 8 * length) - 1)) | (0x80 | length) << 56);
}

/* The length of a TOASTed string's contents. */
ALWAYS_INLINE size_t
string_expanded_length(Word word)
{
	return varlena_expanded_length((const uint8_t *) (word & ~STRING_TOASTED));
}

/* Contents of a string that is not TOASTed.  They may point into *word. */
ALWAYS_INLINE Bytes
string_bytes(const Word *word)
{
	ASSERT(!string_is_toasted(*word));
	if (string_is_inline(*word))
		return (Bytes){(const uint8_t *) word, (size_t) (*word >> 56) & 7};
	return varlena_bytes((const uint8_t *) *word);
}

/* Makes a string word from a copy of the bytes. */
extern Word string_make(Bytes bytes, Arena *arena);

/* Orders two byte strings as memcmp does, a prefix first. */
ALWAYS_INLINE int
bytes_compare(Bytes a, Bytes b)
{
	int order = memcmp(a.data, b.data, LESSER(a.length, b.length));
	return order ? order : (a.length > b.length) - (a.length < b.length);
}

/* The low bits of a decimal word are its scale, or this mark of a reference. */
#define DECIMAL_SCALE_BITS 6
#define DECIMAL_BIG 63

/* The bytes that a word refers to, or NULL if it is all in the word. */
ALWAYS_INLINE const uint8_t *
value_reference(Form form, Word word)
{
	switch (form)
	{
		case FORM_WORD:
			return NULL;
		case FORM_DECIMAL:
			return (word & DECIMAL_BIG) == DECIMAL_BIG
			           ? (const uint8_t *) (word >> DECIMAL_SCALE_BITS)
			           : NULL;
		case FORM_STRING:
			return string_is_inline(word) ? NULL : (const uint8_t *) (word & ~STRING_TOASTED);
		default:
			return (const uint8_t *) word;
	}
}

/* The word for the same value after the bytes it refers to have moved to "address". */
ALWAYS_INLINE Word
value_moved(Form form, Word word, const uint8_t *address)
{
	if (form == FORM_DECIMAL)
		return (Word) address << DECIMAL_SCALE_BITS | DECIMAL_BIG;
	return (Word) address | (word & STRING_TOASTED);
}

/* Size of the bytes that value_reference() gave. */
ALWAYS_INLINE size_t
value_reference_size(ValueType type, const uint8_t *reference)
{
	return type.form == FORM_FIXED ? (size_t) type.length : varlena_size(reference);
}

/* Does any of these words refer to bytes elsewhere? */
extern bool values_have_references(Form form, const Word *values, int count);

/* The same value, with any bytes it refers to copied into the arena. */
extern Word value_copy(ValueType type, Word word, Arena *arena);

/* The word for a Datum, which it may refer to.  A numeric must not be TOASTed. */
extern Word value_from_datum(ValueType type, uintptr_t datum);

/* The Datum for a word: the bytes it refers to, or new ones in the arena. */
extern uintptr_t value_to_datum(ValueType type, Word word, Arena *arena);

#endif
