/*
 * collected.c
 *	  The aggregates that RdbeAggregate computes from a collection of each group's rows.
 */
#include "postgres.h"

#include "access/htup_details.h"
#include "access/transam.h"
#include "catalog/pg_aggregate.h"
#include "catalog/pg_proc.h"
#include "catalog/pg_type.h"
#include "nodes/nodeFuncs.h"
#include "optimizer/optimizer.h"
#include "utils/array.h"
#include "utils/fmgroids.h"
#include "utils/lsyscache.h"
#include "utils/syscache.h"

#include "engine/aggregate/aggregate.h"
#include "engine/aggregate/finishers.h"
#include "expr/compile.h"
#include "expr/eligibility.h"
#include "nodes/aggregate/catalog.h"
#include "nodes/aggregate/collected.h"
#include "nodes/aggregate/host_aggregate.h"
#include "nodes/sort/keys.h"

static Oid
argument_type(const Aggref *aggref, int number)
{
	return exprType((Node *) list_nth_node(TargetEntry, aggref->args, number)->expr);
}

static FormData_pg_aggregate
definition_of(const Aggref *aggref)
{
	HeapTuple tuple = aggregate_tuple(aggref);
	FormData_pg_aggregate definition = *(Form_pg_aggregate) GETSTRUCT(tuple);

	ReleaseSysCache(tuple);
	return definition;
}

/* Reads a percentile's fractions, if they are a constant: one of them, or a plain list. */
static bool
read_fractions(const Aggref *aggref, ArrayDetail *detail)
{
	const Const *given = linitial(aggref->aggdirectargs);
	double *fractions;

	if (!IsA(given, Const) || given->constisnull)
		return false;
	detail->gives_array = given->consttype != FLOAT8OID;
	if (detail->gives_array)
	{
		ArrayType *array = DatumGetArrayTypePCopy(given->constvalue);

		if (ARR_NDIM(array) != 1 || ARR_HASNULL(array) || ARR_LBOUND(array)[0] != 1 ||
		    ARR_DIMS(array)[0] > BATCH_ROWS)
			return false;
		detail->nfractions = ARR_DIMS(array)[0];
		fractions = (double *) ARR_DATA_PTR(array);
	}
	else
	{
		detail->nfractions = 1;
		fractions = palloc(sizeof(double));
		*fractions = DatumGetFloat8(given->constvalue);
	}

	int *ascending = palloc(sizeof(int) * detail->nfractions);

	detail->fractions = fractions;
	detail->ascending = ascending;
	for (int f = 0; f < detail->nfractions; f++)
	{
		int place = f;

		if (!(fractions[f] >= 0 && fractions[f] <= 1))
			return false;
		for (; place && fractions[ascending[place - 1]] > fractions[f]; place--)
			ascending[place] = ascending[place - 1];
		ascending[place] = f;
	}
	return true;
}

/* The engines' function for the aggregate, or NULL. */
static FinishRecords *
find_finisher(const Aggref *aggref, ArrayDetail *detail)
{
	ValueType type;

	if (!aggref->args || !engine_type(argument_type(aggref, 0), &type) || type.form == FORM_VARLENA)
		return NULL;
	switch (aggref->aggfnoid)
	{
		case F_STRING_AGG_TEXT_TEXT:
		case F_STRING_AGG_BYTEA_BYTEA:
			return finish_string;
		case F_ARRAY_AGG_ANYNONARRAY:
			return finish_array;
		case F_JSONB_AGG:
			return argument_type(aggref, 0) == TEXTOID || argument_type(aggref, 0) == VARCHAROID
			           ? finish_jsonb_strings
			           : NULL;
		case F_PERCENTILE_CONT_FLOAT8_FLOAT8:
		case F_PERCENTILE_CONT__FLOAT8_FLOAT8:
			return read_fractions(aggref, detail) ? finish_percentile_cont : NULL;
		case F_PERCENTILE_DISC_FLOAT8_ANYELEMENT:
			return read_fractions(aggref, detail) ? finish_percentile_disc : NULL;
		case F_PERCENTILE_DISC__FLOAT8_ANYELEMENT:
			/* A long value, repeated for each fraction, could exceed the limit on an array. */
			return type.form != FORM_STRING && read_fractions(aggref, detail)
			           ? finish_percentile_disc
			           : NULL;
		case F_MODE:
			return finish_mode;
		default:
			return NULL;
	}
}

bool
is_finished_on_host(const Aggref *aggref)
{
	return !find_finisher(aggref, &(ArrayDetail){0});
}

bool
collection_keeps_nulls(const Aggref *aggref)
{
	return aggref->aggkind == AGGKIND_NORMAL;
}

/* DISTINCT's clauses begin with those of ORDER BY. */
static List *
sort_clauses(const Aggref *aggref)
{
	return aggref->aggdistinct ? aggref->aggdistinct : aggref->aggorder;
}

bool
takes_input_order(const Aggref *aggref)
{
	return !sort_clauses(aggref);
}

