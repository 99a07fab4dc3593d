/*
 * fallback.c
 *	  Running stock's plan where ours has failed, or would not do for the caller.
 *
 * Our plan evaluates expressions for other rows than stock's does: it scans where stock looks rows
 * up, joins in another order, and reads ahead.  So it can meet an error that stock would not.  We
 * therefore run the parts that can fail first, as trials, before a row is returned or changed.  If
 * one raises an error we throw the whole executor away and start stock's plan in the same
 * QueryDesc, which then returns its rows or raises its own error.  If all succeed, the executor
 * goes on as usual and finds their rows waiting (replay.c).
 *
 * A failed executor cannot be shut down node by node.  So it has a resource owner of its own from
 * start to end, which we release as an abort would.  The trials run in a subtransaction, whose
 * rollback cleans up after the function that failed.
 *
 * The fallback travels as the last of the statement's subplans.  Nothing refers to that, so EXPLAIN
 * does not show it and parallel workers do not get it.
 */
#include "postgres.h"

#include "access/xact.h"
#include "access/xlog.h"
#include "executor/executor.h"
#include "miscadmin.h"
#include "nodes/extensible.h"
#include "storage/lmgr.h"
#include "tcop/pquery.h"
#include "utils/resowner.h"

#include "compat.h"
#include "nodes/fallback.h"
#include "nodes/plan_tree.h"
#include "nodes/replay.h"
#include "runtime/resources.h"
#include "runtime/trial.h"

/* An executor that may yet be thrown away, or that has passed its trials. */
typedef struct Attempt
{
	dlist_node link;
	QueryDesc *query;
	int eflags;
	Oid user;          /* who started it */
	CommandId command; /* and in which command */
	Fallback fallback;
	ResourceOwner owner;
	bool has_run;
	bool has_failed;
	bool is_partial; /* did the caller first ask for only some of the rows? */
	MemoryContextCallback callback;
} Attempt;

static dlist_head attempts = DLIST_STATIC_INIT(attempts);

static ExecutorStart_hook_type next_start;
static ExecutorRun_hook_type next_run;
static ExecutorFinish_hook_type next_finish;
static ExecutorEnd_hook_type next_end;

static void
begin_nothing(CustomScanState *state, EState *estate, int eflags)
{
}

static void
end_nothing(CustomScanState *state)
{
}

static Node *
create_carrier(CustomScan *plan)
{
	static const CustomExecMethods methods = {.CustomName = "RdbeFallback",
	                                          .BeginCustomScan = begin_nothing,
	                                          .EndCustomScan = end_nothing};
	CustomScanState *state = makeNode(CustomScanState);

	state->methods = &methods;
	return (Node *) state;
}

static const CustomScanMethods carrier_methods = {"RdbeFallback", create_carrier};

void
fallback_attach(PlannedStmt *statement, const Fallback *fallback)
{
	CustomScan *carrier = makeNode(CustomScan);
	List *trials = NIL;
	ListCell *cell;

	foreach(cell, fallback->trials)
	{
		const Trial *trial = lfirst(cell);

		trials = lappend(
		    trials, list_make4_int(trial->subplan, trial->depth, trial->whole, trial->partial));
	}
	carrier->methods = &carrier_methods;
	carrier->custom_private =
	    list_make5(fallback->stock, trials, fallback->functions, makeInteger(fallback->flags),
	               makeInteger(fallback->least_rows));
	statement->subplans = lappend(statement->subplans, carrier);

	/* A cached plan must go when either of the two is out of date. */
	statement->relationOids = list_concat(statement->relationOids, fallback->stock->relationOids);
	statement->invalItems = list_concat(statement->invalItems, fallback->stock->invalItems);
	statement->transientPlan |= fallback->stock->transientPlan;
	statement->dependsOnRole |= fallback->stock->dependsOnRole;
}

