/*
 * join_choice.c
 *	  Choosing among RdbeGraceJoin, RdbeBitArrayJoin and RdbeMergeJoin for a pair of inputs.
 *
 * We cost every node that could join them, with either side stored where stock offers only one.
 */
#include "postgres.h"

#include <math.h>

#include "nodes/nodeFuncs.h"
#include "optimizer/optimizer.h"
#include "optimizer/pathnode.h"
#include "optimizer/restrictinfo.h"
#include "optimizer/tlist.h"
#include "parser/parsetree.h"
#include "utils/lsyscache.h"

#include "compat.h"
#include "nodes/join/conditions.h"
#include "nodes/plan.h"
#include "planner/cost/estimates.h"
#include "planner/cost/lookups.h"
#include "planner/join_choice.h"
#include "planner/settings.h"

typedef struct JoinChoice
{
	NodeKind kind;
	int flags;
	Price price;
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
		problem->residual = lappend(problem->residual, clause);
	}
}

static Node *
operand_from(const RestrictInfo *clause, const PricedInput *input)
{
	return left_is_from(clause, input) ? get_leftop(clause->clause) : get_rightop(clause->clause);
}

/* The combinations between the least and greatest keys of a side, as the statistics have them. */
static double
key_range(const JoinProblem *problem, const PricedInput *side)
{
	double range = 1;
	ListCell *cell;

	foreach(cell, problem->equalities)
	{
		double extent = value_extent(problem->root, operand_from(lfirst(cell), side));

		range *= extent > 0 ? extent : side->price.rows;
	}
	return range;
}

/* The input of the aggregate that a path reads, if one of these columns is a key of it; or NULL. */
static const Path *
grouped_by_any(const Path *path, const Bitmapset *columns)
{
	const MarkerPath *marker = IsA(path, SubqueryScanPath) ? (void *) path_only_child(path) : NULL;

	if (!marker || !is_marker_path(&marker->custom.path) || marker->kind != NODE_AGGREGATE ||
	    !IsA(linitial(marker->custom.custom_paths), AggPath) || !IS_SIMPLE_REL(path->parent))
		return NULL;

	const AggPath *grouping = linitial(marker->custom.custom_paths);
	List *outputs = path->parent->subroot->parse->targetList;

	for (int c = 0; (c = bms_next_member(columns, c)) > 0;)
	{
		const TargetEntry *output = get_tle_by_resno(outputs, (AttrNumber) c);

		if (output && IsA(output->expr, Var) &&
		    get_sortgroupref_clause_noerr(output->ressortgroupref, grouping->groupClause))
			return grouping->subpath;
	}
	return NULL;
}

/* The joinability filter goes beneath an aggregate, which then makes only the groups that match. */
static Price
filtered_groups(const JoinProblem *problem, Price groups, const Path *input)
{
	double share = Min(problem->joinrel->rows / Max(groups.rows, 1), 1);

	if ((problem->jointype != JOIN_INNER && problem->jointype != JOIN_SEMI) || groups.varies)
		return groups;
	groups.startup -= (1 - share) * Max(groups.startup - input->total_cost, 0);
	groups.total -= (1 - share) * Max(groups.total - input->total_cost, 0);
	groups.kept = Min(groups.kept, input->total_cost);
	groups.rows = clamp_row_est(groups.rows * share);
	return groups;
}

/* The price of the probe side, whose scan may look up the build side's keys. */
static Price
probe_price(const JoinProblem *problem, const PricedInput *probe, const PricedInput *build)
{
	Price price = probe->price;
	Bitmapset *columns = NULL;
	ListCell *cell;

	foreach(cell, probe->fused ? problem->equalities : NIL)
	{
		const OpExpr *test = (OpExpr *) lfirst_node(RestrictInfo, cell)->clause;
		const Var *key = (Var *) operand_from(lfirst(cell), probe);

		if (IsA(key, RelabelType))
			key = (Var *) ((const RelabelType *) key)->arg;
		if (IsA(key, Var) && key->varattno > 0 &&
		    equality_key_is_operand(test->opno, test->inputcollid,
		                            !left_is_from(lfirst(cell), probe)))
			columns = bms_add_member(columns, key->varattno);
	}

	const Path *grouped = grouped_by_any(probe->path, columns);

	if (grouped)
		return filtered_groups(problem, price, grouped);

	double share =
	    share_with_lookups(problem->root, probe->path->parent, columns, build->price.rows);

	price.total = price.startup + share * (price.total - price.startup);
	price.rows = clamp_row_est(price.rows * share);
	price.varies |= share < 1 && build->price.varies;
	return price;
}

