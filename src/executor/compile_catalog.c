/*
 * compile_catalog.c
 *	  The functions that have a kernel.
 */
#include "postgres.h"

#include "access/transam.h"
#include "utils/fmgroids.h"
#include "utils/lsyscache.h"

#include "compat.h"
#include "engine/functions/functions.h"
#include "executor/compile_internal.h"

#define EQUALITY(prefix, suffix, kernel, traits, ...)                                              \
	{F_##prefix##EQ##suffix, kernel, IS_EQUAL, NEVER_FAILS | (traits), {__VA_ARGS__}},             \
	{                                                                                              \
		F_##prefix##NE##suffix, kernel, IS_LESS | IS_GREATER, NEVER_FAILS | (traits),              \
		{                                                                                          \
			__VA_ARGS__                                                                            \
		}                                                                                          \
	}
#define ORDER(prefix, suffix, kernel, traits, ...)                                                 \
	{F_##prefix##LT##suffix, kernel, IS_LESS, NEVER_FAILS | (traits), {__VA_ARGS__}},              \
	    {F_##prefix##LE##suffix,                                                                   \
	     kernel,                                                                                   \
	     IS_LESS | IS_EQUAL,                                                                       \
	     NEVER_FAILS | (traits),                                                                   \
	     {__VA_ARGS__}},                                                                           \
	    {F_##prefix##GT##suffix, kernel, IS_GREATER, NEVER_FAILS | (traits), {__VA_ARGS__}},       \
	{                                                                                              \
		F_##prefix##GE##suffix, kernel, IS_GREATER | IS_EQUAL, NEVER_FAILS | (traits),             \
		{                                                                                          \
			__VA_ARGS__                                                                            \
		}                                                                                          \
	}
#define COMPARISONS(prefix, kernel, ...)                                                           \
	EQUALITY(prefix, , kernel, 0, __VA_ARGS__), ORDER(prefix, , kernel, 0, __VA_ARGS__)

static const CatalogEntry catalog[] = {
    COMPARISONS(BOOL, words_compare),
    COMPARISONS(INT2, words_compare),
    COMPARISONS(INT4, words_compare),
    COMPARISONS(INT8, words_compare),
    COMPARISONS(INT24, words_compare),
    COMPARISONS(INT28, words_compare),
    COMPARISONS(INT42, words_compare),
    COMPARISONS(INT48, words_compare),
    COMPARISONS(INT82, words_compare),
    COMPARISONS(INT84, words_compare),
    COMPARISONS(CASH_, words_compare),
    COMPARISONS(DATE_, words_compare),
    COMPARISONS(TIME_, words_compare),
    COMPARISONS(TIMESTAMP_, words_compare),
    COMPARISONS(TIMESTAMPTZ_, words_compare),
    COMPARISONS(CHAR, unsigned_words_compare),
    COMPARISONS(OID, unsigned_words_compare),
    EQUALITY(ENUM_, , unsigned_words_compare, 0),
    COMPARISONS(UUID_, uuid_compare),
    COMPARISONS(FLOAT8, float_compare),
    COMPARISONS(FLOAT4, float_compare, float4_widen, float4_widen),
    COMPARISONS(FLOAT48, float_compare, float4_widen, NULL),
    COMPARISONS(FLOAT84, float_compare, NULL, float4_widen),
    COMPARISONS(NUMERIC_, numeric_compare),
    COMPARISONS(INTERVAL_, interval_compare),
    EQUALITY(TEXT, , string_equality, EQUATES_TEXT),
    EQUALITY(BPCHAR, , string_equality, EQUATES_TEXT, string_trim_blanks, string_trim_blanks),
    EQUALITY(NAME, , string_equality, EQUATES_TEXT, string_from_name, string_from_name),
    EQUALITY(BYTEA, , string_equality, 0),
    ORDER(BYTEA, , string_compare, 0),
};

const CatalogEntry *
catalog_find(Oid function)
{
	static uint16 places[FirstGenbkiObjectId]; /* in the catalog, from 1 */

	if (!places[catalog[0].function])
		for (size_t e = 0; e < lengthof(catalog); e++)
			places[catalog[e].function] = (uint16) (e + 1);
	return function < lengthof(places) && places[function] ? &catalog[places[function] - 1] : NULL;
}

bool
catalog_bind(Oid function, Oid collation, List *args, Binding *binding)
{
	const CatalogEntry *entry = catalog_find(function);

	if (!entry)
		return false;
	*binding = (Binding){*entry, collation};
	return !(entry->traits & EQUATES_TEXT) ||
	       (OidIsValid(collation) && get_collation_isdeterministic(collation));
}
