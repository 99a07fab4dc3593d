/*
 * kernel.h
 *	  The loops that compute a SQL function for a vector of rows.
 *
 * A kernel never sees a NULL and never raises an error.  It defers each row that it cannot do, and
 * PostgreSQL's own function then gives the answer or the error.  Deferring is thus always right,
 * and a kernel need only know the ordinary cases.
 *
 * In place of a NULL it gets a stand-in, which is an empty string or else another row's value.  So
 * a row may be one that the query does not have, and one long value may be in all rows.  A kernel
 * must therefore call nothing that can fail on a value, and defer work that grows with a numeric.
 */
#ifndef RDBE_ENGINE_FUNCTIONS_KERNEL_H
#define RDBE_ENGINE_FUNCTIONS_KERNEL_H

#include "engine/value.h"

#define KERNEL_MAX_ARGS 3

typedef struct Call
{
	int count;
	int option;                        /* from the catalog; the kernel says what it means */
	const void *context;               /* a time zone or a collator, if the kernel needs one */
	const Word *args[KERNEL_MAX_ARGS]; /* those past the last repeat the first */
	bool constant[KERNEL_MAX_ARGS];    /* is the argument known to be the same in all rows? */
	Word *out;
	uint8_t *deferred; /* a flag for each row, or NULL while none is set */
	Arena *arena;
} Call;

typedef void (*Kernel)(Call *call);

/* Leaves a row to the host. */
extern void call_defer(Call *call, int row);

/* One row of a call. */
typedef struct Operands
{
	Word a, b, c;
	int option;
	const void *context;
	Arena *arena;
} Operands;

/* Computes one row, or returns false. */
typedef bool (*RowFunction)(Operands in, Word *out);

ALWAYS_INLINE Operands
call_operands(const Call *call, int row)
{
	return (Operands){call->args[0][row], call->args[1][row], call->args[2][row],
	                  call->option,       call->context,      call->arena};
}

/* Computes each row, and defers those that the function declines. */
ALWAYS_INLINE void
call_each_row(Call *call, RowFunction function)
{
	const Call local = *call;

	for (int i = 0; i < local.count; i++)
		if (UNLIKELY(!function(call_operands(&local, i), &local.out[i])))
			call_defer(call, i);
}

/* Tries all rows in a loop without branches, and tells whether the function took every one. */
ALWAYS_INLINE bool
call_all_rows(const Call *call, RowFunction function)
{
	const Call local = *call;
	Word declined = 0;

#pragma GCC ivdep
	for (int i = 0; i < local.count; i++)
		declined |= !function(call_operands(&local, i), &local.out[i]);
	return !declined;
}

/* Defines a kernel from a function of one row. */
#define ROW_KERNEL(name, function)                                                                 \
	void name(Call *call)                                                                          \
	{                                                                                              \
		call_each_row(call, function);                                                             \
	}

/* Defines bool name(call), which is call_all_rows() in vector instructions. */
#define VECTOR_LOOP(name, function)                                                                \
	VECTORIZED static bool name(const Call *call)                                                  \
	{                                                                                              \
		return call_all_rows(call, function);                                                      \
	}

/* Defines a kernel that starts over with a function of one row if name_quickly(call) fails. */
#define TWO_PASS_KERNEL(name, thorough)                                                            \
	void name(Call *call)                                                                          \
	{                                                                                              \
		if (!name##_quickly(call))                                                                 \
			call_each_row(call, thorough);                                                         \
	}

/* Such a kernel from two functions of one row, of which "quick" has no branch. */
#define VECTOR_KERNEL(name, quick, thorough)                                                       \
	VECTOR_LOOP(name##_quickly, quick)                                                             \
	TWO_PASS_KERNEL(name, thorough)

/* The same where one function without a branch takes all that the engines can. */
#define BRANCHLESS_KERNEL(name, function) VECTOR_KERNEL(name, function, function)

/* The option of a comparison: the outcomes that make it true. */
typedef enum Outcomes
{
	IS_LESS = 1,
	IS_EQUAL = 2,
	IS_GREATER = 4
} Outcomes;

/* The result of a comparison whose left side is less, greater or else equal. */
ALWAYS_INLINE Word
outcome(int outcomes, bool less, bool greater)
{
	Word if_less = outcomes & 1, if_equal = outcomes >> 1 & 1, if_greater = outcomes >> 2;

	return if_equal ^ (-(Word) less & (if_less ^ if_equal)) ^
	       (-(Word) greater & (if_greater ^ if_equal));
}

/* The same, from a result like memcmp's. */
ALWAYS_INLINE Word
outcome_of_order(int outcomes, int order)
{
	return outcomes >> (1 + (order > 0) - (order < 0)) & 1;
}

ALWAYS_INLINE float
word_to_float(Word word)
{
	int32_t bits = (int32_t) word;
	float value;

	memcpy(&value, &bits, sizeof(value));
	return value;
}

ALWAYS_INLINE Word
word_from_float(float value)
{
	return (int32_t) load_u32(&value);
}

/* All ones for a negative word, else 0. */
ALWAYS_INLINE Word
sign_mask(Word word)
{
	return -(Word) (word < 0);
}

/* Is the value within the range of a signed integer of so many bytes? */
ALWAYS_INLINE bool
integer_fits(int64_t value, int bytes)
{
	int64_t limit = INT64_MAX >> (64 - 8 * bytes);

	return (value <= limit) & (value >= -limit - 1);
}

/* Adds with wraparound, and tells whether the sum is right.  Unlike the builtin, it vectorizes. */
ALWAYS_INLINE bool
add_exactly(int64_t a, int64_t b, int64_t *sum)
{
	*sum = (int64_t) ((uint64_t) a + (uint64_t) b);
	return ((a ^ *sum) & (b ^ *sum)) >= 0;
}

ALWAYS_INLINE bool
subtract_exactly(int64_t a, int64_t b, int64_t *difference)
{
	*difference = (int64_t) ((uint64_t) a - (uint64_t) b);
	return ((a ^ b) & (a ^ *difference)) >= 0;
}

#endif
