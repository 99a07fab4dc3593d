/*
 * types.c
 *	  Which form the engines give each SQL type, and bringing Datums into that form.
 */
#include "postgres.h"

#include "access/detoast.h"
#include "access/tupmacs.h"
#include "catalog/pg_type.h"
#include "utils/lsyscache.h"

#include "engine/types/array.h"
#include "expr/compile.h"

bool
engine_type(Oid typid, ValueType *type)
{
	int16 length;
	bool by_value;

	switch (typid)
	{
		case BOOLOID:
			*type = WORD_TYPE(1);
			return true;
		case INT4OID:
		case DATEOID:
			*type = WORD_TYPE(4);
			return true;
		case INT8OID:
			*type = WORD_TYPE(8);
			return true;
		case NUMERICOID:
			*type = DECIMAL_TYPE;
			return true;
		case TEXTOID:
		case VARCHAROID:
		case BPCHAROID:
		case BYTEAOID:
		case INETOID:
		case CIDROID:
			*type = STRING_TYPE;
			return true;
	}

	get_typlenbyval(typid, &length, &by_value);
	if (length > 0)
	{
		*type = (ValueType){by_value ? FORM_WORD : FORM_FIXED, length};
		return true;
	}

	Oid base = getBaseType(typid);

	*type = (ValueType){FORM_VARLENA, 8};
	return base == typid ? length == -1 : engine_type(base, type);
}

bool
element_layout(Oid element, ElementLayout *layout)
{
	int16 length;
	bool by_value;
	char alignment;

	if (!OidIsValid(element) || !engine_type(element, &layout->type))
		return false;
	get_typlenbyvalalign(element, &length, &by_value, &alignment);
	layout->alignment = (int) att_align_nominal(1, alignment);
	return true;
}

Word
import_datum(ValueType type, Datum datum, Arena *arena)
{
	if (type.form == FORM_WORD || type.form == FORM_FIXED)
		return value_copy(type, value_from_datum(type, datum), arena);

	struct varlena *given = (struct varlena *) DatumGetPointer(datum);
	struct varlena *held = given;

	if (type.form == FORM_DECIMAL && (VARATT_IS_EXTERNAL(given) || VARATT_IS_COMPRESSED(given)))
		held = detoast_attr(given);
	else if (VARATT_IS_EXTERNAL(given) && !VARATT_IS_EXTERNAL_ONDISK(given))
		held = detoast_external_attr(given);

	Word word = value_copy(type, value_from_datum(type, PointerGetDatum(held)), arena);

	if (held != given)
		pfree(held);
	return word;
}
