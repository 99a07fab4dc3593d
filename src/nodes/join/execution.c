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

#include "expr/eligibility.h"
#include "expr/orderings.h"
#include "nodes/explain.h"
#include "nodes/input.h"
#include "nodes/join/conditions.h"
#include "nodes/sort/keys.h"
#include "runtime/resources.h"

/* An input while the node is being set up. */
typedef struct Operand
{
	int varno;
	int position; /* of its operands in the equality conditions */
	Compiler *compiler;
	List *keys;       /* formulas */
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

/* An inequality between the sides, seen from the build side. */
typedef struct Candidate
{
	Expr *condition;
	Inequality inequality;
	int build; /* which operand */
} Candidate;

static bool
reads_only(Expr *expr, const Operand *side, const Operand *other)
{
	return columns_used((Node *) expr, side->varno) && !columns_used((Node *) expr, other->varno);
}

static List *
find_inequalities(const JoinNode *join)
{
	const HashJoin *stock = stock_join(&join->node);
	bool alone = list_length(stock->hashclauses) + list_length(stock->join.joinqual) == 1;
	List *candidates = NIL;
	ListCell *cell;

	foreach(cell, stock->join.joinqual)
	{
		Candidate *candidate = palloc(sizeof(Candidate));
		Expr **operands = candidate->inequality.operands;

		candidate->condition = lfirst(cell);
		if (!analyze_inequality(candidate->condition, alone, &candidate->inequality))
			continue;
		candidate->build = reads_only(operands[1], &join->build, &join->probe);
		if (reads_only(operands[candidate->build], &join->build, &join->probe) &&
		    reads_only(operands[!candidate->build], &join->probe, &join->build))
			candidates = lappend(candidates, candidate);
	}
	return candidates;
}

/* Do two inequalities bound the same build value, in the same order? */
static bool
share_key(const Candidate *a, const Candidate *b)
{
	return equal(a->inequality.operands[a->build], b->inequality.operands[b->build]) &&
	       a->inequality.sortops[a->build] == b->inequality.sortops[b->build] &&
	       a->inequality.collation == b->inequality.collation;
}

static void
add_bound(JoinNode *join, JoinSpec *spec, const Candidate *candidate, bool new_key)
{
	const Inequality *inequality = &candidate->inequality;
	Expr *key = inequality->operands[candidate->build];
	Bound *bound = &spec->bounds[spec->nbounds++];

	if (new_key)
		join->build.keys = lappend(join->build.keys, compile_flat(join->build.compiler, key));
	join->probe.keys =
	    lappend(join->probe.keys,
	            compile_flat(join->probe.compiler, inequality->operands[!candidate->build]));
	*bound = (Bound){.build_key = list_length(join->build.keys) - 1,
	                 .probe_key = list_length(join->probe.keys) - 1,
	                 .build_is_less = inequality->left_is_less == (candidate->build == 0),
	                 .strict = inequality->strict};
	ordering_create(inequality->sortops[candidate->build], exprType((Node *) key),
	                inequality->collation, join->node.workspace.setup, &bound->ordering);
	join->inequalities = lappend(join->inequalities, candidate->condition);
}

/* Gives the merger the key with two bounds, or else the first, and one bound on another key. */
static void
prepare_merger(JoinNode *join, JoinSpec *spec)
{
	List *candidates = find_inequalities(join);
	const Candidate *first = candidates ? linitial(candidates) : NULL, *partner = NULL;
	SortKeySpec keys[2] = {{.typid = INT8OID,
	                        .sortop = get_opfamily_member(INTEGER_BTREE_FAM_OID, INT8OID, INT8OID,
	                                                      BTLessStrategyNumber)}};
	ListCell *cell, *other;

	foreach(cell, candidates)
		for_each_from(other, candidates, foreach_current_index(cell) + 1)
			if (!partner && share_key(lfirst(cell), lfirst(other)))
			{
				first = lfirst(cell);
				partner = lfirst(other);
			}
	if (first)
	{
		add_bound(join, spec, first, true);
		keys[1] =
		    (SortKeySpec){1, exprType((Node *) first->inequality.operands[first->build]),
		                  first->inequality.sortops[first->build], first->inequality.collation};
	}
	if (partner)
		add_bound(join, spec, partner, false);
	foreach(cell, candidates)
		if (!share_key(first, lfirst(cell)))
		{
			add_bound(join, spec, lfirst(cell), true);
			break;
		}

	/* The join has set memory aside for this sort, which therefore never spills. */
	join->sort_workspace = workspace_create(join->node.css.ss.ps.state, SIZE_MAX >> 16);
	spec->sort_workspace = &join->sort_workspace;
	spec->order = sort_order_create(keys, first ? 2 : 1, join->node.workspace.setup);
}

static JoinInput
open_input(JoinNode *join, const Operand *side, Node *after_match, Singles singles, int eflags)
{
	const HashJoin *stock = stock_join(&join->node);
	const CustomScan *plan = node_plan(&join->node);
	const Plan *child = side->varno == OUTER_VAR ? outerPlan(plan) : innerPlan(plan);
	Bitmapset *later = columns_used(after_match, side->varno);
	Bitmapset *keys =
	    columns_used((Node *) list_make2(stock->hashclauses, join->inequalities), side->varno);
	bool *wanted = palloc(sizeof(bool) * list_length(child->targetlist));
	const Formula **formulas = palloc(sizeof(Formula *) * list_length(side->keys));

	for (int c = 0; c < list_length(child->targetlist); c++)
		wanted[c] = bms_is_member(c, later);
	for (int k = 0; k < list_length(side->keys); k++)
		formulas[k] = list_nth(side->keys, k);
	return (JoinInput){
	    input_stream(node_open_child(&join->node, side->varno, bms_union(later, keys), eflags)),
	    wanted,
	    list_length(side->keys),
	    formulas,
	    singles,
	    child->plan_rows};
}

static void
join_begin(EngineNode *node, int eflags)
{
	JoinNode *join = (JoinNode *) node;
	const CustomScan *plan = node_plan(node);
	const HashJoin *stock = stock_join(node);
	bool swapped = plan_flags(plan) & PLAN_BUILDS_OUTER;
	NodeKind kind = plan_kind(plan);
	JoinSpec spec = {.method = kind == NODE_MERGE_JOIN       ? JOIN_BY_MERGER
	                           : kind == NODE_BIT_ARRAY_JOIN ? JOIN_BY_BIT_ARRAY
	                                                         : JOIN_BY_HASH,
	                 .nequalities = list_length(stock->hashclauses),
	                 .null_aware = plan_flags(plan) & PLAN_NULL_AWARE,
	                 .selective = plan_flags(plan) & PLAN_SELECTIVE,
	                 .rescans = plan_flags(plan) & PLAN_MAY_RESCAN};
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
	if (kind == NODE_MERGE_JOIN)
		prepare_merger(join, &spec);
	join->residual = list_difference_ptr(stock->join.joinqual, join->inequalities);
	join->keys_have_parameters =
	    expressions_may_change((Node *) list_make2(stock->hashclauses, join->inequalities));

	List *residual = list_concat(rechecks, join->residual);
	Node *output = (Node *) list_make2(stock->join.plan.qual, plan->custom_scan_tlist);
	Compiler *compiler = node_compiler(node, resolve_joined_column, join);

	join_shape(stock->join.jointype, &shape);

	/* With at most one partner and no use for its columns, an inner join is a semi join. */
	if (stock->join.jointype == JOIN_INNER && stock->join.inner_unique &&
	    !columns_used(output, INNER_VAR))
		join_shape(JOIN_SEMI, &shape);

	Node *after_match = (Node *) list_make2(residual, output);

	spec.pairs = shape.pairs;
	spec.residual = compile_conditions(compiler, residual);
	spec.probe =
	    open_input(join, &join->probe, after_match, swapped ? shape.inner : shape.outer, eflags);
	spec.build =
	    open_input(join, &join->build, after_match, swapped ? shape.outer : shape.inner, eflags);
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
		return shape.outer == SINGLES_MATCHED ? "Semi" : "Anti";
	return shape.inner == SINGLES_MATCHED ? "Right Semi" : "Right Anti";
}

static void
explain_join_run(EngineNode *node, ExplainState *es)
{
	JoinReport report = join_report(node->operation);
	bool all = es->format != EXPLAIN_FORMAT_TEXT;

	if (((JoinNode *) node)->residual)
		explain_rows(node, "Rows Removed by Join Filter", report.removed_by_residual, es);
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
