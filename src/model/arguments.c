/*
 * arguments.c
 *	  Reads the arguments of a model's SQL function from left to right, and checks their ranges.
 */
#include "postgres.h"

#include "funcapi.h"
#include "utils/float.h"
#include "utils/syscache.h"

#include "model/arguments.h"

/* The name of the argument that was read last. */
static const char *
last_name(const Arguments *arguments)
{
	Oid function = arguments->fcinfo->flinfo->fn_oid;
	HeapTuple tuple = SearchSysCache1(PROCOID, ObjectIdGetDatum(function));
	Oid *types;
	char **names;
	char *modes;

	if (!HeapTupleIsValid(tuple))
		elog(ERROR, "cache lookup failed for function %u", function);
	get_func_arg_info(tuple, &types, &names, &modes);
	ReleaseSysCache(tuple);
	return names[arguments->next - 1];
}

static double
checked(const Arguments *arguments, double value, double low, double high)
{
	/* NaN fails both comparisons. */
	if (!(value >= low && value <= high))
		ereport(ERROR, errcode(ERRCODE_INVALID_PARAMETER_VALUE),
		        errmsg("%s must be between %s and %s, not %s", last_name(arguments),
		               float8out_internal(low), float8out_internal(high),
		               float8out_internal(value)));
	return value;
}

Datum
argument_datum(Arguments *arguments)
{
	NullableDatum argument = arguments->fcinfo->args[arguments->next++];

	if (argument.isnull)
		ereport(ERROR, errcode(ERRCODE_NULL_VALUE_NOT_ALLOWED),
		        errmsg("%s must not be null", last_name(arguments)));
	return argument.value;
}

int
argument_integer(Arguments *arguments, int low, int high)
{
	return (int) checked(arguments, DatumGetInt32(argument_datum(arguments)), low, high);
}

double
argument_between(Arguments *arguments, double low, double high)
{
	return checked(arguments, DatumGetFloat8(argument_datum(arguments)), low, high);
}

double
argument_at_least(Arguments *arguments, double low)
{
	return argument_between(arguments, low, LARGEST_ARGUMENT);
}

bool
argument_omitted(Arguments *arguments)
{
	if (!arguments->fcinfo->args[arguments->next].isnull)
		return false;
	arguments->next++;
	return true;
}
