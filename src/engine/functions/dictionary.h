/*
 * dictionary.h
 *	  What the host knows by name, such as time zones and the labels of an enum.
 *
 * A kernel that has a Dictionary as its context also keeps a state, in which its lane remembers
 * the host's answers.
 */
#ifndef RDBE_ENGINE_FUNCTIONS_DICTIONARY_H
#define RDBE_ENGINE_FUNCTIONS_DICTIONARY_H

#include "engine/functions/functions.h"

#define DICTIONARY_LONGEST_KEY 63

typedef struct Dictionary
{
	/* Runs on the host.  The answer lasts as long as the query, and is 0 if there is none. */
	Word (*look_up)(const struct Dictionary *dictionary, const char *key);
} Dictionary;

/* The answer for a string, or 0 if there is none or the lane has met too many others. */
extern Word dictionary_find(const Call *call, Word string);

/* From labels to the values of an enum, and back.  The key of a value is its decimal digits. */
extern KernelFunction enum_parse, enum_print;

/* call_each_row() where the context of a row is the answer for one of its arguments. */
ALWAYS_INLINE void
call_with_entries(Call *call, int argument, RowFunction function)
{
	OperandColumns in = operand_columns(call);
	const Word *keys = call->args[argument].values;

	for (int i = 0; i < in.call.count; i++)
	{
		if (!i || keys[i] != keys[i - 1])
			in.call.context = (const void *) dictionary_find(call, keys[i]);
		if (UNLIKELY(!in.call.context || !function(operands_at(&in, i), &in.call.out[i])))
			call_defer(call, i);
	}
}

#endif
