/*
 * descriptor.c
 *	  RdbeCteScan, as the planner sees it.
 */
#include "postgres.h"

#include "catalog/pg_type.h"
#include "miscadmin.h"
#include "nodes/nodeFuncs.h"

#include "nodes/cte/details.h"
#include "runtime/engines.h"

/* EXPLAIN looks for a CteScan to learn the fields of a record. */
static bool
reads_record(Node *node, void *context)
{
	if (node && IsA(node, Var))
		return ((Var *) node)->varattno <= 0 || ((Var *) node)->vartype == RECORDOID;
	return expression_tree_walker(node, reads_record, context);
}

static bool
has_plain_columns(Node *expressions)
{
	return !reads_record(expressions, NULL);
}

static Refusal
check_cte(const Work *work)
{
	Node *culprit = find_culprit(work, has_plain_columns);

	if (culprit)
		return (Refusal){"RdbeCteScan reads no whole rows or anonymous records",
		                 "name the columns that are needed", culprit};
	return check_expressions(work);
}

static bool
spills(Volume volume)
{
	return stored_bytes(volume) > (double) work_mem * KILOBYTE * engines_expected();
}

Cost
cost_of_storing(Volume volume)
{
	return cost_of_operations(volume.rows * (3 * volume.columns + volume.width / 2.0)) +
	       (spills(volume) ? cost_of_spill(volume) / 2 : 0);
}

static NodeCost
cte_cost(const Work *work)
{
	return (NodeCost){0, cost_of_operations(work->input.rows * (2 + work->input.columns)) +
	                         (spills(work->input) ? cost_of_spill(work->input) / 2 : 0)};
}

/* A CustomScan's own relation must be a table. */
static void
lower_cte(Lowering *lowering)
{
	lowering->relids = bms_make_singleton((int) ((Scan *) lowering->stock)->scanrelid);
}

const NodeDescriptor cte_scan_descriptor = {
    .name = "RdbeCteScan",
    .setting = "rdbe.enable_cte",
    .job = T_CteScan,
    .check = check_cte,
    .cost = cte_cost,
    .lower = lower_cte,
    .methods = &cte_node_methods,
};
