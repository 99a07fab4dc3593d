/*
 * compile.c
 *	  Turning PostgreSQL's expressions into formulas.
 *
 * One pass from the top down gives each node to the engines (shape.c) or to the host
 * (host.c).  On the way back up, a subexpression that reads nothing of the row is left
 * uncompiled, and the first node above it that does makes the whole of it one constant.
 */
#include "postgres.h"

#include "catalog/pg_collation.h"
#include "catalog/pg_type.h"
#include "miscadmin.h"
#include "nodes/makefuncs.h"
#include "nodes/nodeFuncs.h"
#include "utils/builtins.h"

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

Formula *
formula_create(FormulaKind kind, ValueType type, int nargs)
{
	Formula *formula = palloc0(sizeof(Formula) + sizeof(Formula *) * nargs);

	formula->kind = kind;
	formula->type = type;
	formula->column = -1;
	formula->nargs = nargs;
	return formula;
}

ValueType
expression_type(const Expr *expr)
{
	Oid typid = exprType((const Node *) expr);
	ValueType type;

	if (!engine_type(typid, &type))
		elog(ERROR, "rdbe cannot hold values of type %s", format_type_be(typid));
	return type;
}

Parameter *
parameters_of(Formula *const *args, int nargs)
{
	Parameter *parameters = palloc(sizeof(Parameter) * nargs);

	for (int a = 0; a < nargs; a++)
		parameters[a] =
		    (Parameter){args[a]->type.form == FORM_STRING, args[a]->kind == FORMULA_CONSTANT};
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
static Formula *
compile_shaped(Compiler *compiler, Expr *expr, const Shape *shape, int depth)
{
	if (IsA(expr, FuncExpr))
		expr = with_typed_literals((FuncExpr *) expr);

	List *operands = shape_operands(expr);
	bool is_membership = shape->kind == FORMULA_IN || shape->kind == FORMULA_NOT_IN;
	bool varies = shape->kind == FORMULA_SUBJECT;
	Formula *formula =
	    formula_create(shape->kind, expression_type(expr), list_length(operands) + is_membership);

	for (int a = 0; a < list_length(operands); a++)
		if ((formula->args[a] = compile_varying(compiler, list_nth(operands, a), depth + 1)))
			varies = true;
	if (!varies)
		return NULL;
	for (int a = 0; a < list_length(operands); a++)
		if (!formula->args[a])
			formula->args[a] = host_constant(compiler, list_nth(operands, a), NULL, NULL);

	formula->truth = shape->truth;
	if (is_membership)
		compile_membership(compiler, (ScalarArrayOpExpr *) expr, formula);
	else if (shape->kind == FORMULA_CALL && !shape->binding.entry.kernel)
		return formula->args[0];
	else if (shape->binding.entry.kernel)
	{
		if (shape->kind != FORMULA_EXTREME)
			check_execute_permission(shape->binding.entry.function);
		formula->function = host_backed_function(
		    compiler, &shape->binding, expr, formula->args,
		    shape->kind == FORMULA_CALL ? formula->nargs : Min(formula->nargs, 2),
		    shape->kind == FORMULA_CALL ? formula->type : WORD_TYPE(1));

		/* GREATEST and LEAST compare the best so far with each further argument. */
		for (int a = 0; shape->kind == FORMULA_EXTREME && a < formula->function->nargs; a++)
			formula->function->parameters[a].is_constant = false;
	}
	return formula;
}

Formula *
compile_varying(Compiler *compiler, Expr *expr, int depth)
{
	int column = compiler->resolve(compiler->resolve_arg, expr);
	Shape shape;

	check_stack_depth();
	if (column >= 0)
	{
		Formula *formula = formula_create(FORMULA_COLUMN, expression_type(expr), 0);

		formula->column = column;
		return formula;
	}
	if (IsA(expr, Const) || IsA(expr, Param))
		return NULL;
	if ((depth < MAX_FORMULA_DEPTH || IsA(expr, CaseTestExpr)) && expression_shape(expr, &shape))
		return compile_shaped(compiler, expr, &shape, depth);
	return host_expression(compiler, expr, depth);
}

Formula *
compile_value(Compiler *compiler, Expr *expr)
{
	Formula *formula = compile_varying(compiler, expr, 0);

	return formula ? formula : host_constant(compiler, expr, NULL, NULL);
}

Formula *
formula_flattened(Compiler *compiler, Formula *formula)
{
	if (formula->type.form != FORM_STRING || formula->kind == FORMULA_CONSTANT)
		return formula;

	Formula *flat = formula_create(FORMULA_CALL, STRING_TYPE, 1);

	flat->column = formula->column;
	flat->args[0] = formula;
	flat->function = host_detoaster(compiler, flat->args);
	return flat;
}

Formula *
compile_flat(Compiler *compiler, Expr *expr)
{
	return formula_flattened(compiler, compile_value(compiler, expr));
}

Formula *
compile_conditions(Compiler *compiler, List *conditions)
{
	if (conditions == NIL)
		return NULL;

	Formula *formula = formula_create(FORMULA_CONDITIONS, WORD_TYPE(1), list_length(conditions));

	for (int a = 0; a < formula->nargs; a++)
		formula->args[a] = compile_value(compiler, list_nth(conditions, a));
	return formula;
}
