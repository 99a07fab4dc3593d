/*
 * digest.c
 *	  The kernel for md5().
 */
#include "engine/functions/digest.h"

#include "engine/functions/text.h"

ALWAYS_INLINE bool
md5(Operands in, Word *out)
{
	uint8_t digest[MD5_BYTES], *hex;

	if (string_is_toasted(in.a))
		return false;

	Bytes input = string_bytes(&in.a);

	poll_if_long(input);
	if (input.length > EXPANDED_BYTES || !(*(const Digester *) in.context)(input, digest))
		return false;
	*out = (Word) varlena_alloc(in.arena, 2 * MD5_BYTES, &hex);
	for (int i = 0; i < 2 * MD5_BYTES; i++)
		hex[i] = (uint8_t) "0123456789abcdef"[digest[i / 2] >> (i % 2 ? 0 : 4) & 15];
	return true;
}
ROW_KERNEL(string_md5, md5)
