/*
 * draft.h
 *	  A string of unknown length that a kernel puts together on its stack.
 */
#ifndef RDBE_ENGINE_FUNCTIONS_DRAFT_H
#define RDBE_ENGINE_FUNCTIONS_DRAFT_H

#include "engine/functions/text.h"

typedef struct Draft
{
	size_t length; /* of all that was added, even if it did not fit */
	uint8_t data[LONGEST_EDITED];
} Draft;

ALWAYS_INLINE void
draft_begin(Draft *draft)
{
	draft->length = 0;
}

ALWAYS_INLINE void
draft_add(Draft *draft, Bytes bytes)
{
	if (bytes.length && draft->length + bytes.length <= sizeof(draft->data))
	{
		if (bytes.length == 1)
			draft->data[draft->length] = bytes.data[0];
		else
			memcpy(draft->data + draft->length, bytes.data, bytes.length);
	}
	draft->length += bytes.length;
}

/* Returns false if the string has become too long. */
ALWAYS_INLINE bool
draft_finish(const Draft *draft, Arena *arena, Word *out)
{
	if (draft->length > sizeof(draft->data))
		return false;
	*out = string_make((Bytes){draft->data, draft->length}, arena);
	return true;
}

#endif
