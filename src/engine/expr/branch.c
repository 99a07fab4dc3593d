/*
 * branch.c
 *	  AND, OR, CASE and COALESCE.
 *
 * Each argument is evaluated for exactly the rows that would reach it in PostgreSQL, so a row that
 * an earlier argument has decided can raise no error in a later one.
 */
#include "engine/expr/tree.h"

#include "engine/pool/command.h"

/* With more arguments than this, the memory of one condition is used again for the next. */
#define FEW_ARGUMENTS 8

/* The rows that are still undecided, and the result so far. */
typedef struct Branching
{
	Scope open;
	const RowIndex *places; /* of the open rows in the result */
	RowIndex *picks;        /* among the open rows */
	RowIndex *buffers[2];   /* for their rows and places */
	Vector result;
	int total;
	Scratch scratch;
	bool has_many;
} Branching;

static void
branching_start(Branching *state, const Expression *expression, const Scope *scope, Word initial)
{
	RowIndex *lists = ARENA_ARRAY(scope->arena, RowIndex, 3 * (size_t) scope->count);

	*state = (Branching){.open = *scope,
	                     .places = ALL_ROWS,
	                     .picks = lists,
	                     .buffers = {lists + scope->count, lists + 2 * (size_t) scope->count},
	                     .result = vector_of(initial, scope->count, scope->arena),
	                     .total = scope->count,
	                     .has_many = expression->nargs > FEW_ARGUMENTS};
	scratch_begin(&state->scratch, scope->arena);
}

static Vector
branching_finish(Branching *state)
{
	scratch_end(&state->scratch);
	return state->result;
}

/* A condition for the open rows, valid until the next one. */
static Vector
evaluate_condition(Branching *state, const Expression *condition)
{
	Scope scope = state->open;

	if (state->has_many)
	{
		engine_poll();
		arena_reset(&state->scratch.arena);
		scope.arena = &state->scratch.arena;
	}
	return expression_in_scope(condition, &scope);
}

/* Leaves only the first "count" picks open. */
static void
keep_picks(Branching *state, int count)
{
	if (count == state->open.count)
		return;
	for (int i = 0; i < count; i++)
	{
		state->buffers[0][i] = state->open.rows[state->picks[i]];
		state->buffers[1][i] = state->places[state->picks[i]];
	}
	state->open.rows = state->buffers[0];
	state->places = state->buffers[1];
	state->open.count = count;
}

/* Puts values into the listed places of a vector of "total" rows. */
static void
scatter(Vector *target, int total, Vector source, const RowIndex *places, int count, Arena *arena)
{
	for (int i = 0; i < count; i++)
		target->values[places[i]] = source.values[i];
	if (source.nulls && !target->nulls)
		target->nulls = arena_alloc_zero(arena, (size_t) total);
	for (int i = 0; source.nulls && i < count; i++)
		target->nulls[places[i]] = source.nulls[i];
}

/* Gives the listed open rows the value of an expression. */
static void
decide(Branching *state, const Expression *expression, const RowIndex *picks, int count)
{
	Scope scope = state->open;

	if (!count)
		return;
	if (count == scope.count)
		picks = ALL_ROWS;
	scope.rows = rows_compose(scope.rows, picks, count, scope.arena);
	scope.count = count;
	scatter(&state->result, state->total, expression_in_scope(expression, &scope),
	        rows_compose(state->places, picks, count, scope.arena), count, scope.arena);
}

Vector
expression_connective(const Expression *expression, const Scope *scope)
{
	bool decisive = expression->kind == EXPRESSION_OR;
	uint8_t *unknown = NULL;
	Branching state;

	branching_start(&state, expression, scope, decisive);
	for (int a = 0; a < expression->nargs && state.open.count; a++)
	{
		Vector verdict = evaluate_condition(&state, expression->args[a]);
		int count = 0;

		if (!verdict.nulls || expression->kind == EXPRESSION_CONDITIONS)
			count = rows_by_word(verdict.values, !decisive, state.open.count, state.picks);
		else
		{
			if (!unknown)
				unknown = arena_alloc_zero(scope->arena, (size_t) scope->count);
			for (int i = 0; i < state.open.count; i++)
			{
				unknown[state.places[i]] |= verdict.nulls[i];
				state.picks[count] = (RowIndex) i;
				count += (verdict.values[i] != decisive) | verdict.nulls[i];
			}
		}
		keep_picks(&state, count);
	}

	for (int i = 0; i < state.open.count; i++)
		state.result.values[state.places[i]] = !decisive;
	if (unknown)
	{
		state.result.nulls = arena_alloc_zero(scope->arena, (size_t) scope->count);
		for (int i = 0; i < state.open.count; i++)
		{
			RowIndex place = state.places[i];

			state.result.nulls[place] = unknown[place];
			state.result.values[place] &= !unknown[place];
		}
	}
	return branching_finish(&state);
}

