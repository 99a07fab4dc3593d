/*
 * cost.c
 *	  What an Expr would cost once compiled, and whether it can raise an error.
 */
#include "postgres.h"

#include <float.h>

#include "access/transam.h"
#include "catalog/pg_proc.h"
#include "catalog/pg_statistic.h"
#include "nodes/nodeFuncs.h"
#include "optimizer/cost.h"
#include "optimizer/optimizer.h"
#include "optimizer/plancat.h"
#include "utils/lsyscache.h"
#include "utils/selfuncs.h"

#include "compat.h"
#include "engine/functions/functions.h"
#include "expr/internal.h"
#include "expr/memo.h"

#define HOST_TRANSFER NANOSECONDS(30) /* moving a row's values to the host and back */

typedef struct Costing
{
	PlannerInfo *root;
	double rows; /* 0 if unknown */
	ExpressionCost cost;
	List **host_parts; /* optional */
	int depth;
	bool on_host; /* is the current node below one that the host evaluates? */
	bool varies;  /* has anything so far under the parent node read the row? */
} Costing;

static bool
may_leak(Oid function, void *context)
{
	return !get_func_leakproof(function);
}

/* Can a node itself, its arguments aside, raise an error on the host? */
static bool
host_node_can_fail(Node *node)
{
	switch (nodeTag(node))
	{
		case T_FuncExpr:
		case T_OpExpr:
		case T_DistinctExpr:
		case T_NullIfExpr:
		case T_ScalarArrayOpExpr:
		case T_RowCompareExpr:
			return check_functions_in_node(node, may_leak, NULL);
		case T_BoolExpr:
		case T_CaseExpr:
		case T_CoalesceExpr:
		case T_CollateExpr:
		case T_FieldSelect:
		case T_NullTest:
		case T_RelabelType:
		case T_RowExpr:
		case T_SQLValueFunction:
			return false;
		case T_ArrayExpr:
			return ((ArrayExpr *) node)->multidims;
		default:
			return true;
	}
}

static bool
shape_can_fail(const Shape *shape)
{
	return shape->binding.entry.kernel && !(shape->binding.entry.traits & NEVER_FAILS);
}

bool
top_node_can_fail(Node *node)
{
	Shape shape;

	return engine_shape_of((Expr *) node, &shape) ? shape_can_fail(&shape)
	                                              : host_node_can_fail(node);
}

bool
find_column_statistics(PlannerInfo *root, Var *var, VariableStatData *variable)
{
	if (var->varno <= 0 || var->varno >= root->simple_rel_array_size ||
	    !root->simple_rel_array[var->varno])
		return false;
	examine_variable(root, (Node *) var, 0, variable);
	return HeapTupleIsValid(variable->statsTuple);
}

/*
 * The share of the strings that a call reads which are not ASCII, going by the statistics'
 * samples.
 */
static double
share_beyond_ascii(PlannerInfo *root, Node *call)
{
	int samples = 0, beyond = 0;
	ListCell *cell;

	foreach(cell, root ? pull_var_clause(call, PVC_RECURSE_AGGREGATES | PVC_RECURSE_WINDOWFUNCS |
	                                               PVC_RECURSE_PLACEHOLDERS)
	                   : NIL)
	{
		Var *var = lfirst(cell);
		VariableStatData variable;
		AttStatsSlot slot;
		ValueType type;

		if (!engine_type(var->vartype, &type) || type.form != FORM_STRING ||
		    !find_column_statistics(root, var, &variable))
			continue;
		for (int kind = STATISTIC_KIND_MCV; kind <= STATISTIC_KIND_HISTOGRAM; kind++)
			if (get_attstatsslot(&slot, variable.statsTuple, kind, InvalidOid, ATTSTATSSLOT_VALUES))
			{
				for (int v = 0; v < slot.nvalues; v++)
					beyond += !bytes_are_ascii(
					    varlena_bytes((const uint8_t *) DatumGetPointer(slot.values[v])));
				samples += slot.nvalues;
				free_attstatsslot(&slot);
			}
		ReleaseVariableStats(variable);
	}
	return samples ? (double) beyond / samples : 0;
}

