/*
 * input.c
 *	  A child plan as a stream.
 *
 * If the child is an rdbe node, we take its batches and never call its ExecProcNode.  We do the
 * same through the stock nodes that only pass rows on (Append, Subquery Scan and Result) or take
 * a value apart (set_functions.c) when there is an rdbe node beneath, doing their work in their
 * place.  Any other child is read slot by slot.
 *
 * For the nodes that we bypass we also do what ExecProcNode would: deferred rescans, and counting
 * time and rows for EXPLAIN ANALYZE.  Within a round a child and its parent take turns on every
 * batch, so the child's timer runs throughout, and we then take off what was not the child's.
 */
#include "postgres.h"

#include "executor/execPartition.h"
#include "executor/executor.h"
#include "miscadmin.h"

#include "compat.h"
#include "engine/pool/slots.h"
#include "expr/eligibility.h"
#include "nodes/input.h"
#include "nodes/set_functions.h"
#include "nodes/slot_reader.h"

typedef struct InputLane
{
	uint64 rows;
	int64 time; /* in microseconds, as all here */
	char padding[CACHE_LINE - 2 * sizeof(uint64)];
} InputLane;

struct Input
{
	Stream stream;
	PlanState *state;
	bool fused;
	Stream *source;  /* where the batches come from; under an Append, the current child */
	List *children;  /* of a stock node that we bypass */
	Bitmapset *left; /* an Append's children that are still to be read */
	bool started;
	bool timing;
	bool has_timer;
	int64 timer_start;
	int64 host_time; /* in advance() and feed() since then */
	Memory *memory;
	InputLane *lanes;
	int nlanes;
	uint64 removed;          /* by a Subquery Scan's condition, as last reported */
	SetFunctionStreams sets; /* of a Nested Loop */
};

static bool
can_take_over(const Plan *plan)
{
	return expressions_are_fusable((Node *) list_make2(plan->targetlist, plan->qual));
}

static bool
is_fusable(PlanState *state)
{
	check_stack_depth();
	switch (nodeTag(state))
	{
		case T_CustomScanState:
			return is_engine_plan(state->plan) && can_take_over(state->plan);
		case T_SubqueryScanState:
			return is_fusable(((SubqueryScanState *) state)->subplan) && can_take_over(state->plan);
		case T_ResultState:
			return outerPlanState(state) && is_fusable(outerPlanState(state)) &&
			       can_take_over(state->plan);
		case T_ProjectSetState:
		case T_NestLoopState:
			return set_function_step(state->plan, &(SetFunctionStep){0}) &&
			       is_fusable(outerPlanState(state));
		case T_AppendState:
		{
			const AppendState *append = (AppendState *) state;

			for (int i = 0; i < append->as_nplans; i++)
				if (!state->plan->parallel_aware && !append->as_nasyncplans &&
				    is_fusable(append->appendplans[i]))
					return true;
			return false;
		}
		default:
			return false;
	}
}

/* On the host: what a bypassed node does before its first row. */
static void
start_plan(void *arg)
{
	Input *input = arg;
	PlanState *state = input->state;

	if (state->chgParam)
		ExecReScan(state);
	input->started = true;
	if (IsA(state, CustomScanState))
		node_start((EngineNode *) state);
	else if (IsA(state, ResultState))
		input->started = ExecQual(((ResultState *) state)->resconstantqual, state->ps_ExprContext);
	else if (IsA(state, AppendState))
	{
		const AppendState *append = (AppendState *) state;

		bms_free(input->left);
		input->left = append->as_prune_state && append->as_prune_state->do_exec_prune
		                  ? compat_matching_subplans(append->as_prune_state)
		                  : bms_add_range(NULL, 0, append->as_nplans - 1);
		input->source = NULL;
	}
}

static inline int64
read_timer(const Input *input)
{
	return input->has_timer ? slots_clock() : 0;
}

static void
start_timing(Input *input)
{
	if (input->timing)
		return;
	if (input->fused && input->state->instrument)
		InstrStartNode(input->state->instrument);
	input->timing = true;
	input->timer_start = read_timer(input);
}