static bool
find_fallback(const PlannedStmt *statement, Fallback *fallback)
{
	const CustomScan *carrier = statement->subplans ? llast(statement->subplans) : NULL;
	ListCell *cell;

	if (!carrier || !IsA(carrier, CustomScan) || carrier->methods != &carrier_methods)
		return false;
	*fallback = (Fallback){linitial(carrier->custom_private), NIL, lthird(carrier->custom_private),
	                       intVal(lfourth(carrier->custom_private)),
	                       intVal(llast(carrier->custom_private))};
	foreach(cell, (List *) lsecond(carrier->custom_private))
	{
		List *fields = lfirst(cell);
		Trial *trial = palloc(sizeof(Trial));

		*trial = (Trial){linitial_int(fields), lsecond_int(fields), (Extent) lthird_int(fields),
		                 (Extent) lfourth_int(fields)};
		fallback->trials = lappend(fallback->trials, trial);
	}
	return true;
}

static Attempt *
find_attempt(const QueryDesc *query)
{
	dlist_iter iter;

	dlist_foreach(iter, &attempts)
	{
		Attempt *attempt = dlist_container(Attempt, link, iter.cur);

		/* A failed portal's QueryDesc may be freed, and its address reused, before its EState. */
		if (attempt->query == query &&
		    GetMemoryChunkContext(attempt) == query->estate->es_query_cxt)
			return attempt;
	}
	return NULL;
}

static void
forget_attempt(void *arg)
{
	dlist_delete(&((Attempt *) arg)->link);
}

/* Puts stock's plan into a QueryDesc that has no executor. */
static void
choose_stock(QueryDesc *query, PlannedStmt *stock, int eflags)
{
	ListCell *cell;

	/* The plan cache has locked only the tables of our plan. */
	foreach(cell, stock->rtable)
		if (lfirst_node(RangeTblEntry, cell)->rtekind == RTE_RELATION)
			LockRelationOid(lfirst_node(RangeTblEntry, cell)->relid,
			                lfirst_node(RangeTblEntry, cell)->rellockmode);
	if ((eflags & EXEC_FLAG_BACKWARD) && !ExecSupportsBackwardScan(stock->planTree))
	{
		stock = copyObject(stock);
		stock->planTree = plan_materialized(stock->planTree);
	}
	query->plannedstmt = stock;
}

/*
 * Our plan may call a function that stock's does not, such as an operator's hash function.  If it
 * has been rewritten, either plan may have a table that the other has found unneeded.
 */
static bool
has_rights(const PlannedStmt *ours, const Fallback *fallback)
{
	ListCell *cell;

	foreach(cell, fallback->functions)
		if (compat_function_aclcheck(lfirst_oid(cell), GetUserId(), ACL_EXECUTE) != ACLCHECK_OK)
			return false;
	return !(fallback->flags & FALLBACK_REWRITTEN) ||
	       (compat_may_use_tables(ours) && compat_may_use_tables(fallback->stock));
}

/* Must stock's plan start now, if it is ever to take over? */
static bool
cannot_fall_back_later(const PlannedStmt *ours, const Fallback *fallback, int eflags)
{
	/*
	 * ExecutorRewind() has no hook, so it would release a scan's pins under the wrong owner.  It
	 * does not get past a Material node.
	 */
	if ((eflags & EXEC_FLAG_BACKWARD) && !IsA(ours->planTree, Material))
		return true;

	/*
	 * A SECURITY DEFINER function may hand a cursor to a caller who lacks its rights.  To borrow
	 * those for the restart would run functions with them under that caller's search_path.
	 */
	return (fallback->flags & FALLBACK_CURSOR) && InLocalUserIdChange();
}

static void
start_executor(QueryDesc *query, int eflags)
{
	ExecutorStart_hook_type start = next_start ? next_start : standard_ExecutorStart;
	ResourceOwner caller = CurrentResourceOwner;
	Fallback fallback;
	bool is_ours = find_fallback(query->plannedstmt, &fallback);
	bool is_final = !is_ours || (eflags & EXEC_FLAG_EXPLAIN_ONLY) ||
	                !(fallback.trials || fallback.least_rows ||
	                  (fallback.flags & (FALLBACK_IF_PARTIAL | FALLBACK_IF_POSITIONED)));

	if (is_ours && (!has_rights(query->plannedstmt, &fallback) ||
	                (!is_final && cannot_fall_back_later(query->plannedstmt, &fallback, eflags))))
	{
		choose_stock(query, fallback.stock, eflags);
		is_final = true;
	}
	if (is_final)
	{
		start(query, eflags);
		return;
	}

	CommandId command = GetCurrentCommandId(false);
	ResourceOwner owner = CurrentResourceOwner = ResourceOwnerCreate(caller, "rdbe attempt");

	start(query, eflags);
	CurrentResourceOwner = caller;

	Attempt *attempt = MemoryContextAlloc(query->estate->es_query_cxt, sizeof(Attempt));

	*attempt = (Attempt){.query = query,
	                     .eflags = query->estate->es_top_eflags,
	                     .user = GetUserId(),
	                     .command = command,
	                     .fallback = fallback,
	                     .owner = owner,
	                     .callback = {forget_attempt, attempt}};
	dlist_push_head(&attempts, &attempt->link);
	MemoryContextRegisterResetCallback(query->estate->es_query_cxt, &attempt->callback);
}