/* The subject of a simple CASE, laid out by row of the batch. */
static Vector
evaluate_subject(const Expression *expression, const Scope *scope)
{
	Vector dense = expression_in_scope(expression, scope);

	if (scope->rows == ALL_ROWS)
		return dense;

	Vector spread = {ARENA_ARRAY(scope->arena, Word, scope->batch->count), NULL};

	scatter(&spread, scope->batch->count, dense, scope->rows, scope->count, scope->arena);
	return spread;
}

/* Can it be had for any row at little cost, and with no error? */
static bool
is_at_hand(const Expression *expression)
{
	if (expression->kind == EXPRESSION_CONSTANT)
		return atomic_load_explicit(&expression->constant->known, memory_order_acquire);
	return expression->kind == EXPRESSION_COLUMN && expression->type.form <= FORM_DECIMAL;
}

VECTORIZED static void
blend(const Word *restrict holds, Vector taken, Vector others, int count, Word *restrict values,
      uint8_t *restrict nulls)
{
	static const uint8_t none[BATCH_ROWS];
	const uint8_t *restrict first = taken.nulls ? taken.nulls : none, *restrict second =
	                                                                      others.nulls
	                                                                          ? others.nulls
	                                                                          : none;

	for (int i = 0; i < count; i++)
		values[i] = (taken.values[i] & -holds[i]) | (others.values[i] & (holds[i] - 1));
	for (int i = 0; nulls && i < count; i++)
		nulls[i] = (uint8_t) ((first[i] & holds[i]) | (second[i] & ~holds[i]));
}

/* A choice between two such values needs no lists of rows. */
static Vector
choose_at_hand(const Expression *expression, const Scope *scope)
{
	const Word *holds = expression_in_scope(expression->args[0], scope).values;
	Vector taken = expression_in_scope(expression->args[1], scope);
	Vector others = expression_in_scope(expression->args[2], scope);
	Vector result = {ARENA_ARRAY(scope->arena, Word, scope->count),
	                 taken.nulls || others.nulls ? ARENA_ARRAY(scope->arena, uint8_t, scope->count)
	                                             : NULL};

	blend(holds, taken, others, scope->count, result.values, result.nulls);
	return result;
}

Vector
expression_case(const Expression *expression, const Scope *scope)
{
	Expression *const *next = expression->args, *const *last =
	                                                expression->args + expression->nargs - 1;
	Branching state;
	Vector subject;

	if (expression->kind == EXPRESSION_CASE && expression->nargs == 3 && is_at_hand(next[1]) &&
	    is_at_hand(*last))
		return choose_at_hand(expression, scope);
	branching_start(&state, expression, scope, 0);
	if (expression->kind == EXPRESSION_SIMPLE_CASE)
	{
		subject = evaluate_subject(*next++, scope);
		state.open.subject = &subject;
	}
	for (; next < last && state.open.count; next += 2)
	{
		const Word *holds = evaluate_condition(&state, next[0]).values;
		int taken = rows_by_word(holds, true, state.open.count, state.picks);

		if (!taken)
			continue;
		decide(&state, next[1], state.picks, taken);
		keep_picks(&state, rows_by_word(holds, false, state.open.count, state.picks));
	}
	decide(&state, *last, ALL_ROWS, state.open.count);
	return branching_finish(&state);
}

Vector
expression_coalesce(const Expression *expression, const Scope *scope)
{
	Branching state;

	branching_start(&state, expression, scope, 0);
	for (int a = 0; a < expression->nargs - 1 && state.open.count; a++)
	{
		Vector candidate = expression_in_scope(expression->args[a], &state.open);
		int count = state.open.count;

		scatter(&state.result, state.total, (Vector){candidate.values, NULL}, state.places, count,
		        scope->arena);
		keep_picks(&state,
		           candidate.nulls ? rows_by_flag(candidate.nulls, true, count, state.picks) : 0);
	}
	decide(&state, expression->args[expression->nargs - 1], ALL_ROWS, state.open.count);
	return branching_finish(&state);
}
