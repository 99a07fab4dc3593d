/*
 * numeric_format.h
 *	  The stored form of PostgreSQL's numeric, which pg_upgrade keeps stable across versions.
 *
 * After the varlena header comes a 16-bit word.  In the short form it holds sign, display scale
 * and weight; in the long form a second word holds the weight.  Digits of base 10,000 follow, the
 * first worth 10,000^weight, with no zero digit at either end.
 */
#ifndef RDBE_ENGINE_TYPES_NUMERIC_FORMAT_H
#define RDBE_ENGINE_TYPES_NUMERIC_FORMAT_H

#define DIGIT_BASE 10000
#define DIGIT_WIDTH 4 /* decimal places in a digit */

#define STORED_FORM_MASK 0xC000
#define STORED_LONG_NEGATIVE 0x4000
#define STORED_SHORT 0x8000
#define STORED_SPECIAL 0xC000

#define STORED_NAN 0xC000
#define STORED_INFINITY 0xD000
#define STORED_MINUS_INFINITY 0xF000

/* Ours alone, for sums that numeric cannot hold: sign, weight and scale follow in 32 bits each. */
#define STORED_OVERSIZE 0xE000
#define OVERSIZE_HEADER 14

/* Ours too, for results of arithmetic: a 16-bit scale and a 128-bit mantissa follow. */
#define STORED_BINARY 0xE001
#define BINARY_SIZE 21 /* with its one-byte varlena header */

#define STORED_LONG_SCALE_MASK 0x3FFF

#define STORED_SHORT_NEGATIVE 0x2000
#define STORED_SHORT_SCALE_SHIFT 7
#define STORED_SHORT_SCALE_MAX 63
#define STORED_SHORT_WEIGHT_MASK 0x7F /* two's complement */
#define STORED_SHORT_WEIGHT_MAX 63

#define STORED_SHORT_SCALE(header) (((header) >> STORED_SHORT_SCALE_SHIFT) & STORED_SHORT_SCALE_MAX)
#define STORED_SHORT_WEIGHT(header) ((int8_t) ((header) << 1) >> 1)

#endif