/* Extremes do not, nor what its author lets be computed in parts.  array_agg() may be, and does. */
static bool
depends_on_input_order(const Aggref *aggref)
{
	FormData_pg_aggregate definition = definition_of(aggref);

	return takes_input_order(aggref) && !OidIsValid(definition.aggsortop) &&
	       !(aggref->aggfnoid >= FirstGenbkiObjectId && OidIsValid(definition.aggcombinefn));
}

static SortKeySpec
key_of(const Aggref *aggref, SortGroupClause *clause)
{
	const TargetEntry *entry = get_sortgroupclause_tle(clause, aggref->args);

	return (SortKeySpec){entry->resno - 1, exprType((Node *) entry->expr), clause->sortop,
	                     exprCollation((Node *) entry->expr), clause->nulls_first};
}

static bool
is_volatile(Oid function)
{
	return OidIsValid(function) && func_volatile(function) == PROVOLATILE_VOLATILE;
}

const char *
collection_refusal(const Aggref *aggref)
{
	FormData_pg_aggregate definition = definition_of(aggref);
	ListCell *cell;

	if (aggref->aggkind != AGGKIND_NORMAL && is_finished_on_host(aggref))
		return "with these arguments";
	if (is_volatile(definition.aggtransfn) || is_volatile(definition.aggfinalfn))
		return "whose functions are volatile";
	if (list_length(aggref->args) + POSITION_VALUES > COLLECTION_MAX_VALUES)
		return "with so many arguments";
	if (!has_engine_type((Node *) aggref) || !expressions_have_engine_types(aggref->args))
		return "of these types";
	foreach(cell, sort_clauses(aggref))
	{
		SortKeySpec key = key_of(aggref, lfirst(cell));

		if (!OidIsValid(key.sortop) ||
		    sort_key_class(key.sortop, key.typid, key.collation) == SORT_KEY_UNSUPPORTED)
			return aggref->aggdistinct ? "with DISTINCT" : "with this order";
	}
	return NULL;
}

List *
collected_aggregates(Node *expressions)
{
	List *collected = NIL;
	ListCell *cell;

	foreach(cell, count_aggregates(expressions).calls)
		if (!aggregate_is_supported(lfirst(cell)))
			collected = list_append_unique(collected, lfirst(cell));
	return collected;
}

Node *
order_dependent_aggregate(Node *expressions)
{
	ListCell *cell;

	foreach(cell, collected_aggregates(expressions))
		if (depends_on_input_order(lfirst(cell)))
			return lfirst(cell);
	return NULL;
}

double
record_bytes(const Aggref *aggref)
{
	double bytes = takes_input_order(aggref) ? POSITION_VALUES * sizeof(Word) : 0;

	for (int v = 0; v < list_length(aggref->args); v++)
	{
		Oid type = argument_type(aggref, v);

		bytes += sizeof(Word) + (get_typbyval(type) ? 0 : get_typavgwidth(type, -1));
	}
	return bytes;
}

static void
set_keys(Collection *collection, const Aggref *aggref, Memory *memory)
{
	SortKeySpec *specs = palloc(sizeof(SortKeySpec) * list_length(sort_clauses(aggref)));
	ListCell *cell;

	foreach(cell, sort_clauses(aggref))
		specs[collection->nkeys++] = key_of(aggref, lfirst(cell));
	if (!takes_input_order(aggref))
	{
		collection->keys = sort_order_create(specs, collection->nkeys, memory)->keys;
		return;
	}

	SortKey *keys = palloc(sizeof(SortKey) * POSITION_VALUES);

	for (; collection->nkeys < POSITION_VALUES; collection->nkeys++)
		keys[collection->nkeys] =
		    (SortKey){list_length(aggref->args) + collection->nkeys, {ORDER_UNSIGNED}};
	collection->keys = keys;
}

static void
describe_elements(ArrayDetail *detail, Oid type)
{
	int16 length;
	bool by_value;
	char alignment;

	get_typlenbyvalalign(type, &length, &by_value, &alignment);
	detail->element_oid = type;
	detail->alignment = (int) att_align_nominal(1, alignment);
}

const Collection *
collection_create(const Aggref *aggref, EState *estate, Memory *memory)
{
	int nargs = list_length(aggref->args);
	int nvalues = nargs + (takes_input_order(aggref) ? POSITION_VALUES : 0);
	ValueType *types = palloc(sizeof(ValueType) * nvalues);
	ArrayDetail *detail = palloc0(sizeof(ArrayDetail));
	Collection *collection = palloc(sizeof(Collection));

	for (int v = 0; v < nvalues; v++)
		engine_type(v < nargs ? argument_type(aggref, v) : INT8OID, &types[v]);
	*collection = (Collection){.nvalues = nvalues,
	                           .types = types,
	                           .keeps_nulls = collection_keeps_nulls(aggref),
	                           .distinct = aggref->aggdistinct != NIL,
	                           .finish = find_finisher(aggref, detail),
	                           .detail = detail};
	engine_type(aggref->aggtype, &collection->result);
	set_keys(collection, aggref, memory);
	if (collection->finish)
		describe_elements(detail, argument_type(aggref, 0));
	else
		finish_on_host(collection, aggref, estate);
	return collection;
}
