/*
 * conversions.h
 *	  The kernels that src/expr/catalog_conversions.c and src/expr/casts.c list.
 */
#ifndef RDBE_ENGINE_FUNCTIONS_CONVERSIONS_H
#define RDBE_ENGINE_FUNCTIONS_CONVERSIONS_H

#include "engine/functions/functions.h"
#include "engine/types/decimal.h"

/*
 * datetime.c and fields.c.  Those that take the name of a zone need a Dictionary of Zones.  The
 * option of timestamp_at_zone and timestamp_at_offset is 1 to make local times, -1 to take them.
 * That of timestamp_bin_from_day is the date at which a bin starts.
 */
extern KernelFunction timestamp_at_zone, timestamp_at_offset, timestamp_truncate_in_zone;
extern KernelFunction timestamp_from_epoch, date_from_fields, timestamp_bin, timestamp_bin_from_day;

/* intervals.c.  The context of timestamp_age is a Zone for timestamptz. */
extern KernelFunction timestamp_age, interval_from_fields;
extern KernelFunction interval_times_float, float_times_interval, interval_by_float;

/* to_char.c.  The kernel keeps a state, and its context is a Zone for timestamptz. */
extern KernelFunction timestamp_format;

extern bool timestamp_format_is_supported(Bytes format);

/*
 * printing.c.  Dates and timestamps need a Zone, which only timestamptz uses, and floats need
 * FloatPrinters.  A NULL context says that the session wants another style, and defers all rows.
 * The option is a float's length in bytes, or 1 for a timestamp with a zone or a bool in full.
 */
typedef struct FloatPrinters
{
	int (*float4)(float value, char *text);
	int (*float8)(double value, char *text);
} FloatPrinters;

extern KernelFunction integer_print, numeric_print, float_print, bool_print, uuid_print;
extern KernelFunction date_print, timestamp_print;

/*
 * parsing.c.  The option is a number's length in bytes, and the context is a Zone for timestamptz.
 */
extern KernelFunction integer_parse, numeric_parse, float_parse, bool_parse, uuid_parse;
extern KernelFunction date_parse, timestamp_parse;

/* numeric_cast.c.  The nearest float of so many bytes, or false if it might underflow. */
extern bool wide_to_float(WideDecimal wide, int length, Word *out);

/* mathematics.c.  The option of float_bucket is 1 to divide before it multiplies by the count. */
extern KernelFunction float_power, float_exponential, float_natural_log, float_decimal_log;
extern KernelFunction float_sign, numeric_sign, float_bucket, numeric_bucket;

/*
 * numeric_power.c.  numeric_deviation gives a root the scale of its operand.  The option of
 * numeric_whole_power is 1 if the scale of a power depends on its size.
 */
extern KernelFunction numeric_square_root, numeric_deviation, numeric_whole_power;

/* Is the decimal an exponent that numeric_whole_power takes? */
ALWAYS_INLINE bool
is_small_exponent(Word word)
{
	return !decimal_scale(word) && word >= 0 && decimal_mantissa(word) <= 8;
}

/* bits.c.  The option of a shift is the integer's length in bytes. */
extern KernelFunction bits_and, bits_or, bits_xor, bits_not, bits_shift_left, bits_shift_right;

/*
 * network.c.  The option of inet_nesting is the Outcomes of comparing the lengths of two netmasks,
 * and it is true only if one network also holds the other.
 */
extern KernelFunction inet_compare, inet_nesting;

#endif
