/*
 * hazards.c
 *	  What running a part of a finished plan may do besides returning rows.
 */
#include "postgres.h"

#include "access/htup_details.h"
#include "access/transam.h"
#include "catalog/pg_aggregate.h"
#include "catalog/pg_proc.h"
#include "miscadmin.h"
#include "nodes/nodeFuncs.h"
#include "utils/fmgroids.h"
#include "utils/lsyscache.h"
#include "utils/syscache.h"

#include "compat.h"
#include "expr/compile.h"
#include "nodes/aggregate/collected.h"
#include "nodes/plan.h"
#include "nodes/plan_tree.h"
#include "planner/hazards.h"
#include "planner/providers.h"

#define UNKNOWN (-1)

struct Hazards
{
	List *subplans;
	int *by_subplan;   /* as its readers see them */
	SubPlan **setters; /* by parameter: the init plan that gives it its value, or NULL */
};

typedef struct Search
{
	Hazards *hazards;
	bool in_arguments; /* of an aggregate or window function */
	int of_arguments;
	int of_results;
} Search;

static bool
note_setters(Plan *plan, void *arg)
{
	ListCell *cell, *parameter;

	foreach(cell, plan->initPlan)
		foreach(parameter, lfirst_node(SubPlan, cell)->setParam)
			((Hazards *) arg)->setters[lfirst_int(parameter)] = lfirst(cell);
	return false;
}

Hazards *
hazards_create(const PlannedStmt *statement)
{
	Hazards *hazards = palloc(sizeof(Hazards));
	int count = list_length(statement->subplans);

	*hazards = (Hazards){statement->subplans, palloc(sizeof(int) * count),
	                     palloc0(sizeof(SubPlan *) * list_length(statement->paramExecTypes))};
	for (int s = 0; s < count; s++)
		hazards->by_subplan[s] = UNKNOWN;
	if (count)
		statement_any_node(statement, note_setters, hazards);
	return hazards;
}

static int
subplan_hazards(Hazards *hazards, int id)
{
	const Plan *plan = list_nth(hazards->subplans, id - 1);
	int *known = &hazards->by_subplan[id - 1];

	if (*known != UNKNOWN)
		return *known;

	/* A WITH query that writes runs to its end, whoever reads it. */
	*known = !plan ? 0 : IsA(plan, ModifyTable) ? HAZARD_WRITES : tree_hazards(hazards, plan);
	if (*known & HAZARD_FAILS)
		*known = (*known & ~HAZARD_FAILS) | HAZARD_SUBQUERY_FAILS;
	return *known;
}

static bool
returns_one_row(const Plan *plan)
{
	return IsA(plan, Agg) && ((const Agg *) plan)->aggstrategy == AGG_PLAIN &&
	       !((const Agg *) plan)->groupingSets;
}

static int
call_hazards(Hazards *hazards, const SubPlan *call)
{
	const Plan *plan = list_nth(hazards->subplans, call->plan_id - 1);
	SubLinkType type = call->subLinkType;
	bool takes_any_rows =
	    type == EXISTS_SUBLINK || type == ALL_SUBLINK || type == ANY_SUBLINK || type == CTE_SUBLINK;

	return subplan_hazards(hazards, call->plan_id) |
	       (takes_any_rows || (plan && returns_one_row(plan)) ? 0 : HAZARD_FAILS);
}

static bool
add_function(Oid function, void *found)
{
	if (!OidIsValid(function))
		return false;
	if (func_volatile(function) == PROVOLATILE_VOLATILE)
		*(int *) found |= HAZARD_COUNTED;

	/* table_to_xml() and its kin run queries. */
	if (function >= FirstGenbkiObjectId || get_func_rettype(function) == XMLOID)
		*(int *) found |= HAZARD_USER_CODE;
	return false;
}

