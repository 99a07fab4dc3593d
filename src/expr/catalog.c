/*
 * catalog.c
 *	  The functions that have a kernel.
 *
 * sql/functions.sql finds the entries of up to three arguments of its types by asking the planner,
 * so a new one of those is compared with PostgreSQL's code without more ado.
 */
#include "postgres.h"

#include "access/transam.h"
#include "utils/fmgroids.h"

#include "engine/functions/conversions.h"
#include "expr/conversions.h"

/* clang-format off */

/* The families of operators.  What follows the kernel or the length is the rest of each entry. */
#define EQUALITY(prefix, suffix, kernel, ...) \
	{F_##prefix##EQ##suffix, kernel, IS_EQUAL, NEVER_FAILS | __VA_ARGS__}, \
	{F_##prefix##NE##suffix, kernel, IS_LESS | IS_GREATER, NEVER_FAILS | __VA_ARGS__}
#define ORDER(prefix, suffix, kernel, ...) \
	{F_##prefix##LT##suffix, kernel, IS_LESS, NEVER_FAILS | __VA_ARGS__}, \
	{F_##prefix##LE##suffix, kernel, IS_LESS | IS_EQUAL, NEVER_FAILS | __VA_ARGS__}, \
	{F_##prefix##GT##suffix, kernel, IS_GREATER, NEVER_FAILS | __VA_ARGS__}, \
	{F_##prefix##GE##suffix, kernel, IS_GREATER | IS_EQUAL, NEVER_FAILS | __VA_ARGS__}
#define COMPARISONS(...) EQUALITY(__VA_ARGS__), ORDER(__VA_ARGS__)

#define INTEGER_OPERATORS(prefix, length) \
	COMPARISONS(prefix, , words_compare, 0), \
	{F_##prefix##PL, integer_add, length}, \
	{F_##prefix##MI, integer_subtract, length}, \
	{F_##prefix##MUL, integer_multiply, length}, \
	{F_##prefix##DIV, integer_divide, length, .refine = refine_divisor}

#define INTEGER_TYPE(type, length) \
	INTEGER_OPERATORS(type, length), \
	{F_##type##MOD, integer_modulo, .refine = refine_divisor}, \
	{F_MOD_##type##_##type, integer_modulo, .refine = refine_divisor}, \
	{F_##type##UM, integer_negate, length}, \
	{F_##type##ABS, integer_absolute, length}, \
	{F_ABS_##type, integer_absolute, length}, \
	{F_FLOAT4_##type, float_from_integer, 4, NEVER_FAILS}, \
	{F_FLOAT8_##type, float_from_integer, 8, NEVER_FAILS}, \
	{F_NUMERIC_##type, numeric_from_integer, 0, NEVER_FAILS}, \
	{F_##type##_FLOAT4, float_to_integer, length, 0, {float4_widen}}, \
	{F_##type##_FLOAT8, float_to_integer, length}, \
	{F_##type##_NUMERIC, numeric_to_integer, length}

#define FLOAT_OPERATORS(prefix, length, ...) \
	COMPARISONS(prefix, , float_compare, 0, __VA_ARGS__), \
	{F_##prefix##PL, float_add, length, 0, __VA_ARGS__}, \
	{F_##prefix##MI, float_subtract, length, 0, __VA_ARGS__}, \
	{F_##prefix##MUL, float_multiply, length, 0, __VA_ARGS__}, \
	{F_##prefix##DIV, float_divide, length, 0, __VA_ARGS__}

#define FLOAT_TYPE(type, length, ...) \
	FLOAT_OPERATORS(type, length, __VA_ARGS__), \
	{F_##type##UM, float_negate, length, NEVER_FAILS}, \
	{F_##type##ABS, float_absolute, length, NEVER_FAILS}, \
	{F_ABS_##type, float_absolute, length, NEVER_FAILS}, \
	{F_NUMERIC_##type, numeric_from_float, length, NEVER_FAILS}, \
	{F_##type##_NUMERIC, numeric_to_float, length}

#define TIMESTAMP_TYPE(type, zone) \
	COMPARISONS(type##_, , words_compare, 0), \
	{F_##type##_MI, timestamp_difference}, \
	{F_##type##_PL_INTERVAL, timestamp_add_interval, 1, zone}, \
	{F_##type##_MI_INTERVAL, timestamp_add_interval, -1, zone}, \
	{F_DATE_##type, timestamp_to_date, 0, zone}, \
	{F_TIME_##type, timestamp_to_time, 0, zone}, \
	{F_EXTRACT_TEXT_##type, timestamp_extract, 0, zone, .refine = refine_timestamp_field}, \
	{F_DATE_PART_TEXT_##type, timestamp_extract_float, 0, zone, .refine = refine_timestamp_field}, \
	{F_DATE_TRUNC_TEXT_##type, timestamp_truncate, 0, zone, .refine = refine_truncation}

/* Comparisons of two types, in either order, by a cast of the first. */
#define CROSS_TYPE(from, to, traits, cast) \
	COMPARISONS(from##_, _##to, words_compare, traits, {cast, NULL}), \
	COMPARISONS(to##_, _##from, words_compare, traits, {NULL, cast})

#define LIKE(type, traits, ...) \
	{F_##type##LIKE, string_like, 0, KEEPS_STATE | (traits), \
	 {__VA_ARGS__}, refine_like}, \
	{F_##type##NLIKE, string_like, LIKE_NEGATED, KEEPS_STATE | (traits), \
	 {__VA_ARGS__}, refine_like}

#define ILIKE(type) \
	{F_##type##ICLIKE, string_like, 0, KEEPS_STATE | TEXT_SEARCH | ASCII_ONLY, \
	 BOTH(string_lower), refine_case}, \
	{F_##type##ICNLIKE, string_like, LIKE_NEGATED, KEEPS_STATE | TEXT_SEARCH | ASCII_ONLY, \
	 BOTH(string_lower), refine_case}

#define SUBSTRING(name, traits) \
	{F_##name##_INT4, string_slice_from, 0, NEVER_FAILS | READS_A_SLICE | (traits)}, \
	{F_##name##_INT4_INT4, string_slice, 0, READS_A_SLICE | (traits), .refine = refine_slice}

#define TEXT_SEARCH (NEEDS_DETERMINISTIC | NEEDS_ENCODING)
#define CHARACTER_COUNT string_length, 0, NEVER_FAILS | NEEDS_ENCODING
#define BOTH(cast) {cast, cast}

static const CatalogEntry catalog[] = {
	{F_NUM_NULLS, nulls_count, 1, NEVER_FAILS | TAKES_NULLS, .refine = refine_any},
	{F_NUM_NONNULLS, nulls_count, 0, NEVER_FAILS | TAKES_NULLS, .refine = refine_any},

	COMPARISONS(BOOL, , words_compare, 0),
	COMPARISONS(CASH_, , words_compare, 0),
	COMPARISONS(CHAR, , unsigned_words_compare, 0),
	COMPARISONS(OID, , unsigned_words_compare, 0),
	EQUALITY(ENUM_, , unsigned_words_compare, 0),
	COMPARISONS(UUID_, , uuid_compare, 0),
	EQUALITY(NETWORK_, , string_equality, 0),
	ORDER(NETWORK_, , inet_compare, 0),

	INTEGER_TYPE(INT2, 2),
	INTEGER_TYPE(INT4, 4),
	INTEGER_TYPE(INT8, 8),
	INTEGER_OPERATORS(INT24, 4),
	INTEGER_OPERATORS(INT42, 4),
	INTEGER_OPERATORS(INT28, 8),
	INTEGER_OPERATORS(INT82, 8),
	INTEGER_OPERATORS(INT48, 8),
	INTEGER_OPERATORS(INT84, 8),
	{F_INT2_INT4, integer_resize, 2},
	{F_INT2_INT8, integer_resize, 2},
	{F_INT4_INT8, integer_resize, 4},
	{F_INT4_INT2, integer_resize, 4, NEVER_FAILS},
	{F_INT8_INT2, integer_resize, 8, NEVER_FAILS},
	{F_INT8_INT4, integer_resize, 8, NEVER_FAILS},
	{F_INT4_BOOL, integer_resize, 4, NEVER_FAILS},
	{F_BOOL_INT4, integer_to_bool, 0, NEVER_FAILS},

	FLOAT_TYPE(FLOAT4, 4, BOTH(float4_widen)),
	FLOAT_TYPE(FLOAT8, 8, {NULL}),
	FLOAT_OPERATORS(FLOAT48, 8, {float4_widen, NULL}),
	FLOAT_OPERATORS(FLOAT84, 8, {NULL, float4_widen}),
	{F_FLOAT8_FLOAT4, float4_widen, 0, NEVER_FAILS},
	{F_FLOAT4_FLOAT8, float_narrow},
	{F_SQRT_FLOAT8, float_square_root},
	{F_ROUND_FLOAT8, float_round, 0, NEVER_FAILS},
	{F_TRUNC_FLOAT8, float_truncate, 0, NEVER_FAILS},
	{F_FLOOR_FLOAT8, float_floor, 0, NEVER_FAILS},
	{F_CEIL_FLOAT8, float_ceiling, 0, NEVER_FAILS},
	{F_CEILING_FLOAT8, float_ceiling, 0, NEVER_FAILS},

	COMPARISONS(NUMERIC_, , numeric_compare, 0),
	{F_NUMERIC_ADD, numeric_plus},
	{F_NUMERIC_SUB, numeric_minus},
	{F_NUMERIC_MUL, numeric_times},
	{F_NUMERIC_DIV, numeric_divide},
	{F_NUMERIC_MOD, numeric_modulo},
	{F_MOD_NUMERIC_NUMERIC, numeric_modulo},
	{F_NUMERIC_UMINUS, numeric_negate, 0, NEVER_FAILS},
	{F_NUMERIC_ABS, numeric_absolute, 0, NEVER_FAILS},
	{F_ABS_NUMERIC, numeric_absolute, 0, NEVER_FAILS},
	{F_NUMERIC_NUMERIC_INT4, numeric_constrain},
	{F_ROUND_NUMERIC_INT4, numeric_round_to_scale, ROUND_NEAREST},
	{F_TRUNC_NUMERIC_INT4, numeric_round_to_scale, ROUND_TOWARD_ZERO},
	{F_FLOOR_NUMERIC, numeric_round_whole, ROUND_TO_FLOOR},
	{F_CEIL_NUMERIC, numeric_round_whole, ROUND_TO_CEILING},
	{F_CEILING_NUMERIC, numeric_round_whole, ROUND_TO_CEILING},

	COMPARISONS(DATE_, , words_compare, 0),
	{F_DATE_PLI, date_add_days, 1},
	{F_DATE_MII, date_add_days, -1},
	{F_DATE_MI, date_difference},
	{F_DATETIME_PL, date_add_time},
	{F_DATE_PL_INTERVAL, timestamp_add_interval, 1, 0, {date_to_timestamp}},
	{F_DATE_MI_INTERVAL, timestamp_add_interval, -1, 0, {date_to_timestamp}},
	{F_EXTRACT_TEXT_DATE, date_extract, 0, NEVER_FAILS, .refine = refine_date_field},

	TIMESTAMP_TYPE(TIMESTAMP, 0),
	TIMESTAMP_TYPE(TIMESTAMPTZ, NEEDS_ZONE),
	CROSS_TYPE(DATE, TIMESTAMP, 0, date_to_timestamp),
	CROSS_TYPE(DATE, TIMESTAMPTZ, NEEDS_ZONE, date_from_local),
	CROSS_TYPE(TIMESTAMP, TIMESTAMPTZ, NEEDS_ZONE, timestamp_from_local),
	{F_TIMESTAMP_DATE, date_to_timestamp},
	{F_TIMESTAMPTZ_DATE, date_from_local, 0, NEEDS_ZONE},
	{F_TIMESTAMPTZ_TIMESTAMP, timestamp_from_local, 0, NEEDS_ZONE},
	{F_TIMESTAMP_TIMESTAMPTZ, timestamp_to_local, 0, NEEDS_ZONE},

	COMPARISONS(TIME_, , words_compare, 0),
	{F_TIME_PL_INTERVAL, time_add_interval, 1},
	{F_TIME_MI_INTERVAL, time_add_interval, -1},
	{F_TIME_MI_TIME, time_difference, 0, NEVER_FAILS},

	COMPARISONS(INTERVAL_, , interval_compare, 0),
	{F_INTERVAL_PL, interval_add, 1},
	{F_INTERVAL_MI, interval_add, -1},
	{F_INTERVAL_UM, interval_negate},
	{F_EXTRACT_TEXT_INTERVAL, interval_extract, 0, NEVER_FAILS, .refine = refine_interval_field},
	{F_DATE_PART_TEXT_INTERVAL, interval_extract_float, 0, NEVER_FAILS,
	 .refine = refine_interval_field},

	EQUALITY(TEXT, , string_equality, NEEDS_DETERMINISTIC),
	ORDER(TEXT_, , string_compare, 0, .refine = refine_text_order),
	LIKE(TEXT, TEXT_SEARCH, NULL),
	ILIKE(TEXT),
	{F_LOWER_TEXT, string_lower, 0, ASCII_ONLY, .refine = refine_case},
	{F_UPPER_TEXT, string_upper, 0, ASCII_ONLY, .refine = refine_case},
	{F_BTRIM_TEXT, string_trim, TRIM_BOTH, NEVER_FAILS},
	{F_LTRIM_TEXT, string_trim, 0, NEVER_FAILS},
	{F_RTRIM_TEXT, string_trim_blanks, 0, NEVER_FAILS},
	{F_SPLIT_PART, string_split, 0, TEXT_SEARCH},
	{F_REPLACE, string_replace, 0, TEXT_SEARCH},
	SUBSTRING(SUBSTRING_TEXT, NEEDS_ENCODING),
	SUBSTRING(SUBSTR_TEXT, NEEDS_ENCODING),
	{F_LEFT, string_left, 0, NEVER_FAILS | READS_A_SLICE | NEEDS_ENCODING},
	{F_RIGHT, string_right, 0, NEVER_FAILS | NEEDS_ENCODING},
	{F_TEXTCAT, string_concatenate},
	{F_CONCAT, strings_concatenate, 0, TAKES_NULLS, .refine = refine_printable},
	{F_CONCAT_WS, strings_join, 0, TAKES_NULLS, .refine = refine_printable},
	{F_STARTS_WITH, string_starts_with, 0, NEVER_FAILS | READS_A_SLICE | NEEDS_DETERMINISTIC},
	{F_STRPOS, string_position, 0, NEVER_FAILS | TEXT_SEARCH},
	{F_POSITION_TEXT_TEXT, string_position, 0, NEVER_FAILS | TEXT_SEARCH},
	{F_LENGTH_TEXT, CHARACTER_COUNT},
	{F_CHAR_LENGTH_TEXT, CHARACTER_COUNT},
	{F_CHARACTER_LENGTH_TEXT, CHARACTER_COUNT},
	{F_OCTET_LENGTH_TEXT, string_length, 0, NEVER_FAILS},

	EQUALITY(BPCHAR, , string_equality, NEEDS_DETERMINISTIC, BOTH(string_trim_blanks)),
	ORDER(BPCHAR, , string_compare, 0, BOTH(string_trim_blanks), refine_text_order),
	LIKE(BPCHAR, TEXT_SEARCH, NULL),
	ILIKE(BPCHAR),
	{F_TEXT_BPCHAR, string_trim_blanks, 0, NEVER_FAILS},
	{F_LENGTH_BPCHAR, CHARACTER_COUNT, {string_trim_blanks}},
	{F_CHAR_LENGTH_BPCHAR, CHARACTER_COUNT, {string_trim_blanks}},
	{F_CHARACTER_LENGTH_BPCHAR, CHARACTER_COUNT, {string_trim_blanks}},
	{F_OCTET_LENGTH_BPCHAR, string_length, 0, NEVER_FAILS},

	EQUALITY(NAME, , string_equality, NEEDS_DETERMINISTIC, BOTH(string_from_name)),
	EQUALITY(NAME, TEXT, string_equality, NEEDS_DETERMINISTIC, {string_from_name, NULL}),
	EQUALITY(TEXT, NAME, string_equality, NEEDS_DETERMINISTIC, {NULL, string_from_name}),
	LIKE(NAME, TEXT_SEARCH, string_from_name),
	{F_TEXT_NAME, string_from_name, 0, NEVER_FAILS},

	EQUALITY(BYTEA, , string_equality, 0),
	ORDER(BYTEA, , string_compare, 0),
	LIKE(BYTEA, 0, NULL),
	SUBSTRING(SUBSTRING_BYTEA, 0),
	SUBSTRING(SUBSTR_BYTEA, 0),
	{F_BYTEACAT, string_concatenate},
	{F_LENGTH_BYTEA, string_length, 0, NEVER_FAILS},
	{F_OCTET_LENGTH_BYTEA, string_length, 0, NEVER_FAILS},
	{0},
};

/* clang-format on */

const CatalogEntry *
catalog_find(Oid function)
{
	static const CatalogEntry *const parts[] = {catalog, document_catalog, pattern_catalog,
	                                            conversion_catalog};
	static const CatalogEntry *entries[FirstGenbkiObjectId];

	if (!entries[catalog[0].function])
		for (size_t p = 0; p < lengthof(parts); p++)
			for (const CatalogEntry *entry = parts[p]; entry->function; entry++)
				entries[entry->function] = entry;
	return function < lengthof(entries) ? entries[function] : NULL;
}
