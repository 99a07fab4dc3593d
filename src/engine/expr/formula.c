/*
 * formula.c
 *	  Expressions over batches.
 *
 * Evaluation is a walk of the tree with one tight loop for each node, as in Boncz, Zukowski and
 * Nes, "MonetDB/X100: Hyper-Pipelining Query Execution" (2005).  Vectors are dense: a node that
 * wants an argument for fewer rows asks for just those, and only a column's leaf has to gather.
 */
#include "engine/expr/formula_tree.h"

#include "engine/functions/value_set.h"
#include "engine/pool/command.h"

static const Constant *
constant_of(const Formula *formula)
{
	Constant *constant = formula->constant;

	if (!atomic_load_explicit(&constant->known, memory_order_acquire))
		engine_call_host(constant->compute, constant);
	return constant;
}

static Vector
evaluate_constant(const Formula *formula, const Scope *scope)
{
	const Constant *constant = constant_of(formula);

	return constant->is_null ? vector_of_nulls(scope->count, scope->arena)
	                         : vector_of(constant->value, scope->count, scope->arena);
}

static Vector *
evaluate_arguments(const Formula *formula, const Scope *scope)
{
	Vector *args = ARENA_ARRAY(scope->arena, Vector, formula->nargs);

	for (int a = 0; a < formula->nargs; a++)
		args[a] = formula_in_scope(formula->args[a], scope);
	return args;
}

static Vector
apply_function(const Formula *formula, const Vector *args, const Scope *scope)
{
	return function_apply(formula->function, args, scope->count, scope->arena);
}

static Vector
evaluate_not(const Formula *formula, const Scope *scope)
{
	Vector in = formula_in_scope(formula->args[0], scope);
	int count = scope->count;
	Word *out = ARENA_ARRAY(scope->arena, Word, count);

	for (int i = 0; i < count; i++)
		out[i] = (in.values[i] | vector_is_null(in, i)) ^ 1;
	return (Vector){out, in.nulls};
}

static Vector
evaluate_test(const Formula *formula, const Scope *scope)
{
	Vector in = formula_in_scope(formula->args[0], scope);
	int count = scope->count;
	Word *out = ARENA_ARRAY(scope->arena, Word, count);
	Word if_true = (formula->truth & IF_TRUE) != 0, if_false = (formula->truth & IF_FALSE) != 0;
	Word null_differs = if_false ^ ((formula->truth & IF_NULL) != 0);

	for (int i = 0; i < count; i++)
		out[i] = in.values[i] ? if_true : if_false;
	if (in.nulls && null_differs)
		for (int i = 0; i < count; i++)
			out[i] ^= in.nulls[i];
	return (Vector){out, NULL};
}

static Vector
evaluate_distinct(const Formula *formula, const Scope *scope)
{
	const Vector *args = evaluate_arguments(formula, scope);
	Word *out = apply_function(formula, args, scope).values;

	for (int i = 0; i < scope->count; i++)
		out[i] = !(out[i] | (vector_is_null(args[0], i) & vector_is_null(args[1], i)));
	return (Vector){out, NULL};
}

static Vector
evaluate_nullif(const Formula *formula, const Scope *scope)
{
	const Vector *args = evaluate_arguments(formula, scope);
	Word *out = apply_function(formula, args, scope).values;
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
evaluate_extreme(const Formula *formula, const Scope *scope)
{
	const Vector *args = evaluate_arguments(formula, scope);
	Vector best = args[0];

	for (int a = 1; a < formula->nargs; a++)
	{
		Vector pair[] = {best, args[a]};
		Word *out = function_apply(formula->function, pair, scope->count, scope->arena).values;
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
evaluate_in(const Formula *formula, const Scope *scope)
{
	Vector keys = formula_in_scope(formula->args[0], scope);
	const Constant *set = constant_of(formula->args[1]);

	if (set->is_null)
		return vector_of_nulls(scope->count, scope->arena);
	return value_set_test((const ValueSet *) set->value, keys, formula->kind == FORMULA_NOT_IN,
	                      scope->count, scope->arena);
}

Vector
formula_in_scope(const Formula *formula, const Scope *scope)
{
	ASSERT(scope->count > 0 && scope->count <= BATCH_ROWS);
	switch (formula->kind)
	{
		case FORMULA_COLUMN:
			return batch_gather(scope->batch, formula->column, scope->rows, scope->count,
			                    scope->arena);
		case FORMULA_CONSTANT:
			return evaluate_constant(formula, scope);
		case FORMULA_CALL:
			return apply_function(formula, evaluate_arguments(formula, scope), scope);
		case FORMULA_CONDITIONS:
		case FORMULA_AND:
		case FORMULA_OR:
			return formula_connective(formula, scope);
		case FORMULA_NOT:
			return evaluate_not(formula, scope);
		case FORMULA_CASE:
		case FORMULA_SIMPLE_CASE:
			return formula_case(formula, scope);
		case FORMULA_SUBJECT:
			return vector_gather(*scope->subject, scope->rows, scope->count, scope->arena);
		case FORMULA_COALESCE:
			return formula_coalesce(formula, scope);
		case FORMULA_TEST:
			return evaluate_test(formula, scope);
		case FORMULA_DISTINCT:
			return evaluate_distinct(formula, scope);
		case FORMULA_NULLIF:
			return evaluate_nullif(formula, scope);
		case FORMULA_EXTREME:
			return evaluate_extreme(formula, scope);
		case FORMULA_IN:
		case FORMULA_NOT_IN:
			return evaluate_in(formula, scope);
	}
	__builtin_unreachable();
}

Vector
formula_evaluate(const Formula *formula, Batch *batch, const RowIndex *rows, int count,
                 Arena *arena)
{
	if (!count)
		return vector_of(0, 0, arena);

	Vector result = formula_in_scope(formula, &(Scope){batch, rows, count, arena, NULL});

	ASSERT(vector_is_sound(result, count));
	return result;
}

static void
filter_part(void *arg, Batch *batch)
{
	const Formula *condition = arg;

	if (condition->kind == FORMULA_CONDITIONS)
	{
		for (int a = 0; a < condition->nargs && batch->count; a++)
			filter_part(condition->args[a], batch);
		return;
	}

	const Word *holds = formula_values(condition, batch).values;
	RowIndex *rows = ARENA_ARRAY(&batch->arena, RowIndex, batch->count);

	batch_keep(batch, rows, rows_by_word(holds, true, batch->count, rows));
}

void
formula_filter(const Formula *condition, Batch *batch, Parts *parts)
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
formula_type(const Formula *formula)
{
	return formula->type;
}

int
formula_source_column(const Formula *formula)
{
	return formula->column;
}
