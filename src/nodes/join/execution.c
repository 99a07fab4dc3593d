/*
 * execution.c
 *	  RdbeGraceJoin, RdbeBitArrayJoin and RdbeMergeJoin: from the plan to the join operator.
 */
#include "postgres.h"

#include "access/stratnum.h"
#include "catalog/pg_opfamily.h"
#include "catalog/pg_type.h"
#include "nodes/makefuncs.h"
#include "nodes/nodeFuncs.h"
#include "utils/lsyscache.h"

#include "engine/join/filter.h"
#include "expr/eligibility.h"
#include "expr/orderings.h"
#include "nodes/explain.h"
#include "nodes/input.h"
#include "nodes/join/conditions.h"
#include "nodes/join/details.h"
#include "nodes/sort/keys.h"
#include "runtime/resources.h"

/* An input while the node is being set up. */
typedef struct Operand
{
	int varno;
	int position; /* of its operands in the equality conditions */
	Compiler *compiler;
	List *keys;       /* expressions */
	int first_column; /* in the join's output */
} Operand;

typedef struct JoinNode
{
	EngineNode node;
	Operand probe;
	Operand build;
	List *inequalities; /* the conditions that the merger has taken */
	List *residual;
	bool keys_have_parameters;
	Workspace sort_workspace;
} JoinNode;

static const HashJoin *
stock_join(const EngineNode *node)
{
	return (HashJoin *) plan_stock(node_plan(node));
}

static int
resolve_joined_column(void *arg, Expr *expr)
{
	const JoinNode *join = arg;

	if (!IsA(expr, Var))
		return -1;
	return (((Var *) expr)->varno == join->probe.varno ? &join->probe : &join->build)
	           ->first_column +
	       ((Var *) expr)->varattno - 1;
}

/* Adds a key to both sides.  Where the engines cannot compare, the key is the host's hash. */
static void
add_equality(JoinNode *join, OpExpr *condition)
{
	bool supported = equality_key_supported(condition->opno, condition->inputcollid);
	RegProcedure hashes[2];

	if (!supported && !get_op_hash_functions(condition->opno, &hashes[0], &hashes[1]))
		elog(ERROR, "could not find hash function for hash operator %u", condition->opno);
	for (int i = 0; i < 2; i++)
	{
		Operand *side = i ? &join->build : &join->probe;
		Expr *operand = list_nth(condition->args, side->position);

		side->keys = lappend(
		    side->keys,
		    supported
		        ? compile_equality_key(side->compiler, operand, condition->opno, side->position)
		        : compile_value(side->compiler,
		                        (Expr *) makeFuncExpr(
		                            hashes[side->position], INT4OID, list_make1(operand),
		                            InvalidOid, condition->inputcollid, COERCE_EXPLICIT_CALL)));
	}
}

/* The joinability filter can be on only those keys that are columns of the probe side. */
static void
put_columns_first(JoinNode *join)
{
	int columns = 0;

	for (int k = 0; k < list_length(join->probe.keys); k++)
	{
		Kernel conversion;

		if (join_filter_column(list_nth(join->probe.keys, k), &conversion) < 0)
			continue;
		for (int i = 0; i < 2; i++)
		{
			Operand *side = i ? &join->build : &join->probe;
			void *key = list_nth(side->keys, k);

			side->keys = list_insert_nth(list_delete_nth_cell(side->keys, k), columns, key);
		}
		columns++;
	}
}

/* Adds a bound to the merger's, and returns its build operand's type and order. */
static SortKeySpec
add_bound(JoinNode *join, JoinSpec *spec, List *details, SortKeySpec last)
{
	Expr *key = list_nth(details, BOUND_BUILD_OPERAND);
	List *order = list_nth(details, BOUND_ORDER), *relation = list_nth(details, BOUND_RELATION);
	SortKeySpec own = {1, key ? exprType((Node *) key) : last.typid, linitial_oid(order),
	                   lsecond_oid(order)};
	Bound *bound = &spec->bounds[spec->nbounds++];

	Assert(spec->nbounds <= MAX_BOUNDS);
	if (key)
		join->build.keys = lappend(join->build.keys, compile_flat(join->build.compiler, key));
	join->probe.keys =
	    lappend(join->probe.keys,
	            compile_flat(join->probe.compiler, list_nth(details, BOUND_PROBE_OPERAND)));
	*bound = (Bound){.build_key = list_length(join->build.keys) - 1,
	                 .probe_key = list_length(join->probe.keys) - 1,
	                 .build_is_less = linitial_int(relation),
	                 .strict = lsecond_int(relation)};
	ordering_create(own.sortop, own.typid, own.collation, join->node.workspace.setup,
	                &bound->ordering);
	join->inequalities = lappend(join->inequalities, list_nth(details, BOUND_CONDITION));
	return own;
}

