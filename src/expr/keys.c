/*
 * keys.c
 *	  Equality keys, for joins, groups, set operations and IN lists.
 *
 * An operator has keys if the catalog decides it with one of the kernels below.  An operand's key
 * is then the canonical form of what that kernel would be given.
 */
#include "postgres.h"

#include "catalog/pg_collation.h"
#include "nodes/makefuncs.h"
#include "nodes/nodeFuncs.h"
#include "utils/array.h"
#include "utils/fmgroids.h"
#include "utils/lsyscache.h"

#include "engine/functions/documents.h"
#include "engine/functions/value_set.h"
#include "expr/internal.h"

static const struct
{
	Kernel comparison;
	Kernel canonical;
	ValueType type;
} key_forms[] = {
    {words_compare, NULL, {FORM_WORD, 8}},
    {unsigned_words_compare, NULL, {FORM_WORD, 8}},
    {float_compare, float_canonical, {FORM_WORD, 8}},
    {numeric_compare, numeric_canonical, {FORM_DECIMAL, 8}},
    {string_equality, NULL, {FORM_STRING, 8}},
    {uuid_compare, NULL, {FORM_FIXED, 16}},
    {interval_compare, interval_canonical, {FORM_FIXED, 16}},
    {jsonb_equality, jsonb_canonical, {FORM_STRING, 8}},
};

/* Does the kernel compare words of different meanings, such as a date and a timestamp? */
static bool
converts_words(const CatalogEntry *entry)
{
	return entry->kernel == words_compare && (entry->casts[0] || entry->casts[1]);
}

bool
key_rule_find(Oid function, Oid collation, int side, KeyRule *rule)
{
	const CatalogEntry *entry = catalog_find(function);
	Binding binding;

	for (size_t f = 0; entry && f < lengthof(key_forms); f++)
	{
		if (entry->kernel != key_forms[f].comparison)
			continue;
		*rule = (KeyRule){{entry->casts[side], key_forms[f].canonical}, key_forms[f].type};
		return entry->option == IS_EQUAL && !converts_words(entry) &&
		       catalog_bind(function, collation, NIL, &binding);
	}
	return false;
}

bool
equality_key_supported(Oid opno, Oid collation)
{
	KeyRule rule;

	return key_rule_find(get_opcode(opno), collation, 0, &rule);
}

bool
equality_key_is_operand(Oid opno, Oid collation, int side)
{
	KeyRule rule;

	return key_rule_find(get_opcode(opno), collation, side, &rule) &&
	       (!rule.steps[0] || rule.steps[0] == string_trim_blanks) &&
	       (!rule.steps[1] || rule.steps[1] == numeric_canonical);
}

bool
equality_key_is_integer(Oid opno)
{
	const CatalogEntry *entry = catalog_find(get_opcode(opno));

	return entry && (entry->kernel == words_compare || entry->kernel == unsigned_words_compare) &&
	       !converts_words(entry);
}

static KeyRule
supported_rule(Oid function, int side)
{
	KeyRule rule;

	if (!key_rule_find(function, C_COLLATION_OID, side, &rule))
		elog(ERROR, "rdbe has no keys for function %u", function);
	return rule;
}

/* Is the operand of a type that borrows the operator from one that is held differently? */
static bool
needs_relabel(const Expr *expr)
{
	return engine_type_of(expr).form == FORM_VARLENA;
}

/* The kernels that make keys defer no row that is not TOASTed, so they need no host. */
static Expression *
apply_key_rule(Compiler *compiler, Expression *operand, KeyRule rule)
{
	Expression *key = expression_flattened(compiler, operand);

	for (size_t s = 0; s < lengthof(rule.steps); s++)
	{
		if (!rule.steps[s])
			continue;

		Expression *step = expression_create(EXPRESSION_CALL, rule.type, 1);

		step->function = palloc(sizeof(Function));
		*step->function = (Function){.nargs = 1,
		                             .parameters = parameters_of(&key, 1),
		                             .kernel = rule.steps[s],
		                             .is_conversion = true};
		step->args[0] = key;
		key = step;
	}
	return key;
}

Expression *
compile_equality_key(Compiler *compiler, Expr *expr, Oid opno, int side)
{
	Oid function = get_opcode(opno);

	check_execute_permission(function);
	if (needs_relabel(expr) && function != F_JSONB_EQ)
	{
		Oid types[2];

		op_input_types(opno, &types[0], &types[1]);
		expr = (Expr *) makeRelabelType(expr, types[side], -1, InvalidOid, COERCE_IMPLICIT_CAST);
	}
	return apply_key_rule(compiler, compile_value(compiler, expr), supported_rule(function, side));
}

Oid
membership_function(const ScalarArrayOpExpr *expr)
{
	return expr->useOr ? expr->opfuncid : get_opcode(get_negator(expr->opno));
}

/* Makes a ValueSet of an array. */
static Word
import_value_set(void *arg, Datum datum, Arena *arena)
{
	const KeyRule *rule = arg;
	ArrayType *array = DatumGetArrayTypeP(datum);
	ArrayIterator elements = array_create_iterator(array, 0, NULL);
	int total = ArrayGetNItems(ARR_NDIM(array), ARR_DIMS(array)), count = 0;
	Word *keys = ARENA_ARRAY(arena, Word, total);
	ValueType type;
	bool is_null;

	engine_type(ARR_ELEMTYPE(array), &type);
	if (type.form == FORM_VARLENA && rule->steps[1] != jsonb_canonical)
		type = rule->type;
	while (array_iterate(elements, &datum, &is_null))
		if (!is_null)
			keys[count++] = import_datum(type, datum, arena);

	for (size_t s = 0; s < lengthof(rule->steps) && count; s++)
	{
		if (!rule->steps[s])
			continue;

		Call call = {.count = count,
		             .nargs = 1,
		             .args = &(CallArgument){keys},
		             .out = ARENA_ARRAY(arena, Word, count),
		             .arena = arena};

		rule->steps[s](&call);
		keys = call.out;
	}
	return (Word) value_set_create(rule->type, keys, count, count < total, arena);
}

void
compile_membership(Compiler *compiler, ScalarArrayOpExpr *expr, Expression *expression)
{
	Oid function = membership_function(expr);
	KeyRule *element_rule = palloc(sizeof(KeyRule));

	check_execute_permission(OidIsValid(expr->negfuncid) ? expr->negfuncid : expr->opfuncid);
	*element_rule = supported_rule(function, 1);
	expression->args[0] =
	    apply_key_rule(compiler, expression->args[0], supported_rule(function, 0));
	expression->args[1] =
	    host_constant(compiler, lsecond(expr->args), import_value_set, element_rule);
}
