/*
 * aggregate.c
 *	  The operator behind RdbeAggregate and RdbeSetOp.
 *
 * Each batch is put into groups, and each argument is evaluated once for all the accumulators that
 * take it.  An argument with DISTINCT goes into a grouping of its own instead, keyed by group and
 * value.  After the input, the rows of that grouping update the accumulators.
 *
 * Making a group twice does no harm, but adding a value twice does.  So all that can exceed the
 * batch's allowance comes before the first update.
 */
#include "engine/aggregate/aggregate.h"

#include "engine/aggregate/group_table.h"
#include "engine/join/filter.h"

/* Stock too gives each DISTINCT at least the smallest work_mem. */
#define LEAST_DISTINCT_BUDGET (64 * KILOBYTE)

/* Each DISTINCT may write out every group again, with only its own states set. */
#define DISTINCTS_FOR_SPARSE_ROWS 4

/* The groups and values of an argument with DISTINCT. */
typedef struct DistinctValues
{
	Grouping *grouping; /* the keys and the value's key; the carried columns and the value */
	const RowLayout *layout;
	const RowColumn *value;
} DistinctValues;

typedef struct AggregateLane
{
	Batch batch;
	const struct Aggregate *aggregate;
	Row groups[BATCH_ROWS];
} AggregateLane;

typedef struct Aggregate
{
	Stream stream;
	AggregateSpec spec;
	Workspace *workspace;
	RowLayout *layout;
	Grouping *grouping;
	DistinctValues *distinct; /* by argument */
	bool *copied;             /* by argument: may the states take a copy of each value? */
	int current;              /* the argument whose distinct values are being added */
	AggregateLane *lanes;
	bool opened;
} Aggregate;

/* Some rows of an input batch. */
typedef struct BatchRows
{
	GroupInput input;
	const AggregateSpec *spec;
	Batch *batch;
	const RowIndex *rows;
	Vector value; /* the carried column after the spec's */
} BatchRows;

static Vector
carried_from_batch(const GroupInput *input, int index, const RowIndex *rows, int count)
{
	const BatchRows *source = (const BatchRows *) input;

	if (index == source->spec->ncarried)
		return vector_gather(source->value, rows, count, input->arena);
	return formula_evaluate(source->spec->columns[source->spec->nkeys + index], source->batch,
	                        rows_compose(source->rows, rows, count, input->arena), count,
	                        input->arena);
}

/* Narrows a list of rows to those where a vector, given for that list, is true or is not NULL. */
static int
narrow_rows(const RowIndex **rows, int count, Vector *vector, bool by_truth, Arena *arena)
{
	RowIndex *picks = ARENA_ARRAY(arena, RowIndex, count);
	int kept = 0;

	for (int i = 0; i < count; i++)
	{
		picks[kept] = (RowIndex) i;
		kept += by_truth ? vector->values[i] != 0 : !vector->nulls[i];
	}
	*rows = rows_compose(*rows, picks, kept, arena);
	if (!by_truth)
		*vector = vector_gather(*vector, picks, kept, arena);
	return kept;
}

/* Evaluates an argument, and lists the rows that count. */
static int
evaluate_argument(const Argument *argument, Batch *batch, const RowIndex **rows, Vector *value)
{
	int count = batch->count;

	*rows = ALL_ROWS;
	*value = (Vector){NULL, NULL};
	if (argument->filter)
	{
		Vector passes = formula_values(argument->filter, batch);

		count = narrow_rows(rows, count, &passes, true, &batch->arena);
	}
	if (argument->value && count)
		*value = formula_evaluate(argument->value, batch, *rows, count, &batch->arena);
	return value->nulls ? narrow_rows(rows, count, value, false, &batch->arena) : count;
}

static void
update_accumulators(const AggregateSpec *spec, int argument, const Row *groups, const Word *values,
                    int count, StateArenas arenas)
{
	for (int a = 0; a < spec->naccumulators; a++)
		if (spec->accumulators[a].argument == argument)
			(spec->nkeys ? accumulator_update : accumulator_update_one)(
			    &spec->accumulators[a], groups, values, count, arenas);
}