static JoinChoice
price_choice(const JoinProblem *problem, NodeKind kind, int flags)
{
	PlannerInfo *root = problem->root;
	JoinType type = problem->jointype;
	bool swapped = flags & PLAN_BUILDS_OUTER;
	const PricedInput *build = swapped ? &problem->outer : &problem->inner;
	const PricedInput *probe = swapped ? &problem->inner : &problem->outer;
	bool only_tests = type == JOIN_SEMI || type == JOIN_ANTI;
	bool keeps_probe = type == JOIN_FULL || (!swapped && (type == JOIN_LEFT || type == JOIN_ANTI));
	List *searched =
	    kind == NODE_MERGE_JOIN ? list_truncate(list_copy(problem->inequalities), 3) : NIL;
	List *tested = list_difference_ptr(problem->residual, searched);
	Price probing = keeps_probe ? probe->price : probe_price(problem, probe, build);
	Price building = build->price;
	Work work = problem->work;
	ListCell *cell;

	work.pairs =
	    pairs_to_test(type, problem->outer.price.rows, problem->inner.price.rows,
	                  problem->joinrel->rows, list_concat(searched, problem->equalities), tested);
	if (only_tests && !swapped)
		work.pairs = Min(work.pairs,
		                 problem->equalities || !tested
		                     ? probing.rows * (tested ? 4 : 1)
		                     : work.pairs * share_until_match(probing.rows, building.rows, tested));

	/* The probing ends once every stored row has a partner. */
	if (only_tests && swapped && !problem->equalities)
	{
		double share = share_until_match(building.rows, probing.rows, problem->residual);

		share =
		    floor(building.rows * share) > 0 ? 1 : Min(share + 10 * BATCH_ROWS / probing.rows, 1);
		probing.total = price_up_to(probing, share < 1 ? share : 0);
		probing.rows *= share;
		work.pairs *= share;
	}
	work.input = volume_of(probe->path, probing.rows);
	work.build = volume_of(build->path, building.rows);
	work.key_range = kind == NODE_BIT_ARRAY_JOIN ? key_range(problem, build) : 0;
	work.keys_suffice = only_tests && !swapped && !problem->residual;
	work.marks_build = swapped && only_tests;
	foreach(cell, problem->equalities)
	{
		price_expressions(root, &building, operand_from(lfirst(cell), build), building.rows,
		                  BY_ENGINES);
		price_expressions(root, &probing, operand_from(lfirst(cell), probe), probing.rows,
		                  BY_ENGINES);
	}

	Price price =
	    price_join(probing, building, node_descriptors[kind]->cost(&work), problem->joinrel->rows);

	price_conditions(root, &price, tested, work.pairs, BY_ENGINES);
	return (JoinChoice){kind, flags | (work.pairs < probe->price.rows / 2 ? PLAN_SELECTIVE : 0),
	                    price};
}

/* Considers each node with one of the sides stored. */
static void
choose_node(const JoinProblem *problem, int flags, JoinChoice *best)
{
	for (NodeKind kind = 0; kind < NODE_KINDS; kind++)
	{
		if (!node_can_do(kind, &problem->work))
			continue;

		JoinChoice choice = price_choice(problem, kind, flags);

		if (price_weight(choice.price) < price_weight(best->price))
			*best = choice;
	}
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
join_path_create(JoinProblem *problem)
{
	List *target = problem->joinrel->reltarget->exprs;
	JoinType type = problem->jointype;
	JoinChoice best = {.price.total = INFINITY};

	if (!problem->outer.path || !problem->inner.path)
		return NULL;
	classify_clauses(problem);
	problem->work =
	    (Work){T_HashJoin,
	           NULL,
	           target,
	           extract_actual_clauses(problem->extra->restrictlist, false),
	           .join_type = type,
	           .equalities = extract_actual_clauses(problem->equalities, false),
	           .inequalities = extract_actual_clauses(problem->inequalities, false),
	           .returns_semi_partner =
	               type == JOIN_SEMI && bms_overlap(pull_varnos(problem->root, (Node *) target),
	                                                problem->inner.path->parent->relids)};
	choose_node(problem, 0, &best);
	if (type == JOIN_SEMI || type == JOIN_ANTI || (type == JOIN_LEFT && !problem->equalities))
		choose_node(problem, PLAN_BUILDS_OUTER, &best);
	if (isinf(best.price.total))
		return NULL;

	Path *stock = stock_join_path(problem);

	price_target(problem->root, &best.price, stock, NULL, BY_ENGINES);
	return marker_path_create(best.kind, best.flags, stock, best.price);
}