/* Deletes an owner.  After a success it has nothing but locks left, which its parent takes. */
static void
release_owner(ResourceOwner owner, bool succeeded)
{
	ResourceOwnerRelease(owner, RESOURCE_RELEASE_BEFORE_LOCKS, succeeded, false);
	ResourceOwnerRelease(owner, RESOURCE_RELEASE_LOCKS, succeeded, false);
	ResourceOwnerRelease(owner, RESOURCE_RELEASE_AFTER_LOCKS, succeeded, false);
	ResourceOwnerDelete(owner);
}

static void
end_nodes(const Attempt *attempt)
{
	ListCell *cell;

	CurrentResourceOwner = attempt->owner;
	ExecEndNode(attempt->query->planstate);
	foreach(cell, attempt->query->estate->es_subplanstates)
		ExecEndNode(lfirst(cell));
}

/*
 * Replaces the executor by one for stock's plan.  To other extensions' hooks it is still the one
 * that they saw start, so the memory that they and the portal may have in it stays.
 */
static void
restart_with_stock(Attempt *attempt)
{
	QueryDesc *query = attempt->query;
	MemoryContext old = query->estate->es_query_cxt;
	MemoryContext caller = MemoryContextSwitchTo(MemoryContextGetParent(old));
	ResourceOwner current = CurrentResourceOwner;

	if (!attempt->has_failed)
		end_nodes(attempt);
	CurrentResourceOwner = ResourceOwnerGetParent(attempt->owner);
	resources_release(query->estate);
	release_owner(attempt->owner, false);
	attempt->query = NULL;
	query->estate = NULL;
	choose_stock(query, attempt->fallback.stock, attempt->eflags);

	/* The statement has its timer, and its level in the queue of AFTER triggers, already. */
	Instrumentation *timer = compat_query_timer(query);

	compat_query_timer(query) = NULL;
	standard_ExecutorStart(query, attempt->eflags | EXEC_FLAG_SKIP_TRIGGERS);
	compat_query_timer(query) = timer;
	query->estate->es_top_eflags = attempt->eflags;
	query->estate->es_output_cid = attempt->command;
	MemoryContextSetParent(old, query->estate->es_query_cxt);
	CurrentResourceOwner = current;
	MemoryContextSwitchTo(caller);
}

static Extent
extent_of(const Trial *trial, bool is_partial)
{
	return is_partial ? trial->partial : trial->whole;
}

static bool
runs_in_parallel(const Attempt *attempt)
{
	return !attempt->is_partial && attempt->query->plannedstmt->parallelModeNeeded;
}

static void
run_trials(void *arg)
{
	const Attempt *attempt = arg;
	EState *estate = attempt->query->estate;
	bool is_partial = attempt->is_partial, is_parallel = runs_in_parallel(attempt);
	ListCell *cell;

	MemoryContextSwitchTo(estate->es_query_cxt);
	CurrentResourceOwner = attempt->owner;
	estate->es_use_parallel_mode = is_parallel;
	if (is_parallel)
		EnterParallelMode();
	foreach(cell, attempt->fallback.trials)
	{
		const Trial *trial = lfirst(cell);
		PlanState *state = trial->subplan ? list_nth(estate->es_subplanstates, trial->subplan - 1)
		                                  : attempt->query->planstate;

		for (int depth = 0; depth < trial->depth; depth++)
			state = IsA(state, SubqueryScanState) ? ((SubqueryScanState *) state)->subplan
			                                      : outerPlanState(state);
		if (extent_of(trial, is_partial) == EXTENT_NONE)
			continue;

		/* Workers cannot outlive the subtransaction. */
		replay_run_ahead(state, is_parallel || extent_of(trial, is_partial) == EXTENT_ALL_ROWS,
		                 state == attempt->query->planstate);
		if (is_parallel)
			ExecShutdownNode(state);
	}
	if (is_parallel)
		ExitParallelMode();
}

