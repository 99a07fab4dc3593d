/*
 * formula_call.c
 *	  Calling a function: NULLs first, then the kernel, then the host for what is left.
 */
#include "engine/formula_tree.h"

#include "engine/command.h"
#include "engine/keys.h"

void
call_defer(Call *call, int row)
{
	if (!call->deferred)
		call->deferred = arena_alloc_zero(call->arena, (size_t) call->count);
	call->deferred[row] = 1;

	/* A TOASTed string that a cast has deferred stays one for the kernel after it. */
	call->out[row] = call->args[0][row];
}

/* Has the host compute the listed rows of "values". */
static Vector
ask_host(Function *function, const Vector *args, const RowIndex *rows, int nrows, Word *values,
         int count, Arena *arena)
{
	HostJob job = {function, args, rows, nrows, {values, arena_alloc_zero(arena, count)}, arena};

	engine_call_host(function->on_host, &job);
	if (!memchr(job.out.nulls, 1, count))
		job.out.nulls = NULL;
	return job.out;
}

/* Replaces an argument by its cast.  A constant is cast once. */
static void
cast_argument(Call *call, int number, Kernel cast)
{
	const Word *in = call->args[number];
	Call step = {.count = call->constant[number] ? 1 : call->count,
	             .context = call->context,
	             .args = {in, in, in},
	             .arena = call->arena};

	step.out = ARENA_ARRAY(call->arena, Word, step.count);
	cast(&step);
	call->args[number] =
	    call->constant[number] ? vector_of(step.out[0], call->count, call->arena).values : step.out;
	for (int i = 0; step.deferred && i < call->count; i++)
		if (step.deferred[call->constant[number] ? 0 : i])
			call_defer(call, i);
}

/* Applies a function that has a kernel to arguments without NULLs. */
static Vector
run_kernel(Function *function, const Vector *args, unsigned constants, int count, Arena *arena)
{
	Call call = {.count = count,
	             .option = function->option,
	             .context = function->context ? function->context->get(function->context) : NULL,
	             .out = ARENA_ARRAY(arena, Word, count),
	             .arena = arena};

	for (int a = 0; a < KERNEL_MAX_ARGS; a++)
	{
		call.args[a] = args[a < function->nargs ? a : 0].values;
		call.constant[a] = constants >> a & 1;
	}
	for (int a = 0; a < 2; a++)
		if (function->casts[a])
			cast_argument(&call, a, function->casts[a]);
	function->kernel(&call);
	if (!call.deferred)
		return (Vector){call.out, NULL};

	RowIndex *rows = ARENA_ARRAY(arena, RowIndex, count);

	return ask_host(function, args, rows, rows_by_flag(call.deferred, true, count, rows), call.out,
	                count, arena);
}

Vector
function_apply(Function *function, const Vector *args, unsigned constants, int count, Arena *arena)
{
	if (!function->kernel)
		return ask_host(function, args, ALL_ROWS, count, ARENA_ARRAY(arena, Word, count), count,
		                arena);

	const uint8_t *absent = keys_nulls(function->nargs, args, count, arena);

	if (!absent)
		return run_kernel(function, args, constants, count, arena);

	uint8_t *nulls = memcpy(arena_alloc(arena, count), absent, count);
	RowIndex *rows = ARENA_ARRAY(arena, RowIndex, count);
	int nrows = rows_by_flag(nulls, false, count, rows);
	Word *values = arena_alloc_zero(arena, sizeof(Word) * count);
	Vector present[KERNEL_MAX_ARGS] = {0};

	if (!nrows)
		return (Vector){values, nulls};
	for (int a = 0; a < function->nargs; a++)
		present[a] = vector_gather((Vector){args[a].values, NULL},
		                           constants >> a & 1 ? ALL_ROWS : rows, nrows, arena);

	Vector result = run_kernel(function, present, constants, nrows, arena);

	for (int i = 0; i < nrows; i++)
		values[rows[i]] = result.values[i];
	for (int i = 0; result.nulls && i < nrows; i++)
		nulls[rows[i]] = result.nulls[i];
	return (Vector){values, nulls};
}
