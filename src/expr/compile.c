/*
 * compile.c
 *	  Compiling PostgreSQL's Exprs into the engines' expressions.
 *
 * One pass from the top down gives each node to the engines (shape.c) or to the host
 * (host.c).  On the way back up, a subexpression that reads nothing of the row is left
 * uncompiled, and the first node above it that does makes the whole of it one constant.
 */
#include "postgres.h"

#include "catalog/pg_collation.h"
#include "catalog/pg_type.h"
#include "expr/shortcuts.h"
#include "miscadmin.h"
#include "nodes/makefuncs.h"
#include "nodes/nodeFuncs.h"
#include "utils/builtins.h"

#include "expr/conversions.h"
#include "expr/internal.h"
#include "expr/memo.h"

Compiler *
compiler_create(PlanState *parent, Memory *memory, ResolveColumn resolve, void *arg)
{
	Compiler *compiler = palloc(sizeof(Compiler));

	*compiler = (Compiler){.parent = parent, .resolve = resolve, .resolve_arg = arg};
	arena_init(&compiler->constant_arena, memory);
	arena_init(&compiler->lasting_arena, memory);
	return compiler;
}

void
compiler_recall_subqueries(Compiler *compiler)
{
	compiler->recalls_subqueries = true;
}

void
compiler_rescan(Compiler *compiler)
{
	ListCell *cell;

	foreach(cell, compiler->constants)
		((Constant *) lfirst(cell))->known = false;
	arena_reset(&compiler->constant_arena);
	foreach(cell, compiler->memos)
		memo_clear(lfirst(cell));
}

uint64
compiler_host_rows(const Compiler *compiler)
{
	return compiler->host_rows;
}

Expression *
expression_create(ExpressionKind kind, ValueType type, int nargs)
{
	Expression *expression = palloc0(sizeof(Expression) + sizeof(Expression *) * nargs);

	expression->kind = kind;
	expression->type = type;
	expression->column = -1;
	expression->nargs = nargs;
	return expression;
}

ValueType
engine_type_of(const Expr *expr)
{
	Oid typid = exprType((const Node *) expr);
	ValueType type;

	if (!engine_type(typid, &type))
		elog(ERROR, "rdbe cannot hold values of type %s", format_type_be(typid));
	return type;
}

Parameter *
parameters_of(Expression *const *args, int nargs)
{
	Parameter *parameters = palloc(sizeof(Parameter) * nargs);

	for (int a = 0; a < nargs; a++)
		parameters[a] =
		    (Parameter){args[a]->type.form == FORM_STRING, args[a]->kind == EXPRESSION_CONSTANT};
	return parameters;
}

/* A copy of a call, in which the literals that have no type are text. */
static Expr *
with_typed_literals(const FuncExpr *call)
{
	FuncExpr *copy = memcpy(palloc(sizeof(FuncExpr)), call, sizeof(FuncExpr));
	ListCell *cell;

	copy->args = list_copy(call->args);
	foreach(cell, copy->args)
	{
		const Const *literal = lfirst(cell);

		if (is_untyped_literal(lfirst(cell)))
			lfirst(cell) = makeConst(
			    TEXTOID, -1, DEFAULT_COLLATION_OID, -1,
			    literal->constisnull ? (Datum) 0
			                         : CStringGetTextDatum(DatumGetCString(literal->constvalue)),
			    literal->constisnull, false);
	}
	return (Expr *) copy;
}

/* Compiles a node that the engines evaluate. */
static Expression *
compile_shaped(Compiler *compiler, Expr *expr, const Shape *shape, int depth)
{
	if (IsA(expr, FuncExpr))
		expr = with_printed_arguments(with_typed_literals((FuncExpr *) expr));

	List *operands = shape_operands(expr);
	bool is_membership = shape->kind == EXPRESSION_IN || shape->kind == EXPRESSION_NOT_IN;
	bool varies = shape->kind == EXPRESSION_SUBJECT;
	Expression *expression =
	    expression_create(shape->kind, engine_type_of(expr), list_length(operands) + is_membership);

	for (int a = 0; a < list_length(operands); a++)
		if ((expression->args[a] = compile_varying(compiler, list_nth(operands, a), depth + 1)))
			varies = true;
	if (!varies)
		return NULL;
	for (int a = 0; a < list_length(operands); a++)
		if (!expression->args[a])
			expression->args[a] = host_constant(compiler, list_nth(operands, a), NULL, NULL);

	expression->truth = shape->truth;
	if (is_membership)
		compile_membership(compiler, (ScalarArrayOpExpr *) expr, expression);
	else if (shape->kind == EXPRESSION_CALL && !shape->binding.entry.kernel)
		return expression->args[0];
	else if (shape->binding.entry.kernel)
	{
		if (shape->kind != EXPRESSION_EXTREME && OidIsValid(shape->binding.entry.function))
			check_execute_permission(shape->binding.entry.function);
		expression->function = host_backed_function(
		    compiler, &shape->binding, expr, expression->args,
		    shape->kind == EXPRESSION_CALL ? expression->nargs : Min(expression->nargs, 2),
		    shape->kind == EXPRESSION_CALL ? expression->type : WORD_TYPE(1));

		/* GREATEST and LEAST compare the best so far with each further argument. */
		for (int a = 0; shape->kind == EXPRESSION_EXTREME && a < expression->function->nargs; a++)
			expression->function->parameters[a].is_constant = false;
	}
	return expression;
}

Expression *
compile_varying(Compiler *compiler, Expr *expr, int depth)
{
	int column = compiler->resolve(compiler->resolve_arg, expr);
	Shape shape;

	check_stack_depth();
	if (column >= 0)
	{
		Expression *expression = expression_create(EXPRESSION_COLUMN, engine_type_of(expr), 0);

		expression->column = column;
		return expression;
	}
	if (IsA(expr, Const) || IsA(expr, Param))
		return NULL;
	if ((depth < MAX_EXPRESSION_DEPTH || IsA(expr, CaseTestExpr)) && engine_shape_of(expr, &shape))
		return with_field(compile_shaped(compiler, expr, &shape, depth), expr);
	return host_expression(compiler, expr, depth);
}

Expression *
compile_value(Compiler *compiler, Expr *expr)
{
	Expression *expression = compile_varying(compiler, expr, 0);

	return expression ? with_codes(compiler, expression, expr)
	                  : host_constant(compiler, expr, NULL, NULL);
}

Expression *
expression_flattened(Compiler *compiler, Expression *expression)
{
	if (!may_be_toasted(expression->type) || expression->kind == EXPRESSION_CONSTANT)
		return expression;

	Expression *flat = expression_create(EXPRESSION_CALL, expression->type, 1);

	flat->column = expression->column;
	flat->args[0] = expression;
	flat->function = host_detoaster(compiler, flat->args);
	return flat;
}

Expression *
compile_detoasted(Compiler *compiler, Expr *expr)
{
	return expression_flattened(compiler, compile_value(compiler, expr));
}

Expression *
compile_flat(Compiler *compiler, Expr *expr)
{
	return engine_type_of(expr).form == FORM_STRING ? compile_detoasted(compiler, expr)
	                                                : compile_value(compiler, expr);
}

Expression *
compile_conditions(Compiler *compiler, List *conditions)
{
	if (conditions == NIL)
		return NULL;

	Expression *expression =
	    expression_create(EXPRESSION_CONDITIONS, WORD_TYPE(1), list_length(conditions));

	for (int a = 0; a < expression->nargs; a++)
		expression->args[a] = compile_value(compiler, list_nth(conditions, a));
	return expression;
}