static void
note_distinct_values(const Aggregate *aggregate, int argument, int lane, const Vector *group_keys,
                     BatchRows source)
{
	const AggregateSpec *spec = &aggregate->spec;
	const Formula *key = spec->arguments[argument].distinct;
	Arena *arena = source.input.arena;
	Vector *keys = ARENA_ARRAY(arena, Vector, spec->nkeys + 1);
	Row ignored[BATCH_ROWS];

	for (int k = 0; k < spec->nkeys; k++)
		keys[k] = vector_gather(group_keys[k], source.rows, source.input.count, arena);
	keys[spec->nkeys] =
	    key == spec->arguments[argument].value
	        ? source.value
	        : formula_evaluate(key, source.batch, source.rows, source.input.count, arena);
	source.input.keys = keys;
	grouping_find(aggregate->distinct[argument].grouping, lane, &source.input, ignored);
}

/* The rows of a batch that count for an argument, and its values there. */
typedef struct ArgumentValues
{
	const RowIndex *rows;
	int count;
	Vector value;
} ArgumentValues;

static bool
take_batch(void *arg, Batch *batch, int lane)
{
	const Aggregate *aggregate = arg;
	const AggregateSpec *spec = &aggregate->spec;
	Allowance *allowance = batch->arena.allowance;
	Vector *keys = ARENA_ARRAY(&batch->arena, Vector, spec->nkeys);
	ArgumentValues *arguments = ARENA_ARRAY(&batch->arena, ArgumentValues, spec->narguments);
	BatchRows all = {
	    {batch->count, keys, carried_from_batch, &batch->arena, allowance}, spec, batch, ALL_ROWS};
	Row *groups = aggregate->lanes[lane].groups;
	Row chosen[BATCH_ROWS];

	for (int k = 0; k < spec->nkeys; k++)
		keys[k] = formula_values(spec->columns[k], batch);
	for (int a = 0; a < spec->narguments; a++)
	{
		const Argument *argument = &spec->arguments[a];
		BatchRows some = all;
		int count = some.input.count = evaluate_argument(argument, batch, &some.rows, &some.value);

		if (count && argument->distinct)
			note_distinct_values(aggregate, a, lane, keys, some);
		else if (count && aggregate->copied[a])
			allowance_spend_on(allowance, formula_type(argument->value), some.value.values, count);
		arguments[a] = (ArgumentValues){some.rows, argument->distinct ? 0 : count, some.value};
	}

	StateArenas arenas = grouping_find(aggregate->grouping, lane, &all.input, groups);

	for (int a = 0; a < spec->narguments; a++)
	{
		ArgumentValues taken = arguments[a];
		bool picks = spec->nkeys && taken.rows != ALL_ROWS;

		for (int i = 0; picks && i < taken.count; i++)
			chosen[i] = groups[taken.rows[i]];
		if (taken.count)
			update_accumulators(spec, a, picks ? chosen : groups, taken.value.values, taken.count,
			                    arenas);
	}
	return true;
}

/* Finished rows of an argument's own grouping. */
typedef struct DistinctRows
{
	GroupInput input;
	const RowColumn *carried;
	Row rows[BATCH_ROWS];
} DistinctRows;

static Vector
carried_from_rows(const GroupInput *input, int index, const RowIndex *rows, int count)
{
	const DistinctRows *source = (const DistinctRows *) input;

	return rows_gather(source->carried + index, source->rows, rows, count, input->arena);
}

static Step
add_distinct_values(void *arg, int lane_number)
{
	const Aggregate *aggregate = arg;
	const AggregateSpec *spec = &aggregate->spec;
	const DistinctValues *distinct = &aggregate->distinct[aggregate->current];
	AggregateLane *lane = &aggregate->lanes[lane_number];
	Arena *arena = &lane->batch.arena;
	DistinctRows source;
	int count = grouping_next(distinct->grouping, lane_number, source.rows);

	if (count <= 0)
		return count < 0 ? STEP_DONE : STEP_MORE;
	arena_reset(arena);
	source.input =
	    (GroupInput){count, keys_gather(distinct->layout, spec->nkeys, source.rows, count, arena),
	                 carried_from_rows, arena};
	source.carried = distinct->layout->columns + spec->nkeys + 1;

	StateArenas arenas =
	    grouping_find(aggregate->grouping, lane_number, &source.input, lane->groups);

	update_accumulators(spec, aggregate->current, lane->groups,
	                    rows_gather(distinct->value, source.rows, ALL_ROWS, count, arena).values,
	                    count, arenas);
	return STEP_MORE;
}

