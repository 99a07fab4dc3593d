/*
 * expression.c
 *	  Expressions over batches.
 *
 * Evaluation is a walk of the tree with one tight loop for each node, as in Boncz, Zukowski and
 * Nes, "MonetDB/X100: Hyper-Pipelining Query Execution" (2005).  Vectors are dense: a node that
 * wants an argument for fewer rows asks for just those, and only a column's leaf has to gather.
 */
#include "engine/expr/tree.h"

#include "engine/functions/value_set.h"
#include "engine/pool/command.h"

static const Constant *
constant_of(const Expression *expression)
{
	Constant *constant = expression->constant;

	if (!atomic_load_explicit(&constant->known, memory_order_acquire))
		engine_call_host(constant->compute, constant);
	return constant;
}

static Vector
evaluate_constant(const Expression *expression, const Scope *scope)
{
	const Constant *constant = constant_of(expression);

	return constant->is_null ? vector_of_nulls(scope->count, scope->arena)
	                         : vector_of(constant->value, scope->count, scope->arena);
}

static Vector *
evaluate_arguments(const Expression *expression, const Scope *scope)
{
	Vector *args = ARENA_ARRAY(scope->arena, Vector, expression->nargs);

	for (int a = 0; a < expression->nargs; a++)
		args[a] = expression_in_scope(expression->args[a], scope);
	return args;
}

static Vector
apply_function(const Expression *expression, const Vector *args, const Scope *scope)
{
	return function_apply(expression->function, args, scope->count, scope->arena);
}

static Vector
evaluate_not(const Expression *expression, const Scope *scope)
{
	Vector in = expression_in_scope(expression->args[0], scope);
	int count = scope->count;
	Word *out = ARENA_ARRAY(scope->arena, Word, count);

	for (int i = 0; i < count; i++)
		out[i] = (in.values[i] | vector_is_null(in, i)) ^ 1;
	return (Vector){out, in.nulls};
}

static Vector
evaluate_test(const Expression *expression, const Scope *scope)
{
	Vector in = expression_in_scope(expression->args[0], scope);
	int count = scope->count;
	Word *out = ARENA_ARRAY(scope->arena, Word, count);
	Word if_true = (expression->truth & IF_TRUE) != 0,
	     if_false = (expression->truth & IF_FALSE) != 0;
	Word null_differs = if_false ^ ((expression->truth & IF_NULL) != 0);

	for (int i = 0; i < count; i++)
		out[i] = in.values[i] ? if_true : if_false;
	if (in.nulls && null_differs)
		for (int i = 0; i < count; i++)
			out[i] ^= in.nulls[i];
	return (Vector){out, NULL};
}

static Vector
evaluate_distinct(const Expression *expression, const Scope *scope)
{
	const Vector *args = evaluate_arguments(expression, scope);
	Word *out = apply_function(expression, args, scope).values;

	for (int i = 0; i < scope->count; i++)
		out[i] = !(out[i] | (vector_is_null(args[0], i) & vector_is_null(args[1], i)));
	return (Vector){out, NULL};
}

static Vector
evaluate_nullif(const Expression *expression, const Scope *scope)
{
	const Vector *args = evaluate_arguments(expression, scope);
	Word *out = apply_function(expression, args, scope).values;
	uint8_t *nulls = ARENA_ARRAY(scope->arena, uint8_t, scope->count);
	uint8_t any = 0;

	for (int i = 0; i < scope->count; i++)
	{
		any |= nulls[i] = (uint8_t) out[i] | vector_is_null(args[0], i);
		out[i] = args[0].values[i] & (out[i] - 1);
	}
	return (Vector){out, any ? nulls : NULL};
}

/* GREATEST and LEAST, which ignore NULLs and keep the first of equals. */
static Vector
evaluate_extreme(const Expression *expression, const Scope *scope)
{
	const Vector *args = evaluate_arguments(expression, scope);
	Vector best = args[0];

	for (int a = 1; a < expression->nargs; a++)
	{
		Vector pair[] = {best, args[a]};
		Word *out = function_apply(expression->function, pair, scope->count, scope->arena).values;
		uint8_t *nulls =
		    best.nulls && args[a].nulls ? ARENA_ARRAY(scope->arena, uint8_t, scope->count) : NULL;

		for (int i = 0; i < scope->count; i++)
		{
			Word beaten = -(out[i] | vector_is_null(best, i));

			out[i] = (args[a].values[i] & beaten) | (best.values[i] & ~beaten);
		}
		for (int i = 0; nulls && i < scope->count; i++)
			nulls[i] = best.nulls[i] & args[a].nulls[i];
		best = (Vector){out, nulls};
	}
	return best;
}

