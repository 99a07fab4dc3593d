/*
 * memo.c
 *	  Remembering what the host has computed, by its inputs.
 *
 * Stock runs a function or a correlated subquery for every row, though the same values often come
 * again and again.  When the results outgrow their share of work_mem we start afresh, and if
 * too few are ever used we give up.
 */
#include "postgres.h"

#include "common/hashfn.h"
#include "tcop/pquery.h"
#include "utils/datum.h"
#include "utils/memutils.h"

#include "expr/memo.h"
#include "expr/timing.h"

#define LONGEST_KEY 1024
#define TRIAL_MISSES 16384
#define MOST_MISSES_PER_HIT 16
#define COST_OF_A_MISS NANOSECONDS(140)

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
	Expression *const *args;
	int nargs;
	ValueType result;
	uint64 misses_per_hit; /* at most, for it to go on */
	uint64 position;       /* of the cursor, when the results were computed */
	uint64 hits;
	uint64 misses;
	Key sought; /* of length 0 if it is not to be kept */
	char buffer[LONGEST_KEY];
};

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
	if (saving < COST_OF_A_MISS)
		return NULL;

	Memo *memo = palloc0(sizeof(Memo));

	memo->context = AllocSetContextCreate(CurrentMemoryContext, "rdbe memo", ALLOCSET_SMALL_SIZES);
	memo->args = args;
	memo->nargs = nargs;
	memo->result = result;
	memo->misses_per_hit = (uint64) Min(saving / COST_OF_A_MISS, MOST_MISSES_PER_HIT);
	return memo;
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
	if (memo->misses > TRIAL_MISSES + memo->hits * memo->misses_per_hit)
		return false;
	memo->sought = key_of(memo, values, nulls);

	const Entry *entry =
	    memo->sought.length && memo->results ? results_lookup(memo->results, memo->sought) : NULL;

	if (entry)
		*result = entry->result;

	/* Most functions make short work of a NULL, so such a hit pays for no miss. */
	memo->hits +=
	    entry && (memo->misses_per_hit == MOST_MISSES_PER_HIT || !memchr(nulls, 1, memo->nargs));
	memo->misses += !entry;
	return entry != NULL;
}

void
memo_add(Memo *memo, NullableDatum result, Size budget)
{
	Key key = memo->sought;
	bool by_value = is_by_value(memo->result);
	int length = datum_length(memo->result);
	bool found;

	if (!key.length ||
	    datumEstimateSpace(result.value, result.isnull, by_value, length) > budget / 4)
		return;
	if (MemoryContextMemAllocated(memo->context, false) > budget / 2)
		memo_clear(memo);

	MemoryContext caller = MemoryContextSwitchTo(memo->context);

	if (!memo->results)
		memo->results = results_create(memo->context, 16, NULL);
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
	memo->results = NULL;
}
