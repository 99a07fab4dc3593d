/*
 * memo.c
 *	  Remembering what the host has computed, by its inputs.
 *
 * Stock runs a function or a correlated subquery for every row, though the same values often come
 * again and again.  When the results outgrow their share of work_mem we start afresh.
 *
 * A memo keeps an account of time.  A miss costs what it takes to keep a result, and a hit earns
 * what a computation takes, as measured on some of the misses.  Once the account is empty the memo
 * pauses.  Each row still earns a small share of its computation, which pays for another short try
 * now and then.  So inputs that never repeat lose about that share, and late repeats are found.
 */
#include "postgres.h"

#include "common/hashfn.h"
#include "lib/ilist.h"
#include "miscadmin.h"
#include "portability/instr_time.h"
#include "tcop/pquery.h"
#include "utils/datum.h"
#include "utils/memutils.h"

#include "expr/memo.h"
#include "expr/timing.h"

#define LONGEST_KEY 1024
#define COST_OF_A_HIT NANOSECONDS(50)
#define COST_OF_A_MISS NANOSECONDS(500) /* with the table's growth and its cache misses */
#define LEAST_SAVING NANOSECONDS(140)

#define FIRST_TRY 2048 /* misses */
#define LATER_TRY 16
#define SHARE_FOR_TRIES (1.0 / 32)
#define MISSES_PER_TIMING 16

/* Most functions make short work of a NULL, but not what takes this long otherwise. */
#define SLOW_EVEN_FOR_NULL MICROSECONDS(2)

#define BYTES_PER_RESULT 160 /* beside those of its inputs */

typedef struct Key
{
	char *bytes;
	Size length;
} Key;

typedef struct Entry
{
	Key key;
	NullableDatum result;
	uint32 hash;
	char status;
} Entry;

#define SH_PREFIX results
#define SH_ELEMENT_TYPE Entry
#define SH_KEY_TYPE Key
#define SH_KEY key
#define SH_HASH_KEY(table, key) hash_bytes((unsigned char *) (key).bytes, (int) (key).length)
#define SH_EQUAL(table, a, b)                                                                      \
	((a).length == (b).length && !memcmp((a).bytes, (b).bytes, (a).length))
#define SH_STORE_HASH
#define SH_GET_HASH(table, entry) (entry)->hash
#define SH_SCOPE static inline
#define SH_DECLARE
#define SH_DEFINE
#include "lib/simplehash.h"

struct Memo
{
	MemoryContext context;
	results_hash *results; /* NULL while there are none */
	dlist_node link;       /* among the filled ones, while there are */
	MemoryContextCallback callback;
	Expression *const *args;
	int nargs;
	ValueType result;
	uint64 position; /* of the cursor, when the results were computed */
	Cost saving;     /* what one computation takes */
	Cost account;
	bool is_paused;
	uint64 misses;
	instr_time start; /* of the computation, if it is timed */
	Key sought;       /* of length 0 if it is not to be kept */
	char buffer[LONGEST_KEY];
};

/* The latest to have got results first. */
static dlist_head filled = DLIST_STATIC_INIT(filled);

static bool
is_by_value(ValueType type)
{
	return type.form == FORM_WORD;
}

static int
datum_length(ValueType type)
{
	return type.form == FORM_WORD || type.form == FORM_FIXED ? type.length : -1;
}

Memo *
memo_create(Expression *const *args, int nargs, ValueType result, Cost saving)
{
	if (saving < LEAST_SAVING)
		return NULL;

	Memo *memo = palloc0(sizeof(Memo));

	memo->context = AllocSetContextCreate(CurrentMemoryContext, "rdbe memo", ALLOCSET_SMALL_SIZES);
	memo->args = args;
	memo->nargs = nargs;
	memo->result = result;
	memo->saving = saving;
	memo->account = FIRST_TRY * COST_OF_A_MISS;
	return memo;
}

Cost
memo_cost_per_row(Cost saving, double rows, double distinct, double width)
{
	bool never_pauses = distinct <= FIRST_TRY || saving * SHARE_FOR_TRIES >= COST_OF_A_MISS;

	if (saving < LEAST_SAVING || !never_pauses || width > LONGEST_KEY / 2 ||
	    distinct * (width + BYTES_PER_RESULT) > work_mem * 1024.0 / 4)
		return saving;
	return Min(COST_OF_A_HIT + (saving + COST_OF_A_MISS) * distinct / Max(rows, 1), saving);
}

