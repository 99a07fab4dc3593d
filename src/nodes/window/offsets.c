/*
 * offsets.c
 *	  The offsets of a frame, as the engines take them.
 *
 * Stock asks an in_range function about each pair of rows.  We compute the value at each row's edge
 * once, in a type that overflows only where that function does, and search for it.  After adding
 * months to a time of day, or days across a change of clocks, a later key can have an earlier edge.
 * Stock's edges never move back, and so neither do ours.
 */
#include "postgres.h"

#include "access/transam.h"
#include "catalog/pg_type.h"
#include "nodes/makefuncs.h"
#include "nodes/nodeFuncs.h"
#include "optimizer/clauses.h"
#include "optimizer/optimizer.h"
#include "utils/fmgroids.h"
#include "utils/lsyscache.h"
#include "utils/numeric.h"
#include "utils/timestamp.h"

#include "nodes/window/offsets.h"

#define GREATEST_COUNT (INT64CONST(1) << 60)
#define GREATEST_FLOAT 1e290 /* adding it to a finite value never gives an infinity */

typedef struct RangeType
{
	Oid type;
	Oid cast; /* to the type of the arithmetic, if that is another */
	Oid plus;
	Oid minus;
} RangeType;

static const RangeType range_types[] = {
    {INT2OID, F_NUMERIC_INT2, F_NUMERIC_ADD, F_NUMERIC_SUB},
    {INT4OID, F_NUMERIC_INT4, F_NUMERIC_ADD, F_NUMERIC_SUB},
    {INT8OID, F_NUMERIC_INT8, F_NUMERIC_ADD, F_NUMERIC_SUB},
    {NUMERICOID, InvalidOid, F_NUMERIC_ADD, F_NUMERIC_SUB},
    {FLOAT4OID, F_FLOAT8_FLOAT4, F_FLOAT8PL, F_FLOAT8MI},
    {FLOAT8OID, InvalidOid, F_FLOAT8PL, F_FLOAT8MI},
    {DATEOID, F_TIMESTAMP_DATE, F_TIMESTAMP_PL_INTERVAL, F_TIMESTAMP_MI_INTERVAL},
    {TIMESTAMPOID, InvalidOid, F_TIMESTAMP_PL_INTERVAL, F_TIMESTAMP_MI_INTERVAL},
    {TIMESTAMPTZOID, InvalidOid, F_TIMESTAMPTZ_PL_INTERVAL, F_TIMESTAMPTZ_MI_INTERVAL},
};

static const RangeType *
find_range_type(Oid type)
{
	for (size_t t = 0; t < lengthof(range_types); t++)
		if (range_types[t].type == type)
			return &range_types[t];
	return NULL;
}

/* That of the order's key, or NULL. */
static const RangeType *
key_range_type(const WindowAgg *window)
{
	Oid function = window->startOffset ? window->startInRangeFunc : window->endInRangeFunc;
	Oid *types;
	int count;

	if (function >= FirstGenbkiObjectId)
		return NULL;
	get_func_signature(function, &types, &count);
	return find_range_type(types[0]);
}

static bool
range_offset_fits(Oid type, Datum offset)
{
	switch (type)
	{
		case INT2OID:
			return DatumGetInt16(offset) >= 0;
		case INT4OID:
			return DatumGetInt32(offset) >= 0;
		case INT8OID:
			return DatumGetInt64(offset) >= 0;
		case NUMERICOID:
			return !numeric_is_nan(DatumGetNumeric(offset)) &&
			       !numeric_is_inf(DatumGetNumeric(offset)) &&
			       DatumGetBool(OidFunctionCall2(F_NUMERIC_GE, offset,
			                                     NumericGetDatum(int64_to_numeric(0))));
		case FLOAT8OID:
			return DatumGetFloat8(offset) >= 0 && DatumGetFloat8(offset) <= GREATEST_FLOAT;
		case INTERVALOID:
		{
			const Interval *span = DatumGetIntervalP(offset);

			return span->time >= 0 && span->day >= 0 && span->month >= 0 &&
			       span->month < PG_INT32_MAX;
		}
		default:
			return false;
	}
}

static bool
value_fits(const WindowAgg *window, Oid type, NullableDatum offset)
{
	if (offset.isnull)
		return false;
	if (window->frameOptions & FRAMEOPTION_RANGE)
		return range_offset_fits(type, offset.value);
	return DatumGetInt64(offset.value) >= 0 && DatumGetInt64(offset.value) <= GREATEST_COUNT;
}

static bool
offset_fits(const WindowAgg *window, Node *offset)
{
	const Const *known = (Const *) offset;

	if (!offset)
		return true;
	if ((window->frameOptions & FRAMEOPTION_RANGE) && !key_range_type(window))
		return false;
	if (!IsA(offset, Const))
		return !contain_volatile_functions(offset) && !contain_subplans(offset);
	return value_fits(window, known->consttype,
	                  (NullableDatum){known->constvalue, known->constisnull});
}

Refusal
check_frame_offsets(const WindowAgg *window)
{
	if (offset_fits(window, window->startOffset) && offset_fits(window, window->endOffset))
		return NO_REFUSAL;
	return (Refusal){"the engines do not have this offset of a frame",
	                 "use one of a kind that doc/windows.md lists"};
}

void
require_fitting_offset(const WindowAgg *window, Oid type, NullableDatum value)
{
	if (!value_fits(window, type, value))
		ereport(ERROR, errcode(ERRCODE_INVALID_PRECEDING_OR_FOLLOWING_SIZE),
		        errmsg("the engines cannot take this offset of a frame"));
}

bool
edge_may_recede(const WindowAgg *window, const Node *offset)
{
	Oid type = offset && (window->frameOptions & FRAMEOPTION_RANGE) ? key_range_type(window)->type
	                                                                : InvalidOid;

	if (type != TIMESTAMPOID && type != TIMESTAMPTZOID)
		return false;
	if (!IsA(offset, Const))
		return true;

	const Interval *span = DatumGetIntervalP(((const Const *) offset)->constvalue);

	return span->month || (span->day && type == TIMESTAMPTZOID);
}

static Expr *
call_of(Oid function, List *arguments)
{
	return (Expr *) makeFuncExpr(function, get_func_rettype(function), arguments, InvalidOid,
	                             InvalidOid, COERCE_EXPLICIT_CALL);
}

static Expr *
widened(const RangeType *type, Expr *value)
{
	return type && OidIsValid(type->cast) ? call_of(type->cast, list_make1(value)) : value;
}

Expr *
range_key(const WindowAgg *window, Expr *key)
{
	return widened(key_range_type(window), key);
}

Expr *
range_edge(const WindowAgg *window, Expr *key, Node *offset, bool is_below)
{
	const RangeType *type = key_range_type(window);

	return call_of(is_below ? type->minus : type->plus,
	               list_make2(widened(type, key),
	                          widened(find_range_type(exprType(offset)), (Expr *) offset)));
}
