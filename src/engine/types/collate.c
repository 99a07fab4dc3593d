/*
 * collate.c
 *	  Comparing text under a collation, on any thread.
 */
#include "engine/types/collate.h"

#include <stdlib.h>

#ifdef USE_ICU
#include <unicode/ucol.h>
#include <unicode/uiter.h>
#include <unicode/ustring.h>
#endif

#include "engine/pool/command.h"

#define BUFFER_SIZE 2048
#define HINT_SOURCE 64 /* bytes of a text that a hint is made from */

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

static size_t
hint_by_libc(locale_t locale, Bytes text, uint8_t *key)
{
	char source[HINT_SOURCE + 1], whole[BUFFER_SIZE];

	/* Cut between characters, if the encoding is UTF-8; it is only a hint. */
	if (text.length > HINT_SOURCE)
		for (text.length = HINT_SOURCE; text.length && (text.data[text.length] & 0xC0) == 0x80;)
			text.length--;

	size_t length = strxfrm_l(whole, terminate(source, text), sizeof(whole), locale);

	length = length < sizeof(whole) ? LESSER(length, COLLATION_KEY_MAX) : 0;
	memcpy(key, whole, length);
	return length;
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

/* The whole key of a short text is quicker to make than its beginning.  Returns 0 on failure. */
static size_t
short_key_by_icu(const UCollator *collator, Bytes text, uint8_t *key)
{
	UErrorCode status = U_ZERO_ERROR;
	UChar source[HINT_SOURCE];
	uint8_t whole[BUFFER_SIZE];
	int32_t count;

	u_strFromUTF8(source, HINT_SOURCE, &count, (const char *) text.data, (int32_t) text.length,
	              &status);
	if (U_FAILURE(status))
		return 0;

	/* The size counts a zero byte at the end. */
	int32_t size = ucol_getSortKey(collator, source, count, whole, sizeof(whole));
	size_t length = size > 0 && size <= BUFFER_SIZE ? LESSER(size - 1, COLLATION_KEY_MAX) : 0;

	memcpy(key, whole, length);
	return length;
}

/* This reads no more of a long text than the key needs. */
static size_t
key_by_icu(const UCollator *collator, Bytes text, uint8_t *key)
{
	UErrorCode status = U_ZERO_ERROR;
	UCharIterator iterator;
	uint32_t state[2] = {0};

	uiter_setUTF8(&iterator, (const char *) text.data, (int32_t) text.length);

	int32_t length =
	    ucol_nextSortKeyPart(collator, &iterator, state, key, COLLATION_KEY_MAX, &status);

	if (U_FAILURE(status))
		engine_fail(FAILURE_OUT_OF_MEMORY, (int64_t) text.length);
	return strnlen((const char *) key, (size_t) length);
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

size_t
collation_key(const Collation *collation, Bytes text, uint8_t *key)
{
#ifdef USE_ICU
	if (collation->icu)
		return (text.length <= HINT_SOURCE ? short_key_by_icu : key_by_icu)(collation->icu, text,
		                                                                    key);
#endif
	return hint_by_libc(collation->libc, text, key);
}
