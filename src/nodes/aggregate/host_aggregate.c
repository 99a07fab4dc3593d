/*
 * host_aggregate.c
 *	  Running an aggregate's own functions on the host, over the records of one group at a time.
 *
 * The functions expect to be called by an Agg node.  They get an AggState with just those fields
 * that AggCheckCallContext() and its kin read.
 */
#include "postgres.h"

#include "access/htup_details.h"
#include "catalog/objectaccess.h"
#include "catalog/pg_aggregate.h"
#include "catalog/pg_proc.h"
#include "executor/executor.h"
#include "executor/nodeAgg.h"
#include "miscadmin.h"
#include "parser/parse_agg.h"
#include "utils/acl.h"
#include "utils/builtins.h"
#include "utils/datum.h"
#include "utils/expandeddatum.h"
#include "utils/lsyscache.h"
#include "utils/syscache.h"

#include "compat.h"
#include "expr/compile.h"
#include "nodes/aggregate/host_aggregate.h"

typedef struct HostAggregate
{
	AggState *caller;
	FunctionCallInfo transition;
	FunctionCallInfo final; /* may be NULL */
	NullableDatum initial;
	int16 state_length;
	bool state_by_value;
	Arena scratch; /* for the arguments of one row */
} HostAggregate;

HeapTuple
aggregate_tuple(const Aggref *aggref)
{
	HeapTuple tuple = SearchSysCache1(AGGFNOID, ObjectIdGetDatum(aggref->aggfnoid));

	if (!HeapTupleIsValid(tuple))
		elog(ERROR, "cache lookup failed for aggregate %u", aggref->aggfnoid);
	return tuple;
}

/* It is the aggregate's owner who must be allowed to execute its functions. */
static void
check_owner_may_execute(const Aggref *aggref, Oid function)
{
	HeapTuple tuple = SearchSysCache1(PROCOID, ObjectIdGetDatum(aggref->aggfnoid));

	if (!HeapTupleIsValid(tuple))
		elog(ERROR, "cache lookup failed for function %u", aggref->aggfnoid);

	Oid owner = ((Form_pg_proc) GETSTRUCT(tuple))->proowner;

	ReleaseSysCache(tuple);
	if (compat_function_aclcheck(function, owner, ACL_EXECUTE) != ACLCHECK_OK)
		aclcheck_error(ACLCHECK_NO_PRIV, OBJECT_FUNCTION, get_func_name(function));
	InvokeFunctionExecuteHook(function);
}

static FunctionCallInfo
prepare_call(AggState *caller, Expr *call, int nargs)
{
	const Aggref *aggref = caller->curpertrans->aggref;
	Oid function = castNode(FuncExpr, call)->funcid;
	FmgrInfo *info = palloc(sizeof(FmgrInfo));
	FunctionCallInfo fcinfo = palloc0(SizeForFunctionCallInfo(nargs));

	check_owner_may_execute(aggref, function);
	fmgr_info(function, info);
	fmgr_info_set_expr((Node *) call, info);
	InitFunctionCallInfoData(*fcinfo, info, nargs, aggref->inputcollid, (Node *) caller, NULL);
	for (int a = 0; a < nargs; a++)
		fcinfo->args[a].isnull = true;
	return fcinfo;
}

static NullableDatum
initial_state(const Aggref *aggref, HeapTuple tuple)
{
	NullableDatum state;
	Oid input, parameter;

	state.value = SysCacheGetAttr(AGGFNOID, tuple, Anum_pg_aggregate_agginitval, &state.isnull);
	if (state.isnull)
		return (NullableDatum){0, true};
	getTypeInputInfo(aggref->aggtranstype, &input, &parameter);
	state.value = OidInputFunctionCall(input, TextDatumGetCString(state.value), parameter, -1);
	return state;
}

/* A record does not align what its values refer to, so that is copied. */
static NullableDatum
read_argument(const Collection *collection, const uint8_t *record, int value, Arena *arena)
{
	ValueType type = collection->types[value];

	if (record_is_null(collection, record, value))
		return (NullableDatum){0, true};
	return (NullableDatum){value_to_datum(
	    type, value_copy(type, record_value(collection, record, value), arena), arena)};
}

/* Makes a value the state, in the group's memory, and frees the state before. */
static void
replace_state(const HostAggregate *host, NullableDatum *state, NullableDatum next)
{
	MemoryContext group = host->caller->curaggcontext->ecxt_per_tuple_memory;

	if (next.isnull)
		next.value = 0;
	if (host->state_by_value || next.value == state->value)
	{
		*state = next;
		return;
	}
	if (!next.isnull && !(DatumIsReadWriteExpandedObject(next.value, false, host->state_length) &&
	                      MemoryContextGetParent(DatumGetEOHP(next.value)->eoh_context) == group))
	{
		MemoryContext old = MemoryContextSwitchTo(group);

		next.value = datumCopy(next.value, false, host->state_length);
		MemoryContextSwitchTo(old);
	}
	if (DatumIsReadWriteExpandedObject(state->value, state->isnull, host->state_length))
		DeleteExpandedObject(state->value);
	else if (!state->isnull)
		pfree(DatumGetPointer(state->value));
	*state = next;
}

