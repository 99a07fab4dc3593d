/*
 * memo.c
 *	  Remembering the results of a correlated subquery by its inputs.
 *
 * Stock runs such a subquery for every row, though a join often gives it the same values again and
 * again.  When the results outgrow work_mem we start afresh, and if few are ever used we give up.
 */
#include "postgres.h"

#include "common/hashfn.h"
#include "miscadmin.h"
#include "utils/datum.h"
#include "utils/lsyscache.h"
#include "utils/memutils.h"

#include "expr/memo.h"

#define LONGEST_KEY 1024
#define TRIAL_MISSES 16384
#define MISSES_PER_HIT 16 /* at most, for it to go on */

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
	int16 result_length;
	bool result_by_value;
	uint64 hits;
	uint64 misses;
	Key sought; /* of length 0 if it is not to be kept */
	char buffer[LONGEST_KEY];
};

Memo *
memo_create(Oid result_type)
{
	Memo *memo = palloc0(sizeof(Memo));

	memo->context = AllocSetContextCreate(CurrentMemoryContext, "rdbe memo", ALLOCSET_SMALL_SIZES);
	get_typlenbyval(result_type, &memo->result_length, &memo->result_by_value);
	return memo;
}

/* The inputs' bytes in the memo's buffer, or none if they are too many. */
static Key
key_of(Memo *memo, const TupleTableSlot *inputs)
{
	char *end = memo->buffer;

	for (int c = 0; c < inputs->tts_tupleDescriptor->natts; c++)
	{
		const FormData_pg_attribute *column = TupleDescAttr(inputs->tts_tupleDescriptor, c);
		Datum value = inputs->tts_values[c];
		bool is_null = inputs->tts_isnull[c];

		if (datumEstimateSpace(value, is_null, column->attbyval, column->attlen) >
		    (Size) (memo->buffer + LONGEST_KEY - end))
			return (Key){0};
		datumSerialize(value, is_null, column->attbyval, column->attlen, &end);
	}
	return (Key){memo->buffer, (Size) (end - memo->buffer)};
}

bool
memo_find(Memo *memo, const TupleTableSlot *inputs, NullableDatum *result)
{
	memo->sought.length = 0;
	if (memo->misses <= TRIAL_MISSES + memo->hits * MISSES_PER_HIT)
		memo->sought = key_of(memo, inputs);

	const Entry *entry =
	    memo->sought.length && memo->results ? results_lookup(memo->results, memo->sought) : NULL;

	if (entry)
		*result = entry->result;
	memo->hits += entry != NULL;
	memo->misses += !entry;
	return entry != NULL;
}

void
memo_add(Memo *memo, NullableDatum result)
{
	Key key = memo->sought;
	Size budget = (Size) work_mem * 1024;
	bool found;

	if (!key.length || datumEstimateSpace(result.value, result.isnull, memo->result_by_value,
	                                      memo->result_length) > budget / 4)
		return;
	if (MemoryContextMemAllocated(memo->context, false) > budget / 2)
		memo_clear(memo);

	MemoryContext caller = MemoryContextSwitchTo(memo->context);

	if (!memo->results)
		memo->results = results_create(memo->context, 16, NULL);
	key.bytes = memcpy(palloc(key.length), key.bytes, key.length);
	if (!result.isnull)
		result.value = datumCopy(result.value, memo->result_by_value, memo->result_length);
	results_insert(memo->results, key, &found)->result = result;
	MemoryContextSwitchTo(caller);
}

void
memo_clear(Memo *memo)
{
	MemoryContextReset(memo->context);
	memo->results = NULL;
}