/* The merger sorts by the hash of the equality keys, and then by the first bound's key. */
static void
prepare_merger(JoinNode *join, JoinSpec *spec)
{
	List *bounds = plan_detail(node_plan(&join->node), JOIN_BOUNDS);
	SortKeySpec keys[2] = {{.typid = INT8OID,
	                        .sortop = get_opfamily_member(INTEGER_BTREE_FAM_OID, INT8OID, INT8OID,
	                                                      BTLessStrategyNumber)}};
	ListCell *cell;

	foreach(cell, bounds)
	{
		SortKeySpec key = add_bound(join, spec, lfirst(cell), keys[1]);

		if (foreach_current_index(cell) == 0)
			keys[1] = key;
	}

	/* The join has set memory aside for this sort, which therefore never spills. */
	join->sort_workspace = workspace_create(join->node.css.ss.ps.state, SIZE_MAX >> 16);
	spec->sort_workspace = &join->sort_workspace;
	spec->order = sort_order_create(keys, bounds ? 2 : 1, join->node.workspace.setup);
}

/* The output of an anti join may name columns of the side that it never returns; they are NULL. */
static JoinInput
open_input(JoinNode *join, const Operand *side, List *residual, bool pairs, UnpairedRows unpaired,
           int eflags)
{
	const HashJoin *stock = stock_join(&join->node);
	const CustomScan *plan = node_plan(&join->node);
	const Plan *child = side->varno == OUTER_VAR ? outerPlan(plan) : innerPlan(plan);
	Bitmapset *tested = columns_used((Node *) residual, side->varno);
	Bitmapset *output = columns_used(
	    (Node *) list_make2(stock->join.plan.qual, plan->custom_scan_tlist), side->varno);
	Bitmapset *later = bms_union(tested, output);
	Bitmapset *keys =
	    columns_used((Node *) list_make2(stock->hashclauses, join->inequalities), side->varno);
	bool *wanted = palloc(sizeof(bool) * list_length(child->targetlist));
	const Expression **expressions = palloc(sizeof(Expression *) * list_length(side->keys));

	for (int c = 0; c < list_length(child->targetlist); c++)
		wanted[c] = bms_is_member(c, pairs || unpaired != UNPAIRED_NONE ? later : tested);
	for (int k = 0; k < list_length(side->keys); k++)
		expressions[k] = list_nth(side->keys, k);
	return (JoinInput){
	    input_stream(node_open_child(&join->node, side->varno, bms_union(later, keys), eflags)),
	    wanted,
	    list_length(side->keys),
	    expressions,
	    unpaired,
	    child->plan_rows};
}

static void
join_begin(EngineNode *node, int eflags)
{
	JoinNode *join = (JoinNode *) node;
	const CustomScan *plan = node_plan(node);
	const HashJoin *stock = stock_join(node);
	bool swapped = plan_flags(plan) & PLAN_BUILDS_OUTER;
	JoinSpec spec = {.method = (JoinMethod) intVal(plan_detail(plan, JOIN_METHOD)),
	                 .nequalities = list_length(stock->hashclauses),
	                 .null_aware = plan_flags(plan) & PLAN_NULL_AWARE,
	                 .selective = plan_flags(plan) & PLAN_SELECTIVE,
	                 .rescans = plan_flags(plan) & PLAN_MAY_RESCAN,
	                 .may_swap = plan_flags(plan) & PLAN_MAY_SWAP};
	List *rechecks = NIL;
	JoinShape shape;
	ListCell *cell;

	join->probe = (Operand){swapped ? INNER_VAR : OUTER_VAR, swapped,
	                        node_compiler(node, resolve_by_attribute, NULL)};
	join->build = (Operand){swapped ? OUTER_VAR : INNER_VAR, !swapped,
	                        node_compiler(node, resolve_by_attribute, NULL)};
	join->build.first_column =
	    list_length((swapped ? innerPlan(plan) : outerPlan(plan))->targetlist);
	foreach(cell, stock->hashclauses)
	{
		OpExpr *condition = lfirst(cell);

		add_equality(join, condition);
		if (!equality_key_supported(condition->opno, condition->inputcollid))
			rechecks = lappend(rechecks, condition);
	}
	put_columns_first(join);
	if (spec.method == JOIN_BY_MERGER)
		prepare_merger(join, &spec);
	join->residual = plan_detail(plan, JOIN_RESIDUAL);
	join->keys_have_parameters =
	    expressions_may_change((Node *) list_make2(stock->hashclauses, join->inequalities));

	List *residual = list_concat(rechecks, join->residual);
	Compiler *compiler = node_compiler(node, resolve_joined_column, join);

	join_shape((JoinType) intVal(plan_detail(plan, JOIN_RUNS_AS)), &shape);
	spec.pairs = shape.pairs;
	spec.residual = compile_conditions(compiler, residual);
	spec.probe = open_input(join, &join->probe, residual, shape.pairs,
	                        swapped ? shape.inner : shape.outer, eflags);
	spec.build = open_input(join, &join->build, residual, shape.pairs,
	                        swapped ? shape.outer : shape.inner, eflags);
	node->operation = join_create(&spec, &node->workspace);
	node_select(node, compiler, resolve_joined_column, join, stock->join.plan.qual,
	            plan->custom_scan_tlist);
}

