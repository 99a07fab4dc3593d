/*
 * output.c
 *	  Returning a node's rows as slots.
 *
 * The node runs its command for a wave of rows, gives its engine back, and returns the rows one by
 * one, while the other engines work on the next wave.  If its parent may read backward or again,
 * the rows also go into a tuplestore.
 */
#include "postgres.h"

#include "executor/executor.h"
#include "miscadmin.h"
#include "utils/tuplestore.h"

#include "engine/stream/collector.h"
#include "nodes/input.h"
#include "nodes/output.h"
#include "nodes/work_ahead.h"
#include "runtime/engines.h"

#define LEAST_WAVE (64 * KILOBYTE)
#define GREATEST_WAVE MEGABYTE

struct Output
{
	EngineNode *node;
	Command *command;
	Collector *collector;
	bool started;
	bool last_wave;
	const Delivery *delivery;
	int row; /* the next one of the delivery */

	int store_flags; /* EXEC_FLAG_BACKWARD and EXEC_FLAG_REWIND, if they need a tuplestore */
	Tuplestorestate *store;
	TupleTableSlot *stored;
	bool past_end; /* has the reader been told that there are no more rows? */
};

Output *
output_create(EngineNode *node, int eflags)
{
	Output *output = palloc0(sizeof(Output));

	output->node = node;
	if (eflags & EXEC_FLAG_BACKWARD)
		output->store_flags = EXEC_FLAG_BACKWARD | EXEC_FLAG_REWIND;
	else if (node->methods->replays)
		output->store_flags = eflags & EXEC_FLAG_REWIND;
	return output;
}

static void
start_node(void *arg)
{
	node_start(arg);
}

static void
suspend_inputs(const Output *output)
{
	ListCell *cell;

	foreach(cell, output->node->inputs)
		input_suspend(lfirst(cell));
}

static void
run_wave(void *arg)
{
	Output *output = arg;
	Command *command = output->command;
	uint64 calls = command->host_calls;

	if (!output->started)
		engine_call_host(start_node, output->node);
	output->started = true;
	output->last_wave = !collector_fill(output->collector, command, &output->delivery);
	suspend_inputs(output);

	/* Without the host, engines would get no further than their first call. */
	if (output->last_wave || command->host_calls != calls || !work_ahead_is_allowed(output->node))
		return;
	collector_work_ahead(output->collector, command);
	if (command_is_ahead(command))
		work_ahead_note(output);
}

void
output_recall(Output *output)
{
	if (!output->command || !command_is_ahead(output->command))
		return;

	MemoryContext caller = MemoryContextSwitchTo(output->node->css.ss.ps.state->es_query_cxt);

	engines_recall(output->command);
	suspend_inputs(output);
	MemoryContextSwitchTo(caller);
}

/* Moves on to a delivery that has rows left, or returns false at the end. */
static pg_noinline bool
next_delivery(Output *output)
{
	EngineNode *node = output->node;
	MemoryContext caller = MemoryContextSwitchTo(node->css.ss.ps.state->es_query_cxt);

	output->delivery = output->delivery ? output->delivery->next : NULL;
	output->row = 0;
	if (!output->collector)
	{
		output->command = engines_create_command(plan_kind(node_plan(node)));
		output->command->is_timed = node->css.ss.ps.instrument != NULL;
		output->collector = collector_create(
		    node->stream, CLAMP(node->workspace.budget / 4, LEAST_WAVE, GREATEST_WAVE),
		    node->workspace.setup);
	}
	while (!output->delivery && !output->last_wave)
	{
		engines_work(output->command, run_wave, output);
		if (output->last_wave)
			engines_finish(output->command);
	}
	command_feed_ahead(output->command);
	MemoryContextSwitchTo(caller);
	if (output->delivery)
		node->rows += (uint64) output->delivery->count;
	else
		collector_release(output->collector);
	return output->delivery != NULL;
}

