/*
 * toast.c
 *	  Kernels that expand TOASTed values, as far as that needs no access to the database.
 */
#include "engine/functions/toast.h"

#include "engine/pool/command.h"

/* A compressed varlena's second word has the method above the length. */
#define COMPRESSED_HEADER 8
#define METHOD_SHIFT 30
#define METHOD_PGLZ 0
#define METHOD_LZ4 1

static bool
decompress(const uint8_t *varlena, Operands in, Word *out)
{
	const Decompressors *methods = in.context;
	size_t length = varlena_expanded_length(varlena);
	uint8_t *contents;

	if (varlena_is_external(varlena) || length <= STRING_INLINE_MAX || length > EXPANDED_BYTES)
		return false;

	uint32_t method = load_u32(varlena + 4) >> METHOD_SHIFT;
	const char *source = (const char *) varlena + COMPRESSED_HEADER;
	int32_t size = (int32_t) (varlena_size(varlena) - COMPRESSED_HEADER);

	if (method != METHOD_PGLZ && (method != METHOD_LZ4 || !methods->lz4))
		return false;
	engine_poll();
	*out = (Word) varlena_alloc(in.arena, length, &contents);
	return (method == METHOD_PGLZ
	            ? methods->pglz(source, size, (char *) contents, (int32_t) length, true)
	            : methods->lz4(source, (char *) contents, size, (int) length)) == (int) length;
}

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
	return is_flat(in, out) || decompress(value_reference(FORM_STRING, in.a), in, out);
}
VECTOR_KERNEL(string_flatten, is_flat, flatten)

ALWAYS_INLINE bool
varlena_is_at_hand(Operands in, Word *out)
{
	*out = in.a;
	return !varlena_is_external((const uint8_t *) in.a);
}
ROW_KERNEL(varlena_unless_external, varlena_is_at_hand)

/* The stand-in for a NULL may be compressed, and is left so. */
void
varlena_flatten(Call *call)
{
	const OperandColumns in = operand_columns(call);

	for (int i = 0; i < call->count; i++)
	{
		const uint8_t *varlena = (const uint8_t *) in.a[i];

		call->out[i] = in.a[i];
		if (varlena_is_toasted(varlena) && !(call->nulls && call->nulls[i]) &&
		    !decompress(varlena, operands_at(&in, i), &call->out[i]))
			call_defer(call, i);
	}
}
