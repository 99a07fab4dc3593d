/*
 * group_keys.c
 *	  Grouping by types whose equality the engines lack.
 */
#include "postgres.h"

#include "catalog/pg_collation.h"
#include "catalog/pg_operator.h"
#include "catalog/pg_proc.h"
#include "catalog/pg_type.h"
#include "nodes/makefuncs.h"
#include "nodes/nodeFuncs.h"
#include "utils/builtins.h"
#include "utils/fmgroids.h"
#include "utils/lsyscache.h"
#include "utils/syscache.h"

#include "expr/compile.h"
#include "nodes/aggregate/group_keys.h"

static bool
has_attribute(HeapTuple function, AttrNumber attribute, const char *expected)
{
	bool is_null;
	Datum value = SysCacheGetAttr(PROCOID, function, attribute, &is_null);

	return !is_null && strcmp(TextDatumGetCString(value), expected) == 0;
}

static bool
is_citext_equality(Oid function)
{
	HeapTuple tuple = SearchSysCache1(PROCOID, ObjectIdGetDatum(function));

	if (!HeapTupleIsValid(tuple))
		return false;

	bool found = has_attribute(tuple, Anum_pg_proc_probin, "$libdir/citext") &&
	             has_attribute(tuple, Anum_pg_proc_prosrc, "citext_eq");

	ReleaseSysCache(tuple);
	return found;
}

/* Do values of the type print alike just if they are equal? */
static bool
prints_canonically(Oid type)
{
	return type == INT2OID || type == INT4OID || type == INT8OID || type == BOOLOID ||
	       type == UUIDOID || type == TEXTOID || type == VARCHAROID;
}

/* Strings of all types are stored alike. */
static Node *
as_text(Node *value)
{
	return (Node *) makeRelabelType((Expr *) value, TEXTOID, -1, C_COLLATION_OID,
	                                COERCE_IMPLICIT_CAST);
}

static Node *
printed(Node *value)
{
	CoerceViaIO *cast = makeNode(CoerceViaIO);

	cast->arg = (Expr *) value;
	cast->resulttype = TEXTOID;
	cast->resultcollid = C_COLLATION_OID;
	return (Node *) cast;
}

static Node *
canonical_string(Node *value, Oid equality)
{
	if (equality == F_ARRAY_EQ && prints_canonically(get_base_element_type(exprType(value))))
		return printed(value);
	if (is_citext_equality(equality))
		return (Node *) makeFuncExpr(F_LOWER_TEXT, TEXTOID, list_make1(as_text(value)),
		                             C_COLLATION_OID, DEFAULT_COLLATION_OID, COERCE_EXPLICIT_CALL);
	return NULL;
}

WorkKey
comparable_key(WorkKey key)
{
	if (!OidIsValid(key.opno))
		return (WorkKey){NULL};
	if (equality_key_supported(key.opno, key.collation))
		return key;
	if (OidIsValid(key.collation) && !get_collation_isdeterministic(key.collation))
		return (WorkKey){NULL};
	return (WorkKey){canonical_string(key.value, get_opcode(key.opno)), TextEqualOperator,
	                 C_COLLATION_OID};
}