/* The inputs' bytes in the memo's buffer, or none if they are too many. */
static Key
key_of(Memo *memo, const Datum *values, const bool *nulls)
{
	char *end = memo->buffer;

	for (int c = 0; c < memo->nargs; c++)
	{
		ValueType type = memo->args[c]->type;

		if (datumEstimateSpace(values[c], nulls[c], is_by_value(type), datum_length(type)) >
		    (Size) (memo->buffer + LONGEST_KEY - end))
			return (Key){0};
		datumSerialize(values[c], nulls[c], is_by_value(type), datum_length(type), &end);
	}
	return (Key){memo->buffer, (Size) (end - memo->buffer)};
}

bool
memo_find(Memo *memo, const Datum *values, const bool *nulls, NullableDatum *result)
{
	/* A setting that a stable function reads may change between the fetches of a cursor. */
	if (ActivePortal && ActivePortal->portalPos != memo->position)
	{
		memo->position = ActivePortal->portalPos;
		memo_clear(memo);
	}
	memo->sought.length = 0;
	memo->account += memo->saving * SHARE_FOR_TRIES;
	memo->is_paused = memo->account < (memo->is_paused ? LATER_TRY * COST_OF_A_MISS : 0);
	if (memo->is_paused)
		return false;
	memo->sought = key_of(memo, values, nulls);

	const Entry *entry =
	    memo->sought.length && memo->results ? results_lookup(memo->results, memo->sought) : NULL;

	if (entry)
	{
		*result = entry->result;
		if (memo->saving >= SLOW_EVEN_FOR_NULL || !memchr(nulls, 1, memo->nargs))
			memo->account += memo->saving - COST_OF_A_HIT;
		return true;
	}
	memo->account -= memo->sought.length ? COST_OF_A_MISS : COST_OF_A_HIT;
	if (memo->sought.length && ++memo->misses % MISSES_PER_TIMING == 0)
		INSTR_TIME_SET_CURRENT(memo->start);
	return false;
}

/* Small steps find the median, which the odd wait for a processor does not move. */
static void
learn_saving(Memo *memo)
{
	instr_time taken;

	INSTR_TIME_SET_CURRENT(taken);
	INSTR_TIME_SUBTRACT(taken, memo->start);
	memo->saving *= MICROSECONDS(1e6 * INSTR_TIME_GET_DOUBLE(taken)) > memo->saving ? 1.25 : 0.8;
	memo->saving = Max(memo->saving, COST_OF_A_HIT);
}

static void
forget_results(void *arg)
{
	Memo *memo = arg;

	dlist_delete(&memo->link);
	memo->results = NULL;
}

/* Each partition's scan has memos of its own, so the earlier ones must make room. */
static void
begin_results(Memo *memo)
{
	dlist_mutable_iter iter;
	Size held = 0;

	dlist_foreach_modify(iter, &filled)
	{
		Memo *other = dlist_container(Memo, link, iter.cur);

		if ((held += MemoryContextMemAllocated(other->context, false)) > (Size) work_mem * 1024)
			memo_clear(other);
	}
	memo->results = results_create(memo->context, 16, NULL);
	memo->callback = (MemoryContextCallback){forget_results, memo};
	MemoryContextRegisterResetCallback(memo->context, &memo->callback);
	dlist_push_head(&filled, &memo->link);
}

void
memo_add(Memo *memo, NullableDatum result, Size budget)
{
	Key key = memo->sought;
	bool by_value = is_by_value(memo->result);
	int length = datum_length(memo->result);
	bool found;

	if (!key.length)
		return;
	if (memo->misses % MISSES_PER_TIMING == 0)
		learn_saving(memo);
	if (datumEstimateSpace(result.value, result.isnull, by_value, length) > budget / 4)
		return;
	if (MemoryContextMemAllocated(memo->context, false) > budget / 2)
		memo_clear(memo);

	MemoryContext caller = MemoryContextSwitchTo(memo->context);

	if (!memo->results)
		begin_results(memo);
	key.bytes = memcpy(palloc(key.length), key.bytes, key.length);
	if (!result.isnull)
		result.value = datumCopy(result.value, by_value, length);
	results_insert(memo->results, key, &found)->result = result;
	MemoryContextSwitchTo(caller);
}

void
memo_clear(Memo *memo)
{
	MemoryContextReset(memo->context);
}