static Vector
aggregate_fetch(Batch *batch, int column, const RowIndex *rows, int count, Arena *arena)
{
	const AggregateLane *lane = (AggregateLane *) batch;
	const AggregateSpec *spec = &lane->aggregate->spec;
	int accumulator = column - spec->nkeys - spec->ncarried;

	return accumulator < 0 ? rows_gather(&lane->aggregate->layout->columns[column], lane->groups,
	                                     rows, count, arena)
	                       : accumulator_results(&spec->accumulators[accumulator], lane->groups,
	                                             rows, count, arena);
}

static void
read_input(Aggregate *aggregate)
{
	const AggregateSpec *spec = &aggregate->spec;
	Command *command = aggregate->stream.command;
	Drain drain = drain_create(aggregate->workspace->budget, aggregate->workspace->setup);

	grouping_begin(aggregate->grouping, command);
	for (int a = 0; a < spec->narguments; a++)
		if (spec->arguments[a].distinct)
			grouping_begin(aggregate->distinct[a].grouping, command);
	if (!spec->nkeys)
		grouping_find(aggregate->grouping, 0, &(GroupInput){.count = 1},
		              aggregate->lanes[0].groups);

	stream_drain(&drain, spec->input, command, "aggregate", take_batch, aggregate);

	for (int a = 0; a < spec->narguments; a++)
	{
		if (!spec->arguments[a].distinct)
			continue;
		aggregate->current = a;
		grouping_finish(aggregate->distinct[a].grouping);
		command_run(command, &(Stage){"distinct values", add_distinct_values, NULL, aggregate});
		grouping_clear(aggregate->distinct[a].grouping);
	}
	grouping_finish(aggregate->grouping);
}

static void
aggregate_rewind(Stream *stream)
{
	Aggregate *aggregate = (Aggregate *) stream;

	grouping_clear(aggregate->grouping);
	memory_reset(aggregate->workspace->data);
	aggregate->opened = false;
}

static bool
aggregate_advance(Stream *stream)
{
	Aggregate *aggregate = (Aggregate *) stream;
	Memory *setup = aggregate->workspace->setup;

	if (aggregate->opened)
	{
		for (int l = 0; l < stream->command->lanes; l++)
			arena_release(&aggregate->lanes[l].batch.arena);
		aggregate_rewind(stream);
		return false;
	}
	if (!aggregate->lanes)
	{
		aggregate->lanes = memory_alloc(setup, sizeof(AggregateLane) * stream->command->lanes);
		for (int l = 0; l < stream->command->lanes; l++)
		{
			batch_init(&aggregate->lanes[l].batch, stream->ncolumns, aggregate_fetch, setup);
			aggregate->lanes[l].aggregate = aggregate;
		}
	}
	aggregate->opened = true;
	read_input(aggregate);
	return true;
}

static Batch *
aggregate_next(Stream *stream, int lane_number)
{
	const Aggregate *aggregate = (Aggregate *) stream;
	AggregateLane *lane = &aggregate->lanes[lane_number];
	int count = grouping_next(aggregate->grouping, lane_number, lane->groups);

	if (count < 0)
		return NULL;
	batch_start(&lane->batch, count, 0);
	return &lane->batch;
}

/* A filter on group keys drops whole groups, so the input may apply it. */
static bool
aggregate_push_filter(Stream *stream, JoinFilter *filter, const int *columns)
{
	const Aggregate *aggregate = (Aggregate *) stream;
	const AggregateSpec *spec = &aggregate->spec;
	int *inputs = memory_alloc(aggregate->workspace->setup, sizeof(int) * filter->nkeys);

	for (int k = 0; k < filter->nkeys; k++)
		if (columns[k] >= spec->nkeys ||
		    (inputs[k] = formula_source_column(spec->columns[columns[k]])) < 0)
			return false;
	return stream_push_filter(spec->input, filter, inputs);
}

static const StreamMethods aggregate_methods = {
    .advance = aggregate_advance,
    .next = aggregate_next,
    .rewind = aggregate_rewind,
    .push_filter = aggregate_push_filter,
};