static NullableDatum
invoke(FunctionCallInfo call)
{
	call->isnull = false;

	Datum value = FunctionCallInvoke(call);

	return (NullableDatum){value, call->isnull};
}

/*
 * A strict function skips rows with a NULL.  Without an initial state, it starts from the first
 * argument of the first other row; and once it has returned NULL, the state stays so.
 */
static NullableDatum
run_transitions(const HostAggregate *host, const Records *records, Arena *scratch)
{
	FunctionCallInfo call = host->transition;
	bool is_strict = call->flinfo->fn_strict, has_started = !host->initial.isnull;
	NullableDatum state = {0, true};

	replace_state(host, &state, host->initial);
	for (size_t r = 0; r < records->count; r++)
	{
		bool has_null = false;

		CHECK_FOR_INTERRUPTS();
		ResetExprContext(host->caller->tmpcontext);
		arena_reset(scratch);
		call->args[0] = state;
		for (int a = 1; a < call->nargs; a++)
		{
			call->args[a] =
			    read_argument(records->collection, records_at(records, r), a - 1, scratch);
			has_null |= call->args[a].isnull;
		}
		if (is_strict && (has_null || (has_started && state.isnull)))
			continue;
		replace_state(host, &state, is_strict && !has_started ? call->args[1] : invoke(call));
		has_started = true;
	}
	return state;
}

static NullableDatum
run_final(const HostAggregate *host, NullableDatum state)
{
	FunctionCallInfo call = host->final;

	if (!call)
		return state;
	if (call->flinfo->fn_strict && (state.isnull || call->nargs > 1))
		return (NullableDatum){0, true};
	call->args[0] = (NullableDatum){
	    MakeExpandedObjectReadOnly(state.value, state.isnull, host->state_length), state.isnull};
	return invoke(call);
}

static bool
finish_group(const Records *records, Arena *arena, Word *word)
{
	HostAggregate *host = records->collection->detail;
	MemoryContext old = MemoryContextSwitchTo(host->caller->tmpcontext->ecxt_per_tuple_memory);

	if (!host->scratch.memory)
		arena_init(&host->scratch, arena->memory);

	NullableDatum result = run_final(host, run_transitions(host, records, &host->scratch));

	if (!result.isnull)
		*word = import_datum(records->collection->result, result.value, arena);
	MemoryContextSwitchTo(old);
	ReScanExprContext(host->caller->curaggcontext);
	ResetExprContext(host->caller->tmpcontext);
	return !result.isnull;
}

void
finish_on_host(Collection *collection, const Aggref *aggref, EState *estate)
{
	HostAggregate *host = palloc0(sizeof(HostAggregate));
	AggState *caller = host->caller = makeNode(AggState);
	HeapTuple tuple = aggregate_tuple(aggref);
	const FormData_pg_aggregate *definition = (Form_pg_aggregate) GETSTRUCT(tuple);
	Oid types[FUNC_MAX_ARGS];
	int nargs = get_aggregate_argtypes((Aggref *) aggref, types);
	Expr *call;

	caller->ss.ps.state = estate;
	caller->curaggcontext = CreateExprContext(estate);
	caller->tmpcontext = CreateExprContext(estate);
	caller->curpertrans = palloc0(sizeof(AggStatePerTransData));
	caller->curpertrans->aggref = (Aggref *) aggref;

	build_aggregate_transfn_expr(types, nargs, 0, aggref->aggvariadic, aggref->aggtranstype,
	                             aggref->inputcollid, definition->aggtransfn, InvalidOid, &call,
	                             NULL);
	host->transition = prepare_call(caller, call, 1 + nargs);
	if (OidIsValid(definition->aggfinalfn))
	{
		int nfinal = definition->aggfinalextra ? 1 + nargs : 1;

		build_aggregate_finalfn_expr(types, nfinal, aggref->aggtranstype, aggref->aggtype,
		                             aggref->inputcollid, definition->aggfinalfn, &call);
		host->final = prepare_call(caller, call, nfinal);
	}
	get_typlenbyval(aggref->aggtranstype, &host->state_length, &host->state_by_value);
	host->initial = initial_state(aggref, tuple);
	ReleaseSysCache(tuple);

	collection->finish = finish_group;
	collection->detail = host;
	collection->on_host = true;
}
