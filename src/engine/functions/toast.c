/*
 * toast.c
 *	  Kernels that expand TOASTed strings, as far as that needs no access to the database.
 */
#include "engine/functions/text.h"

/* A compressed varlena's second word has the method above the length. */
#define COMPRESSED_HEADER 8
#define METHOD_SHIFT 30
#define METHOD_PGLZ 0

ALWAYS_INLINE bool
is_flat(Operands in, Word *out)
{
	*out = in.a;
	return !string_is_toasted(in.a);
}

ALWAYS_INLINE bool
is_at_hand(Operands in, Word *out)
{
	return is_flat(in, out) || !varlena_is_external(value_reference(FORM_STRING, in.a));
}
ROW_KERNEL(string_unless_external, is_at_hand)

ALWAYS_INLINE bool
flatten(Operands in, Word *out)
{
	if (is_flat(in, out))
		return true;

	const uint8_t *varlena = value_reference(FORM_STRING, in.a);
	size_t length = string_expanded_length(in.a);
	uint8_t *contents;

	if (varlena_is_external(varlena) || load_u32(varlena + 4) >> METHOD_SHIFT != METHOD_PGLZ ||
	    length <= STRING_INLINE_MAX || length > EXPANDED_BYTES)
		return false;
	engine_poll();
	*out = (Word) varlena_alloc(in.arena, length, &contents);
	return (*(const Decompressor *) in.context)(
	           (const char *) varlena + COMPRESSED_HEADER,
	           (int32_t) (varlena_size(varlena) - COMPRESSED_HEADER), (char *) contents,
	           (int32_t) length, true) >= 0;
}
VECTOR_KERNEL(string_flatten, is_flat, flatten)
