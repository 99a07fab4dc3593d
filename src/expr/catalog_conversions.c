/*
 * catalog_conversions.c
 *	  The functions of time zones, formats, mathematics and networks that have a kernel.
 */
#include "postgres.h"

#include "utils/fmgroids.h"

#include "compat.h"
#include "engine/functions/conversions.h"
#include "expr/conversions.h"

/* A literal format that the kernel would defer for every row. */
static bool
refine_format(Binding *binding, List *args)
{
	const Const *format = lsecond(args);

	return !IsA(format, Const) || format->constisnull ||
	       timestamp_format_is_supported(
	           varlena_bytes((const uint8_t *) DatumGetTextPP(format->constvalue)));
}

static bool
refine_truncation_in_zone(Binding *binding, List *args)
{
	return refine_truncation(binding, args) && refine_named_zone(binding, args);
}

/* Other powers are far slower on the host, and the planner must know that they will be there. */
static bool
refine_exponent(Binding *binding, List *args)
{
	const Const *exponent = lsecond(args);

	return IsA(exponent, Const) && !exponent->constisnull &&
	       is_small_exponent(decimal_from_numeric(
	           (const uint8_t *) PG_DETOAST_DATUM_PACKED(exponent->constvalue)));
}

/* clang-format off */

#define NUMERIC_POWER numeric_whole_power, COMPAT_POWER_SCALE_VARIES, .refine = refine_exponent

#define TIMESTAMP_TYPE(type, direction, zone) \
	{F_TIMEZONE_TEXT_##type, timestamp_at_zone, direction, KEEPS_STATE, \
	 .refine = refine_named_zone}, \
	{F_TIMEZONE_INTERVAL_##type, timestamp_at_offset, direction}, \
	{F_DATE_BIN_INTERVAL_##type##_##type, timestamp_bin}, \
	{F_AGE_##type##_##type, timestamp_age, 0, zone}, \
	{F_TO_CHAR_##type##_TEXT, timestamp_format, 0, KEEPS_STATE | (zone), .refine = refine_format}

#define BIT_OPERATORS(type, length) \
	{F_##type##AND, bits_and, 0, NEVER_FAILS}, \
	{F_##type##OR, bits_or, 0, NEVER_FAILS}, \
	{F_##type##XOR, bits_xor, 0, NEVER_FAILS}, \
	{F_##type##NOT, bits_not, 0, NEVER_FAILS}, \
	{F_##type##SHL, bits_shift_left, length, NEVER_FAILS}, \
	{F_##type##SHR, bits_shift_right, length, NEVER_FAILS}

const CatalogEntry conversion_catalog[] = {
	TIMESTAMP_TYPE(TIMESTAMP, -1, 0),
	TIMESTAMP_TYPE(TIMESTAMPTZ, 1, NEEDS_ZONE),
	{F_DATE_TRUNC_TEXT_TIMESTAMPTZ_TEXT, timestamp_truncate_in_zone, 0, KEEPS_STATE,
	 .refine = refine_truncation_in_zone},
	{F_TO_TIMESTAMP_FLOAT8, timestamp_from_epoch},
	{F_MAKE_DATE, date_from_fields},
	{F_MAKE_INTERVAL, interval_from_fields},
	{F_INTERVAL_MUL, interval_times_float},
	{F_MUL_D_INTERVAL, float_times_interval},
	{F_INTERVAL_DIV, interval_by_float},

	{F_TEXT_BOOL, bool_print, 1, NEVER_FAILS},

	{F_DPOW, float_power},
	{F_POW_FLOAT8_FLOAT8, float_power},
	{F_POWER_FLOAT8_FLOAT8, float_power},
	{F_NUMERIC_POWER, NUMERIC_POWER},
	{F_POW_NUMERIC_NUMERIC, NUMERIC_POWER},
	{F_POWER_NUMERIC_NUMERIC, NUMERIC_POWER},
	{F_SQRT_NUMERIC, numeric_square_root},
	{F_DEXP, float_exponential},
	{F_EXP_FLOAT8, float_exponential},
	{F_DLOG1, float_natural_log},
	{F_LN_FLOAT8, float_natural_log},
	{F_DLOG10, float_decimal_log},
	{F_LOG_FLOAT8, float_decimal_log},
	{F_LOG10_FLOAT8, float_decimal_log},
	{F_SIGN_FLOAT8, float_sign, 0, NEVER_FAILS},
	{F_SIGN_NUMERIC, numeric_sign, 0, NEVER_FAILS},
	{F_WIDTH_BUCKET_FLOAT8_FLOAT8_FLOAT8_INT4, float_bucket, COMPAT_BUCKET_DIVIDES_FIRST},
	{F_WIDTH_BUCKET_NUMERIC_NUMERIC_NUMERIC_INT4, numeric_bucket},

	BIT_OPERATORS(INT2, 2),
	BIT_OPERATORS(INT4, 4),
	BIT_OPERATORS(INT8, 8),

	{F_NETWORK_SUB, inet_nesting, IS_GREATER, NEVER_FAILS},
	{F_NETWORK_SUBEQ, inet_nesting, IS_GREATER | IS_EQUAL, NEVER_FAILS},
	{F_NETWORK_SUP, inet_nesting, IS_LESS, NEVER_FAILS},
	{F_NETWORK_SUPEQ, inet_nesting, IS_LESS | IS_EQUAL, NEVER_FAILS},
	{F_NETWORK_OVERLAP, inet_nesting, IS_LESS | IS_EQUAL | IS_GREATER, NEVER_FAILS},
	{0},
};

/* clang-format on */
