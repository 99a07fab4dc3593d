/*
 * variadic.c
 *	  Kernels of any number of arguments, which may be NULL: concat, concat_ws and num_nulls.
 */
#include "engine/functions/text.h"

/* Joins a row's strings from argument "first" on, without the NULLs; or returns false. */
static bool
join_row(const Call *call, int row, int first, Bytes separator)
{
	const CallArgument *begin = call->args + first, *end = call->args + call->nargs;
	size_t length = 0, gap = 0;
	uint8_t few[8] = {0}, *next = few;

	for (const CallArgument *argument = begin; argument < end; argument++)
	{
		if (argument_is_null(argument, row))
			continue;
		if (string_is_toasted(argument->values[row]))
			return false;
		length += gap + string_bytes(&argument->values[row]).length;
		gap = separator.length;
	}
	if (length > LONGEST_CONCATENATION)
		return false;
	if (length > STRING_INLINE_MAX)
		call->out[row] = (Word) varlena_alloc(call->arena, length, &next);

	gap = 0;
	for (const CallArgument *argument = begin; argument < end; argument++)
	{
		if (argument_is_null(argument, row))
			continue;

		Bytes piece = string_bytes(&argument->values[row]);

		memcpy(next, separator.data, gap);
		memcpy(next + gap, piece.data, piece.length);
		next += gap + piece.length;
		gap = separator.length;
	}
	if (length <= STRING_INLINE_MAX)
		call->out[row] = string_inline(load_u64(few), length);
	return true;
}

void
strings_concatenate(Call *call)
{
	for (int i = 0; i < call->count; i++)
		if (!join_row(call, i, 0, (Bytes){(const uint8_t *) "", 0}))
			call_defer(call, i);
}

/* The first argument is the separator. */
void
strings_join(Call *call)
{
	const Word *separators = call->args[0].values;

	for (int i = 0; i < call->count; i++)
		if (argument_is_null(&call->args[0], i))
			call_set_null(call, i);
		else if (string_is_toasted(separators[i]) ||
		         !join_row(call, i, 1, string_bytes(&separators[i])))
			call_defer(call, i);
}

void
nulls_count(Call *call)
{
	Word *out = call->out, step = call->option ? 1 : -1, start = call->option ? 0 : call->nargs;
	int count = call->count;

	for (int i = 0; i < count; i++)
		out[i] = start;
	for (int a = 0; a < call->nargs; a++)
	{
		const uint8_t *nulls = call->args[a].nulls;

		for (int i = 0; nulls && i < count; i++)
			out[i] += step * nulls[i];
	}
}
