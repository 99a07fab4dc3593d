/*
 * work_ahead.c
 *	  The spans of time in which engines may work while the host returns rows.
 *
 * Engines already run beside any code of PostgreSQL's, whenever the host serves a call.  What must
 * not happen is that pins or memory go away beneath them.  Those go when an executor ends or a
 * transaction aborts, and both happen only once ExecutorRun() has been left.  So we stop the
 * engines there, and a cursor that is idle has none.
 */
#include "postgres.h"

#include "executor/executor.h"

#include "nodes/work_ahead.h"
#include "runtime/engines.h"

typedef struct Span
{
	const EState *estate;
	Output *output; /* the last that has gone ahead; only one can at a time */
} Span;

typedef struct RunCall
{
	QueryDesc *query;
	ScanDirection direction;
	uint64 count;
	bool execute_once;
} RunCall;

static Span current;
static ExecutorRun_hook_type next_run;

void
work_ahead_within(const EState *estate, void (*work)(void *arg), void *arg)
{
	Span outer = current;

	current = (Span){estate};
	PG_TRY();
	{
		work(arg);
		if (current.output)
			output_recall(current.output);
	}
	PG_CATCH();
	{
		if (current.output)
			engines_abandon(output_command(current.output));
		current = outer;
		PG_RE_THROW();
	}
	PG_END_TRY();
	current = outer;
}

/*
 * A parameter could change while engines still work with its old value.  Under a timer, the nodes
 * beneath would show time that their parent does not have.  A parallel plan is shut down before
 * ExecutorRun() returns, so a call that we served then could read a Gather whose memory has gone.
 */
bool
work_ahead_is_allowed(const EngineNode *node)
{
	const PlanState *state = &node->css.ss.ps;

	return state->state == current.estate && bms_is_empty(state->plan->extParam) &&
	       !(state->instrument && compat_has_timer(state->instrument)) &&
	       !state->state->es_use_parallel_mode;
}

void
work_ahead_note(Output *output)
{
	current.output = output;
}

static void
run_plan(void *arg)
{
	const RunCall *call = arg;
	bool execute_once pg_attribute_unused() = call->execute_once;

	(next_run ? next_run : standard_ExecutorRun)(call->query, call->direction,
	                                             call->count COMPAT_RUN_ARGUMENT);
}

static void
run_executor(QueryDesc *query, ScanDirection direction, uint64 count COMPAT_RUN_PARAMETER)
{
	work_ahead_within(query->estate, run_plan,
	                  &(RunCall){query, direction, count COMPAT_RUN_ARGUMENT});
}

void
work_ahead_init(void)
{
	next_run = ExecutorRun_hook;
	ExecutorRun_hook = run_executor;
}
