/*
 * simulate_epcs.c
 *	  rdbe.simulate_epcs: from the arguments to a scenario, and from its measures to a row.
 */
#include "postgres.h"

#include <math.h>

#include "access/htup_details.h"
#include "funcapi.h"
#include "utils/builtins.h"

#include "model/arguments.h"
#include "model/simulator.h"
#include "runtime/presence.h"

#define MAX_SIMULATED_ENGINES 1024
#define MAX_COMMANDS 1000000
#define MAX_SEGMENTS 1e8 /* in a run */
#define MAX_SLICES 1e9

RDBE_FUNCTION(rdbe_simulate_epcs);

static Strategy
read_strategy(Arguments *arguments)
{
	const char *name = TextDatumGetCString(argument_datum(arguments));
	StringInfoData known;

	initStringInfo(&known);
	for (Strategy strategy = 0; strategy < STRATEGIES; strategy++)
	{
		if (pg_strcasecmp(name, strategy_names[strategy]) == 0)
			return strategy;
		appendStringInfo(&known, "%s%s", strategy ? ", " : "", strategy_names[strategy]);
	}
	ereport(ERROR, errcode(ERRCODE_INVALID_PARAMETER_VALUE),
	        errmsg("unknown strategy \"%s\"", name), errhint("The strategies are %s.", known.data));
}

static double
read_positive(Arguments *arguments)
{
	return argument_at_least(arguments, SMALLEST_ARGUMENT);
}

/* A size or a rate that may be infinite, so that it sets no limit. */
static double
read_limit(Arguments *arguments)
{
	return argument_between(arguments, SMALLEST_ARGUMENT, INFINITY);
}

static void
read_workload(Arguments *arguments, Workload *workload)
{
	double shares = 0;

	for (Operation operation = 0; operation < OPERATIONS; operation++)
	{
		workload->shares[operation] = argument_at_least(arguments, 0);
		shares += workload->shares[operation];
	}
	if (shares < SMALLEST_ARGUMENT)
		ereport(ERROR, errcode(ERRCODE_INVALID_PARAMETER_VALUE),
		        errmsg("sort_share, join_share and selection_share must not all be zero"));
	workload->smallest = read_positive(arguments);
	workload->largest = argument_at_least(arguments, workload->smallest);
	workload->largest_inner = argument_omitted(arguments)
	                              ? workload->smallest
	                              : argument_at_least(arguments, workload->smallest);
	workload->sorter_size = argument_at_least(arguments, 1) / KILOBYTE;
	workload->channel_rate = read_positive(arguments);
	for (Operation operation = 0; operation < OPERATIONS; operation++)
		workload->measured_rates[operation] =
		    argument_omitted(arguments) ? 0 : read_positive(arguments);
	workload->task_overhead = argument_at_least(arguments, 0);
}

/* Refuses a run of too many events: tasks, and the slices that the adaptive strategy counts. */
static void
check_size(const Scenario *scenario)
{
	const Workload *workload = &scenario->workload;
	double slices =
	    scenario->commands / scenario->slice *
	    (workload_longest_time(workload) + (workload->largest + workload->largest_inner) /
	                                           fmin(scenario->disk_rate, scenario->division_rate));

	if ((double) scenario->commands * scenario->engines > MAX_SEGMENTS)
		ereport(ERROR, errcode(ERRCODE_PROGRAM_LIMIT_EXCEEDED), errmsg("simulation is too large"),
		        errdetail("Commands times engines must not exceed %.0f.", MAX_SEGMENTS),
		        errhint("Simulate fewer commands."));
	if (scenario->strategy == STRATEGY_ADAPTIVE && slices > MAX_SLICES)
		ereport(ERROR, errcode(ERRCODE_PROGRAM_LIMIT_EXCEEDED), errmsg("simulation is too large"),
		        errdetail("The commands could take %.2g slices; the limit is %.2g.", slices,
		                  MAX_SLICES),
		        errhint("Simulate fewer commands, or raise slice_seconds."));
}

static Scenario
read_scenario(Arguments *arguments)
{
	Scenario scenario;

	scenario.strategy = read_strategy(arguments);
	scenario.engines = argument_integer(arguments, 1, MAX_SIMULATED_ENGINES);
	scenario.workload.interval = 3600 / read_positive(arguments);
	scenario.commands = (int) argument_between(arguments, 1, MAX_COMMANDS);
	scenario.seed = DatumGetInt64(argument_datum(arguments));
	read_workload(arguments, &scenario.workload);
	scenario.buffer_size = read_limit(arguments);
	scenario.disk_rate = read_limit(arguments);
	scenario.division_rate = read_limit(arguments);
	scenario.slice = read_positive(arguments);
	check_size(&scenario);
	return scenario;
}

Datum
rdbe_simulate_epcs(PG_FUNCTION_ARGS)
{
	Scenario scenario = read_scenario(&(Arguments){fcinfo});
	Measures measures = simulate(&scenario);
	Datum values[] = {Float8GetDatum(measures.response), Float8GetDatum(measures.availability),
	                  Float8GetDatum(measures.memory)};
	bool nulls[lengthof(values)] = {0};
	TupleDesc row;

	if (get_call_result_type(fcinfo, NULL, &row) != TYPEFUNC_COMPOSITE)
		elog(ERROR, "return type must be a row type");
	PG_RETURN_DATUM(HeapTupleGetDatum(heap_form_tuple(BlessTupleDesc(row), values, nulls)));
}
