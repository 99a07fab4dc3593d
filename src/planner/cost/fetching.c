/*
 * fetching.c
 *	  Expressions whose time goes into fetching values that are stored out of line.
 *
 * Only the host can fetch such a value, which takes as long as many rows do otherwise.  Stock's
 * costs leave that out.  Where the engines then have little to do with the value, a node only adds
 * the copying, and lacks the workers that stock may have.
 */
#include "postgres.h"

#include "access/detoast.h"
#include "access/htup_details.h"
#include "catalog/pg_statistic.h"
#include "nodes/nodeFuncs.h"
#include "optimizer/optimizer.h"
#include "utils/lsyscache.h"
#include "utils/selfuncs.h"

#include "compat.h"
#include "expr/compile.h"
#include "planner/cost/fetching.h"
#include "planner/hooks.h"
#include "planner/verdicts.h"

#define FETCH MICROSECONDS(3)
#define COPY MICROSECONDS(0.8)

typedef struct Fetching
{
	PlannerInfo *root;
	double values; /* for each row */
} Fetching;

/*
 * ANALYZE keeps long values out of its histogram and its common values, and takes their width as
 * it is stored.  So they show where a column has no others but common ones.
 */
static double
share_out_of_line(HeapTuple statistics)
{
	const FormData_pg_statistic *column = (Form_pg_statistic) GETSTRUCT(statistics);
	double share = 1 - column->stanullfrac;
	AttStatsSlot slot;

	if (column->stadistinct == 0 || column->stawidth < (int) TOAST_POINTER_SIZE / 2 ||
	    column->stawidth > 2 * (int) TOAST_POINTER_SIZE ||
	    get_attstatsslot(&slot, statistics, STATISTIC_KIND_HISTOGRAM, InvalidOid, 0))
		return 0;
	if (get_attstatsslot(&slot, statistics, STATISTIC_KIND_MCV, InvalidOid, ATTSTATSSLOT_NUMBERS))
	{
		for (int n = 0; n < slot.nnumbers; n++)
			share -= slot.numbers[n];
		free_attstatsslot(&slot);
	}
	return share > 0.25 ? share : 0;
}

static void
add_argument(Fetching *fetching, Node *call, Node *argument)
{
	VariableStatData variable;

	if (IsA(argument, TargetEntry))
		argument = (Node *) ((TargetEntry *) argument)->expr;
	while (IsA(argument, RelabelType))
		argument = (Node *) ((RelabelType *) argument)->arg;

	if (!IsA(argument, Var) || get_typlen(exprType(argument)) != -1 ||
	    !find_column_statistics(fetching->root, (Var *) argument, &variable))
		return;

	double share = share_out_of_line(variable.statsTuple);

	ReleaseVariableStats(variable);
	if (share > 0 && !call_gains_on_long_strings(call))
		fetching->values += share;
}

static bool
add_calls(Node *node, Fetching *fetching)
{
	ListCell *cell;

	if (!node)
		return false;

	/* Of the aggregates, those are min() and max() that return such a type. */
	List *arguments = IsA(node, OpExpr)     ? ((OpExpr *) node)->args
	                  : IsA(node, FuncExpr) ? ((FuncExpr *) node)->args
	                  : IsA(node, Aggref) && get_typlen(exprType(node)) == -1
	                      ? ((Aggref *) node)->args
	                      : NIL;

	foreach(cell, arguments)
		add_argument(fetching, node, lfirst(cell));
	return expression_tree_walker(node, add_calls, fetching);
}

Cost
cost_of_fetching(PlannerInfo *root, Node *expressions, bool by_engines)
{
	Fetching fetching = {root};

	add_calls(expressions, &fetching);
	if (fetching.values > 0)
		note_fetching();
	return fetching.values * (by_engines ? FETCH + COPY : FETCH);
}
