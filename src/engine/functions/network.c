/*
 * network.c
 *	  Kernels that order inet and cidr values, and test whether one holds another.
 *
 * The engines hold them as strings: a byte for the family, one for the length of the netmask, and
 * the address.  Thus an IPv4 address is inline, and equal values have the same bytes.
 */
#include "engine/functions/conversions.h"

#include "engine/functions/text.h"

typedef struct Network
{
	int family;
	int bits;
	unsigned __int128 address; /* begins at the highest bit */
} Network;

/* The empty string that stands in for a NULL reads as zeros. */
ALWAYS_INLINE Network
network_of(Word word)
{
	if (string_is_inline(word))
		return (Network){word & 0xFF, word >> 8 & 0xFF,
		                 (unsigned __int128) __builtin_bswap32((uint32_t) (word >> 16)) << 96};

	const uint8_t *bytes = string_bytes(&word).data;

	return (Network){bytes[0], bytes[1],
	                 (unsigned __int128) __builtin_bswap64(load_u64(bytes + 2)) << 64 |
	                     __builtin_bswap64(load_u64(bytes + 10))};
}

/* Are they of one family, and alike as far as the shorter netmask goes? */
ALWAYS_INLINE bool
overlap(Network a, Network b)
{
	int bits = LESSER(a.bits, b.bits);

	return a.family == b.family && (!bits || !((a.address ^ b.address) >> (128 - bits)));
}

ALWAYS_INLINE bool
compare(Operands in, Word *out)
{
	if (!strings_are_flat(in))
		return false;

	Network a = network_of(in.a), b = network_of(in.b);

	*out = outcome_of_order(in.option, a.family != b.family ? a.family - b.family
	                                   : a.bits != b.bits && overlap(a, b)
	                                       ? a.bits - b.bits
	                                       : (a.address > b.address) - (a.address < b.address));
	return true;
}
ROW_KERNEL(inet_compare, compare)

ALWAYS_INLINE bool
nesting(Operands in, Word *out)
{
	if (!strings_are_flat(in))
		return false;

	Network a = network_of(in.a), b = network_of(in.b);

	*out = overlap(a, b) && outcome_of_order(in.option, a.bits - b.bits);
	return true;
}
ROW_KERNEL(inet_nesting, nesting)
