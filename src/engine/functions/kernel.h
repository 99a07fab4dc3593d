/*
 * kernel.h
 *	  The loops that compute a SQL function for a vector of rows.
 *
 * A kernel never raises an error.  It defers each row that it cannot do, and PostgreSQL's own
 * function then gives the answer or the error.  Deferring is thus always right, and a kernel need
 * only know the ordinary cases.
 *
 * The kernel of a strict function never sees a NULL.  It gets a stand-in, which is an empty string
 * or else another row's value.  So a row may be one that the query does not have, and one long
 * value may be in all rows.  A kernel must therefore call nothing that can fail on a value, and
 * defer work that grows with a numeric.
 *
 * Any allocation in the call's arena, call_defer() and call_set_null() included, may abandon the
 * call by a long jump; its rows then come again (see allowance.h).
 */
#ifndef RDBE_ENGINE_FUNCTIONS_KERNEL_H
#define RDBE_ENGINE_FUNCTIONS_KERNEL_H

#include "engine/vector/value.h"

typedef struct CallArgument
{
	const Word *values;
	const uint8_t *nulls; /* as in a Vector; always NULL for a strict function */
	bool is_constant;     /* is it known to be the same in all rows? */
} CallArgument;

/*
 * What a kernel keeps on one lane, from call to call of one expression, until the query ends.  It
 * must not change any result, as the same rows may come twice or on another lane.  Its arena has no
 * allowance, so the state stays whole if the call's arena is left alone while it is changed.
 */
typedef struct KernelState
{
	void *data; /* NULL at first */
	Arena arena;
} KernelState;

typedef struct Call
{
	int count;
	int option;          /* from the catalog; the kernel says what it means */
	const void *context; /* a time zone or a collator, if the kernel needs one */
	int nargs;           /* at least one */
	CallArgument *args;
	KernelState *state; /* if the catalog asks for one */
	Word *out;
	uint8_t *nulls;    /* a flag for each row, or NULL while none is set */
	uint8_t *deferred; /* likewise */
	Arena *arena;
} Call;

typedef void (*Kernel)(Call *call);

/* Leaves a row to the host. */
extern void call_defer(Call *call, int row);

/* Makes a row's result NULL. */
extern void call_set_null(Call *call, int row);

ALWAYS_INLINE bool
argument_is_null(const CallArgument *argument, int row)
{
	return argument->nulls && argument->nulls[row];
}

/* A scan touches only the header of a varlena, so a loop that reads the rest asks for it early. */
#define ROWS_AHEAD 12

ALWAYS_INLINE void
prefetch_ahead(const Word *varlenas, int row, int count)
{
	uintptr_t address = (uintptr_t) varlenas[LESSER(row + ROWS_AHEAD, count - 1)];

	PREFETCH((const void *) address);
	PREFETCH((const void *) (address + CACHE_LINE));
}

/* One row of a call's first three arguments; those past the last repeat the first. */
typedef struct Operands
{
	Word a, b, c;
	int option;
	const void *context;
	Arena *arena;
} Operands;

/* Computes one row, or returns false. */
typedef bool (*RowFunction)(Operands in, Word *out);

/* A copy of what a loop reads, which the compiler can keep in registers. */
typedef struct OperandColumns
{
	const Word *a, *b, *c;
	Call call;
} OperandColumns;

ALWAYS_INLINE OperandColumns
operand_columns(const Call *call)
{
	return (OperandColumns){call->args[0].values, call->args[call->nargs > 1 ? 1 : 0].values,
	                        call->args[call->nargs > 2 ? 2 : 0].values, *call};
}

ALWAYS_INLINE Operands
operands_at(const OperandColumns *in, int row)
{
	return (Operands){in->a[row],      in->b[row],       in->c[row],
	                  in->call.option, in->call.context, in->call.arena};
}

/* Computes each row, and defers those that the function declines. */
ALWAYS_INLINE void
call_each_row(Call *call, RowFunction function)
{
	const OperandColumns in = operand_columns(call);

	for (int i = 0; i < in.call.count; i++)
		if (UNLIKELY(!function(operands_at(&in, i), &in.call.out[i])))
			call_defer(call, i);
}

/* The same for a function that reads all of its first operand, which is a string. */
ALWAYS_INLINE void
call_each_string(Call *call, RowFunction function)
{
	const OperandColumns in = operand_columns(call);

	for (int i = 0; i < in.call.count; i++)
	{
		prefetch_ahead(in.a, i, in.call.count);
		if (UNLIKELY(!function(operands_at(&in, i), &in.call.out[i])))
			call_defer(call, i);
	}
}

/* Tries all rows in a loop without branches, and tells whether the function took every one. */
ALWAYS_INLINE bool
call_all_rows(const Call *call, RowFunction function)
{
	const OperandColumns in = operand_columns(call);
	Word declined = 0;

#pragma GCC ivdep
	for (int i = 0; i < in.call.count; i++)
		declined |= !function(operands_at(&in, i), &in.call.out[i]);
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
