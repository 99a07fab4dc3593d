/*
 * test_calls.c
 *	  What a call gives a kernel and takes from it: many arguments, NULLs, and a state for each
 *	  lane.
 */
#include "engine/expr/tree.h"
#include "engine/functions/functions.h"
#include "mock_host.h"
#include "unit.h"

#define ROWS 500
#define ARGUMENTS 40
#define LANES 4
#define ITEMS 2000

/* A strict kernel: the sum of its arguments, or NULL if that is odd. */
static void
even_sum(Call *call)
{
	for (int i = 0; i < call->count; i++)
	{
		call->out[i] = 0;
		for (int a = 0; a < call->nargs; a++)
		{
			CHECK(!call->args[a].nulls && call->args[a].values[i] > 0);
			call->out[i] += call->args[a].values[i];
		}
		if (call->out[i] % 2)
			call_set_null(call, i);
	}
}

TEST(a_strict_kernel_of_many_arguments_returns_nulls)
{
	Memory *memory = memory_create();
	Parameter parameters[ARGUMENTS] = {0};
	Function function = {.nargs = ARGUMENTS, .parameters = parameters, .kernel = even_sum};
	Vector args[ARGUMENTS];
	Word sums[ROWS] = {0};
	bool absent[ROWS] = {0};
	Arena arena;

	arena_init(&arena, memory);
	for (int a = 0; a < ARGUMENTS; a++)
	{
		args[a] = vector_of_nulls(ROWS, &arena);
		for (int i = 0; i < ROWS; i++)
		{
			absent[i] |= args[a].nulls[i] = !random_below(2 * ARGUMENTS);
			sums[i] += args[a].values[i] = args[a].nulls[i] ? 0 : 1 + (Word) random_below(9);
		}
	}

	Vector result = function_apply(&function, args, ROWS, &arena);

	for (int i = 0; i < ROWS; i++)
	{
		CHECK_EQUAL(vector_is_null(result, i), absent[i] || sums[i] % 2);
		CHECK_EQUAL(result.values[i], vector_is_null(result, i) ? 0 : sums[i]);
	}
	memory_destroy(memory);
}

/* Gives the number of its calls on this lane, and then takes so many bytes of the arena. */
static void
count_calls(Call *call)
{
	KernelState *state = call->state;

	if (!state->data)
		state->data = arena_alloc_zero(&state->arena, sizeof(Word));
	call->out[0] = ++*(Word *) state->data;
	for (Word bytes = 0; bytes < call->args[0].values[0]; bytes += KILOBYTE)
		arena_alloc(call->arena, KILOBYTE);
}

typedef struct Lane
{
	Function *function;
	Arena arena;
	Word bytes;
	Word calls;
} Lane;

static void
call_once(void *arg)
{
	Lane *lane = arg;

	lane->calls++;
	CHECK_EQUAL(function_apply(lane->function, &(Vector){&lane->bytes}, 1, &lane->arena).values[0],
	            lane->calls);
}

static void
call_on_lane(void *arg, int item, int number)
{
	Lane *lane = (Lane *) arg + number;
	Allowance allowance;

	CHECK_EQUAL(engine_lane(), number);
	arena_reset(&lane->arena);
	lane->bytes = item % 3 ? 0 : MEGABYTE;
	CHECK_EQUAL(allowance_try(&allowance, 64 * KILOBYTE, &lane->arena, call_once, lane),
	            !lane->bytes);
}

static void
call_on_all_lanes(Command *command, void *lanes)
{
	command_for_each(command, "test", ITEMS, call_on_lane, lanes);
	CHECK_EQUAL(engine_lane(), 0);
}

TEST(each_lane_has_a_state_that_outlasts_abandoned_calls)
{
	Memory *memory = memory_create();
	KernelState *states[MAX_ENGINES] = {0};
	Function function = {.nargs = 1,
	                     .parameters = &(Parameter){0},
	                     .kernel = count_calls,
	                     .state_memory = memory,
	                     .states = states};
	Lane lanes[LANES];
	Word calls = 0;

	for (int l = 0; l < LANES; l++)
		lanes[l] = (Lane){&function, {memory}};
	CHECK(mock_run(LANES, call_on_all_lanes, lanes));
	for (int l = 0; l < LANES; l++)
		calls += states[l] ? *(Word *) states[l]->data : 0;
	CHECK_EQUAL(calls, ITEMS);
	memory_destroy(memory);
}

/* Does "needle in a haystack" match the last of these patterns, which all come in one call? */
static bool
matches_last(KernelState *state, const char *first, const char *last)
{
	Arena arena = {state->arena.memory};
	const char *given[] = {"needle in a haystack", first, last};
	Word words[3], out[2];

	for (int w = 0; w < 3; w++)
		words[w] = string_make((Bytes){(const uint8_t *) given[w], strlen(given[w])}, &arena);

	Call call = {.count = 2,
	             .nargs = 2,
	             .args = (CallArgument[]){{(Word[]){words[0], words[0]}}, {words + 1}},
	             .state = state,
	             .out = out,
	             .arena = &arena};

	string_like(&call);
	CHECK(!call.deferred);
	arena_release(&arena);
	return out[1];
}

TEST(like_keeps_a_pattern_that_repeats)
{
	KernelState state = {NULL, {memory_create()}};

	CHECK(matches_last(&state, "%pin%stack", "%in a%stack") && !state.data);
	CHECK(matches_last(&state, "%in a%stack", "%in a%stack") && state.data);

	size_t used = arena_used(&state.arena);

	CHECK(matches_last(&state, "x", "%in a%stack"));
	CHECK(!matches_last(&state, "%in a%stack", "%in a%stock"));
	CHECK_EQUAL(arena_used(&state.arena), used);
	CHECK(!matches_last(&state, "x", "x"));
	CHECK(arena_used(&state.arena) < used);
	memory_destroy(state.arena.memory);
}