/* Runs the trials, and returns false if stock's plan must run instead. */
static bool
passes_trials(Attempt *attempt)
{
	QueryDesc *query = attempt->query;

	if (IsInParallelMode())
		return false;
	if (compat_query_timer(query))
		compat_start_timer(compat_query_timer(query));

	/*
	 * In a subtransaction, a conflict with recovery ends the session and not just the statement.
	 * A built-in function that rejects its arguments holds only what a resource owner knows of.
	 */
	attempt->has_failed = !trial_succeeds(run_trials, attempt,
	                                      runs_in_parallel(attempt) ||
	                                          !(attempt->fallback.flags & FALLBACK_BUILT_IN) ||
	                                          !RecoveryInProgress());

	if (compat_query_timer(query))
		compat_stop_timer(compat_query_timer(query));
	return !attempt->has_failed;
}

/* Is the query a portal's that WHERE CURRENT OF can name?  A PL's loops pin theirs. */
static bool
can_be_named(const QueryDesc *query)
{
	return ActivePortal && ActivePortal->queryDesc == query && ActivePortal->name[0] &&
	       !ActivePortal->portalPinned;
}

/* Decides, when the first rows are asked for, whether our plan is to supply them. */
static bool
ours_will_do(Attempt *attempt, uint64 count)
{
	bool is_partial = attempt->is_partial;
	int flags = attempt->fallback.flags;
	ListCell *cell;

	if (is_partial && ((flags & FALLBACK_IF_PARTIAL) ||
	                   (count < attempt->fallback.least_rows && GetUserId() == attempt->user) ||
	                   ((flags & FALLBACK_IF_POSITIONED) && can_be_named(attempt->query))))
		return false;
	foreach(cell, attempt->fallback.trials)
		if (extent_of(lfirst(cell), is_partial) != EXTENT_NONE)
			return passes_trials(attempt);
	return true;
}

static void
run_executor(QueryDesc *query, ScanDirection direction, uint64 count COMPAT_RUN_PARAMETER)
{
	Attempt *attempt = find_attempt(query);
	ResourceOwner caller = CurrentResourceOwner;

	if (attempt && !attempt->has_run && !ScanDirectionIsNoMovement(direction))
	{
		attempt->has_run = true;

		/* A statement that returns no rows runs to its end whatever the count. */
		attempt->is_partial =
		    count > 0 && (query->operation == CMD_SELECT || query->plannedstmt->hasReturning);
		if (!ours_will_do(attempt, count))
			restart_with_stock(attempt);
	}
	if (attempt && attempt->query)
		CurrentResourceOwner = attempt->owner;
	(next_run ? next_run : standard_ExecutorRun)(query, direction, count COMPAT_RUN_ARGUMENT);
	CurrentResourceOwner = caller;
}

static void
finish_executor(QueryDesc *query)
{
	const Attempt *attempt = find_attempt(query);
	ResourceOwner caller = CurrentResourceOwner;

	if (attempt)
		CurrentResourceOwner = attempt->owner;
	(next_finish ? next_finish : standard_ExecutorFinish)(query);
	CurrentResourceOwner = caller;
}

static void
end_executor(QueryDesc *query)
{
	const Attempt *attempt = find_attempt(query);
	ResourceOwner caller = CurrentResourceOwner, owner = attempt ? attempt->owner : NULL;

	if (owner)
	{
		CurrentResourceOwner = owner;
		replay_end(query->estate);
	}
	(next_end ? next_end : standard_ExecutorEnd)(query);
	CurrentResourceOwner = caller;
	if (owner)
		release_owner(owner, true);
}

void
fallback_init(void)
{
	RegisterCustomScanMethods(&carrier_methods);
	next_start = ExecutorStart_hook;
	ExecutorStart_hook = start_executor;
	next_run = ExecutorRun_hook;
	ExecutorRun_hook = run_executor;
	next_finish = ExecutorFinish_hook;
	ExecutorFinish_hook = finish_executor;
	next_end = ExecutorEnd_hook;
	ExecutorEnd_hook = end_executor;
}
