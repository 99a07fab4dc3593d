/*
 * float_sums.c
 *	  Keeping a statement's float sums to one way of rounding.
 *
 * Ours are exact and stock's are rounded at each row.  A query may compare a sum with the same sum
 * from another part of its plan, and stock's serial plan would find them equal.
 */
#include "postgres.h"

#include "catalog/pg_aggregate.h"
#include "catalog/pg_type.h"
#include "miscadmin.h"
#include "nodes/nodeFuncs.h"
#include "utils/fmgroids.h"

#include "nodes/plan.h"
#include "nodes/plan_tree.h"
#include "planner/float_sums.h"

static bool
is_extreme(Oid function)
{
	return function == F_MIN_FLOAT4 || function == F_MIN_FLOAT8 || function == F_MAX_FLOAT4 ||
	       function == F_MAX_FLOAT8;
}

static bool
add_sums(Node *node, List **functions)
{
	Oid function = InvalidOid;

	if (node && IsA(node, Aggref) && ((Aggref *) node)->aggkind == AGGKIND_NORMAL)
		function = ((Aggref *) node)->aggfnoid;
	else if (node && IsA(node, WindowFunc) && ((WindowFunc *) node)->winagg)
		function = ((WindowFunc *) node)->winfnoid;
	if (OidIsValid(function) && !is_extreme(function) &&
	    (exprType(node) == FLOAT4OID || exprType(node) == FLOAT8OID))
		*functions = list_append_unique_oid(*functions, function);
	return expression_tree_walker(node, add_sums, functions);
}

/*
 * Adds a plan's sums to stock's list or to ours, the second, and tells whether it has any.  A sum
 * of sums does not count, since it is not the same sum in any plan.
 */
static bool
add_plan(const Plan *plan, List **lists)
{
	bool found = false;
	List *own = NIL;
	ListCell *cell;

	check_stack_depth();
	foreach(cell, plan_children(plan))
		found |= add_plan(lfirst(cell), lists);
	if (found)
		return true;
	add_sums((Node *) list_make2(plan->targetlist, plan_inner_expressions(plan)), &own);
	lists[is_engine_plan(plan)] = list_concat_unique_oid(lists[is_engine_plan(plan)], own);
	return own != NIL;
}

bool
mixes_float_sums(const PlannedStmt *statement)
{
	List *lists[2] = {NIL, NIL};
	ListCell *cell;

	add_plan(statement->planTree, lists);
	foreach(cell, statement->subplans)
		if (lfirst(cell))
			add_plan(lfirst(cell), lists);
	return list_length(list_difference_oid(lists[0], lists[1])) < list_length(lists[0]);
}
