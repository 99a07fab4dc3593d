/*
 * casts.c
 *	  Casts from and to text that PostgreSQL makes with a type's input or output function.
 */
#include "postgres.h"

#include "access/transam.h"
#include "catalog/pg_collation.h"
#include "catalog/pg_type.h"
#include "nodes/nodeFuncs.h"
#include "utils/fmgroids.h"
#include "utils/lsyscache.h"

#include "engine/functions/conversions.h"
#include "engine/functions/dictionary.h"
#include "expr/conversions.h"

/* clang-format off */

#define DATE_STYLE NEVER_FAILS, .refine = refine_date_style
#define FLOAT_STYLE NEVER_FAILS, .refine = refine_float_style

/* By input or output function. */
static const CatalogEntry conversions[] = {
	{F_INT2IN, integer_parse, 2},
	{F_INT4IN, integer_parse, 4},
	{F_INT8IN, integer_parse, 8},
	{F_NUMERIC_IN, numeric_parse},
	{F_FLOAT4IN, float_parse, 4},
	{F_FLOAT8IN, float_parse, 8},
	{F_BOOLIN, bool_parse},
	{F_UUID_IN, uuid_parse},
	{F_DATE_IN, date_parse},
	{F_TIMESTAMP_IN, timestamp_parse},
	{F_TIMESTAMPTZ_IN, timestamp_parse, 0, NEEDS_ZONE},
	{F_ENUM_IN, enum_parse, 0, KEEPS_STATE, .refine = refine_enum_values},

	{F_INT2OUT, integer_print, 0, NEVER_FAILS},
	{F_INT4OUT, integer_print, 0, NEVER_FAILS},
	{F_INT8OUT, integer_print, 0, NEVER_FAILS},
	{F_NUMERIC_OUT, numeric_print, 0, NEVER_FAILS},
	{F_FLOAT4OUT, float_print, 4, FLOAT_STYLE},
	{F_FLOAT8OUT, float_print, 8, FLOAT_STYLE},
	{F_BOOLOUT, bool_print, 0, NEVER_FAILS},
	{F_UUID_OUT, uuid_print, 0, NEVER_FAILS},
	{F_DATE_OUT, date_print, 0, DATE_STYLE},
	{F_TIMESTAMP_OUT, timestamp_print, 0, DATE_STYLE},
	{F_TIMESTAMPTZ_OUT, timestamp_print, 1, DATE_STYLE},
	{F_ENUM_OUT, enum_print, 0, KEEPS_STATE, .refine = refine_enum_labels},
};

/* clang-format on */

static bool
is_text(Oid type)
{
	return type == TEXTOID || type == VARCHAROID || type == BPCHAROID;
}

/* The function that does all of a cast's work, if one side is text. */
static Oid
converting_function(Oid from, Oid to)
{
	Oid function = InvalidOid, parameter;
	bool is_varlena;

	if (is_text(from))
		getTypeInputInfo(to, &function, &parameter);
	else if (is_text(to))
		getTypeOutputInfo(from, &function, &is_varlena);
	return function;
}

/* A user's base type may borrow a built-in function, and yet be held in another form. */
static bool
is_built_in_or_enum(Oid type)
{
	return type < FirstGenbkiObjectId || type_is_enum(type);
}

bool
cast_bind(const CoerceViaIO *cast, Binding *binding)
{
	Oid from = getBaseType(exprType((Node *) cast->arg)), to = cast->resulttype;
	Oid function = is_built_in_or_enum(from) && is_built_in_or_enum(to)
	                   ? converting_function(from, to)
	                   : InvalidOid;

	for (size_t c = 0; c < lengthof(conversions); c++)
	{
		if (conversions[c].function != function)
			continue;
		*binding = (Binding){conversions[c]};
		binding->entry.function = InvalidOid;
		if (function == F_ENUM_IN)
			binding->entry.option = (int) to;
		return !binding->entry.refine || binding->entry.refine(binding, NIL);
	}
	return false;
}

/* The cast that prints an argument of concat, or NULL if it is text. */
static CoerceViaIO *
printing_cast(Expr *argument)
{
	if (refine_texts(NULL, list_make1(argument)))
		return NULL;

	CoerceViaIO *cast = makeNode(CoerceViaIO);

	cast->arg = argument;
	cast->resulttype = TEXTOID;
	cast->resultcollid = DEFAULT_COLLATION_OID;
	cast->coerceformat = COERCE_EXPLICIT_CAST;
	cast->location = -1;
	return cast;
}

bool
refine_printable(Binding *binding, List *args)
{
	ListCell *cell;

	foreach(cell, args)
	{
		const CoerceViaIO *cast = printing_cast(lfirst(cell));
		Binding printing;

		if (cast && !cast_bind(cast, &printing))
			return false;
	}
	return true;
}

Expr *
with_printed_arguments(Expr *call)
{
	const FuncExpr *given = castNode(FuncExpr, call);
	ListCell *cell;

	if (given->funcid != F_CONCAT && given->funcid != F_CONCAT_WS)
		return call;

	FuncExpr *copy = memcpy(palloc(sizeof(FuncExpr)), given, sizeof(FuncExpr));

	copy->args = NIL;
	foreach(cell, given->args)
	{
		CoerceViaIO *cast = printing_cast(lfirst(cell));

		copy->args = lappend(copy->args, cast ? (void *) cast : lfirst(cell));
	}
	return &copy->xpr;
}
