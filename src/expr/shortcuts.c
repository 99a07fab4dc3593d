/*
 * shortcuts.c
 *	  Marking the parts of an expression that the column cache can shorten.
 */
#include "postgres.h"

#include "optimizer/clauses.h"
#include "optimizer/optimizer.h"
#include "utils/builtins.h"
#include "utils/fmgroids.h"
#include "utils/lsyscache.h"

#include "expr/shortcuts.h"

/* The operator of a call that takes something out of a jsonb value by a constant, or NULL. */
static const char *
extracting_operator(const Expr *expr, const Const **operand)
{
	if (!IsA(expr, OpExpr) && !IsA(expr, FuncExpr))
		return NULL;

	List *args =
	    IsA(expr, OpExpr) ? ((const OpExpr *) expr)->args : ((const FuncExpr *) expr)->args;

	if (list_length(args) != 2 || !IsA(lsecond(args), Const))
		return NULL;
	*operand = lsecond(args);
	if ((*operand)->constisnull)
		return NULL;
	switch (IsA(expr, OpExpr) ? ((const OpExpr *) expr)->opfuncid
	                          : ((const FuncExpr *) expr)->funcid)
	{
		case F_JSONB_OBJECT_FIELD:
		case F_JSONB_ARRAY_ELEMENT:
			return "->";
		case F_JSONB_OBJECT_FIELD_TEXT:
		case F_JSONB_ARRAY_ELEMENT_TEXT:
			return "->>";
		case F_JSONB_EXTRACT_PATH:
			return "#>";
		case F_JSONB_EXTRACT_PATH_TEXT:
			return "#>>";
		default:
			return NULL;
	}
}

static Expression *
marked(ExpressionKind kind, Expression *expression, Origin origin)
{
	Expression *mark = expression_create(kind, expression->type, 1);

	mark->origin = origin;
	mark->args[0] = expression;
	return mark;
}

Expression *
with_field(Expression *expression, Expr *expr)
{
	const Const *operand;
	const char *symbol = expression ? extracting_operator(expr, &operand) : NULL;

	if (!symbol || expression->kind != EXPRESSION_CALL)
		return expression;

	Expression *document = expression->args[0];
	Origin origin = {document->column};
	Oid output;
	bool is_varlena;

	/* Only the whole of a chain is cached. */
	if (document->kind == EXPRESSION_FIELD)
	{
		origin = document->origin;
		expression->args[0] = document->args[0];
	}
	else if (document->kind != EXPRESSION_COLUMN)
		return expression;
	getTypeOutputInfo(operand->consttype, &output, &is_varlena);

	char *printed = OidOutputFunctionCall(output, operand->constvalue);
	Field *field = palloc(sizeof(Field));

	*field = (Field){psprintf("%s %s %s", origin.field ? origin.field->path : "", symbol,
	                          is_varlena ? quote_literal_cstr(printed) : printed),
	                 expr};
	return marked(EXPRESSION_FIELD, expression, (Origin){origin.column, field});
}

static int
resolve_document(void *arg, Expr *expr)
{
	const Const *operand;

	return IsA(expr, Const) || extracting_operator(expr, &operand) ? -1 : *(int *) arg;
}

Expression *
compile_field(PlanState *parent, Memory *memory, Origin origin)
{
	return compile_varying(compiler_create(parent, memory, resolve_document, &origin.column),
	                       origin.field->expr, 0);
}

/* What the value of an expression depends on. */
typedef struct Dependence
{
	int origins; /* 0, 1, or 2 for more */
	Origin origin;
	ValueType type;   /* of that */
	bool has_subject; /* of a CASE outside it */
	bool is_dear;     /* does it take longer than looking its value up? */
} Dependence;

static void
add_dependence(Dependence *sum, Dependence part)
{
	bool is_same = sum->origin.column == part.origin.column &&
	               (sum->origin.field && part.origin.field
	                    ? !strcmp(sum->origin.field->path, part.origin.field->path)
	                    : sum->origin.field == part.origin.field);

	if (!sum->origins)
	{
		sum->origins = part.origins;
		sum->origin = part.origin;
		sum->type = part.type;
	}
	else if (part.origins > 1 || (part.origins && !is_same))
		sum->origins = 2;
	sum->has_subject |= part.has_subject;
	sum->is_dear |= part.is_dear;
}

static Dependence
dependence_of(const Expression *expression)
{
	Dependence sum = {.has_subject = expression->kind == EXPRESSION_SUBJECT};

	if (expression->kind == EXPRESSION_COLUMN || expression->kind == EXPRESSION_FIELD)
	{
		expression_origin(expression, &sum.origin);
		return (Dependence){1, sum.origin, expression->type};
	}
	for (int a = 0; a < expression->nargs; a++)
	{
		Dependence part = dependence_of(expression->args[a]);

		part.has_subject &= expression->kind != EXPRESSION_SIMPLE_CASE || a == 0;
		add_dependence(&sum, part);
	}

	/* Arithmetic on words and decimals runs in vector instructions. */
	if (sum.origins && expression->kind != EXPRESSION_TEST)
		sum.is_dear |= sum.type.form >= FORM_STRING ||
		               (expression->function &&
		                (!expression->function->kernel || expression->type.form >= FORM_STRING ||
		                 (sum.type.form == FORM_WORD && expression->type.form == FORM_DECIMAL)));
	return sum;
}

static Expression *
mark_parts(Expression *expression, Memory *memory)
{
	Dependence dependence = dependence_of(expression);

	if (!dependence.is_dear)
		return expression;
	if (dependence.origins == 1 && !dependence.has_subject)
	{
		expression = marked(EXPRESSION_BY_CODE, expression, dependence.origin);
		expression->memos = code_memos_create(memory);
		return expression;
	}
	for (int a = 0; a < expression->nargs; a++)
		expression->args[a] = mark_parts(expression->args[a], memory);
	return expression;
}

/* A setting that a stable function reads may change between the fetches of a cursor. */
Expression *
with_codes(Compiler *compiler, Expression *expression, Expr *expr)
{
	if (!dependence_of(expression).is_dear || contain_subplans((Node *) expr) ||
	    contain_mutable_functions((Node *) expr))
		return expression;
	return mark_parts(expression, compiler->lasting_arena.memory);
}
