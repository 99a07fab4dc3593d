/*
 * bind.c
 *	  Fitting an entry of the catalog to one call: its collation, the encoding, and its literals.
 */
#include "postgres.h"

#include <langinfo.h>

#include "catalog/pg_collation.h"
#include "catalog/pg_type.h"
#include "mb/pg_wchar.h"
#include "nodes/nodeFuncs.h"
#include "parser/scansup.h"
#include "utils/builtins.h"
#include "utils/datetime.h"
#include "utils/lsyscache.h"

#include "compat.h"
#include "engine/functions/functions.h"
#include "expr/bind.h"

static bool
is_deterministic(Oid collation)
{
	return collation == DEFAULT_COLLATION_OID || collation == C_COLLATION_OID ||
	       (OidIsValid(collation) && get_collation_isdeterministic(collation));
}

bool
catalog_bind(Oid function, Oid collation, List *args, Binding *binding)
{
	const CatalogEntry *entry = catalog_find(function);

	if (!entry)
		entry = extension_catalog_find(function);
	if (!entry || ((entry->traits & NEEDS_DETERMINISTIC) && !is_deterministic(collation)))
		return false;
	*binding = (Binding){*entry, collation};
	binding->entry.function = function;
	if ((entry->traits & NEEDS_ENCODING) && pg_database_encoding_max_length() > 1)
	{
		if (GetDatabaseEncoding() != PG_UTF8)
			return false;
		binding->entry.option |= TEXT_IS_UTF8;
	}
	return !entry->refine || entry->refine(binding, args);
}

/* An argument if it is a literal other than NULL. */
static const Const *
literal_argument(List *args, int number)
{
	const Const *literal = list_nth(args, number);

	return IsA(literal, Const) && !literal->constisnull ? literal : NULL;
}

bool
literal_string(List *args, int number, Bytes *bytes)
{
	const Const *literal = literal_argument(args, number);
	const uint8_t *varlena =
	    literal ? (const uint8_t *) DatumGetPointer(literal->constvalue) : NULL;

	if (!varlena || varlena_is_toasted(varlena))
		return false;
	*bytes = varlena_bytes(varlena);
	return true;
}

int64
literal_integer(List *args, int number)
{
	const Const *literal = literal_argument(args, number);

	return literal ? word_load(&literal->constvalue, literal->constlen) : -1;
}

static bool
never_fails_if(bool condition, Binding *binding)
{
	if (condition)
		binding->entry.traits |= NEVER_FAILS;
	return true;
}

bool
refine_text_order(Binding *binding, List *args)
{
	Ordering ordering;

	if (!OidIsValid(binding->collation))
		return false;
	if (compat_collation_is_bytewise(binding->collation))
		return true;
	binding->entry.kernel = string_collate;
	binding->entry.traits |= NEEDS_ORDERING;
	return text_ordering(binding->collation, NULL, &ordering);
}

bool
refine_like(Binding *binding, List *args)
{
	Bytes pattern;

	if (!literal_string(args, 1, &pattern))
		return true;
	if (pattern.length && pattern.data[0] != '%')
		binding->entry.traits |= STOPS_EARLY;
	return never_fails_if(!like_pattern_is_incomplete(pattern), binding);
}

static bool
changes_to(PGFunction change, Oid collation, const char *from, const char *to)
{
	return strcmp(TextDatumGetCString(
	                  DirectFunctionCall1Coll(change, collation, CStringGetTextDatum(from))),
	              to) == 0;
}

bool
has_usual_ascii_cases(Oid collation)
{
	const char *small = "abcdefghijklmnopqrstuvwxyz", *capital = "ABCDEFGHIJKLMNOPQRSTUVWXYZ";

	return OidIsValid(collation) && changes_to(lower, collation, capital, small) &&
	       changes_to(upper, collation, small, capital);
}

typedef struct AlphabetSource
{
	ContextSource source;
	Alphabet alphabet;
} AlphabetSource;

static const void *
get_alphabet(ContextSource *source)
{
	return &((AlphabetSource *) source)->alphabet;
}

/* Can the engines change the case of any string of this database? */
static bool
alphabet_is_complete(Alphabet alphabet)
{
	if (alphabet.is_ascii)
		return true;
	return GetDatabaseEncoding() == PG_UTF8 &&
	       (alphabet.icu ||
	        (alphabet.libc && strcmp(nl_langinfo_l(CODESET, alphabet.libc), "UTF-8") == 0));
}

