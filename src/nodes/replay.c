/*
 * replay.c
 *	  Running a plan node before its parent asks, and keeping its rows until it does.
 *
 * The node may be any of stock's or ours.  We stand in for its ExecProcNode while rows are kept,
 * so the plan needs no further node.
 */
#include "postgres.h"

#include "executor/executor.h"
#include "miscadmin.h"
#include "utils/tuplestore.h"

#include "nodes/replay.h"
#include "nodes/work_ahead.h"

typedef struct Replay
{
	dlist_node link;
	PlanState *state;
	MemoryContextCallback callback;

	/* After a run to the first row. */
	TupleTableSlot *first;
	ExecProcNodeMtd resume;

	/* After a run to the end. */
	Tuplestorestate *rows;
	TupleTableSlot *stored;
	TupleTableSlot *copy; /* of the kind that the parent expects; NULL at the top */
} Replay;

static dlist_head replays = DLIST_STATIC_INIT(replays);

static TupleTableSlot *
replay_next(PlanState *state)
{
	Replay *replay = dlist_head_element(Replay, link, &replays);

	while (replay->state != state)
		replay = dlist_container(Replay, link, dlist_next_node(&replays, &replay->link));
	CHECK_FOR_INTERRUPTS();
	if (replay->first)
	{
		state->ExecProcNode = replay->resume;
		return replay->first;
	}
	if (!replay->rows || !tuplestore_gettupleslot(replay->rows, true, false, replay->stored))
		return NULL;
	return replay->copy ? ExecCopySlot(replay->copy, replay->stored) : replay->stored;
}

static void
forget_replay(void *arg)
{
	dlist_delete(&((Replay *) arg)->link);
}

typedef struct Storing
{
	Replay *replay;
	TupleTableSlot *first;
} Storing;

static void
take_rows(void *arg)
{
	const Storing *storing = arg;
	PlanState *state = storing->replay->state;

	for (TupleTableSlot *slot = storing->first; !TupIsNull(slot); slot = ExecProcNode(state))
	{
		tuplestore_puttupleslot(storing->replay->rows, slot);
		ResetPerTupleExprContext(state->state);
	}
}

static void
store_rows(Replay *replay, TupleTableSlot *slot, bool is_top)
{
	PlanState *state = replay->state;
	TupleDesc columns = ExecGetResultType(state);

	replay->rows = tuplestore_begin_heap(false, false, work_mem);
	replay->stored = ExecInitExtraTupleSlot(state->state, columns, &TTSOpsMinimalTuple);
	if (!is_top)
		replay->copy =
		    ExecInitExtraTupleSlot(state->state, columns, ExecGetResultSlotOps(state, NULL));
	work_ahead_within(state->state, take_rows, &(Storing){replay, slot});
}

void
replay_run_ahead(PlanState *state, bool to_end, bool is_top)
{
	TupleTableSlot *slot = ExecProcNode(state);

	if (is_top && (state->state->es_top_eflags & EXEC_FLAG_BACKWARD))
	{
		Assert(IsA(state, MaterialState));
		while (to_end && !TupIsNull(slot))
			slot = ExecProcNode(state);
		ExecReScan(state);
		return;
	}

	Replay *replay = palloc(sizeof(Replay));

	*replay = (Replay){.state = state, .callback = {forget_replay, replay}};
	if (!TupIsNull(slot) && to_end)
		store_rows(replay, slot, is_top);
	else if (!TupIsNull(slot))
		replay->first = slot;
	replay->resume = state->ExecProcNode;
	state->ExecProcNode = replay_next;
	dlist_push_head(&replays, &replay->link);
	MemoryContextRegisterResetCallback(state->state->es_query_cxt, &replay->callback);
}

void
replay_end(const EState *estate)
{
	dlist_iter iter;

	dlist_foreach(iter, &replays)
	{
		Replay *replay = dlist_container(Replay, link, iter.cur);

		if (replay->state->state == estate && replay->rows)
		{
			ExecClearTuple(replay->stored);
			tuplestore_end(replay->rows);
		}
	}
}
