/*
 * descriptor.c
 *	  RdbeGraceJoin, RdbeBitArrayJoin and RdbeMergeJoin, as the planner sees them.
 */
#include "postgres.h"

#include <math.h>

#include "nodes/makefuncs.h"
#include "nodes/nodeFuncs.h"

#include "engine/join/bit_array.h"
#include "nodes/join/conditions.h"
#include "nodes/join/details.h"
#include "nodes/plan_tree.h"

/* An inequality between the sides, seen from the build side. */
typedef struct Candidate
{
	Expr *condition;
	Inequality inequality;
	int build; /* which operand */
} Candidate;

static Refusal
check_join(const Work *work)
{
	ListCell *cell;

	if (!join_type_is_supported(work->join_type))
		return (Refusal){"the joins lack this type of join", NO_REMEDY};
	if (work->returns_semi_partner)
		return (Refusal){
		    "a later join reads the inner side of this semi join, through an implied equality",
		    "write the IN or EXISTS as a join to a subquery with DISTINCT"};
	foreach(cell, work->equalities)
		if (!op_strict(lfirst_node(OpExpr, cell)->opno))
			return (Refusal){"an equality of the join can be true of a NULL", NO_REMEDY,
			                 lfirst(cell)};
	return check_expressions(work);
}

static Refusal
no_usable_condition(const Work *work)
{
	List *tested = work->plan ? ((const Join *) work->plan)->joinqual : NIL;

	return (Refusal){"the join has no hashable equality and no inequality between its two sides",
	                 "join on =, <, <=, > or >= between values of one type, outside any OR",
	                 tested ? (Node *) make_ands_explicit(tested) : NULL};
}

static Refusal
check_grace_join(const Work *work)
{
	return work->equalities ? check_join(work) : no_usable_condition(work);
}

static Refusal
check_bit_array_join(const Work *work)
{
	bool fits = list_length(work->equalities) <= BIT_ARRAY_MAX_KEYS;
	ListCell *cell;

	foreach(cell, work->equalities)
		fits &= equality_key_is_integer(lfirst_node(OpExpr, cell)->opno);
	return fits ? check_grace_join(work)
	            : (Refusal){"a bit array needs a few keys that are like integers", NO_REMEDY};
}

/* With no condition to search by, it tests all pairs. */
static Refusal
check_merge_join(const Work *work)
{
	return work->equalities || (work->join_type != JOIN_RIGHT && work->join_type != JOIN_FULL)
	           ? check_join(work)
	           : no_usable_condition(work);
}

#define CACHE_MISS 12 /* operations, with the prefetching that hides most of it */

/* "lookup" is the operations to find a key's place, in a table of so many bytes. */
static NodeCost
table_cost(const Work *work, double lookup, double store, double bytes)
{
	double misses = CACHE_MISS * miss_share(bytes);
	NodeCost cost = {cost_of_operations(work->build.rows * (2 * lookup + misses + store)),
	                 cost_of_operations(work->input.rows * lookup + work->pairs * (3 + misses)),
	                 work->marks_build};
	ListCell *cell;

	foreach(cell, work->equalities)
	{
		const OpExpr *equality = lfirst(cell);
		double rows = work->build.rows + work->input.rows;

		if (!equality_key_supported(equality->opno, equality->inputcollid))
			cost.run += NANOSECONDS(70 * (rows + work->pairs));
		else if (!equality_key_is_integer(equality->opno))
			cost.run += cost_of_operations(6 * rows);
	}
	if (bytes > hash_memory())
	{
		cost.startup += cost_of_spill(work->build) + cost_of_spill(work->input);
		cost.reads_all_first = true;
	}
	return cost;
}

static double
store_operations(const Work *work)
{
	return 8 + 3 * work->build.columns + work->build.width / 3.0;
}

static NodeCost
grace_join_cost(const Work *work)
{
	double bytes = stored_bytes(work->build);

	return table_cost(work,
	                  2 + 2 * list_length(work->equalities) + CACHE_MISS * miss_share(bytes) / 2,
	                  store_operations(work), bytes);
}

/* If the keys lie too far apart it hashes them, and has looked at their range in vain. */
static NodeCost
bit_array_join_cost(const Work *work)
{
	double range = work->key_range > 0 ? work->key_range : work->build.rows;

	if (range / 4 > (double) join_bit_array_allowance((uint64) Min(work->build.rows, 1e15)))
	{
		NodeCost cost = grace_join_cost(work);

		cost.startup += cost_of_operations(work->build.rows + 1);
		return cost;
	}
	return table_cost(work, 1 + list_length(work->equalities),
	                  work->keys_suffice ? 0 : store_operations(work),
	                  work->keys_suffice ? range / 4 : stored_bytes(work->build));
}

static NodeCost
merge_join_cost(const Work *work)
{
	double depth = log2(work->build.rows + 2);
	int searches = 2 * (work->equalities != NIL) + Min(list_length(work->inequalities), 2);
	NodeCost cost = table_cost(work, 4 + 2 * list_length(work->equalities) + searches * depth,
	                           store_operations(work) + 4 * depth, stored_bytes(work->build));

	cost.startup += cost_of_setup();

	/* Without an equality, each piece that fits in memory meets the whole of the other side. */
	if (!work->equalities)
		cost.run += floor(stored_bytes(work->build) / hash_memory()) * cost_of_spill(work->input);
	return cost;
}

