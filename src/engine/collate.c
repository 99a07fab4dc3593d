/*
 * collate.c
 *	  Comparing text under a collation, on any thread.
 */
#include "engine/collate.h"

#include <stdlib.h>

#ifdef USE_ICU
#include <unicode/ucol.h>
#include <unicode/ustring.h>
#endif

#include "engine/command.h"

#define BUFFER_SIZE 2048
#define HINT_SOURCE 160 /* bytes of a text that a hint is made from */
#define HINT_SIZE 64

static char *
terminate(char *buffer, Bytes text)
{
	memcpy(buffer, text.data, text.length);
	buffer[text.length] = '\0';
	return buffer;
}

static int
compare_by_libc(locale_t locale, Bytes a, Bytes b)
{
	char local[BUFFER_SIZE];
	size_t size = a.length + b.length + 2;
	char *buffer = size <= sizeof(local) ? local : malloc(size);

	if (!buffer)
		engine_fail(FAILURE_OUT_OF_MEMORY, (int64_t) size);

	int order = strcoll_l(terminate(buffer, a), terminate(buffer + a.length + 1, b), locale);

	if (buffer != local)
		free(buffer);
	return order;
}

static Word
hint_by_libc(locale_t locale, Bytes text, Arena *arena)
{
	char source[HINT_SOURCE + 1], key[BUFFER_SIZE];

	/* Cut between characters, if the encoding is UTF-8; it is only a hint. */
	if (text.length > HINT_SOURCE)
		for (text.length = HINT_SOURCE; text.length && (text.data[text.length] & 0xC0) == 0x80;)
			text.length--;

	size_t length = strxfrm_l(key, terminate(source, text), sizeof(key), locale);

	return string_make(
	    (Bytes){(uint8_t *) key, length < sizeof(key) ? LESSER(length, HINT_SIZE) : 0}, arena);
}

#ifdef USE_ICU

static int
compare_by_icu(const UCollator *collator, Bytes a, Bytes b)
{
	UErrorCode status = U_ZERO_ERROR;
	int order = ucol_strcollUTF8(collator, (const char *) a.data, (int32_t) a.length,
	                             (const char *) b.data, (int32_t) b.length, &status);

	if (U_FAILURE(status))
		engine_fail(FAILURE_OUT_OF_MEMORY, (int64_t) (a.length + b.length));
	return order;
}

static Word
key_by_icu(const UCollator *collator, Bytes text, Arena *arena)
{
	UChar local[BUFFER_SIZE];
	UChar *units = text.length < BUFFER_SIZE ? local : ARENA_ARRAY(arena, UChar, text.length + 1);
	uint8_t buffer[BUFFER_SIZE];
	uint8_t *key = buffer;
	UErrorCode status = U_ZERO_ERROR;
	int32_t nunits = 0;

	u_strFromUTF8WithSub(units, (int32_t) text.length + 1, &nunits, (const char *) text.data,
	                     (int32_t) text.length, 0xFFFD, NULL, &status);

	int32_t size = ucol_getSortKey(collator, units, nunits, key, BUFFER_SIZE);

	if (size > BUFFER_SIZE)
		size =
		    ucol_getSortKey(collator, units, nunits, key = arena_alloc(arena, (size_t) size), size);
	if (U_FAILURE(status) || size <= 0 || size >= 1 << 30)
		engine_fail(FAILURE_OUT_OF_MEMORY, (int64_t) text.length);
	return string_make((Bytes){key, (size_t) size - 1}, arena);
}

#endif

int
collation_compare(const Collation *collation, Bytes a, Bytes b)
{
	int by_bytes = bytes_compare(a, b), order = 0;

	if (by_bytes && collation->libc)
		order = compare_by_libc(collation->libc, a, b);
#ifdef USE_ICU
	if (by_bytes && collation->icu)
		order = compare_by_icu(collation->icu, a, b);
#endif
	return order || !collation->deterministic ? order : by_bytes;
}

Word
collation_key(const Collation *collation, Bytes text, Arena *arena)
{
#ifdef USE_ICU
	if (collation->icu)
		return key_by_icu(collation->icu, text, arena);
#endif
	return hint_by_libc(collation->libc, text, arena);
}
