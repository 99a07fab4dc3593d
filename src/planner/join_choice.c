/*
 * join_choice.c
 *	  Choosing among RdbeGraceJoin, RdbeBitArrayJoin and RdbeMergeJoin for a pair of inputs.
 *
 * We cost every node that could join them, with either side stored where stock offers only one.
 */
#include "postgres.h"

#include <float.h>

#include "catalog/pg_statistic.h"
#include "nodes/nodeFuncs.h"
#include "optimizer/clauses.h"
#include "optimizer/cost.h"
#include "optimizer/optimizer.h"
#include "optimizer/pathnode.h"
#include "optimizer/restrictinfo.h"
#include "utils/lsyscache.h"
#include "utils/selfuncs.h"

#include "compat.h"
#include "engine/join/join.h"
#include "nodes/join/conditions.h"
#include "nodes/plan.h"
#include "planner/hooks.h"
#include "planner/join_choice.h"
#include "planner/relations.h"
#include "planner/settings.h"
#include "planner/support.h"

typedef struct JoinChoice
{
	NodeKind kind;
	int flags;
	Cost startup;
	Cost total;
} JoinChoice;

static bool
left_is_from(const RestrictInfo *clause, const PricedInput *input)
{
	return bms_is_subset(clause->left_relids, input->path->parent->relids);
}

static bool
compares_the_sides(const JoinProblem *problem, const RestrictInfo *clause)
{
	Relids outer = problem->outer.path->parent->relids, inner = problem->inner.path->parent->relids;

	if (!clause->can_join || (IS_OUTER_JOIN(problem->jointype) &&
	                          RINFO_IS_PUSHED_DOWN(clause, problem->joinrel->relids)))
		return false;
	return (bms_is_subset(clause->left_relids, outer) &&
	        bms_is_subset(clause->right_relids, inner)) ||
	       (bms_is_subset(clause->left_relids, inner) &&
	        bms_is_subset(clause->right_relids, outer));
}

static void
classify_clauses(JoinProblem *problem)
{
	List *clauses = problem->extra->restrictlist;
	ListCell *cell;

	foreach(cell, clauses)
	{
		RestrictInfo *clause = lfirst(cell);
		bool compares = compares_the_sides(problem, clause);

		if (compares && OidIsValid(clause->hashjoinoperator) &&
		    op_strict(clause->hashjoinoperator) &&
		    (left_is_from(clause, &problem->outer) ||
		     OidIsValid(get_commutator(clause->hashjoinoperator))))
		{
			problem->equalities = lappend(problem->equalities, clause);
			continue;
		}
		if (compares && inequality_is_supported(clause->clause))
			problem->inequalities = lappend(problem->inequalities, clause);
		problem->residual = lappend(problem->residual, clause->clause);
	}
}

/* The pairs of input rows that satisfy some of the clauses, whatever the join's type. */
static double
count_pairs(const JoinProblem *problem, List *clauses)
{
	SpecialJoinInfo inner_join = {.type = T_SpecialJoinInfo, .jointype = JOIN_INNER};
	double pairs = problem->outer.path->rows * problem->inner.path->rows;
	ListCell *cell;

	inner_join.min_lefthand = inner_join.syn_lefthand = problem->outer.path->parent->relids;
	inner_join.min_righthand = inner_join.syn_righthand = problem->inner.path->parent->relids;
	foreach(cell, clauses)
		pairs *= clause_selectivity(problem->root, lfirst(cell), 0, JOIN_INNER, &inner_join);
	return clamp_row_est(pairs) * doubt_of(problem->joinrel);
}

/* Widens a range to hold the values of one kind of statistics. */
static void
add_statistics(HeapTuple statistics, int kind, int length, double *low, double *high)
{
	AttStatsSlot slot;

	if (!get_attstatsslot(&slot, statistics, kind, InvalidOid, ATTSTATSSLOT_VALUES))
		return;
	for (int i = 0; i < slot.nvalues; i++)
	{
		double value = (double) word_load(&slot.values[i], length);

		*low = Min(*low, value);
		*high = Max(*high, value);
	}
	free_attstatsslot(&slot);
}

typedef struct KeyExtent
{
	const Node *key;
	double extent;
} KeyExtent;

