/*
 * functions.h
 *	  All kernels, by type family.  src/expr/catalog.c says which function each serves.
 *
 * The option of a comparison is its Outcomes.  A "canonical" kernel makes equality keys.
 */
#ifndef RDBE_ENGINE_FUNCTIONS_FUNCTIONS_H
#define RDBE_ENGINE_FUNCTIONS_FUNCTIONS_H

#include "engine/functions/kernel.h"

typedef void KernelFunction(Call *call);

/* integer.c.  The option of arithmetic is the result's length in bytes. */
extern KernelFunction words_compare, unsigned_words_compare;
extern KernelFunction integer_add, integer_subtract, integer_multiply, integer_divide;
extern KernelFunction integer_modulo, integer_negate, integer_absolute;
extern KernelFunction integer_resize, integer_to_bool;

/* float.c.  All but float4_widen take float8, and an option is the result's length in bytes. */
extern KernelFunction float_compare, float_canonical, float4_widen, float_narrow;
extern KernelFunction float_add, float_subtract, float_multiply, float_divide;
extern KernelFunction float_negate, float_absolute, float_square_root;
extern KernelFunction float_round, float_truncate, float_floor, float_ceiling;
extern KernelFunction float_from_integer, float_to_integer;

/* numeric.c */
extern KernelFunction numeric_compare, numeric_canonical, numeric_negate, numeric_absolute;
extern KernelFunction numeric_plus, numeric_minus, numeric_times, numeric_divide, numeric_modulo;

/* numeric_cast.c.  The option is a Rounding, or else the other type's length in bytes. */
typedef enum Rounding
{
	ROUND_NEAREST,
	ROUND_TOWARD_ZERO,
	ROUND_TO_FLOOR,
	ROUND_TO_CEILING
} Rounding;

extern KernelFunction numeric_round_whole, numeric_round_to_scale, numeric_constrain;
extern KernelFunction numeric_from_integer, numeric_to_integer;
extern KernelFunction numeric_from_float, numeric_to_float;

/* datetime.c.  The context is a Zone for timestamptz, and an option is 1 to add, -1 to subtract. */
extern KernelFunction date_add_days, date_difference, date_add_time;
extern KernelFunction date_to_timestamp, timestamp_to_date, timestamp_to_time;
extern KernelFunction timestamp_to_local, timestamp_from_local, date_from_local;
extern KernelFunction timestamp_add_interval, timestamp_difference;
extern KernelFunction time_add_interval, time_difference;
extern KernelFunction interval_compare, interval_canonical, interval_add, interval_negate;

/* fields.c.  The first argument is ignored, and the option is the Unit that it names. */
typedef enum Unit
{
	UNIT_MICROSECOND,
	UNIT_MILLISECOND,
	UNIT_SECOND,
	UNIT_MINUTE,
	UNIT_HOUR,
	UNIT_DAY,
	UNIT_WEEK,
	UNIT_MONTH,
	UNIT_QUARTER,
	UNIT_YEAR,
	UNIT_DECADE,
	UNIT_CENTURY,
	UNIT_MILLENNIUM,
	UNIT_ISO_YEAR,
	UNIT_DAY_OF_WEEK,
	UNIT_ISO_DAY_OF_WEEK,
	UNIT_DAY_OF_YEAR,
	UNIT_EPOCH
} Unit;

extern KernelFunction date_extract, timestamp_extract, timestamp_extract_float;
extern KernelFunction interval_extract, interval_extract_float, timestamp_truncate;

/* string.c.  The context of string_collate is an Ordering. */
extern KernelFunction string_equality, string_compare, string_collate, uuid_compare;
extern KernelFunction string_trim_blanks, string_from_name;
extern KernelFunction string_concatenate, string_starts_with;

/* substring.c and like.c, whose option is made of these.  string_like keeps a state. */
#define TEXT_IS_UTF8 1 /* or else a character is a byte */
#define LIKE_NEGATED 2

extern KernelFunction string_length, string_position, string_like;
extern KernelFunction string_slice, string_slice_from, string_left, string_right;

/* editing.c.  Without its option, string_trim takes the spaces off the front alone. */
#define TRIM_BOTH 1

extern KernelFunction string_trim, string_split, string_replace;

/* letter_case.c.  The context is an Alphabet; one that names a library needs UTF-8. */
extern KernelFunction string_lower, string_upper;

/* variadic.c.  These take NULLs.  The option of nulls_count is 1 to count those, 0 for the others.
 */
extern KernelFunction strings_concatenate, strings_join, nulls_count;

extern bool bytes_are_ascii(Bytes text);

/* Does the pattern end in the middle of an escape?  That is an error for some strings. */
extern bool like_pattern_is_incomplete(Bytes pattern);

#endif
