/*
 * trace_sort.c
 *	  rdbe.trace_sort: the strings that leave each sorting cell.
 *
 * As in Iwata et al., "Design and Implementation of a Two-Way Merge-Sorter and its Application to
 * Relational Database Processing", section 4: cell i stores the strings that reach it alternately
 * in its U and L memories, and merges each pair into a string of 2^i tuples.  Ties go to U, so the
 * sort is stable, and nulls come last in either direction.
 *
 * Text in the paper's notation, such as 4G, is a tuple: the numeral is its key, and the letters
 * are satellite information.  Any other value is its own key.
 */
#include "postgres.h"

#include "catalog/pg_type.h"
#include "funcapi.h"
#include "miscadmin.h"
#include "utils/array.h"
#include "utils/builtins.h"
#include "utils/sortsupport.h"
#include "utils/tuplestore.h"
#include "utils/typcache.h"

#include "runtime/presence.h"

#define MAX_KEYS (1 << 20)
#define DIGITS "0123456789"
#define LETTERS "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz"

RDBE_FUNCTION(rdbe_trace_sort);

typedef struct Trace
{
	const TypeCacheEntry *type;
	int count;
	Datum *tuples;
	Datum *keys;
	bool *nulls;
	SortSupportData order;
} Trace;

/* The numerals, if all tuples are in the paper's notation; otherwise NULL. */
static Datum *
numeral_keys(const Trace *trace)
{
	Datum *keys;

	if (trace->type->type_id != TEXTOID && trace->type->type_id != VARCHAROID)
		return NULL;
	keys = palloc0(trace->count * sizeof(Datum));
	for (int i = 0; i < trace->count; i++)
	{
		char *tuple;
		char *satellite;

		CHECK_FOR_INTERRUPTS();
		if (trace->nulls[i])
			continue;
		tuple = TextDatumGetCString(trace->tuples[i]);
		satellite = tuple + strspn(tuple, DIGITS);
		if (satellite == tuple || satellite[strspn(satellite, LETTERS)])
			return NULL;
		*satellite = '\0';
		keys[i] = DirectFunctionCall3(numeric_in, CStringGetDatum(tuple),
		                              ObjectIdGetDatum(InvalidOid), Int32GetDatum(-1));
		pfree(tuple);
	}
	return keys;
}

static void
choose_keys(Trace *trace, Oid collation, bool descending)
{
	Datum *numerals = numeral_keys(trace);
	Oid type = numerals ? NUMERICOID : trace->type->type_id;
	const TypeCacheEntry *entry = lookup_type_cache(type, TYPECACHE_LT_OPR | TYPECACHE_GT_OPR);
	Oid ordering = descending ? entry->gt_opr : entry->lt_opr;

	if (!OidIsValid(ordering))
		ereport(ERROR, errcode(ERRCODE_UNDEFINED_FUNCTION),
		        errmsg("keys of type %s have no sort order", format_type_be(type)));
	trace->keys = numerals ? numerals : trace->tuples;
	trace->order.ssup_cxt = CurrentMemoryContext;
	trace->order.ssup_collation = collation;
	PrepareSortSupportFromOrderingOp(ordering, &trace->order);
}

static bool
in_order(Trace *trace, int a, int b)
{
	return ApplySortComparator(trace->keys[a], trace->nulls[a], trace->keys[b], trace->nulls[b],
	                           &trace->order) <= 0;
}

/* Merges in[0, middle) with in[middle, length).  The strings hold the numbers of tuples. */
static void
merge_strings(Trace *trace, const int *in, int middle, int length, int *out)
{
	int upper = 0;
	int lower = middle;

	for (int i = 0; i < length; i++)
	{
		CHECK_FOR_INTERRUPTS();
		if (lower == length || (upper < middle && in_order(trace, in[upper], in[lower])))
			out[i] = in[upper++];
		else
			out[i] = in[lower++];
	}
}

static void
emit_string(const ReturnSetInfo *result, const Trace *trace, int cell, int number,
            const int *string, int length)
{
	const TypeCacheEntry *type = trace->type;
	Datum *tuples = palloc(length * sizeof(Datum));
	bool *nulls = palloc(length * sizeof(bool));
	int lower_bound = 1;
	ArrayType *array;

	for (int i = 0; i < length; i++)
	{
		tuples[i] = trace->tuples[string[i]];
		nulls[i] = trace->nulls[string[i]];
	}
	array = construct_md_array(tuples, nulls, 1, &length, &lower_bound, type->type_id, type->typlen,
	                           type->typbyval, type->typalign);
	tuplestore_putvalues(
	    result->setResult, result->setDesc,
	    (Datum[]){Int32GetDatum(cell), Int32GetDatum(number), PointerGetDatum(array)},
	    (bool[3]){0});
	pfree(array);
	pfree(nulls);
	pfree(tuples);
}

Datum
rdbe_trace_sort(PG_FUNCTION_ARGS)
{
	ArrayType *array = PG_GETARG_ARRAYTYPE_P(0);
	const TypeCacheEntry *type = lookup_type_cache(ARR_ELEMTYPE(array), 0);
	Trace trace = {type};
	int *in;
	int *out;

	if (ARR_NDIM(array) > 1)
		ereport(ERROR, errcode(ERRCODE_ARRAY_SUBSCRIPT_ERROR),
		        errmsg("keys must be a one-dimensional array"));
	if (ArrayGetNItems(ARR_NDIM(array), ARR_DIMS(array)) > MAX_KEYS)
		ereport(ERROR, errcode(ERRCODE_PROGRAM_LIMIT_EXCEEDED),
		        errmsg("cannot trace more than %d keys", MAX_KEYS));
	deconstruct_array(array, type->type_id, type->typlen, type->typbyval, type->typalign,
	                  &trace.tuples, &trace.nulls, &trace.count);
	choose_keys(&trace, PG_GET_COLLATION(), PG_GETARG_BOOL(1));
	InitMaterializedSRF(fcinfo, 0);

	in = palloc(trace.count * sizeof(int));
	out = palloc(trace.count * sizeof(int));
	for (int i = 0; i < trace.count; i++)
		in[i] = i;
	for (int cell = 1, half = 1; cell == 1 || half < trace.count; cell++, half *= 2)
	{
		for (int start = 0, number = 1; start < trace.count; start += 2 * half, number++)
		{
			int length = Min(2 * half, trace.count - start);

			merge_strings(&trace, in + start, Min(half, length), length, out + start);
			emit_string((ReturnSetInfo *) fcinfo->resultinfo, &trace, cell, number, out + start,
			            length);
		}
		memcpy(in, out, trace.count * sizeof(int));
	}
	return (Datum) 0;
}