/* How many values lie between an integer key's least and greatest; 0 if that is unknown. */
static double
key_extent(PlannerInfo *root, Node *key)
{
	VariableStatData variable;
	double low = DBL_MAX, high = -DBL_MAX;
	ListCell *cell;

	foreach(cell, planning->extents)
		if (((KeyExtent *) lfirst(cell))->key == key)
			return ((KeyExtent *) lfirst(cell))->extent;

	examine_variable(root, key, 0, &variable);
	if (HeapTupleIsValid(variable.statsTuple) && get_typbyval(variable.atttype))
	{
		int length = get_typlen(variable.atttype);

		add_statistics(variable.statsTuple, STATISTIC_KIND_HISTOGRAM, length, &low, &high);
		add_statistics(variable.statsTuple, STATISTIC_KIND_MCV, length, &low, &high);
	}
	ReleaseVariableStats(variable);

	KeyExtent *known = palloc(sizeof(KeyExtent));

	*known = (KeyExtent){key, low <= high ? high - low + 1 : 0};
	planning->extents = lappend(planning->extents, known);

	return known->extent;
}

/* Do the statistics say that a bit array would be small enough?  The join checks again. */
static bool
keys_look_dense(const JoinProblem *problem, const PricedInput *build)
{
	double positions = 1;
	ListCell *cell;

	foreach(cell, problem->equalities)
	{
		const RestrictInfo *clause = lfirst(cell);
		Node *key =
		    left_is_from(clause, build) ? get_leftop(clause->clause) : get_rightop(clause->clause);

		double extent = key_extent(problem->root, key);

		positions *= extent ? extent : build->path->rows;
	}
	return positions / 4 <=
	       (double) join_bit_array_allowance((uint64) Min(path_volume(build->path).rows, 1e15));
}

/* Operations for keys that the host must hash and compare. */
static Cost
cost_of_keys(const JoinProblem *problem)
{
	double rows = problem->outer.path->rows + problem->inner.path->rows;
	Cost cost = 0;
	ListCell *cell;

	foreach(cell, problem->equalities)
	{
		const OpExpr *clause = (OpExpr *) lfirst_node(RestrictInfo, cell)->clause;

		for (int side = 0; side < 2; side++)
		{
			Node *key = list_nth(clause->args, side);
			bool outer = left_is_from(lfirst(cell), &problem->outer) == !side;

			/* Stock counts half of the calls of a subquery. */
			if (!IsA(key, Var))
				cost += cost_of_formulas(formula_cost(problem->root, key),
				                         (outer ? problem->outer : problem->inner).path->rows *
				                             (contain_subplans(key) ? 0.5 : 1));
		}
		if (!equality_key_supported(clause->opno, clause->inputcollid))
			cost += cost_of_stock(4 * cpu_operator_cost * rows);
	}
	return cost;
}

static Cost
cost_of_residual(const JoinProblem *problem, double candidates)
{
	/*
	 * Stock counts too few calls of a subquery over a unique side, and would make as many as we
	 * do.
	 */
	if (problem->equalities && problem->extra->inner_unique &&
	    contain_subplans((Node *) problem->residual))
		candidates = Min(candidates, clamp_row_est(problem->outer.path->rows *
		                                           problem->extra->semifactors.outer_match_frac));
	return cost_of_formulas(formula_cost(problem->root, (Node *) problem->residual), candidates);
}

static JoinChoice
cost_choice(const JoinProblem *problem, NodeKind kind, int flags, double pairs)
{
	bool swapped = flags & PLAN_BUILDS_OUTER;
	const PricedInput *build = swapped ? &problem->outer : &problem->inner;
	const PricedInput *probe = swapped ? &problem->inner : &problem->outer;
	bool first_match =
	    !swapped && (problem->jointype == JOIN_SEMI || problem->jointype == JOIN_ANTI);
	JoinWork work = {.build = path_volume(build->path),
	                 .probe = path_volume(probe->path),
	                 .nkeys = list_length(problem->equalities),
	                 .candidates = pairs,
	                 .keys_only = first_match && !problem->residual};

	if (first_match)
		work.candidates = Min(pairs, work.probe.rows * (problem->residual ? 4 : 1));
	if (pairs < work.probe.rows / 2)
		flags |= PLAN_SELECTIVE;

	JoinCost join = cost_of_join(kind, &work);
	Cost run = join.probe + cost_of_residual(problem, work.candidates);
	Cost startup =
	    build->total + join.build + (join.spills || swapped ? probe->total : probe->startup);

	return (JoinChoice){kind, flags, startup, build->total + join.build + probe->total + run};
}

/*
 * Could stock look up the rows of one side in an index?  Its estimates for inequalities are
 * guesses, so then we offer a merge join only if that wins even when next to nothing matches.
 */
static bool
index_lookups_may_win(const PricedInput *driver, const PricedInput *indexed)
{
	Cost lookups = driver->path->rows * 4 * random_page_cost;
	ListCell *cell;

	foreach(cell, indexed->path->parent->pathlist)
		if (PATH_REQ_OUTER((Path *) lfirst(cell)) &&
		    bms_is_subset(PATH_REQ_OUTER((Path *) lfirst(cell)), driver->path->parent->relids))
			return !rdbe_force && lookups < indexed->total;
	return false;
}