/* Of the time since start_timing(), what has gone into the work of the nodes above. */
static int64
parents_time(Input *input)
{
	int64 sum = 0, longest = 0, own = input->host_time;

	for (int l = 0; l < input->nlanes; l++)
	{
		sum += input->lanes[l].time;
		longest = Max(longest, input->lanes[l].time);
		input->lanes[l].time = 0;
	}
	input->host_time = 0;
	own += Max(longest, sum / Max(input->stream.command->engines, 1));
	return Max(read_timer(input) - input->timer_start - own, 0);
}

/* Reports the rows and the time since start_timing(). */
static void
stop_timing(Input *input)
{
	PlanState *state = input->state;
	uint64 rows = 0;

	for (int l = 0; l < input->nlanes; l++)
	{
		rows += input->lanes[l].rows;
		input->lanes[l].rows = 0;
	}
	if (input->fused && IsA(state, CustomScanState))
		((EngineNode *) state)->rows += rows;
	if (input->fused && state->instrument && input->timing)
	{
		if (input->has_timer)
			compat_subtract_time(state->instrument, (int64) parents_time(input) * 1000);
		InstrStopNode(state->instrument, (double) rows);
		if (IsA(state, SubqueryScanState))
		{
			uint64 removed = selection_report(input->source).removed_by_condition;

			InstrCountFiltered1(state, removed - input->removed);
			input->removed = removed;
		}
		else if (IsA(state, NestLoopState))
			set_function_report(state, input->sets, input->source);
	}
	input->timing = false;
}

static bool
advance_append(Input *input)
{
	while (!input->source || !stream_advance(input->source, input->stream.command))
	{
		int next = bms_next_member(input->left, -1);

		if (next < 0)
			return false;
		input->left = bms_del_member(input->left, next);
		input->source = input_stream(list_nth(input->children, next));
	}
	return true;
}

static bool
input_advance(Stream *stream)
{
	Input *input = (Input *) stream;
	bool more;

	check_stack_depth();
	if (!input->lanes)
	{
		input->lanes = memory_alloc_zero(input->memory, sizeof(InputLane) * stream->command->lanes);
		input->nlanes = stream->command->lanes;
	}
	if (input->fused && !input->started)
		engine_call_host(start_plan, input);
	start_timing(input);

	int64 start = read_timer(input);

	if (input->fused && IsA(input->state, AppendState))
		more = advance_append(input);
	else
		more = (input->started || !input->fused) && stream_advance(input->source, stream->command);
	input->host_time += read_timer(input) - start;

	/* The first stop is taken for the time of the first row. */
	stop_timing(input);
	return more;
}

static Feed
input_feed(Stream *stream)
{
	Input *input = (Input *) stream;

	start_timing(input);

	int64 start = read_timer(input);
	Feed feed = stream_feed(input->source);

	input->host_time += read_timer(input) - start;
	return feed;
}

static Batch *
input_next(Stream *stream, int lane)
{
	Input *input = (Input *) stream;
	int64 start = read_timer(input);
	Batch *batch = stream_next(input->source, lane);

	input->lanes[lane].time += read_timer(input) - start;
	if (batch)
		input->lanes[lane].rows += (uint64) batch->count;
	return batch;
}

static bool
input_push_filter(Stream *stream, struct JoinFilter *filter, const int *columns)
{
	const Input *input = (Input *) stream;
	bool taken = false;
	ListCell *cell;

	if (!input->fused || !IsA(input->state, AppendState))
		return stream_push_filter(input->source, filter, columns);
	foreach(cell, input->children)
		taken |= input_push_filter(lfirst(cell), filter, columns);
	return taken;
}

static void
input_push_cutoff(Stream *stream, const Cutoff *cutoff, int column)
{
	const Input *input = (Input *) stream;
	ListCell *cell;

	if (!input->fused || !IsA(input->state, AppendState))
		stream_push_cutoff(input->source, cutoff, column);
	else
		foreach(cell, input->children)
			input_push_cutoff(lfirst(cell), cutoff, column);
}

static bool
input_has_new_keys(Stream *stream, const int *columns, int count)
{
	const Input *input = (Input *) stream;

	return !IsA(input->state, AppendState) && stream_has_new_keys(input->source, columns, count);
}

