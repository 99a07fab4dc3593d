/*
 * answer.c
 *	  Whether two runs of a query gave the same rows.
 *
 * Values are compared as they are printed, which works for all types and sees a numeric's scale.
 * Each row becomes a hash of those texts, followed by its floats; stock's sorter brings both
 * answers into one order, and floats may then differ in their last digits.
 */
#include "postgres.h"

#include <math.h>

#include "catalog/pg_type.h"
#include "common/hashfn.h"
#include "executor/executor.h"
#include "miscadmin.h"
#include "optimizer/optimizer.h"
#include "utils/float.h"
#include "utils/lsyscache.h"
#include "utils/memutils.h"
#include "utils/tuplesort.h"
#include "utils/typcache.h"

#include "compat.h"
#include "tools/answer.h"

#define FLOAT8_TOLERANCE 1e-9
#define FLOAT4_TOLERANCE 1e-4

/* How the rows of an answer are reduced. */
typedef struct Reduction
{
	TupleDesc columns;
	FmgrInfo *printers; /* by column */
	Bitmapset *floats;
	Bitmapset *keys;   /* the leading columns of ORDER BY, as far as they are shown and exact */
	TupleDesc reduced; /* the hash, then the floats */
} Reduction;

static Reduction
describe(const Query *query, TupleDesc columns)
{
	Reduction reduction = {columns, palloc(sizeof(FmgrInfo) * columns->natts)};
	ListCell *cell;

	for (int c = 0; c < columns->natts; c++)
	{
		Oid type = getBaseType(TupleDescAttr(columns, c)->atttypid), printer;
		bool is_varlena;

		getTypeOutputInfo(type, &printer, &is_varlena);
		fmgr_info(printer, &reduction.printers[c]);
		if (type == FLOAT4OID || type == FLOAT8OID)
			reduction.floats = bms_add_member(reduction.floats, c);
	}
	foreach(cell, query->sortClause)
	{
		const TargetEntry *key = get_sortgroupclause_tle(lfirst(cell), query->targetList);

		if (key->resjunk || bms_is_member(key->resno - 1, reduction.floats))
			break;
		reduction.keys = bms_add_member(reduction.keys, key->resno - 1);
	}

	AttrNumber number = 1;

	reduction.reduced = CreateTemplateTupleDesc(1 + bms_num_members(reduction.floats));
	TupleDescInitEntry(reduction.reduced, number, NULL, INT8OID, -1, 0);
	for (int c = -1; (c = bms_next_member(reduction.floats, c)) >= 0;)
		TupleDescInitEntry(reduction.reduced, ++number, NULL,
		                   getBaseType(TupleDescAttr(columns, c)->atttypid), -1, 0);
	compat_finish_descriptor(reduction.reduced);
	return reduction;
}

static Tuplesortstate *
begin_sort(TupleDesc reduced)
{
	int nkeys = reduced->natts;
	AttrNumber *keys = palloc(sizeof(AttrNumber) * nkeys);
	Oid *operators = palloc(sizeof(Oid) * nkeys);

	for (int k = 0; k < nkeys; k++)
	{
		keys[k] = (AttrNumber) (k + 1);
		operators[k] =
		    lookup_type_cache(TupleDescAttr(reduced, k)->atttypid, TYPECACHE_LT_OPR)->lt_opr;
	}
	return tuplesort_begin_heap(reduced, nkeys, keys, operators, palloc0(sizeof(Oid) * nkeys),
	                            palloc0(sizeof(bool) * nkeys), work_mem, NULL, TUPLESORT_NONE);
}

/* Fills "out" from a row, and adds the row's keys to a hash of their sequence. */
static void
reduce_row(const Reduction *reduction, TupleTableSlot *row, TupleTableSlot *out, uint64 *order)
{
	uint64 hash = 0;
	int next = 1;

	slot_getallattrs(row);
	ExecClearTuple(out);
	for (int c = 0; c < reduction->columns->natts; c++)
	{
		uint64 value = 0;

		if (bms_is_member(c, reduction->floats))
		{
			out->tts_values[next] = row->tts_values[c];
			out->tts_isnull[next++] = row->tts_isnull[c];
		}
		else if (!row->tts_isnull[c])
		{
			const char *text = OutputFunctionCall(&reduction->printers[c], row->tts_values[c]);

			value = hash_bytes_extended((const unsigned char *) text, (int) strlen(text), 1);
		}
		hash = hash_combine64(hash, value);
		if (bms_is_member(c, reduction->keys))
			*order = hash_combine64(*order, value);
	}
	out->tts_values[0] = Int64GetDatum((int64) hash);
	out->tts_isnull[0] = false;
	ExecStoreVirtualTuple(out);
}

