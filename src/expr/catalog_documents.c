/*
 * catalog_documents.c
 *	  The functions of jsonb and arrays that have a kernel, and the nodes that are not functions.
 */
#include "postgres.h"

#include "catalog/pg_type.h"
#include "nodes/nodeFuncs.h"
#include "utils/fmgroids.h"
#include "utils/lsyscache.h"
#include "utils/typcache.h"

#include "engine/functions/documents.h"
#include "expr/catalog_documents.h"

/* As many as an option has bits for. */
#define MAX_SUBSCRIPTS 16

/* Sets the option of a search among elements of this type, if the kernels can compare them. */
static bool
bind_search(Binding *binding, Oid element, Oid equality)
{
	ElementLayout layout;
	KeyRule rule;

	for (int side = 0; side < 2; side++)
		if (!key_rule_find(equality, binding->collation, side, &rule) || rule.steps[0] ||
		    (rule.steps[1] && rule.steps[1] != numeric_canonical))
			return false;
	if (!element_layout(element, &layout) || layout.type.form != rule.type.form)
		return false;
	binding->entry.option = layout_to_option(layout);
	return true;
}

static bool
refine_search(Binding *binding, List *args)
{
	Oid element = get_base_element_type(exprType(linitial(args)));

	return OidIsValid(element) &&
	       bind_search(binding, element,
	                   get_opcode(lookup_type_cache(element, TYPECACHE_EQ_OPR)->eq_opr));
}

bool
bind_array_membership(const ScalarArrayOpExpr *expr, Binding *binding)
{
	ValueType sought;

	*binding = (Binding){.entry = {.kernel = expr->useOr ? array_has_value : array_lacks_value,
	                               .traits = NEVER_FAILS | TAKES_NULLS},
	                     .collation = expr->inputcollid};
	return bind_search(binding, get_base_element_type(exprType(lsecond(expr->args))),
	                   membership_function(expr)) &&
	       engine_type(exprType(linitial(expr->args)), &sought) &&
	       sought.form == layout_from_option(binding->entry.option).type.form;
}

/* PostgreSQL evaluates no subscript of a NULL, so we take only those that cannot tell. */
static bool
is_plain_subscript(const Node *node)
{
	while (IsA(node, RelabelType))
		node = (const Node *) ((const RelabelType *) node)->arg;
	return IsA(node, Const) || IsA(node, Var) ||
	       (IsA(node, Param) && ((const Param *) node)->paramkind == PARAM_EXTERN);
}

bool
bind_subscripts(const SubscriptingRef *expr, Binding *binding)
{
	ElementLayout layout;
	ListCell *cell;

	if (expr->refassgnexpr || expr->reflowerindexpr != NIL ||
	    list_length(expr->refupperindexpr) > MAX_SUBSCRIPTS)
		return false;
	*binding = (Binding){.entry = {.kernel = jsonb_subscripts, .traits = NEVER_FAILS}};
	foreach(cell, expr->refupperindexpr)
	{
		if (!is_plain_subscript(lfirst(cell)))
			return false;

		Oid type = exprType(lfirst(cell));

		if (type == INT4OID)
			binding->entry.option |= JSONB_INTEGER_SUBSCRIPT(foreach_current_index(cell) + 1);
		else if (type != TEXTOID)
			return false;
	}
	if (expr->refcontainertype == JSONBOID)
		return true;
	if (get_typlen(expr->refcontainertype) != -1 ||
	    !element_layout(get_element_type(expr->refcontainertype), &layout))
		return false;
	binding->entry.kernel = array_subscripts;
	binding->entry.option = layout_to_option(layout);
	return true;
}

bool
bind_array_cast(const ArrayCoerceExpr *expr, Binding *binding)
{
	const Expr *element = expr->elemexpr;
	Oid type = get_element_type(expr->resulttype);

	while (IsA(element, RelabelType))
		element = ((const RelabelType *) element)->arg;
	*binding =
	    (Binding){.entry = {.kernel = array_relabel, .option = (int) type, .traits = NEVER_FAILS}};
	return IsA(element, CaseTestExpr) && OidIsValid(type);
}

/* Printing can exceed the longest text, and containment the stack. */
const CatalogEntry document_catalog[] = {
    {F_JSONB_OBJECT_FIELD, jsonb_field_of, 0, NEVER_FAILS},
    {F_JSONB_OBJECT_FIELD_TEXT, jsonb_field_of, JSONB_AS_TEXT},
    {F_JSONB_ARRAY_ELEMENT, jsonb_element_of, 0, NEVER_FAILS},
    {F_JSONB_ARRAY_ELEMENT_TEXT, jsonb_element_of, JSONB_AS_TEXT},
    {F_JSONB_EXTRACT_PATH, jsonb_at_path, 0, NEVER_FAILS},
    {F_JSONB_EXTRACT_PATH_TEXT, jsonb_at_path, JSONB_AS_TEXT},
    {F_JSONB_CONTAINS, jsonb_includes, 0},
    {F_JSONB_CONTAINED, jsonb_includes, 1},
    {F_JSONB_EXISTS, jsonb_has_key, 0, NEVER_FAILS},
    {F_JSONB_EXISTS_ANY, jsonb_has_any_key},
    {F_JSONB_EXISTS_ALL, jsonb_has_all_keys},
    {F_JSONB_EQ, jsonb_equality, IS_EQUAL, NEVER_FAILS},
    {F_JSONB_NE, jsonb_equality, IS_LESS | IS_GREATER, NEVER_FAILS},
    {F_JSONB_TYPEOF, jsonb_kind, 0, NEVER_FAILS},
    {F_JSONB_ARRAY_LENGTH, jsonb_length},
    {F_BOOL_JSONB, jsonb_to_bool},
    {F_NUMERIC_JSONB, jsonb_to_numeric},
    {F_INT2_JSONB, numeric_to_integer, 2, 0, {jsonb_to_numeric}},
    {F_INT4_JSONB, numeric_to_integer, 4, 0, {jsonb_to_numeric}},
    {F_INT8_JSONB, numeric_to_integer, 8, 0, {jsonb_to_numeric}},
    {F_FLOAT4_JSONB, numeric_to_float, 4, 0, {jsonb_to_numeric}},
    {F_FLOAT8_JSONB, numeric_to_float, 8, 0, {jsonb_to_numeric}},

    {F_CARDINALITY, array_count, 0, NEVER_FAILS},
    {F_ARRAY_NDIMS, array_rank, 0, NEVER_FAILS},
    {F_ARRAY_LOWER, array_bound, BOUND_LOWER, NEVER_FAILS},
    {F_ARRAY_UPPER, array_bound, BOUND_UPPER, NEVER_FAILS},
    {F_ARRAY_LENGTH, array_bound, BOUND_LENGTH, NEVER_FAILS},
    {F_ARRAYCONTAINS, array_includes, .refine = refine_search},
    {F_ARRAYCONTAINED, array_is_included, .refine = refine_search},
    {F_ARRAYOVERLAP, array_overlaps, .refine = refine_search},
    {0},
};
