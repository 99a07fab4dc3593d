/*
 * allowance.h
 *	  A limit on the bytes of values that the work on some rows may compute or copy.
 *
 * Work that passes the limit is abandoned, by a long jump, and parts.c offers it fewer rows.  So
 * whatever it has done before it spends must bear being done again, or be registered for undoing.
 * Vectors are not counted, as their size is known.  Nor is the largest value of each step: stock
 * too holds the values of one row, and a lone large value should not be computed twice.
 *
 * Work finds its allowance in its arena.  It is NULL where there is no limit, and every function
 * here accepts that.
 */
#ifndef RDBE_ENGINE_VECTOR_ALLOWANCE_H
#define RDBE_ENGINE_VECTOR_ALLOWANCE_H

#include <setjmp.h>

#include "engine/vector/value.h"

/* What to do if the work is abandoned.  It lives on the stack. */
typedef struct Undo
{
	void (*function)(void *arg);
	void *arg;
	struct Undo *outer;
} Undo;

typedef struct Allowance
{
	size_t limit;
	size_t spent;
	size_t forgiven; /* of that: the largest value of each step */
	Undo *undo;
	Arena *arena; /* of the work as a whole */
	struct Tally *tallies;

	/* The step whose allocations are being metered. */
	const Arena *metered; /* NULL if there is none */
	size_t start;         /* what that arena held before */
	size_t largest;
	bool on_host; /* which cannot jump for the lane */

	jmp_buf escape;
} Allowance;

/* Runs work() with the allowance in the arena, and returns false if it was abandoned. */
extern bool allowance_try(Allowance *allowance, size_t limit, Arena *arena, void (*work)(void *arg),
                          void *arg);

/* Counts the bytes of a step, and those of its largest value.  It may not return. */
extern void allowance_spend(Allowance *allowance, size_t bytes, size_t largest);

/* The same for a step that copies these values. */
extern void allowance_spend_on(Allowance *allowance, ValueType type, const Word *values, int count);

/* The state of an allowance at some moment. */
typedef struct Spending
{
	size_t limit;
	size_t spent;
	size_t forgiven;
} Spending;

/* Lifts the limit, for values that are known to be few, and returns the state before. */
extern Spending allowance_lift(Allowance *allowance);

/* Goes back to an earlier state, because the values since then are not kept. */
extern void allowance_refund(Allowance *allowance, Spending earlier);

/* Adds to a counter that EXPLAIN shows, and takes that back if the work is abandoned. */
extern void allowance_count(Allowance *allowance, uint64_t *counter, uint64_t amount);

/* Spends what is allocated in the arena between the two.  Any such allocation may not return. */
extern void allowance_begin_step(Arena *arena);
extern void allowance_end_step(Arena *arena);

/* For arena_grow(). */
extern void allowance_note_growth(const Arena *arena, size_t size);

/* A step on the host, which should return early once allowance_is_exceeded(). */
extern void allowance_call_host(Arena *arena, void (*function)(void *arg), void *arg);
extern bool allowance_is_exceeded(const Arena *arena);

/* Registers something to undo, until the matching pop. */
ALWAYS_INLINE void
allowance_push(Allowance *allowance, Undo *undo, void (*function)(void *arg), void *arg)
{
	if (!allowance)
		return;
	*undo = (Undo){function, arg, allowance->undo};
	allowance->undo = undo;
}

ALWAYS_INLINE void
allowance_pop(Allowance *allowance)
{
	if (allowance)
		allowance->undo = allowance->undo->outer;
}

/* An arena on the stack that shares another's allowance, and is freed if the work is abandoned. */
typedef struct Scratch
{
	Arena arena;
	Undo undo;
} Scratch;

extern void scratch_begin(Scratch *scratch, const Arena *parent);
extern void scratch_end(Scratch *scratch);

#endif
