/*
 * dictionary.c
 *	  A lane's memory of the answers of a Dictionary, and the kernels for enums that use it.
 */
#include "engine/functions/dictionary.h"

#include <stdio.h>

#include "engine/functions/text.h"

#define BUCKET_BITS 8
#define MOST_ENTRIES 2048

typedef struct Entry
{
	Word key; /* a string, or the value of an enum */
	Word answer;
	struct Entry *next;
} Entry;

typedef struct Entries
{
	int count;
	Entry *buckets[1 << BUCKET_BITS];
} Entries;

typedef struct Question
{
	const Dictionary *dictionary;
	char key[DICTIONARY_LONGEST_KEY + 1];
	Word answer;
} Question;

static void
answer_question(void *arg)
{
	Question *question = arg;

	question->answer = question->dictionary->look_up(question->dictionary, question->key);
}

ALWAYS_INLINE Entry **
bucket_of(KernelState *state, uint64_t bits)
{
	if (UNLIKELY(!state->data))
		state->data = arena_alloc_zero(&state->arena, sizeof(Entries));
	return &((Entries *) state->data)
	            ->buckets[bits * UINT64_C(0x9E3779B97F4A7C15) >> (64 - BUCKET_BITS)];
}

/* Asks the host about a key, which is of the given type and has the given text. */
static Word
learn(const Call *call, Entry **bucket, ValueType type, Word key, Bytes text)
{
	Entries *entries = call->state->data;
	Question question = {call->context};

	if (entries->count == MOST_ENTRIES || text.length > DICTIONARY_LONGEST_KEY)
		return 0;
	memcpy(question.key, text.data, text.length);
	engine_call_host(answer_question, &question);

	Entry *entry = ARENA_ARRAY(&call->state->arena, Entry, 1);

	*entry = (Entry){value_copy(type, key, &call->state->arena), question.answer, *bucket};
	*bucket = entry;
	entries->count++;
	return entry->answer;
}

ALWAYS_INLINE const Entry *
entry_with_word(const Entry *entry, Word key)
{
	while (entry && entry->key != key)
		entry = entry->next;
	return entry;
}

ALWAYS_INLINE const Entry *
entry_with_bytes(const Entry *entry, Bytes key)
{
	for (; entry; entry = entry->next)
	{
		Bytes known = string_bytes(&entry->key);

		if (known.length == key.length && same_bytes(known.data, key.data, key.length))
			break;
	}
	return entry;
}

Word
dictionary_find(const Call *call, Word string)
{
	if (string_is_toasted(string))
		return 0;

	Bytes text = string_bytes(&string);
	bool is_inline = string_is_inline(string);
	Entry **bucket = bucket_of(
	    call->state, is_inline ? (uint64_t) string
	                           : load_u64(text.data) + 3 * load_u64(text.data + text.length - 8));
	const Entry *entry =
	    is_inline ? entry_with_word(*bucket, string) : entry_with_bytes(*bucket, text);

	return LIKELY(entry) ? entry->answer : learn(call, bucket, STRING_TYPE, string, text);
}

void
enum_parse(Call *call)
{
	for (int i = 0; i < call->count; i++)
		if (!(call->out[i] = dictionary_find(call, call->args[0].values[i])))
			call_defer(call, i);
}

static Word
label_of(const Call *call, Word value)
{
	Entry **bucket = bucket_of(call->state, (uint64_t) value);
	const Entry *entry = entry_with_word(*bucket, value);
	char digits[12];

	if (LIKELY(entry))
		return entry->answer;

	size_t length = (size_t) snprintf(digits, sizeof(digits), "%u", (uint32_t) value);

	return learn(call, bucket, WORD_TYPE(4), value, (Bytes){(const uint8_t *) digits, length});
}

void
enum_print(Call *call)
{
	for (int i = 0; i < call->count; i++)
		if (!(call->out[i] = label_of(call, call->args[0].values[i])))
			call_defer(call, i);
}
