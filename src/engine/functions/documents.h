/*
 * documents.h
 *	  The kernels for jsonb and arrays.
 */
#ifndef RDBE_ENGINE_FUNCTIONS_DOCUMENTS_H
#define RDBE_ENGINE_FUNCTIONS_DOCUMENTS_H

#include "engine/functions/functions.h"
#include "engine/pool/command.h"
#include "engine/types/array.h"

/* jsonb_functions.c.  The first four give jsonb, or text if their option says so. */
#define JSONB_AS_TEXT 1

/* The option of jsonb_subscripts has this bit set if that argument is an integer. */
#define JSONB_INTEGER_SUBSCRIPT(argument) (1 << (argument))

extern KernelFunction jsonb_field_of, jsonb_element_of, jsonb_at_path, jsonb_subscripts;
extern KernelFunction jsonb_kind, jsonb_length, jsonb_to_numeric, jsonb_to_bool;
extern KernelFunction jsonb_has_key, jsonb_has_any_key, jsonb_has_all_keys;
extern KernelFunction jsonb_includes, jsonb_equality, jsonb_canonical;

/* array_functions.c.  The option of array_bound: */
typedef enum ArrayBound
{
	BOUND_LOWER,
	BOUND_UPPER,
	BOUND_LENGTH
} ArrayBound;

extern KernelFunction array_count, array_rank, array_bound;

/* The option is the OID of the new type of the elements, whose bytes stay as they are. */
extern KernelFunction array_relabel;

/* These have an ElementLayout in their option.  The last two take NULLs. */
extern KernelFunction array_subscripts, array_includes, array_is_included, array_overlaps;
extern KernelFunction array_has_value, array_lacks_value;

ALWAYS_INLINE int
layout_to_option(ElementLayout layout)
{
	return layout.type.length << 8 | layout.alignment << 4 | (int) layout.type.form;
}

ALWAYS_INLINE ElementLayout
layout_from_option(int option)
{
	return (ElementLayout){{option & 15, option >> 8}, option >> 4 & 15};
}

typedef enum RowOutcome
{
	ROW_DEFERRED,
	ROW_DONE,
	ROW_IS_NULL
} RowOutcome;

typedef RowOutcome (*DocumentFunction)(Call *call, int row);

#define LONG_DOCUMENT 4096

ALWAYS_INLINE void
row_settle(Call *call, int row, RowOutcome result)
{
	if (result == ROW_DONE)
		return;
	if (result == ROW_IS_NULL)
		call_set_null(call, row);
	else
		call_defer(call, row);

	/* If this is a cast, the kernel after it must not take a document for a number. */
	call->out[row] = 0;
}

/* Is the varlena ready to be read?  A long one is worth a look for a cancel. */
ALWAYS_INLINE bool
document_is_flat(const uint8_t *varlena)
{
	if (LIKELY(varlena[0] & 1))
		return !varlena_is_external(varlena);
	if (UNLIKELY(varlena_size(varlena) > LONG_DOCUMENT))
		engine_poll();
	return !varlena_is_toasted(varlena);
}

/*
 * Computes each row whose result is not yet NULL, so no work goes into a long stand-in.  A row is
 * deferred if one of the arguments that have a bit in "varlenas" is TOASTed.
 */
ALWAYS_INLINE void
call_each_document(Call *call, int varlenas, DocumentFunction function)
{
	const Word *documents = call->args[__builtin_ctz(varlenas)].values;

	for (int i = 0; i < call->count; i++)
	{
		bool is_flat = true;

		prefetch_ahead(documents, i, call->count);
		call->out[i] = 0;
		if (call->nulls && call->nulls[i])
			continue;
		for (int a = 0; varlenas >> a; a++)
		{
			const uint8_t *varlena = (const uint8_t *) call->args[a].values[i];

			if (varlenas >> a & 1 && varlena)
				is_flat &= document_is_flat(varlena);
		}
		row_settle(call, i, is_flat ? function(call, i) : ROW_DEFERRED);
	}
}

#define FIRST_ARGUMENT 1
#define SECOND_ARGUMENT 2
#define BOTH_ARGUMENTS 3

#define DOCUMENT_KERNEL(name, varlenas, function)                                                  \
	void name(Call *call)                                                                          \
	{                                                                                              \
		call_each_document(call, varlenas, function);                                              \
	}

ALWAYS_INLINE RowOutcome
row_gives(Call *call, int row, Word value)
{
	call->out[row] = value;
	return ROW_DONE;
}

ALWAYS_INLINE const uint8_t *
varlena_argument(const Call *call, int argument, int row)
{
	return (const uint8_t *) call->args[argument].values[row];
}

#endif
