/*
 * node.c
 *	  The life cycle that all rdbe nodes share.
 */
#include "postgres.h"

#include "executor/executor.h"
#include "executor/nodeHash.h"
#include "miscadmin.h"
#include "nodes/nodeFuncs.h"

#include "nodes/explain.h"
#include "nodes/input.h"
#include "nodes/output.h"
#include "runtime/engines.h"
#include "runtime/resources.h"

typedef struct ColumnSearch
{
	int varno;
	Bitmapset *columns;
} ColumnSearch;

static bool
find_columns(Node *node, ColumnSearch *search)
{
	if (node && IsA(node, Var) && ((Var *) node)->varno == search->varno &&
	    ((Var *) node)->varattno > 0)
		search->columns = bms_add_member(search->columns, ((Var *) node)->varattno - 1);
	return expression_tree_walker(node, find_columns, search);
}

Bitmapset *
columns_used(Node *expressions, int varno)
{
	ColumnSearch search = {varno, NULL};

	find_columns(expressions, &search);
	return search.columns;
}

int
resolve_by_attribute(void *arg, Expr *expr)
{
	return IsA(expr, Var) ? ((Var *) expr)->varattno - 1 : -1;
}

Compiler *
node_compiler(EngineNode *node, ResolveColumn resolve, void *arg)
{
	Compiler *compiler = compiler_create(&node->css.ss.ps, node->workspace.setup, resolve, arg);

	if (!(plan_flags(node_plan(node)) & PLAN_VOLATILE_SUBQUERIES))
		compiler_recall_subqueries(compiler);
	node->compilers = lappend(node->compilers, compiler);
	return compiler;
}

Input *
node_open_child(EngineNode *node, int varno, Bitmapset *wanted, int eflags)
{
	PlanState *parent = &node->css.ss.ps;
	PlanState **child = varno == OUTER_VAR ? &outerPlanState(parent) : &innerPlanState(parent);

	*child = ExecInitNode(varno == OUTER_VAR ? outerPlan(parent->plan) : innerPlan(parent->plan),
	                      parent->state, eflags);

	Input *input = input_create(node, *child, wanted);

	node->inputs = lappend(node->inputs, input);
	return input;
}

Projected *
project_target_list(Compiler *compiler, ResolveColumn resolve, void *arg, List *tlist)
{
	Projected *outputs = palloc(sizeof(Projected) * list_length(tlist));
	ListCell *cell;

	foreach(cell, tlist)
	{
		Expr *expr = lfirst_node(TargetEntry, cell)->expr;
		int column = resolve(arg, expr);

		outputs[foreach_current_index(cell)] =
		    (Projected){column < 0 ? compile_value(compiler, expr) : NULL, column};
	}
	return outputs;
}

void
node_select(EngineNode *node, Compiler *compiler, ResolveColumn resolve, void *arg,
            List *conditions, List *tlist)
{
	node->stream = node->selection =
	    selection_create(node->operation, compile_conditions(compiler, conditions),
	                     project_target_list(compiler, resolve, arg, tlist), list_length(tlist),
	                     node->workspace.setup);
}

void
node_start(EngineNode *node)
{
	node->runs++;
	if (node->methods->start)
		node->methods->start(node);
}

static void
begin_node(CustomScanState *state, EState *estate, int eflags)
{
	EngineNode *node = (EngineNode *) state;
	size_t budget = node->methods->hash_memory ? get_hash_memory_limit() : work_mem * KILOBYTE;

	node->workspace = workspace_create(estate, budget);
	node->output = output_create(node, eflags);
	node->methods->begin(node, eflags & ~(EXEC_FLAG_REWIND | EXEC_FLAG_BACKWARD | EXEC_FLAG_MARK));
}

static void
rescan_node(CustomScanState *state)
{
	EngineNode *node = (EngineNode *) state;
	ListCell *cell;

	if (output_rescan(node->output))
		return;
	foreach(cell, node->compilers)
		compiler_rescan(lfirst(cell));
	if (node->methods->rescan)
		node->methods->rescan(node);
	if (node->operation->methods->rewind)
		node->operation->methods->rewind(node->operation);
	foreach(cell, node->inputs)
		input_rescan(lfirst(cell));
}

static void
end_node(CustomScanState *state)
{
	EngineNode *node = (EngineNode *) state;

	if (node->runs)
	{
		Command *command = output_command(node->output);

		engines_count_node(
		    plan_kind(node_plan(node)),
		    &(NodeTotals){.runs = node->runs,
		                  .rows = node->rows,
		                  .spills = node->methods->disk_bytes && node->methods->disk_bytes(node),
		                  .host_fallbacks = node_host_fallbacks(node),
		                  .queue_ms = command ? engines_report(command).queue_ms : 0});
	}
	output_end(node->output);
	if (node->operation->methods->rewind)
		node->operation->methods->rewind(node->operation);
	if (node->methods->end)
		node->methods->end(node);
	ExecEndNode(outerPlanState(node));
	ExecEndNode(innerPlanState(node));
}

SelectionReport
node_removed_rows(const EngineNode *node)
{
	SelectionReport report =
	    node->selection ? selection_report(node->selection) : (SelectionReport){0};

	if (node->methods->count_removed)
		node->methods->count_removed(node, &report);
	return report;
}

uint64
node_host_fallbacks(const EngineNode *node)
{
	uint64 total = 0;
	ListCell *cell;

	foreach(cell, node->compilers)
		total += compiler_host_rows(lfirst(cell));
	return total;
}

Node *
node_create(CustomScan *plan)
{
	static CustomExecMethods exec_methods[NODE_KINDS];
	NodeKind kind = plan_kind(plan);
	const NodeDescriptor *descriptor = node_descriptors[kind];
	EngineNode *node = palloc0(descriptor->methods->size);

	exec_methods[kind] = (CustomExecMethods){.CustomName = descriptor->name,
	                                         .BeginCustomScan = begin_node,
	                                         .ExecCustomScan = output_next,
	                                         .EndCustomScan = end_node,
	                                         .ReScanCustomScan = rescan_node,
	                                         .ExplainCustomScan = explain_node};
	NodeSetTag(node, T_CustomScanState);
	node->css.methods = &exec_methods[kind];
	node->methods = descriptor->methods;
	return (Node *) node;
}