static Tuplesortstate *
reduce(const Reduction *reduction, Tuplestorestate *rows, uint64 *order)
{
	Tuplesortstate *sort = begin_sort(reduction->reduced);
	TupleTableSlot *row = MakeSingleTupleTableSlot(reduction->columns, &TTSOpsMinimalTuple);
	TupleTableSlot *out = MakeSingleTupleTableSlot(reduction->reduced, &TTSOpsVirtual);
	MemoryContext texts =
	    AllocSetContextCreate(CurrentMemoryContext, "rdbe compare", ALLOCSET_DEFAULT_SIZES);

	while (tuplestore_gettupleslot(rows, true, false, row))
	{
		MemoryContext caller = MemoryContextSwitchTo(texts);

		CHECK_FOR_INTERRUPTS();
		reduce_row(reduction, row, out, order);
		MemoryContextSwitchTo(caller);
		MemoryContextReset(texts);
		tuplesort_puttupleslot(sort, out);
	}
	tuplesort_performsort(sort);
	return sort;
}

static bool
floats_agree(double a, double b, double tolerance)
{
	return float8_eq(a, b) || (isfinite(a - b) && fabs(a - b) <= tolerance * Min(fabs(a), fabs(b)));
}

static bool
reduced_rows_agree(TupleTableSlot *a, TupleTableSlot *b)
{
	slot_getallattrs(a);
	slot_getallattrs(b);

	bool agree = a->tts_values[0] == b->tts_values[0];

	for (int c = 1; agree && c < a->tts_tupleDescriptor->natts; c++)
	{
		Datum x = a->tts_values[c], y = b->tts_values[c];

		if (a->tts_isnull[c] || b->tts_isnull[c])
			agree = a->tts_isnull[c] == b->tts_isnull[c];
		else if (TupleDescAttr(a->tts_tupleDescriptor, c)->atttypid == FLOAT4OID)
			agree = floats_agree(DatumGetFloat4(x), DatumGetFloat4(y), FLOAT4_TOLERANCE);
		else
			agree = floats_agree(DatumGetFloat8(x), DatumGetFloat8(y), FLOAT8_TOLERANCE);
	}
	return agree;
}

const char *
answers_differ(const Query *query, TupleDesc columns, Tuplestorestate *stock, Tuplestorestate *ours)
{
	if (tuplestore_tuple_count(stock) != tuplestore_tuple_count(ours))
		return "the number of rows differs";

	Reduction reduction = describe(query, columns);
	uint64 orders[2] = {0, 0};
	Tuplesortstate *sorts[2] = {reduce(&reduction, stock, &orders[0]),
	                            reduce(&reduction, ours, &orders[1])};
	TupleTableSlot *a = MakeSingleTupleTableSlot(reduction.reduced, &TTSOpsMinimalTuple);
	TupleTableSlot *b = MakeSingleTupleTableSlot(reduction.reduced, &TTSOpsMinimalTuple);
	bool agree = true;

	while (agree && tuplesort_gettupleslot(sorts[0], true, false, a, NULL) &&
	       tuplesort_gettupleslot(sorts[1], true, false, b, NULL))
	{
		CHECK_FOR_INTERRUPTS();
		agree = reduced_rows_agree(a, b);
	}
	tuplesort_end(sorts[0]);
	tuplesort_end(sorts[1]);
	if (!agree)
		return query->limitCount || query->limitOffset
		           ? "the rows differ, which LIMIT permits unless ORDER BY tells all rows apart"
		           : "the rows differ";
	return orders[0] == orders[1] ? NULL : "the rows are the same, but their order differs";
}