bool
refine_case(Binding *binding, List *args)
{
	Bytes literal;

	if (!has_usual_ascii_cases(binding->collation))
		return false;

	AlphabetSource *context = palloc(sizeof(AlphabetSource));

	*context = (AlphabetSource){{get_alphabet}, compat_alphabet(binding->collation)};
	binding->context = &context->source;
	if (alphabet_is_complete(context->alphabet))
	{
		binding->entry.traits &= ~ASCII_ONLY;
		return true;
	}
	context->alphabet = (Alphabet){0};
	return !literal_string(args, list_length(args) - 1, &literal) || bytes_are_ascii(literal);
}

bool
refine_divisor(Binding *binding, List *args)
{
	return never_fails_if(literal_integer(args, 1) > 0, binding);
}

bool
refine_slice(Binding *binding, List *args)
{
	return never_fails_if(literal_integer(args, 2) >= 0, binding);
}

/* A literal for a parameter of type "any" has no type; the compiler makes it text. */
bool
is_untyped_literal(const Node *node)
{
	return IsA(node, Const) && ((const Const *) node)->consttype == UNKNOWNOID;
}

/* For a function of "any" arguments: does each print as the bytes that it has? */
bool
refine_texts(Binding *binding, List *args)
{
	for (int a = 0; a < list_length(args); a++)
	{
		Oid type = getBaseType(exprType(list_nth(args, a)));

		if (type != TEXTOID && type != VARCHAROID && type != BPCHAROID &&
		    !is_untyped_literal(list_nth(args, a)))
			return false;
	}
	return true;
}

/* For a function of "any" arguments: can the engines hold them all? */
bool
refine_any(Binding *binding, List *args)
{
	ValueType type;

	for (int a = 0; a < list_length(args); a++)
		if (!engine_type(exprType(list_nth(args, a)), &type) &&
		    !is_untyped_literal(list_nth(args, a)))
			return false;
	return true;
}

/* Makes the option the unit that the first argument names, if that is in the given range. */
static bool
bind_unit(Binding *binding, List *args, Unit first, Unit last)
{
	static const int tokens[] = {[UNIT_MICROSECOND] = DTK_MICROSEC,
	                             [UNIT_MILLISECOND] = DTK_MILLISEC,
	                             [UNIT_SECOND] = DTK_SECOND,
	                             [UNIT_MINUTE] = DTK_MINUTE,
	                             [UNIT_HOUR] = DTK_HOUR,
	                             [UNIT_DAY] = DTK_DAY,
	                             [UNIT_WEEK] = DTK_WEEK,
	                             [UNIT_MONTH] = DTK_MONTH,
	                             [UNIT_QUARTER] = DTK_QUARTER,
	                             [UNIT_YEAR] = DTK_YEAR,
	                             [UNIT_DECADE] = DTK_DECADE,
	                             [UNIT_CENTURY] = DTK_CENTURY,
	                             [UNIT_MILLENNIUM] = DTK_MILLENNIUM,
	                             [UNIT_ISO_YEAR] = DTK_ISOYEAR,
	                             [UNIT_DAY_OF_WEEK] = DTK_DOW,
	                             [UNIT_ISO_DAY_OF_WEEK] = DTK_ISODOW,
	                             [UNIT_DAY_OF_YEAR] = DTK_DOY,
	                             [UNIT_EPOCH] = DTK_EPOCH};
	Bytes name;
	int token;

	if (!literal_string(args, 0, &name))
		return false;

	char *lowered =
	    downcase_truncate_identifier((const char *) name.data, (int) name.length, false);
	int class = DecodeUnits(0, lowered, &token);

	/* date_trunc() knows only the names of the first table. */
	if (class == UNKNOWN_FIELD && last == UNIT_EPOCH)
		class = DecodeSpecial(0, lowered, &token);
	pfree(lowered);
	for (Unit unit = first; unit <= last; unit++)
		if (token == tokens[unit] && class == (unit == UNIT_EPOCH ? RESERV : UNITS))
		{
			binding->entry.option = unit;
			return true;
		}
	return false;
}

bool
refine_date_field(Binding *binding, List *args)
{
	return bind_unit(binding, args, UNIT_DAY, UNIT_EPOCH);
}

bool
refine_timestamp_field(Binding *binding, List *args)
{
	return bind_unit(binding, args, UNIT_MICROSECOND, UNIT_EPOCH);
}

bool
refine_interval_field(Binding *binding, List *args)
{
	/* Versions differ on weeks and quarters. */
	return bind_unit(binding, args, UNIT_EPOCH, UNIT_EPOCH) ||
	       (bind_unit(binding, args, UNIT_MICROSECOND, UNIT_MILLENNIUM) &&
	        binding->entry.option != UNIT_WEEK && binding->entry.option != UNIT_QUARTER);
}

bool
refine_truncation(Binding *binding, List *args)
{
	return bind_unit(binding, args, UNIT_MICROSECOND, UNIT_MILLENNIUM);
}
