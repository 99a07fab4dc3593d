/*
 * shortcuts.c
 *	  The expressions that the column cache can shorten.
 *
 * A function of one column is computed once for each code of the column's piece, and only when a
 * row with that code reaches it.  So it sees no value that it would not have seen anyway.
 */
#include "engine/cache/code_map.h"
#include "engine/expr/tree.h"

#include "engine/pool/command.h"

#define MEMO_BYTES (2 * MEGABYTE) /* of a map, with the values that it refers to */

typedef struct CodeMemos
{
	Memory *memory;
	CodeMap *lanes[MAX_ENGINES];
} CodeMemos;

Vector
expression_field(const Expression *expression, const Scope *scope)
{
	Vector cached =
	    batch_field(scope->batch, expression->origin, scope->rows, scope->count, scope->arena);

	return cached.values ? cached : expression_in_scope(expression->args[0], scope);
}

CodeMemos *
code_memos_create(Memory *memory)
{
	CodeMemos *memos = memory_alloc_zero(memory, sizeof(CodeMemos));

	memos->memory = memory;
	return memos;
}

static CodeMap *
map_of_lane(CodeMemos *memos)
{
	CodeMap **map = &memos->lanes[engine_lane()];

	if (!*map)
	{
		*map = memory_alloc(memos->memory, sizeof(CodeMap));
		code_map_init(*map, memos->memory);
	}
	return *map;
}

void
expression_release_codes(const Expression *expression)
{
	for (int l = 0; expression->memos && l < MAX_ENGINES; l++)
		if (expression->memos->lanes[l])
			code_map_release(expression->memos->lanes[l]);
	for (int a = 0; a < expression->nargs; a++)
		expression_release_codes(expression->args[a]);
}

/* Copies results into a map, or switches it off for these codes if they are too large. */
static Vector
keep_results(CodeMap *map, ValueType type, Vector results, int count, Arena *arena)
{
	Vector kept = {ARENA_ARRAY(arena, Word, count), results.nulls};

	for (int i = 0; i < count && !map->is_off; i++)
	{
		const uint8_t *reference = value_reference(type.form, results.values[i]);

		if (reference &&
		    arena_used(&map->arena) + value_reference_size(type, reference) > MEMO_BYTES)
			map->is_off = true;
		else
			kept.values[i] = value_copy(type, results.values[i], &map->arena);
	}
	return kept;
}

Vector
expression_by_code(const Expression *expression, const Scope *scope)
{
	Arena *arena = scope->arena;
	CodeMap *map = map_of_lane(expression->memos);
	CodedRows coded =
	    code_map_find(map, scope->batch, &expression->origin, 1, scope->rows, scope->count, arena);
	Vector results = {0};

	if (coded.nfresh)
	{
		Scope fresh = *scope;

		fresh.rows = rows_compose(scope->rows, coded.fresh, coded.nfresh, arena);
		fresh.count = coded.nfresh;
		results =
		    keep_results(map, expression->type, expression_in_scope(expression->args[0], &fresh),
		                 fresh.count, arena);
	}
	if (!coded.codes || map->is_off)
		return expression_in_scope(expression->args[0], scope);
	return code_map_apply(map, coded, results, arena);
}

bool
expression_origin(const Expression *expression, Origin *origin)
{
	while (expression->kind == EXPRESSION_CALL && expression->function->is_conversion)
		expression = expression->args[0];
	if (expression->kind == EXPRESSION_COLUMN)
		*origin = (Origin){expression->column};
	else if (expression->kind == EXPRESSION_FIELD || expression->kind == EXPRESSION_BY_CODE)
		*origin = expression->origin;
	else
		return false;
	return true;
}

bool
expressions_have_origins(const Expression *const *expressions, int count, Origin *origins)
{
	for (int e = 0; e < count; e++)
		if (!expression_origin(expressions[e], &origins[e]))
			return false;
	return count > 0;
}
