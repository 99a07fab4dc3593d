/*
 * scan.c
 *	  AnnexScan: the rows of a table's heap, and then those of its annex.
 *
 * The heap is read by the stock plan beneath the node if there is one, and otherwise by the node.
 * It remembers the nodes of that plan, and refuses to run on top of any others.
 */
#include "postgres.h"

#include "access/table.h"
#include "access/tableam.h"
#include "executor/executor.h"
#include "optimizer/restrictinfo.h"
#include "utils/rel.h"

#include "annex.h"

#if PG_VERSION_NUM >= 190000
#define table_beginscan(...) table_beginscan(__VA_ARGS__, SO_NONE)
#endif

typedef struct AnnexScanState
{
	CustomScanState custom;
	PlanState *child;
	Relation annex;
	bool is_in_annex;
	TableScanDesc scan; /* of the heap or the annex; NULL before its first row */
	TupleTableSlot *slot;
} AnnexScanState;

bool
is_plain_scan(NodeTag plan_type)
{
	return plan_type == T_SeqScan || plan_type == T_IndexScan || plan_type == T_IndexOnlyScan ||
	       plan_type == T_BitmapHeapScan;
}

static void
stop_scan(AnnexScanState *state)
{
	ExecClearTuple(state->slot);
	if (state->scan)
		table_endscan(state->scan);
	state->scan = NULL;
}

static TupleTableSlot *
next_row(ScanState *node)
{
	AnnexScanState *state = (AnnexScanState *) node;
	TupleTableSlot *row = node->ss_ScanTupleSlot;

	if (!state->scan)
		state->scan = table_beginscan(state->is_in_annex ? state->annex : node->ss_currentRelation,
		                              node->ps.state->es_snapshot, 0, NULL);
	if (table_scan_getnextslot(state->scan, ForwardScanDirection, state->slot))
	{
		ExecCopySlot(row, state->slot);
		row->tts_tid = state->slot->tts_tid;
		row->tts_tableOid = RelationGetRelid(node->ss_currentRelation);
		return row;
	}
	if (state->is_in_annex)
		return ExecClearTuple(row);
	stop_scan(state);
	state->is_in_annex = true;
	return next_row(node);
}

static bool
recheck_row(ScanState *node, TupleTableSlot *row)
{
	return true;
}

static TupleTableSlot *
exec_scan(CustomScanState *node)
{
	AnnexScanState *state = (AnnexScanState *) node;

	if (state->child && !state->is_in_annex)
	{
		TupleTableSlot *row = ExecProcNode(state->child);

		if (!TupIsNull(row))
			return ExecCopySlot(node->ss.ps.ps_ResultTupleSlot, row);
		state->is_in_annex = true;
	}
	return ExecScan(&node->ss, next_row, recheck_row);
}

/* The types of a plan's nodes, down its outer side. */
static List *
plan_types(Plan *plan)
{
	return plan ? lcons_int(nodeTag(plan), plan_types(outerPlan(plan))) : NIL;
}

static List *
state_types(PlanState *state)
{
	return state ? lcons_int(nodeTag(state->plan), state_types(outerPlanState(state))) : NIL;
}

static void
begin_scan(CustomScanState *node, EState *estate, int flags)
{
	AnnexScanState *state = (AnnexScanState *) node;
	CustomScan *plan = (CustomScan *) node->ss.ps.plan;

	state->annex =
	    table_open(annex_of(RelationGetRelid(node->ss.ss_currentRelation)), AccessShareLock);
	state->slot = table_slot_create(state->annex, &estate->es_tupleTable);
	if (plan->custom_plans == NIL)
		return;
	if (!equal(plan_types(linitial(plan->custom_plans)), plan->custom_private))
		elog(ERROR, "annex: the plan beneath AnnexScan is not the one that it planned");
	state->child = ExecInitNode(linitial(plan->custom_plans), estate, flags);
	node->custom_ps = list_make1(state->child);
	if (!equal(state_types(state->child), plan->custom_private))
		elog(ERROR, "annex: the states beneath AnnexScan are not those of its plan");
}

static void
rescan(CustomScanState *node)
{
	AnnexScanState *state = (AnnexScanState *) node;

	stop_scan(state);
	state->is_in_annex = false;
	if (!state->child)
		return;
	if (node->ss.ps.chgParam)
		UpdateChangedParamSet(state->child, node->ss.ps.chgParam);
	ExecReScan(state->child);
}

static void
end_scan(CustomScanState *node)
{
	AnnexScanState *state = (AnnexScanState *) node;

	stop_scan(state);
	ExecEndNode(state->child);
	table_close(state->annex, NoLock);
}

static Node *
create_state(CustomScan *plan)
{
	static const CustomExecMethods methods = {.CustomName = "AnnexScan",
	                                          .BeginCustomScan = begin_scan,
	                                          .ExecCustomScan = exec_scan,
	                                          .ReScanCustomScan = rescan,
	                                          .EndCustomScan = end_scan};
	CustomScanState *state = palloc0(sizeof(AnnexScanState));

	NodeSetTag(state, T_CustomScanState);
	state->methods = &methods;
	return (Node *) state;
}

const CustomScanMethods annex_scan_methods = {"AnnexScan", create_state};

static Plan *
create_plan(PlannerInfo *root, RelOptInfo *rel, CustomPath *path, List *targets, List *clauses,
            List *children)
{
	CustomScan *plan = makeNode(CustomScan);

	plan->methods = &annex_scan_methods;
	plan->scan.scanrelid = rel->relid;
	plan->scan.plan.targetlist = targets;
	plan->scan.plan.qual = extract_actual_clauses(clauses, false);
	plan->custom_plans = children;
	if (children == NIL)
		return (Plan *) plan;
	plan->custom_private = plan_types(linitial(children));
	if (list_member_int(plan->custom_private, T_CustomScan))
		elog(ERROR, "annex: the path beneath AnnexScan is not the one that it chose");
	return (Plan *) plan;
}

/* A path with the size, cost and parameters of "model", on top of "child" unless that is NULL. */
Path *
annex_scan_path(Path *model, Path *child)
{
	static const CustomPathMethods methods = {"AnnexScan", create_plan};
	CustomPath *path = makeNode(CustomPath);

	path->path = *model;
	NodeSetTag(path, T_CustomPath);
	path->path.pathtype = T_CustomScan;
	path->path.pathkeys = NIL;
	path->path.parallel_safe = false;
	path->custom_paths = child ? list_make1(child) : NIL;
	path->methods = &methods;
	return (Path *) path;
}

Plan *
annex_scan_instead_of(SeqScan *scan)
{
	CustomScan *plan = makeNode(CustomScan);

	plan->scan = scan->scan;
	NodeSetTag(plan, T_CustomScan);
	plan->methods = &annex_scan_methods;
	return (Plan *) plan;
}