/* Describes any join as a HashJoin with no Hash node. */
static HashJoin *
as_hash_join(Plan *plan)
{
	if (IsA(plan, NestLoop))
	{
		HashJoin *join = plan_like(plan, T_HashJoin, sizeof(HashJoin));

		join->join = ((NestLoop *) plan)->join;
		NodeSetTag(join, T_HashJoin);
		return join;
	}
	if (IsA(innerPlan(plan), Hash))
		plan->righttree = outerPlan(innerPlan(plan));
	return castNode(HashJoin, plan);
}

static List *
find_inequalities(List *conditions, int build_varno)
{
	int probe_varno = build_varno == OUTER_VAR ? INNER_VAR : OUTER_VAR;
	List *candidates = NIL;
	ListCell *cell;

	foreach(cell, conditions)
	{
		Candidate *candidate = palloc(sizeof(Candidate));
		Expr **operands = candidate->inequality.operands;

		candidate->condition = lfirst(cell);
		if (!analyze_inequality(candidate->condition, &candidate->inequality))
			continue;
		candidate->build = columns_used((Node *) operands[1], build_varno) != NULL;

		Node *build = (Node *) operands[candidate->build];
		Node *probe = (Node *) operands[!candidate->build];

		if (columns_used(build, build_varno) && !columns_used(build, probe_varno) &&
		    columns_used(probe, probe_varno) && !columns_used(probe, build_varno))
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

static List *
bound_details(const Candidate *candidate, bool has_own_key)
{
	const Inequality *inequality = &candidate->inequality;
	int build = candidate->build;

	return list_make5(candidate->condition, has_own_key ? inequality->operands[build] : NULL,
	                  inequality->operands[!build],
	                  list_make2_oid(inequality->sortops[build], inequality->collation),
	                  list_make2_int(inequality->left_is_less == (build == 0), inequality->strict));
}

/* The merger takes the key with two bounds, or else the first, and one bound on another key. */
static List *
choose_bounds(List *candidates)
{
	const Candidate *first = candidates ? linitial(candidates) : NULL, *partner = NULL;
	ListCell *cell, *other;

	if (!first)
		return NIL;
	foreach(cell, candidates)
		for_each_from(other, candidates, foreach_current_index(cell) + 1)
			if (!partner && share_key(lfirst(cell), lfirst(other)))
			{
				first = lfirst(cell);
				partner = lfirst(other);
			}

	List *bounds = list_make1(bound_details(first, true));

	if (partner)
		bounds = lappend(bounds, bound_details(partner, false));
	foreach(cell, candidates)
		if (!share_key(first, lfirst(cell)))
			return lappend(bounds, bound_details(lfirst(cell), true));
	return bounds;
}

static void
lower_join(Lowering *lowering, JoinMethod method)
{
	HashJoin *stock = as_hash_join(lowering->stock);
	const Join *join = &stock->join;
	int build_varno = lowering->flags & PLAN_BUILDS_OUTER ? OUTER_VAR : INNER_VAR;
	List *bounds = method == JOIN_BY_MERGER
	                   ? choose_bounds(find_inequalities(join->joinqual, build_varno))
	                   : NIL;
	List *residual = list_copy(join->joinqual);
	ListCell *cell;

	/* With at most one partner and no use for its columns, an inner join is a semi join. */
	bool only_tests =
	    join->jointype == JOIN_INNER && join->inner_unique &&
	    !columns_used((Node *) list_make2(join->plan.qual, join->plan.targetlist), INNER_VAR);

	foreach(cell, bounds)
		residual = list_delete_ptr(residual, list_nth(lfirst(cell), BOUND_CONDITION));
	lowering->stock = &stock->join.plan;
	lowering->details =
	    list_make4(makeInteger(method), makeInteger(only_tests ? JOIN_SEMI : join->jointype),
	               residual, bounds);
}

static void
lower_grace_join(Lowering *lowering)
{
	lower_join(lowering, JOIN_BY_HASH);
}

static void
lower_bit_array_join(Lowering *lowering)
{
	lower_join(lowering, JOIN_BY_BIT_ARRAY);
}

static void
lower_merge_join(Lowering *lowering)
{
	lower_join(lowering, JOIN_BY_MERGER);
}

const NodeDescriptor grace_join_descriptor = {
    .name = "RdbeGraceJoin",
    .setting = "rdbe.enable_grace_join",
    .job = T_HashJoin,
    .check = check_grace_join,
    .cost = grace_join_cost,
    .lower = lower_grace_join,
    .methods = &join_node_methods,
};

const NodeDescriptor bit_array_join_descriptor = {
    .name = "RdbeBitArrayJoin",
    .setting = "rdbe.enable_bit_array_join",
    .job = T_HashJoin,
    .check = check_bit_array_join,
    .cost = bit_array_join_cost,
    .lower = lower_bit_array_join,
    .methods = &join_node_methods,
};

const NodeDescriptor merge_join_descriptor = {
    .name = "RdbeMergeJoin",
    .setting = "rdbe.enable_merge_join",
    .job = T_HashJoin,
    .check = check_merge_join,
    .cost = merge_join_cost,
    .lower = lower_merge_join,
    .methods = &join_node_methods,
};