/* The combinations of values that an expression reads, going by the statistics. */
typedef struct Inputs
{
	PlannerInfo *root;
	List *seen;
	double distinct;
	double width;
} Inputs;

/* Returns true if they cannot be counted. */
static bool
count_inputs(Node *node, Inputs *inputs)
{
	VariableStatData variable;
	bool is_guess;

	if (!node)
		return false;
	if (!IsA(node, Var))
		return varies_by_row(node) || IsA(node, CaseTestExpr) ||
		       expression_tree_walker(node, count_inputs, inputs);
	if (list_member(inputs->seen, node))
		return false;
	if (!find_column_statistics(inputs->root, (Var *) node, &variable))
		return true;
	inputs->seen = lappend(inputs->seen, node);
	inputs->distinct *= get_variable_numdistinct(&variable, &is_guess);
	inputs->width += ((Form_pg_statistic) GETSTRUCT(variable.statsTuple))->stawidth;
	ReleaseVariableStats(variable);
	return is_guess;
}

/* What the host takes for each row, given that it remembers its results. */
static Cost
cost_with_memo(const Costing *costing, Node *node, Cost each)
{
	Inputs inputs = {costing->root, NIL, 1, 0};

	if (!costing->root || costing->rows < 1 || count_inputs(node, &inputs) ||
	    contain_volatile_functions(node))
		return each;
	return memo_cost_per_row(each, costing->rows, inputs.distinct, inputs.width);
}

/*
 * Raises a time, in nanoseconds, to that of a function without a kernel that is slower than its
 * declared cost says.  Only the host computes it for us, while stock may divide it among workers.
 */
static bool
find_hidden_time(Oid function, void *context)
{
	/* By the start of the name. */
	static const struct
	{
		const char *name;
		double time;
	} slow[] = {{"log", 20000},        {"pow", 20000},    {"numeric_power", 20000},
	            {"exp", 4500},         {"ln", 4000},      {"normalize", 3000},
	            {"initcap", 2000},     {"regexp_", 1500}, {"textregex", 1500},
	            {"texticregex", 1500}, {"sha", 1500},     {"json", 600}};
	double *time = context;

	/* A cost of 1 is C's default and says nothing, so it counts as PL/pgSQL's default does. */
	if (function >= FirstNormalObjectId)
	{
		if (func_parallel(function) == PROPARALLEL_SAFE)
			*time = Max(*time, 1000);
		return false;
	}

	const char *name = get_func_name(function);

	for (size_t f = 0; f < lengthof(slow); f++)
		if (strncmp(name, slow[f].name, strlen(slow[f].name)) == 0)
			*time = Max(*time, slow[f].time);
	return false;
}

static bool
add_declared_cost(Oid function, void *cost)
{
	QualCost declared = {0};

	add_function_cost(NULL, function, NULL, &declared);
	*(double *) cost += declared.per_tuple / Max(cpu_operator_cost, DBL_MIN);
	return false;
}

static bool
takes_reference(Node *node, void *context)
{
	if (node && IsA(node, List))
		return expression_tree_walker(node, takes_reference, context);
	return node && !IsA(node, CaseWhen) && !compat_is_run_condition(node) &&
	       !get_typbyval(exprType(node));
}

/* What the top node of an expression takes, by stock and on the engines. */
static ExpressionCost
top_cost(PlannerInfo *root, Node *node, bool has_kernel)
{
	double declared = 0, calls = 1;

	if (IsA(node, CaseWhen) || IsA(node, RelabelType) || IsA(node, SortGroupClause))
		return (ExpressionCost){0};
	check_functions_in_node(node, add_declared_cost, &declared);
	if (declared == 0)
		return (ExpressionCost){1, 0, NANOSECONDS(3)};
	if (IsA(node, ScalarArrayOpExpr))
		calls = Min(
		    compat_array_length(root, lsecond(((ScalarArrayOpExpr *) node)->args)) / 2.0 + 0.5, 3);

	/* Nearly all of PostgreSQL's own functions declare a cost of 1, whatever they take. */
	bool makes = !get_typbyval(exprType(node));
	bool reads = IsA(node, ScalarArrayOpExpr)
	                 ? takes_reference(linitial(((ScalarArrayOpExpr *) node)->args), NULL)
	                 : expression_tree_walker(node, takes_reference, NULL);
	double time = !has_kernel && (makes || reads) ? 150 : makes ? 50 : reads ? 18 : 5;

	if (!has_kernel && declared == 1)
		check_functions_in_node(node, find_hidden_time, &time);
	return (ExpressionCost){makes   ? 4
	                        : reads ? 2
	                                : 0.6,
	                        0, NANOSECONDS(calls * (time + 10 * Max(declared - 1, 0)))};
}

