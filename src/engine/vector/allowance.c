/*
 * allowance.c
 *	  Counting the bytes of values, and abandoning work that has too many.
 */
#include "engine/vector/allowance.h"

#include "engine/pool/command.h"

typedef struct Tally
{
	uint64_t *counter;
	uint64_t amount;
	struct Tally *next;
} Tally;

bool
allowance_try(Allowance *allowance, size_t limit, Arena *arena, void (*work)(void *arg), void *arg)
{
	memset(allowance, 0, offsetof(Allowance, escape));
	allowance->limit = limit;
	allowance->arena = arena;
	arena->allowance = allowance;
	if (setjmp(allowance->escape))
	{
		arena->allowance = NULL;
		return false;
	}
	work(arg);
	ASSERT(!allowance->undo && !allowance->metered);
	arena->allowance = NULL;
	return true;
}

static _Noreturn void
abandon(Allowance *allowance)
{
	for (const Undo *undo = allowance->undo; undo; undo = undo->outer)
		undo->function(undo->arg);
	for (const Tally *tally = allowance->tallies; tally; tally = tally->next)
		__atomic_fetch_sub(tally->counter, tally->amount, __ATOMIC_RELAXED);
	longjmp(allowance->escape, 1);
}

void
allowance_spend(Allowance *allowance, size_t bytes, size_t largest)
{
	if (!allowance)
		return;
	allowance->spent += bytes;
	allowance->forgiven += largest;
	if (allowance->spent - allowance->forgiven > allowance->limit)
		abandon(allowance);
}

void
allowance_spend_on(Allowance *allowance, ValueType type, const Word *values, int count)
{
	size_t bytes = 0, largest = 0;

	if (!allowance || !values_have_references(type.form, values, count))
		return;
	for (int i = 0; i < count; i++)
	{
		const uint8_t *reference = value_reference(type.form, values[i]);
		size_t size = reference ? value_reference_size(type, reference) : 0;

		bytes += size;
		largest = GREATER(largest, size);
	}
	allowance_spend(allowance, bytes, largest);
}

Spending
allowance_lift(Allowance *allowance)
{
	if (!allowance)
		return (Spending){0};

	Spending before = {allowance->limit, allowance->spent, allowance->forgiven};

	allowance->limit = SIZE_MAX;
	return before;
}

void
allowance_refund(Allowance *allowance, Spending earlier)
{
	if (!allowance)
		return;
	allowance->limit = earlier.limit;
	allowance->spent = earlier.spent;
	allowance->forgiven = earlier.forgiven;
}

void
allowance_count(Allowance *allowance, uint64_t *counter, uint64_t amount)
{
	if (allowance)
	{
		Tally *tally = ARENA_ARRAY(allowance->arena, Tally, 1);

		*tally = (Tally){counter, amount, allowance->tallies};
		allowance->tallies = tally;
	}
	__atomic_fetch_add(counter, amount, __ATOMIC_RELAXED);
}

static void
begin_step(const Arena *arena, bool on_host)
{
	Allowance *allowance = arena->allowance;

	if (!allowance)
		return;
	ASSERT(!allowance->metered);
	allowance->metered = arena;
	allowance->start = arena_used(arena);
	allowance->largest = 0;
	allowance->on_host = on_host;
}

void
allowance_begin_step(Arena *arena)
{
	begin_step(arena, false);
}

void
allowance_end_step(Arena *arena)
{
	Allowance *allowance = arena->allowance;

	if (!allowance)
		return;
	ASSERT(allowance->metered == arena);
	allowance->metered = NULL;
	allowance_spend(allowance, arena_used(arena) - allowance->start, allowance->largest);
}

/* Would the step that is being metered pass the limit with so many more bytes? */
static bool
would_exceed(const Allowance *allowance, size_t more)
{
	size_t step = arena_used(allowance->metered) - allowance->start + more;

	return allowance->spent - allowance->forgiven + step - allowance->largest > allowance->limit;
}

void
allowance_note_growth(const Arena *arena, size_t size)
{
	Allowance *allowance = arena->allowance;

	if (allowance->metered != arena)
		return;
	allowance->largest = GREATER(allowance->largest, size);
	if (!allowance->on_host && would_exceed(allowance, size))
		abandon(allowance);
}

void
allowance_call_host(Arena *arena, void (*function)(void *arg), void *arg)
{
	begin_step(arena, true);
	engine_call_host(function, arg);
	allowance_end_step(arena);
}

bool
allowance_is_exceeded(const Arena *arena)
{
	return arena->allowance && would_exceed(arena->allowance, 0);
}

static void
release_arena(void *arg)
{
	arena_release(arg);
}

void
scratch_begin(Scratch *scratch, const Arena *parent)
{
	arena_init(&scratch->arena, parent->memory);
	scratch->arena.allowance = parent->allowance;
	allowance_push(parent->allowance, &scratch->undo, release_arena, &scratch->arena);
}

void
scratch_end(Scratch *scratch)
{
	ASSERT(!scratch->arena.allowance || scratch->arena.allowance->undo == &scratch->undo);
	allowance_pop(scratch->arena.allowance);
	arena_release(&scratch->arena);
}