static void
keep_cheaper(JoinChoice *best, JoinChoice choice)
{
	if (best->total < 0 || choice.total < best->total)
		*best = choice;
}

/* Considers each node with one of the sides stored. */
static void
choose_node(const JoinProblem *problem, int flags, JoinChoice *best)
{
	bool grace = node_can_do(NODE_GRACE_JOIN, &problem->work);
	double pairs = count_pairs(problem, problem->equalities);

	if (node_can_do(NODE_BIT_ARRAY_JOIN, &problem->work) &&
	    ((rdbe_force && !grace) ||
	     keys_look_dense(problem, flags & PLAN_BUILDS_OUTER ? &problem->outer : &problem->inner)))
		keep_cheaper(best, cost_choice(problem, NODE_BIT_ARRAY_JOIN, flags, pairs));
	else if (grace)
		keep_cheaper(best, cost_choice(problem, NODE_GRACE_JOIN, flags, pairs));

	if (!node_can_do(NODE_MERGE_JOIN, &problem->work) ||
	    (!problem->inequalities && best->total >= 0))
		return;
	if (!problem->equalities && (index_lookups_may_win(&problem->outer, &problem->inner) ||
	                             index_lookups_may_win(&problem->inner, &problem->outer)))
		return;

	List *used =
	    list_concat(list_truncate(list_copy(problem->inequalities), 2), problem->equalities);

	keep_cheaper(best, cost_choice(problem, NODE_MERGE_JOIN, flags, count_pairs(problem, used)));
}

/* The stock path whose plan will describe the join. */
static Path *
stock_join_path(const JoinProblem *problem)
{
	RelOptInfo *rel = problem->joinrel;
	JoinPath *join = problem->equalities ? &makeNode(HashPath)->jpath : &makeNode(NestPath)->jpath;

	join->path.pathtype = problem->equalities ? T_HashJoin : T_NestLoop;
	join->path.parent = rel;
	join->path.pathtarget = rel->reltarget;
	join->path.rows = rel->rows;
	join->path.parallel_safe = rel->consider_parallel && problem->outer.path->parallel_safe &&
	                           problem->inner.path->parallel_safe;
	compat_set_disabled_nodes(&join->path, compat_disabled_nodes(problem->outer.path) +
	                                           compat_disabled_nodes(problem->inner.path));
	join->jointype = problem->jointype;
	join->inner_unique = problem->extra->inner_unique;
	join->outerjoinpath = problem->outer.path;
	join->innerjoinpath = problem->inner.path;
	join->joinrestrictinfo = problem->extra->restrictlist;
	if (problem->equalities)
	{
		((HashPath *) join)->path_hashclauses = problem->equalities;
		((HashPath *) join)->num_batches = 2; /* asks for narrow inputs */
	}
	return &join->path;
}

Path *
join_path_create(JoinProblem *problem, Cost to_beat)
{
	RelOptInfo *joinrel = problem->joinrel;
	List *target = joinrel->reltarget->exprs;
	JoinType jointype = problem->jointype;
	JoinChoice best = {.total = -1};

	if (!problem->outer.path || !problem->inner.path)
		return NULL;

	/* Most pairs of inputs lose before the join itself has cost anything. */
	if (problem->outer.total + problem->inner.total >= to_beat)
		return NULL;
	classify_clauses(problem);
	problem->work =
	    (Work){T_HashJoin,
	           NULL,
	           target,
	           extract_actual_clauses(problem->extra->restrictlist, false),
	           .join_type = jointype,
	           .equalities = extract_actual_clauses(problem->equalities, false),
	           .inequalities = extract_actual_clauses(problem->inequalities, false),
	           .returns_semi_partner =
	               jointype == JOIN_SEMI && bms_overlap(pull_varnos(problem->root, (Node *) target),
	                                                    problem->inner.path->parent->relids)};
	choose_node(problem, 0, &best);
	if (jointype == JOIN_SEMI || jointype == JOIN_ANTI ||
	    (jointype == JOIN_LEFT && !problem->equalities))
		choose_node(problem, PLAN_BUILDS_OUTER, &best);
	if (best.total < 0 || best.total >= to_beat)
		return NULL;
	best.total += cost_of_keys(problem) +
	              cost_of_formulas(formula_cost(problem->root, (Node *) target), joinrel->rows);
	if (best.total >= to_beat)
		return NULL;
	return marker_path_create(best.kind, best.flags, stock_join_path(problem), best.startup,
	                          best.total);
}
