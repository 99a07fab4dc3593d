/*
 * cost.c
 *	  What the formula for an expression would cost, and whether it can raise an error.
 */
#include "postgres.h"

#include "catalog/pg_statistic.h"
#include "nodes/nodeFuncs.h"
#include "optimizer/cost.h"
#include "optimizer/optimizer.h"
#include "utils/lsyscache.h"
#include "utils/selfuncs.h"

#include "engine/functions/functions.h"
#include "expr/internal.h"

typedef struct Costing
{
	PlannerInfo *root;
	FormulaCost cost;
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

	return expression_shape((Expr *) node, &shape) ? shape_can_fail(&shape)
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

static bool
add_cost(Node *node, void *context)
{
	Costing *costing = context;
	Shape shape;

	if (!node || IsA(node, Const) || IsA(node, Param))
		return false;
	if (IsA(node, RestrictInfo))
		return add_cost((Node *) ((RestrictInfo *) node)->clause, costing);
	if (IsA(node, List) || IsA(node, TargetEntry) || IsA(node, PlaceHolderVar))
		return expression_tree_walker(node, add_cost, costing);
	if (IsA(node, Var) || IsA(node, Aggref) || IsA(node, CaseTestExpr))
	{
		costing->varies = true;
		return false;
	}

	bool on_engines = costing->depth < MAX_FORMULA_DEPTH && expression_shape((Expr *) node, &shape);
	Costing inner = {.root = costing->root,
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
	if (!inner.varies || costing->on_host)
		return false;

	double deferred = !on_engines ? 1
	                  : shape.binding.entry.traits & ASCII_ONLY
	                      ? share_beyond_ascii(costing->root, node)
	                      : 0;

	if (on_engines)
	{
		costing->cost.operations += inner.cost.operations + !IsA(node, RelabelType);
		costing->cost.host += inner.cost.host;
	}
	if (deferred > 0)
	{
		QualCost stock;

		/* Moving a row's values to the host and back costs about what forming a tuple does. */
		cost_qual_eval_node(&stock, node, costing->root);
		costing->cost.host += deferred * (stock.per_tuple + cpu_tuple_cost);
	}
	if (!on_engines && costing->host_parts)
		*costing->host_parts = lappend(*costing->host_parts, node);
	return false;
}

FormulaCost
formula_cost(PlannerInfo *root, Node *expr)
{
	Costing costing = {.root = root};

	add_cost(expr, &costing);
	return costing.cost;
}

bool
call_gains_on_long_strings(Node *call)
{
	Shape shape;
	const CatalogEntry *entry = &shape.binding.entry;

	return expression_shape((Expr *) call, &shape) && entry->kernel != string_compare &&
	       entry->kernel != string_collate && !(entry->traits & (READS_A_SLICE | STOPS_EARLY));
}

List *
host_parts(Node *expr)
{
	List *parts = NIL;

	add_cost(expr, &(Costing){.host_parts = &parts});
	return parts;
}