/* Those that count, add small integers, compare, or pick a row. */
static bool
never_fails(Oid function, const FormData_pg_aggregate *row)
{
	static const Oid known[] = {F_COUNT_,         F_COUNT_ANY,       F_SUM_INT2,      F_SUM_INT4,
	                            F_BOOL_AND,       F_BOOL_OR,         F_EVERY,         F_ROW_NUMBER,
	                            F_RANK_,          F_DENSE_RANK_,     F_PERCENT_RANK_, F_CUME_DIST_,
	                            F_LAG_ANYELEMENT, F_LEAD_ANYELEMENT, F_FIRST_VALUE,   F_LAST_VALUE};

	for (size_t f = 0; f < lengthof(known); f++)
		if (known[f] == function)
			return true;
	return function < FirstGenbkiObjectId && row && OidIsValid(row->aggsortop);
}

/* An aggregate is always marked IMMUTABLE, whatever its support functions are. */
static int
aggregate_hazards(Oid function)
{
	HeapTuple tuple = SearchSysCache1(AGGFNOID, ObjectIdGetDatum(function));
	const FormData_pg_aggregate *row = tuple ? (Form_pg_aggregate) GETSTRUCT(tuple) : NULL;
	int found = never_fails(function, row) ? 0 : HAZARD_FAILS;

	if (row)
	{
		const Oid support[] = {row->aggtransfn,  row->aggfinalfn,    row->aggcombinefn,
		                       row->aggserialfn, row->aggdeserialfn, row->aggmtransfn,
		                       row->aggmfinalfn, row->aggminvtransfn};

		for (size_t f = 0; function >= FirstGenbkiObjectId && f < lengthof(support); f++)
			add_function(support[f], &found);
		ReleaseSysCache(tuple);
	}
	return found;
}

/* Those of an expression's top node. */
static int
top_hazards(Hazards *hazards, Node *node)
{
	int found = 0;

	switch (nodeTag(node))
	{
		case T_List:
		case T_TargetEntry:
		case T_SortGroupClause:
		case T_CaseWhen:
		case T_CaseTestExpr:
		case T_Const:
		case T_GroupingFunc:
			return 0;
		case T_WithCheckOption:
		case T_MergeAction:
			return HAZARD_FAILS;
		case T_TableFunc:
			return HAZARD_FAILS | HAZARD_USER_CODE;
		case T_NextValueExpr:
			return HAZARD_COUNTED;
		case T_Var:
			break;
		case T_Param:
			if (((Param *) node)->paramkind == PARAM_EXEC &&
			    hazards->setters[((Param *) node)->paramid])
				found = call_hazards(hazards, hazards->setters[((Param *) node)->paramid]);
			break;
		case T_SubPlan:
			found = call_hazards(hazards, (SubPlan *) node);
			break;
		case T_Aggref:
			found = aggregate_hazards(((Aggref *) node)->aggfnoid);
			break;
		case T_WindowFunc:
			found = aggregate_hazards(((WindowFunc *) node)->winfnoid);
			break;
		case T_FuncExpr:
			/* Our windows and ranks show their functions as plain calls. */
			if (get_func_prokind(((FuncExpr *) node)->funcid) != PROKIND_FUNCTION)
				found = aggregate_hazards(((FuncExpr *) node)->funcid);
			else
				found = top_node_can_fail(node) ? HAZARD_FAILS : 0;
			break;
		default:
			found = top_node_can_fail(node) ? HAZARD_FAILS : 0;
	}
	check_functions_in_node(node, add_function, &found);

	/* Such a type may have constraints, or functions of its own for arrays and rows to call. */
	if (exprType(node) >= FirstGenbkiObjectId && !type_is_enum(exprType(node)))
		found |= HAZARD_USER_CODE;
	return found;
}

