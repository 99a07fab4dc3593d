/*
 * call.c
 *	  Calling a function: NULLs first, then the kernel, then the host for what is left.
 *
 * Squeezing the NULLs out would cost several times what most kernels do.  So for a strict function
 * each NULL is given a stand-in, the kernel runs over all rows, and what it says about those is
 * thrown away.
 *
 * A row that was deferred for a TOASTed value gets a second try with the value expanded.  The
 * host then only fetches what is out of line, and the lanes share the rest of the work.
 */
#include "engine/expr/tree.h"

#include "engine/pool/command.h"
#include "engine/rows/keys.h"

void
call_defer(Call *call, int row)
{
	ASSERT(row >= 0 && row < call->count);
	if (!call->deferred)
		call->deferred = arena_alloc_zero(call->arena, (size_t) call->count);
	call->deferred[row] = 1;

	/* A TOASTed string that a cast has deferred stays one for the kernel after it. */
	call->out[row] = call->args[0].values[row];
}

void
call_set_null(Call *call, int row)
{
	ASSERT(row >= 0 && row < call->count);
	/* If a cast has deferred the row, the kernel has not seen its true value. */
	if (call->deferred && call->deferred[row])
		return;
	if (!call->nulls)
		call->nulls = arena_alloc_zero(call->arena, (size_t) call->count);
	call->nulls[row] = 1;
}

/* Has the host fill in the listed rows of a result. */
static Vector
ask_host(Function *function, const Vector *args, const RowIndex *rows, int nrows, Vector result,
         int count, Arena *arena)
{
	HostJob job = {function, args, rows, nrows, result, arena};

	if (!nrows)
		return result;
	ASSERT(function->on_host);
	if (!job.out.nulls)
		job.out.nulls = arena_alloc_zero(arena, count);
	allowance_call_host(arena, function->on_host, &job);
	if (!memchr(job.out.nulls, 1, count))
		job.out.nulls = NULL;
	return job.out;
}

/* Replaces an argument by its cast.  A constant is cast once. */
static void
cast_argument(Call *call, int number, Kernel cast)
{
	CallArgument *argument = &call->args[number];
	bool once = argument->is_constant;
	Call step = {.count = once ? 1 : call->count,
	             .context = call->context,
	             .nargs = 1,
	             .args = argument,
	             .arena = call->arena};

	ASSERT(number < call->nargs && !argument->nulls);
	step.out = ARENA_ARRAY(call->arena, Word, step.count);
	cast(&step);
	argument->values = once ? vector_of(step.out[0], call->count, call->arena).values : step.out;
	for (int i = 0; step.deferred && i < call->count; i++)
		if (step.deferred[once ? 0 : i])
			call_defer(call, i);
}

VECTORIZED static void
replace_nulls(const Word *in, const uint8_t *restrict nulls, Word stand_in, int count, Word *out)
{
#pragma GCC ivdep
	for (int i = 0; i < count; i++)
		out[i] = (in[i] & ((Word) nulls[i] - 1)) | (stand_in & -(Word) nulls[i]);
}

/*
 * The values of an argument that is not all NULLs, with stand-ins.  Another of its values keeps a
 * kernel on its quick path, but a string might be long.
 */
static Vector
with_stand_ins(Vector vector, bool is_string, int count, Arena *arena)
{
	if (!vector.nulls)
		return vector;

	const uint8_t *present = memchr(vector.nulls, 0, count);
	Word *values = ARENA_ARRAY(arena, Word, count);

	replace_nulls(vector.values, vector.nulls,
	              is_string ? string_inline(0, 0) : vector.values[present - vector.nulls], count,
	              values);
	return (Vector){values, NULL};
}

static Vector apply(Function *function, const Vector *args, int count, bool may_expand,
                    Arena *arena);

/* Computes the listed rows of a result again, from an expanded argument. */
static void
retry_expanded(Function *function, const Vector *args, const Call *call, const RowIndex *rows,
               int count, Vector *result)
{
	Allowance *allowance = call->arena->allowance;
	size_t held = arena_used(call->arena);
	Scratch scratch;

	scratch_begin(&scratch, call->arena);

	Vector *parts = ARENA_ARRAY(&scratch.arena, Vector, function->nargs);

	for (int a = 0; a < function->nargs; a++)
		parts[a] = vector_gather(args[a], rows, count, &scratch.arena);

	/* The caller has limited what is expanded, and it is soon freed. */
	Spending before = allowance_lift(allowance);

	parts[function->expanded] =
	    apply(function->expander, &parts[function->expanded], count, true, &scratch.arena);
	allowance_refund(allowance, before);

	Vector again = apply(function, parts, count, false, &scratch.arena);

	if (again.nulls && !result->nulls)
		result->nulls = arena_alloc_zero(call->arena, (size_t) call->count);
	for (int i = 0; i < count; i++)
	{
		call->deferred[rows[i]] = 0;
		if (vector_is_null(again, i))
			result->nulls[rows[i]] = 1;
		result->values[rows[i]] = vector_is_null(again, i)
		                              ? 0
		                              : value_copy(function->result, again.values[i], call->arena);
	}
	scratch_end(&scratch);
	allowance_refund(allowance, before);
	allowance_spend(allowance, arena_used(call->arena) - held, 0);
	engine_poll();
}

