/*
 * shortcuts.c
 *	  The expressions that the column cache can shorten.
 *
 * A function of one column is computed once for each code of the column's piece, and only when a
 * row with that code reaches it.  So it sees no value that it would not have seen anyway.
 */
#include "engine/expr/tree.h"

#include "engine/pool/command.h"

#define MEMO_BYTES (256 * KILOBYTE) /* of values, for one piece */

typedef enum CodeState
{
	CODE_HAS_VALUE,
	CODE_IS_NULL,
	CODE_UNKNOWN
} CodeState;

/* One lane's results for one piece. */
typedef struct CodeMemo
{
	uint64_t name;
	bool is_full;
	bool has_nulls;
	int unknown; /* codes */
	uint8_t *states;
	Word *values;
	Arena arena;
	size_t limit; /* of that */
} CodeMemo;

typedef struct CodeMemos
{
	Memory *memory;
	CodeMemo *lanes[MAX_ENGINES];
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

static CodeMemo *
memo_for(CodeMemos *memos, Codes codes)
{
	CodeMemo **place = &memos->lanes[engine_lane()];

	if (!*place)
	{
		*place = memory_alloc_zero(memos->memory, sizeof(CodeMemo));
		arena_init(&(*place)->arena, memos->memory);
	}

	CodeMemo *memo = *place;

	if (memo->name == codes.name)
		return memo;
	arena_reset(&memo->arena);
	memo->values = ARENA_ARRAY(&memo->arena, Word, codes.limit);
	memo->states =
	    memset(arena_alloc(&memo->arena, (size_t) codes.limit), CODE_UNKNOWN, (size_t) codes.limit);
	memo->limit = arena_used(&memo->arena) + MEMO_BYTES;
	memo->unknown = codes.limit;
	memo->is_full = memo->has_nulls = false;
	memo->name = codes.name;
	return memo;
}

/* Lists the first row of each code that the memo lacks, and that code. */
static int
list_unknown(CodeMemo *memo, const uint16_t *codes, const Scope *scope, RowIndex *rows,
             uint16_t *listed)
{
	int count = 0;

	for (int i = 0; i < scope->count; i++)
		if (UNLIKELY(memo->states[codes[i]] == CODE_UNKNOWN))
		{
			memo->states[codes[i]] = CODE_IS_NULL;
			listed[count] = codes[i];
			rows[count++] = scope->rows[i];
		}

	/* The evaluation may be abandoned. */
	for (int i = 0; i < count; i++)
		memo->states[listed[i]] = CODE_UNKNOWN;
	return count;
}

static void
learn(const Expression *expression, const Scope *scope, CodeMemo *memo, const uint16_t *codes)
{
	RowIndex *rows = ARENA_ARRAY(scope->arena, RowIndex, scope->count);
	uint16_t *listed = ARENA_ARRAY(scope->arena, uint16_t, scope->count);
	Scope fresh = *scope;

	fresh.count = list_unknown(memo, codes, scope, rows, listed);
	fresh.rows = rows;
	if (!fresh.count)
		return;

	Vector results = expression_in_scope(expression->args[0], &fresh);

	for (int i = 0; i < fresh.count; i++)
	{
		const uint8_t *reference = value_reference(expression->type.form, results.values[i]);
		bool is_null = vector_is_null(results, i);

		memo->is_full = reference && arena_used(&memo->arena) +
		                                     value_reference_size(expression->type, reference) >
		                                 memo->limit;
		if (memo->is_full)
			return;
		memo->values[listed[i]] = value_copy(expression->type, results.values[i], &memo->arena);
		memo->states[listed[i]] = is_null ? CODE_IS_NULL : CODE_HAS_VALUE;
		memo->has_nulls |= is_null;
		memo->unknown--;
	}
}

Vector
expression_by_code(const Expression *expression, const Scope *scope)
{
	Codes found =
	    batch_codes(scope->batch, expression->origin, scope->rows, scope->count, scope->arena);
	CodeMemo *memo = found.limit ? memo_for(expression->memos, found) : NULL;

	if (memo && memo->unknown && !memo->is_full)
		learn(expression, scope, memo, found.codes);
	if (!memo || memo->is_full)
		return expression_in_scope(expression->args[0], scope);

	int count = scope->count;
	Word *restrict values = ARENA_ARRAY(scope->arena, Word, count);
	uint8_t *restrict nulls = memo->has_nulls ? ARENA_ARRAY(scope->arena, uint8_t, count) : NULL;
	const Word *known = memo->values;
	const uint8_t *states = memo->states;

	for (int i = 0; i < count; i++)
		values[i] = known[found.codes[i]];
	for (int i = 0; nulls && i < count; i++)
		nulls[i] = states[found.codes[i]];
	return (Vector){values, nulls && memchr(nulls, 1, (size_t) count) ? nulls : NULL};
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