static bool
add_hazards(Node *node, Search *search)
{
	bool in_arguments = search->in_arguments;

	/* A window function may list its run conditions, which its plan node has as expressions. */
	if (!node || compat_is_run_condition(node))
		return false;
	if (IsA(node, WithCheckOption) || IsA(node, MergeAction) || IsA(node, Aggref) ||
	    IsA(node, WindowFunc))
		search->in_arguments = true;

	int found = top_hazards(search->hazards, node);

	/* An aggregate's own functions work on its input rows, and then on the result. */
	search->of_arguments |= search->in_arguments ? found : 0;
	search->of_results |= in_arguments ? 0 : found;
	expression_tree_walker(node, add_hazards, search);
	search->in_arguments = in_arguments;
	return false;
}

static Search
search_expressions(Hazards *hazards, Node *expressions)
{
	Search search = {hazards};

	add_hazards(expressions, &search);
	return search;
}

int
expression_hazards(Hazards *hazards, Node *expressions)
{
	Search search = search_expressions(hazards, expressions);

	return search.of_arguments | search.of_results;
}

int
argument_hazards(Hazards *hazards, Node *expressions)
{
	return search_expressions(hazards, expressions).of_arguments;
}

int
result_hazards(Hazards *hazards, Node *expressions)
{
	return search_expressions(hazards, expressions).of_results;
}

/* A number of rows is rejected if it is negative, and in a frame if it is NULL. */
static int
count_hazards(const Node *count)
{
	const Const *known = count && IsA(count, Const) ? (const Const *) count : NULL;

	return !count || (known && known->consttype == INT8OID && !known->constisnull &&
	                  DatumGetInt64(known->constvalue) >= 0)
	           ? 0
	           : HAZARD_FAILS;
}

/* A group may be too large for our node to collect, and not for stock's. */
static int
collection_hazards(const CustomScan *node)
{
	Node *output = (Node *) list_make2(node->custom_scan_tlist, plan_stock(node)->qual);

	return plan_kind(node) == NODE_AGGREGATE && collected_aggregates(output) ? HAZARD_FAILS : 0;
}

int
intrinsic_hazards(Hazards *hazards, const Plan *plan)
{
	switch (nodeTag(plan))
	{
		case T_ModifyTable:
			return HAZARD_WRITES;
		case T_LockRows:
			return HAZARD_COUNTED;
		case T_ForeignScan:
			return HAZARD_REMOTE;
		case T_SampleScan:
			return HAZARD_SAMPLES | HAZARD_FAILS;
		case T_Limit:
			return count_hazards(((const Limit *) plan)->limitCount) |
			       count_hazards(((const Limit *) plan)->limitOffset);
		case T_WindowAgg:
			return count_hazards(((const WindowAgg *) plan)->startOffset) |
			       count_hazards(((const WindowAgg *) plan)->endOffset);
		case T_CteScan:
			return subplan_hazards(hazards, ((const CteScan *) plan)->ctePlanId);
		case T_CustomScan:
			if (is_engine_plan(plan))
				return intrinsic_hazards(hazards, plan_stock((const CustomScan *) plan)) |
				       collection_hazards((const CustomScan *) plan);
			return is_provider_plan(plan) ? HAZARD_FAILS | HAZARD_USER_CODE : 0;
		default:
			return 0;
	}
}

int
node_hazards(Hazards *hazards, const Plan *plan)
{
	return intrinsic_hazards(hazards, plan) |
	       expression_hazards(hazards,
	                          (Node *) list_make2(plan->targetlist, plan_inner_expressions(plan)));
}

int
tree_hazards(Hazards *hazards, const Plan *plan)
{
	int found = node_hazards(hazards, plan);
	ListCell *cell;

	check_stack_depth();
	foreach(cell, plan_children(plan))
		found |= tree_hazards(hazards, lfirst(cell));
	return found;
}

int
all_subplan_hazards(Hazards *hazards)
{
	int found = 0;

	for (int id = 1; id <= list_length(hazards->subplans); id++)
		found |= subplan_hazards(hazards, id);
	return found;
}