/* The varlena of the argument that the function's expander is for, if that is TOASTed. */
static const uint8_t *
toasted_argument(const Function *function, const Vector *args, int row)
{
	const uint8_t *varlena =
	    value_reference(function->expander->result.form, args[function->expanded].values[row]);

	return varlena && varlena_is_toasted(varlena) ? varlena : NULL;
}

/* Retries the deferred rows that have such an argument, a few at a time. */
static void
settle_toasted(Function *function, const Vector *args, const Call *call, RowIndex *rows,
               Vector *result)
{
	for (int i = 0; i < call->count;)
	{
		int count = 0;

		for (size_t bytes = 0; i < call->count && bytes < EXPANDED_BYTES; i++)
		{
			const uint8_t *varlena = call->deferred[i] ? toasted_argument(function, args, i) : NULL;

			if (!varlena || varlena_expanded_length(varlena) > EXPANDED_BYTES)
				continue;
			bytes += varlena_expanded_length(varlena);
			rows[count++] = (RowIndex) i;
		}
		if (count)
			retry_expanded(function, args, call, rows, count, result);
	}
}

/* Computes the deferred rows, other than those that are NULL already. */
static Vector
settle_deferred(Function *function, const Vector *args, const Call *call, bool may_expand)
{
	RowIndex *rows = ARENA_ARRAY(call->arena, RowIndex, call->count);
	Vector result = {call->out, call->nulls};

	for (int i = 0; call->nulls && i < call->count; i++)
		call->deferred[i] &= !call->nulls[i];
	if (may_expand && function->expander)
		settle_toasted(function, args, call, rows, &result);
	return ask_host(function, args, rows, rows_by_flag(call->deferred, true, call->count, rows),
	                result, call->count, call->arena);
}

static KernelState *
state_of_lane(const Function *function)
{
	KernelState **state = &function->states[engine_lane()];

	if (!*state)
	{
		*state = memory_alloc_zero(function->state_memory, sizeof(KernelState));
		arena_init(&(*state)->arena, function->state_memory);
	}
	return *state;
}

static CallArgument *
call_arguments(const Function *function, const Vector *args, int count, Arena *arena)
{
	CallArgument *arguments = ARENA_ARRAY(arena, CallArgument, function->nargs);

	for (int a = 0; a < function->nargs; a++)
	{
		Parameter parameter = function->parameters[a];
		Vector given = function->takes_nulls
		                   ? args[a]
		                   : with_stand_ins(args[a], parameter.is_string, count, arena);

		ASSERT(vector_is_sound(args[a], count));
		arguments[a] = (CallArgument){given.values, given.nulls, parameter.is_constant};
	}
	return arguments;
}

static Vector
apply(Function *function, const Vector *args, int count, bool may_expand, Arena *arena)
{
	Call call = {.count = count,
	             .option = function->option,
	             .nargs = function->nargs,
	             .out = ARENA_ARRAY(arena, Word, count),
	             .arena = arena};

	if (!function->kernel)
		return ask_host(function, args, ALL_ROWS, count, (Vector){call.out, NULL}, count, arena);

	const uint8_t *absent =
	    function->takes_nulls ? NULL : keys_nulls(function->nargs, args, count, arena);

	if (absent && !memchr(absent, 0, count))
		return vector_of_nulls(count, arena);
	if (absent)
		call.nulls = memcpy(arena_alloc(arena, count), absent, count);
	if (function->context)
		call.context = function->context->get(function->context);
	if (function->states)
		call.state = state_of_lane(function);
	call.args = call_arguments(function, args, count, arena);
	allowance_begin_step(arena);
	for (int a = 0; a < 2; a++)
		if (function->casts[a])
			cast_argument(&call, a, function->casts[a]);
	function->kernel(&call);
	allowance_end_step(arena);
	if (call.nulls)
		replace_nulls(call.out, call.nulls, 0, count, call.out);
	return call.deferred ? settle_deferred(function, args, &call, may_expand)
	                     : (Vector){call.out, call.nulls};
}

Vector
function_apply(Function *function, const Vector *args, int count, Arena *arena)
{
	return apply(function, args, count, true, arena);
}