static bool
add_cost(Node *node, void *context)
{
	Costing *costing = context;
	Shape shape;

	if (!node || IsA(node, Const) || IsA(node, Param) || compat_is_run_condition(node))
		return false;
	if (IsA(node, RestrictInfo))
		return add_cost((Node *) ((RestrictInfo *) node)->clause, costing);
	if (IsA(node, List) || IsA(node, AlternativeSubPlan) || IsA(node, TargetEntry) ||
	    IsA(node, PlaceHolderVar))
		return expression_tree_walker(node, add_cost, costing);
	if (IsA(node, Var) || IsA(node, Aggref) || IsA(node, CaseTestExpr))
	{
		costing->varies = true;
		return false;
	}

	/* A window's node computes the function itself, and never asks the host for it. */
	if (IsA(node, WindowFunc))
	{
		costing->varies = true;
		costing->cost.can_fail |= host_node_can_fail(node);
		costing->cost.stock += top_cost(costing->root, node, false).stock;
		return expression_tree_walker(node, add_cost, costing);
	}

	bool on_engines =
	    costing->depth < MAX_EXPRESSION_DEPTH && engine_shape_of((Expr *) node, &shape);
	Costing inner = {.root = costing->root,
	                 .rows = costing->rows,
	                 .host_parts = costing->host_parts,
	                 .depth = costing->depth + 1,
	                 .on_host = costing->on_host || !on_engines,
	                 .varies = varies_by_row(node)};

	/* The CaseTestExpr in an array's cast stands for an element, not for something of the row. */
	if (IsA(node, ArrayCoerceExpr))
		add_cost((Node *) ((ArrayCoerceExpr *) node)->arg, &inner);
	else
		expression_tree_walker(node, add_cost, &inner);
	costing->cost.can_fail |=
	    inner.cost.can_fail ||
	    (inner.varies && (on_engines ? shape_can_fail(&shape) : host_node_can_fail(node)));
	costing->varies |= inner.varies;

	ExpressionCost own = top_cost(costing->root, node, on_engines);

	costing->cost.stock += inner.cost.stock + own.stock;
	if (!inner.varies || costing->on_host)
		return false;

	double deferred = !on_engines ? 1
	                  : shape.binding.entry.traits & ASCII_ONLY
	                      ? share_beyond_ascii(costing->root, node)
	                      : 0;

	if (on_engines)
	{
		costing->cost.operations += inner.cost.operations + own.operations;
		costing->cost.host += inner.cost.host;
	}

	Cost each = inner.cost.stock + own.stock;

	costing->cost.host +=
	    deferred * ((on_engines ? each : cost_with_memo(costing, node, each)) + HOST_TRANSFER);
	if (!on_engines && costing->host_parts)
		*costing->host_parts = lappend(*costing->host_parts, node);
	return false;
}

ExpressionCost
expression_cost_among(PlannerInfo *root, Node *expr, double rows)
{
	Costing costing = {.root = root, .rows = rows};

	add_cost(expr, &costing);
	return costing.cost;
}

ExpressionCost
expression_cost(PlannerInfo *root, Node *expr)
{
	return expression_cost_among(root, expr, 0);
}

bool
call_gains_on_long_strings(Node *call)
{
	Shape shape;
	const CatalogEntry *entry = &shape.binding.entry;

	return engine_shape_of((Expr *) call, &shape) && entry->kernel != string_compare &&
	       entry->kernel != string_collate && !(entry->traits & (READS_A_SLICE | STOPS_EARLY));
}

List *
host_parts(Node *expr)
{
	List *parts = NIL;

	add_cost(expr, &(Costing){.host_parts = &parts});
	return parts;
}
