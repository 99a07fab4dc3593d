/*
 * modify.c
 *	  AnnexModify: the node on top of an UPDATE or DELETE of the provider's tables.
 *
 * It first moves each table's annex into its heap, where the statement can change the rows.  Like
 * TimescaleDB, which looks there for the conditions, it needs to find each table's scan beneath it.
 */
#include "postgres.h"

#include "access/xact.h"
#include "catalog/pg_type.h"
#include "executor/executor.h"
#include "executor/spi.h"
#include "nodes/makefuncs.h"
#include "nodes/nodeFuncs.h"
#include "utils/builtins.h"
#include "utils/lsyscache.h"
#include "utils/rel.h"

#include "annex.h"

static const char *
full_name(Oid table)
{
	return quote_qualified_identifier(get_namespace_name(get_rel_namespace(table)),
	                                  get_rel_name(table));
}

static void
move_annex_to_heap(Oid table, EState *estate)
{
	SPI_connect();
	if (SPI_execute(
	        psprintf("WITH moved AS (DELETE FROM %s RETURNING *) INSERT INTO %s TABLE moved",
	                 full_name(annex_of(table)), full_name(table)),
	        false, 0) != SPI_OK_INSERT)
		elog(ERROR, "annex: could not move the rows");
	SPI_finish();

	/* The statement goes on as a later command, which sees them. */
	CommandCounterIncrement();
	estate->es_snapshot->curcid = estate->es_output_cid = GetCurrentCommandId(true);
}

static bool
has_scan_of(PlanState *state, void *table)
{
	Plan *plan = state->plan;

	if (is_plain_scan(nodeTag(plan)) ||
	    (IsA(plan, CustomScan) && ((CustomScan *) plan)->methods == &annex_scan_methods))
		return RelationGetRelid(((ScanState *) state)->ss_currentRelation) == *(Oid *) table;
	return planstate_tree_walker(state, has_scan_of, table);
}

static void
begin_modify(CustomScanState *node, EState *estate, int flags)
{
	CustomScan *plan = (CustomScan *) node->ss.ps.plan;
	PlanState *child;
	ListCell *cell;

	if (!(flags & EXEC_FLAG_EXPLAIN_ONLY))
	{
		foreach(cell, plan->custom_private)
			move_annex_to_heap(lfirst_oid(cell), estate);
	}
	child = ExecInitNode(linitial(plan->custom_plans), estate, flags);
	node->custom_ps = list_make1(child);
	if (!IsA(child, ModifyTableState))
		elog(ERROR, "annex: the node beneath AnnexModify is not the one that it planned");
	foreach(cell, plan->custom_private)
	{
		if (!has_scan_of(child, &lfirst_oid(cell)))
			elog(ERROR, "annex: found no scan of %s beneath AnnexModify",
			     get_rel_name(lfirst_oid(cell)));
	}
}

static TupleTableSlot *
exec_modify(CustomScanState *node)
{
	return ExecProcNode(linitial(node->custom_ps));
}

static void
end_modify(CustomScanState *node)
{
	ExecEndNode(linitial(node->custom_ps));
}

static Node *
create_state(CustomScan *plan)
{
	static const CustomExecMethods methods = {.CustomName = "AnnexModify",
	                                          .BeginCustomScan = begin_modify,
	                                          .ExecCustomScan = exec_modify,
	                                          .EndCustomScan = end_modify};
	CustomScanState *state = makeNode(CustomScanState);

	state->methods = &methods;
	return (Node *) state;
}

static Plan *
create_plan(PlannerInfo *root, RelOptInfo *rel, CustomPath *path, List *targets, List *clauses,
            List *children)
{
	static const CustomScanMethods methods = {"AnnexModify", create_state};
	CustomScan *plan = makeNode(CustomScan);

	/* No row is returned, but the planner labels the top node's columns after the query's. */
	for (int i = 1; i <= list_length(root->processed_tlist); i++)
		targets = lappend(targets, makeTargetEntry((Expr *) makeNullConst(INT4OID, -1, InvalidOid),
		                                           i, NULL, true));
	plan->methods = &methods;
	plan->scan.plan.targetlist = targets;
	plan->custom_plans = children;
	plan->custom_private = path->custom_private;
	return (Plan *) plan;
}

/* "child" changes the given tables, and perhaps others. */
Path *
annex_modify_path(Path *child, List *tables)
{
	static const CustomPathMethods methods = {"AnnexModify", create_plan};
	CustomPath *path = makeNode(CustomPath);

	path->path = *child;
	NodeSetTag(path, T_CustomPath);
	path->path.pathtype = T_CustomScan;
	path->custom_paths = list_make1(child);
	path->custom_private = tables;
	path->methods = &methods;
	return (Path *) path;
}