static DistinctValues
create_distinct(const AggregateSpec *spec, int number, size_t budget, Workspace *workspace)
{
	const Argument *argument = &spec->arguments[number];
	ValueType *types =
	    memory_alloc(workspace->setup, sizeof(ValueType) * (spec->nkeys + spec->ncarried + 2));
	bool value_is_key = argument->value == argument->distinct;
	int ncolumns = 0;

	for (int c = 0; c < spec->nkeys; c++)
		types[ncolumns++] = formula_type(spec->columns[c]);
	types[ncolumns++] = formula_type(argument->distinct);
	for (int c = 0; c < spec->ncarried; c++)
		types[ncolumns++] = formula_type(spec->columns[spec->nkeys + c]);
	if (!value_is_key)
		types[ncolumns++] = formula_type(argument->value);

	GroupingSpec grouping = {.layout =
	                             row_layout_create(GROUP_HEADER, ncolumns, types, workspace->setup),
	                         .types = types,
	                         .nkeys = spec->nkeys + 1,
	                         .ncarried = spec->ncarried + !value_is_key,
	                         .budget = budget,
	                         .expected_groups = spec->expected_rows / 2};

	return (DistinctValues){grouping_create(&grouping, workspace), grouping.layout,
	                        &grouping.layout->columns[value_is_key ? spec->nkeys : ncolumns - 1]};
}

Stream *
aggregate_create(const AggregateSpec *spec, Workspace *workspace)
{
	Memory *setup = workspace->setup;
	Aggregate *aggregate = memory_alloc_zero(setup, sizeof(Aggregate));
	int nfixed = spec->nkeys + spec->ncarried, ncolumns = nfixed, ndistinct = 0;
	ValueType *types =
	    memory_alloc(setup, sizeof(ValueType) * (nfixed + MAX_STATE_COLUMNS * spec->naccumulators));
	ValueType *results = memory_alloc(setup, sizeof(ValueType) * (nfixed + spec->naccumulators));
	int *firsts = memory_alloc(setup, sizeof(int) * spec->naccumulators);

	for (int c = 0; c < nfixed; c++)
		types[c] = results[c] = formula_type(spec->columns[c]);
	for (int a = 0; a < spec->naccumulators; a++)
	{
		const Formula *value = spec->arguments[spec->accumulators[a].argument].value;

		firsts[a] = ncolumns;
		ncolumns +=
		    accumulator_columns(spec->accumulators[a].kind,
		                        value ? formula_type(value) : WORD_TYPE(8), types + ncolumns);
		results[nfixed + a] = types[firsts[a]];
	}
	aggregate->layout = row_layout_create(GROUP_HEADER, ncolumns, types, setup);
	aggregate->copied = memory_alloc_zero(setup, sizeof(bool) * spec->narguments);
	for (int a = 0; a < spec->naccumulators; a++)
	{
		Form form = types[firsts[a]].form;

		spec->accumulators[a].state = &aggregate->layout->columns[firsts[a]];
		aggregate->copied[spec->accumulators[a].argument] |=
		    form == FORM_DECIMAL || (form != FORM_WORD && spec->nkeys);
	}

	for (int a = 0; a < spec->narguments; a++)
		ndistinct += spec->arguments[a].distinct != NULL;

	/* The groups get half as much of the budget as the distinct values, which are more. */
	size_t share =
	    GREATER(workspace->budget / 3 * 2 / (size_t) GREATER(ndistinct, 1), LEAST_DISTINCT_BUDGET);
	size_t for_groups = ndistinct ? share * (size_t) ndistinct / 2 : workspace->budget;

	aggregate->layout->sparse = ndistinct >= DISTINCTS_FOR_SPARSE_ROWS;
	aggregate->distinct = memory_alloc(setup, sizeof(DistinctValues) * spec->narguments);
	for (int a = 0; a < spec->narguments; a++)
		if (spec->arguments[a].distinct)
			aggregate->distinct[a] = create_distinct(spec, a, share, workspace);
	aggregate->grouping = grouping_create(
	    &(GroupingSpec){aggregate->layout, types, spec->nkeys, spec->ncarried, spec->accumulators,
	                    spec->naccumulators, for_groups, spec->expected_groups},
	    workspace);
	aggregate->stream = (Stream){&aggregate_methods, nfixed + spec->naccumulators, results};
	aggregate->spec = *spec;
	aggregate->workspace = workspace;
	return &aggregate->stream;
}

GroupingReport
aggregate_report(const Stream *stream)
{
	const Aggregate *aggregate = (const Aggregate *) stream;
	GroupingReport report = grouping_report(aggregate->grouping);

	for (int a = 0; a < aggregate->spec.narguments; a++)
		if (aggregate->spec.arguments[a].distinct)
			report.disk_bytes += grouping_report(aggregate->distinct[a].grouping).disk_bytes;
	return report;
}