static Vector
evaluate_in(const Expression *expression, const Scope *scope)
{
	Vector keys = expression_in_scope(expression->args[0], scope);
	const Constant *set = constant_of(expression->args[1]);

	if (set->is_null)
		return vector_of_nulls(scope->count, scope->arena);
	return value_set_test((const ValueSet *) set->value, keys,
	                      expression->kind == EXPRESSION_NOT_IN, scope->count, scope->arena);
}

Vector
expression_in_scope(const Expression *expression, const Scope *scope)
{
	ASSERT(scope->count > 0 && scope->count <= BATCH_ROWS);
	switch (expression->kind)
	{
		case EXPRESSION_COLUMN:
			return batch_gather(scope->batch, expression->column, scope->rows, scope->count,
			                    scope->arena);
		case EXPRESSION_CONSTANT:
			return evaluate_constant(expression, scope);
		case EXPRESSION_CALL:
			return apply_function(expression, evaluate_arguments(expression, scope), scope);
		case EXPRESSION_CONDITIONS:
		case EXPRESSION_AND:
		case EXPRESSION_OR:
			return expression_connective(expression, scope);
		case EXPRESSION_NOT:
			return evaluate_not(expression, scope);
		case EXPRESSION_CASE:
		case EXPRESSION_SIMPLE_CASE:
			return expression_case(expression, scope);
		case EXPRESSION_SUBJECT:
			return vector_gather(*scope->subject, scope->rows, scope->count, scope->arena);
		case EXPRESSION_COALESCE:
			return expression_coalesce(expression, scope);
		case EXPRESSION_TEST:
			return evaluate_test(expression, scope);
		case EXPRESSION_DISTINCT:
			return evaluate_distinct(expression, scope);
		case EXPRESSION_NULLIF:
			return evaluate_nullif(expression, scope);
		case EXPRESSION_EXTREME:
			return evaluate_extreme(expression, scope);
		case EXPRESSION_IN:
		case EXPRESSION_NOT_IN:
			return evaluate_in(expression, scope);
		case EXPRESSION_FIELD:
			return expression_field(expression, scope);
		case EXPRESSION_BY_CODE:
			return expression_by_code(expression, scope);
	}
	__builtin_unreachable();
}

Vector
expression_evaluate(const Expression *expression, Batch *batch, const RowIndex *rows, int count,
                    Arena *arena)
{
	if (!count)
		return vector_of(0, 0, arena);

	Vector result = expression_in_scope(expression, &(Scope){batch, rows, count, arena, NULL});

	ASSERT(vector_is_sound(result, count));
	return result;
}

static void
filter_part(void *arg, Batch *batch)
{
	const Expression *condition = arg;

	if (condition->kind == EXPRESSION_CONDITIONS)
	{
		uint64_t proven = batch->proven;

		for (int a = 0; a < condition->nargs && batch->count; a++)
			if (a >= 64 || !(proven >> a & 1))
				filter_part(condition->args[a], batch);
		return;
	}

	const Word *holds = expression_values(condition, batch).values;
	RowIndex *rows = ARENA_ARRAY(&batch->arena, RowIndex, batch->count);

	batch_keep(batch, rows, rows_by_word(holds, true, batch->count, rows));
}

void
expression_filter(const Expression *condition, Batch *batch, Parts *parts)
{
	RowIndex kept[BATCH_ROWS];
	int count = 0;

	for (parts_begin(parts, batch); parts_remain(parts); engine_poll())
	{
		const Batch *part = parts_next(parts, filter_part, (void *) condition);

		if (part == batch)
			return;
		for (int i = 0; i < part->count; i++)
			kept[count++] = (RowIndex) (parts->start + part->rows[i]);
	}
	parts_end(parts);
	batch_keep(batch, kept, count);
}

ValueType
expression_type(const Expression *expression)
{
	return expression->type;
}

int
expression_source_column(const Expression *expression)
{
	return expression->column;
}