static const StreamMethods input_methods = {
    .advance = input_advance,
    .feed = input_feed,
    .next = input_next,
    .push_filter = input_push_filter,
    .push_cutoff = input_push_cutoff,
    .has_new_keys = input_has_new_keys,
};

/* A plan's condition and target list over the stream of its Vars. */
static Stream *
select_as(const Plan *plan, Stream *stream, EngineNode *owner)
{
	Compiler *compiler = node_compiler(owner, resolve_by_attribute, NULL);

	return selection_create(
	    stream, compile_conditions(compiler, plan->qual),
	    project_target_list(compiler, resolve_by_attribute, NULL, plan->targetlist),
	    list_length(plan->targetlist), owner->workspace.setup);
}

static Stream *
add_child(Input *input, EngineNode *owner, PlanState *child, Bitmapset *wanted)
{
	input->children = lappend(input->children, input_create(owner, child, wanted));
	return input_stream(llast(input->children));
}

static Stream *
take_elements(Input *input, EngineNode *owner)
{
	SetFunctionStep step;

	set_function_step(input->state->plan, &step);

	Plan selection = {.targetlist = step.targetlist, .qual = step.conditions};
	Node *read = IsA(input->state, ProjectSetState)
	                 ? (Node *) input->state->plan->targetlist
	                 : (Node *) list_make4(step.value, step.scan_conditions, step.conditions,
	                                       step.targetlist);
	Stream *child =
	    add_child(input, owner, outerPlanState(input->state), columns_used(read, OUTER_VAR));

	input->sets = set_function_streams(&step, child, owner);
	return select_as(&selection, input->sets.scanned, owner);
}

Input *
input_create(EngineNode *owner, PlanState *child, Bitmapset *wanted)
{
	Input *input = palloc0(sizeof(Input));
	Plan *plan = child->plan;
	Node *expressions = (Node *) list_make2(plan->targetlist, plan->qual);

	input->state = child;
	input->memory = owner->workspace.setup;
	input->fused = is_fusable(child);
	input->has_timer = input->fused && child->instrument && compat_has_timer(child->instrument);
	if (!input->fused)
		input->source = slot_reader_create(child, wanted, owner->workspace.setup);
	else if (IsA(child, CustomScanState))
	{
		EngineNode *node = (EngineNode *) child;

		input->source = child->ps_ProjInfo ? select_as(plan, node->stream, node) : node->stream;
	}
	else if (IsA(child, ProjectSetState) || IsA(child, NestLoopState))
		input->source = take_elements(input, owner);
	else if (IsA(child, AppendState))
		for (int i = 0; i < ((AppendState *) child)->as_nplans; i++)
			input->source =
			    add_child(input, owner, ((AppendState *) child)->appendplans[i], wanted);
	else
	{
		bool is_result = IsA(child, ResultState);
		PlanState *below =
		    is_result ? outerPlanState(child) : ((SubqueryScanState *) child)->subplan;
		int varno = is_result ? OUTER_VAR : (int) ((Scan *) plan)->scanrelid;

		input->source = select_as(
		    plan, add_child(input, owner, below, columns_used(expressions, varno)), owner);
	}
	input->stream = (Stream){&input_methods, input->source->ncolumns, input->source->types};
	return input;
}

Stream *
input_stream(Input *input)
{
	return &input->stream;
}

/* Forgets our own place in a child and in the stock nodes beneath it. */
static void
input_rewind(Input *input)
{
	ListCell *cell;

	input->started = false;
	if (!input->fused)
		input->source->methods->rewind(input->source);
	foreach(cell, input->children)
		input_rewind(lfirst(cell));
}

void
input_rescan(Input *input)
{
	input_rewind(input);
	if (!input->state->chgParam)
		ExecReScan(input->state);
}

void
input_suspend(Input *input)
{
	ListCell *cell;

	if (!input->fused)
		return;
	stop_timing(input);
	foreach(cell, IsA(input->state, CustomScanState) ? ((EngineNode *) input->state)->inputs
	                                                 : input->children)
		input_suspend(lfirst(cell));
}