static void
join_rescan(EngineNode *node)
{
	const JoinNode *join = (JoinNode *) node;
	const PlanState *build =
	    join->build.varno == OUTER_VAR ? outerPlanState(node) : innerPlanState(node);

	if (!build->chgParam && !(join->keys_have_parameters && node->css.ss.ps.chgParam))
		join_keep_build(node->operation);
}

static const char *
join_type_name(JoinType type)
{
	JoinShape shape;

	join_shape(type, &shape);
	if (shape.pairs)
		return shape.outer ? (shape.inner ? "Full" : "Left") : (shape.inner ? "Right" : "Inner");
	if (shape.outer)
		return shape.outer == UNPAIRED_MATCHED ? "Semi" : "Anti";
	return shape.inner == UNPAIRED_MATCHED ? "Right Semi" : "Right Anti";
}

static void
explain_join_run(EngineNode *node, ExplainState *es)
{
	JoinReport report = join_report(node->operation);
	bool all = es->format != EXPLAIN_FORMAT_TEXT;

	if (((JoinNode *) node)->residual)
		explain_rows(node, "Rows Removed by Join Filter", report.removed_by_residual, es);
	if (report.swapped || all)
		ExplainPropertyBool("Sides Swapped", report.swapped, es);
	if (report.table)
		ExplainPropertyText("Join Method", report.table, es);
	if (report.filter)
	{
		ExplainPropertyText(
		    "Joinability Filter",
		    psprintf("%s%s", report.filter, report.filter_dropped ? ", dropped" : ""), es);
		explain_rows(node, "Rows Filtered", report.rows_filtered, es);
	}
	ExplainPropertyUInteger("Buckets", NULL, report.buckets, es);
	if (report.disk_bytes || all)
	{
		ExplainPropertyUInteger("Buckets in Memory", NULL, report.resident, es);
		if (report.aligned || all)
			ExplainPropertyUInteger("Buckets Aligned", NULL, report.aligned, es);
		ExplainPropertyUInteger("Loads", NULL, report.loads, es);
		ExplainPropertyUInteger("Overflows", NULL, report.overflows, es);
	}
}

static void
join_explain(EngineNode *node, List *ancestors, ExplainState *es)
{
	const JoinNode *join = (JoinNode *) node;
	const HashJoin *stock = stock_join(node);
	int flags = plan_flags(node_plan(node));

	ExplainPropertyText(
	    "Join Type",
	    flags & PLAN_NULL_AWARE ? "Null-Aware Anti" : join_type_name(stock->join.jointype), es);
	if ((flags & PLAN_BUILDS_OUTER) || es->format != EXPLAIN_FORMAT_TEXT)
		ExplainPropertyText("Build Side", flags & PLAN_BUILDS_OUTER ? "Outer" : "Inner", es);
	explain_conditions(node, "Join Cond", list_concat_copy(stock->hashclauses, join->inequalities),
	                   ancestors, es);
	explain_conditions(node, "Join Filter", join->residual, ancestors, es);
	if (explain_has_run(node, es))
		explain_join_run(node, es);
}

static uint64
join_disk_bytes(const EngineNode *node)
{
	return join_report(node->operation).disk_bytes;
}

const NodeMethods join_node_methods = {
    .size = sizeof(JoinNode),
    .hash_memory = true,
    .begin = join_begin,
    .rescan = join_rescan,
    .explain = join_explain,
    .disk_bytes = join_disk_bytes,
};
