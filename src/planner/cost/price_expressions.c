/*
 * price_expressions.c
 *	  The time that expressions take, with the subqueries in them.
 */
#include "postgres.h"

#include <math.h>

#include "nodes/nodeFuncs.h"
#include "optimizer/clauses.h"
#include "optimizer/pathnode.h"

#include "nodes/aggregate/catalog.h"
#include "planner/cost/fetching.h"
#include "planner/cost/price.h"

#define SUBQUERY_CALL NANOSECONDS(150)
#define SUBQUERY_ROW NANOSECONDS(35) /* testing a value against one, or against a hash table */

typedef struct Calling
{
	PlannerInfo *root;
	Price *price;
	double rows;
} Calling;

/* How many of a subquery's rows a call reads, as standard_planner() is told. */
static double
fraction_read(const SubPlan *subplan)
{
	if (subplan->subLinkType == EXISTS_SUBLINK)
		return 1;
	return (subplan->subLinkType == ANY_SUBLINK || subplan->subLinkType == ALL_SUBLINK) &&
	               !subplan->useHashTable
	           ? 0.5
	           : 0;
}

Price
subquery_price(PlannerInfo *root, const SubPlan *subplan)
{
	PlannerInfo *level = list_nth(root->glob->subroots, subplan->plan_id - 1);

	/* The levels that stand for min() and max() have no paths left. */
	if (!fetch_upper_rel(level, UPPERREL_FINAL, NULL)->pathlist)
		return (Price){1, MICROSECONDS(5), MICROSECONDS(5)};

	Price price = level_price(level, fraction_read(subplan));
	Cost total = price_up_to(price, fraction_read(subplan));

	price.kept = Min(price.kept, total);
	price.total = total;
	return price;
}

/* The time of all calls of a subquery; "kept" is what the first takes beyond the others. */
static Price
calls_price(PlannerInfo *root, const SubPlan *subplan, double calls)
{
	Price run = subquery_price(root, subplan);
	Cost testing = subplan->testexpr ? run.rows * SUBQUERY_ROW : 0;
	Cost once = subplan->parParam ? run.kept : run.total;
	Cost each = SUBQUERY_CALL + run.total - once + testing / 2;

	if (subplan->useHashTable)
	{
		once += 3 * testing;
		each = SUBQUERY_ROW;
	}
	return (Price){.total = once + calls * each, .kept = once};
}

/* Has it a value for each row of another query, and not just that of an init plan? */
static bool
parameter_varies(PlannerInfo *root, int parameter)
{
	ListCell *cell;

	for (PlannerInfo *level = root; level; level = level->parent_root)
		foreach(cell, level->init_plans)
			if (list_member_int(lfirst_node(SubPlan, cell)->setParam, parameter))
				return subquery_price(level, lfirst(cell)).varies;
	return root->parent_root != NULL;
}

static bool
add_subqueries(Node *node, Calling *calling)
{
	List *choices = !node                           ? NIL
	                : IsA(node, SubPlan)            ? list_make1(node)
	                : IsA(node, AlternativeSubPlan) ? ((AlternativeSubPlan *) node)->subplans
	                                                : NIL;
	Price best = {.total = INFINITY};
	ListCell *cell;

	if (node && IsA(node, Param) && ((Param *) node)->paramkind == PARAM_EXEC)
		calling->price->varies |= parameter_varies(calling->root, ((Param *) node)->paramid);
	if (!choices)
		return node && !IsA(node, Aggref) && expression_tree_walker(node, add_subqueries, calling);
	foreach(cell, choices)
	{
		Price price = calls_price(calling->root, lfirst(cell), calling->rows);

		if (price.total < best.total)
			best = price;
	}
	calling->price->startup += best.kept;
	calling->price->kept += best.kept;
	calling->price->total += best.total;
	return expression_tree_walker(linitial(choices), add_subqueries, calling);
}

void
price_expressions(PlannerInfo *root, Price *price, Node *expressions, double rows,
                  Evaluator evaluator)
{
	ExpressionCost cost =
	    expression_cost_among(root, expressions, evaluator == BY_ENGINES ? rows : 0);

	if (cost.stock > 0)
		price->total +=
		    (evaluator == BY_ENGINES ? cost_of_expressions(cost, rows) : cost.stock * rows) +
		    cost_of_fetching(root, expressions, evaluator == BY_ENGINES) * rows;
	add_subqueries(expressions, &(Calling){root, price, rows});
}

/* Stock tests the cheap conditions first, and has worked out the selectivities by now. */
void
price_conditions(PlannerInfo *root, Price *price, List *conditions, double rows,
                 Evaluator evaluator)
{
	ListCell *cell;

	for (int costly = 0; costly < 2; costly++)
		foreach(cell, conditions)
		{
			const RestrictInfo *known = IsA(lfirst(cell), RestrictInfo) ? lfirst(cell) : NULL;
			Node *condition = known ? (Node *) known->clause : lfirst(cell);

			if (contain_subplans(condition) != costly)
				continue;
			price_expressions(root, price, condition, known && known->pseudoconstant ? 1 : rows,
			                  evaluator);
			if (known && known->norm_selec >= 0 && known->norm_selec <= 1)
				rows *= known->norm_selec;
		}
}

void
price_target(PlannerInfo *root, Price *price, const Path *path, const Path *input,
             Evaluator evaluator)
{
	ListCell *cell;

	foreach(cell, path->pathtarget->exprs)
		if (!IsA(lfirst(cell), Var) &&
		    !(input && list_member(input->pathtarget->exprs, lfirst(cell))))
			price_expressions(root, price, lfirst(cell), price->rows, evaluator);
}

void
price_aggregate_arguments(PlannerInfo *root, Price *input, Node *expressions, Evaluator evaluator)
{
	AggregateCount count = count_aggregates(expressions);

	price_expressions(root, input, (Node *) count.arguments, input->rows, evaluator);
	input->total +=
	    cost_of_fetching(root, (Node *) count.calls, evaluator == BY_ENGINES) * input->rows;
}