/* Puts the stream's next row into the slot, or returns false at the end. */
static inline bool
next_row(Output *output, TupleTableSlot *slot)
{
	if ((!output->delivery || output->row == output->delivery->count) && !next_delivery(output))
		return false;

	const Delivery *delivery = output->delivery;
	int ncolumns = slot->tts_tupleDescriptor->natts;
	size_t first = (size_t) output->row++ * ncolumns;

	if (unlikely(TTS_SHOULDFREE(slot)))
		ExecClearTuple(slot);
	for (int c = 0; c < ncolumns; c++)
	{
		slot->tts_values[c] = delivery->datums[first + c];
		slot->tts_isnull[c] = delivery->nulls && delivery->nulls[first + c];
	}
	slot->tts_flags &= ~TTS_FLAG_EMPTY;
	slot->tts_nvalid = (AttrNumber) ncolumns;
	return true;
}

/* The same by way of the tuplestore, in either direction. */
static pg_noinline bool
next_stored_row(Output *output, TupleTableSlot *slot)
{
	EState *estate = output->node->css.ss.ps.state;
	bool forward = ScanDirectionIsForward(estate->es_direction);

	if (!output->store)
	{
		MemoryContext caller = MemoryContextSwitchTo(estate->es_query_cxt);

		output->store = tuplestore_begin_heap(true, false, work_mem);
		tuplestore_set_eflags(output->store, output->store_flags);
		output->stored = ExecAllocTableSlot(&estate->es_tupleTable, slot->tts_tupleDescriptor,
		                                    &TTSOpsMinimalTuple);
		MemoryContextSwitchTo(caller);
	}

	/* At its end the store is past its last row, while the reader may still be on that row. */
	if (!forward && tuplestore_ateof(output->store) && !output->past_end &&
	    !tuplestore_advance(output->store, false))
		return false;
	output->past_end = false;
	if ((!forward || !tuplestore_ateof(output->store)) &&
	    tuplestore_gettupleslot(output->store, forward, false, output->stored))
	{
		int ncolumns = slot->tts_tupleDescriptor->natts;

		slot_getallattrs(output->stored);
		ExecClearTuple(slot);
		memcpy(slot->tts_values, output->stored->tts_values, sizeof(Datum) * ncolumns);
		memcpy(slot->tts_isnull, output->stored->tts_isnull, sizeof(bool) * ncolumns);
		ExecStoreVirtualTuple(slot);
		return true;
	}
	if (!forward)
		return false;
	output->past_end = !next_row(output, slot);
	if (!output->past_end)
		tuplestore_puttupleslot(output->store, slot);
	return !output->past_end;
}

TupleTableSlot *
output_next(CustomScanState *state)
{
	Output *output = ((EngineNode *) state)->output;
	TupleTableSlot *slot = state->ss.ss_ScanTupleSlot;
	ProjectionInfo *projection = state->ss.ps.ps_ProjInfo;

	if (!(output->store_flags ? next_stored_row(output, slot) : next_row(output, slot)))
		return ExecClearTuple(projection ? state->ss.ps.ps_ResultTupleSlot : slot);
	if (!projection)
		return slot;
	ResetExprContext(projection->pi_exprContext);
	projection->pi_exprContext->ecxt_scantuple = slot;
	return ExecProject(projection);
}

bool
output_rescan(Output *output)
{
	output->past_end = false;
	if (output->store && !output->node->css.ss.ps.chgParam)
	{
		tuplestore_rescan(output->store);
		return true;
	}
	output_recall(output);
	if (output->store)
		tuplestore_clear(output->store);
	if (output->started && !output->last_wave)
		engines_finish(output->command);
	if (output->collector)
		collector_rewind(output->collector);
	output->delivery = NULL;
	output->started = output->last_wave = false;
	return false;
}

void
output_end(Output *output)
{
	Assert(!output->command || !command_is_ahead(output->command));
	if (output->store)
	{
		ExecClearTuple(output->stored);
		tuplestore_end(output->store);
	}
}

Command *
output_command(const Output *output)
{
	return output->command;
}
