/*
 * set_functions.c
 *	  unnest() and the set-returning functions of jsonb, as a step of a pipeline.
 *
 * Stock calls one in a ProjectSet if it is in the target list, and in a Function Scan under a
 * Nested Loop if it is in FROM.  Both come down to the same step, which input.c takes in their
 * place.
 */
#include "postgres.h"

#include "catalog/pg_collation.h"
#include "catalog/pg_type.h"
#include "nodes/makefuncs.h"
#include "nodes/nodeFuncs.h"
#include "utils/array.h"
#include "utils/fmgroids.h"
#include "utils/lsyscache.h"

#include "expr/eligibility.h"
#include "nodes/set_functions.h"

typedef struct SetFunction
{
	Oid function;
	ElementSource source;
	bool gives_text;
} SetFunction;

static const SetFunction set_functions[] = {
    {F_UNNEST_ANYARRAY, ELEMENTS_OF_ARRAY},
    {F_JSONB_ARRAY_ELEMENTS, ELEMENTS_OF_JSON_ARRAY},
    {F_JSONB_ARRAY_ELEMENTS_TEXT, ELEMENTS_OF_JSON_ARRAY, true},
    {F_JSONB_OBJECT_KEYS, KEYS_OF_JSON_OBJECT},
    {F_JSONB_EACH, PAIRS_OF_JSON_OBJECT},
    {F_JSONB_EACH_TEXT, PAIRS_OF_JSON_OBJECT, true},
};

/* A call that the engines can take. */
typedef struct SetCall
{
	const SetFunction *known;
	const FuncExpr *expr;
	ElementLayout layout;
} SetCall;

/* In FROM, a row would have to be taken apart into its fields. */
static bool
find_call(const Node *node, SetCall *call)
{
	const FuncExpr *expr = (const FuncExpr *) node;

	for (size_t f = 0; IsA(node, FuncExpr) && f < lengthof(set_functions); f++)
	{
		if (set_functions[f].function != expr->funcid)
			continue;

		Oid element = set_functions[f].source == ELEMENTS_OF_ARRAY
		                  ? get_base_element_type(exprType(linitial(expr->args)))
		                  : JSONBOID;

		*call = (SetCall){&set_functions[f], expr};
		return element_layout(element, &call->layout) && !type_is_rowtype(element) &&
		       expressions_are_fusable((Node *) expr->args);
	}
	return false;
}

static bool
find_call_in_target(List *expressions, SetCall *call)
{
	int sets = 0;
	ListCell *cell;

	foreach(cell, expressions)
	{
		Node *expr = IsA(lfirst(cell), TargetEntry) ? (Node *) lfirst_node(TargetEntry, cell)->expr
		                                            : lfirst(cell);

		if (expression_returns_set(expr) && (sets++ || !find_call(expr, call)))
			return false;
	}
	return sets == 1 && call->known->source != PAIRS_OF_JSON_OBJECT;
}

static bool
find_call_in_from(List *functions, SetCall *call)
{
	return list_length(functions) == 1 &&
	       find_call(linitial_node(RangeTblFunction, functions)->funcexpr, call);
}

bool
set_function_in_target(List *expressions)
{
	return find_call_in_target(expressions, &(SetCall){0});
}

bool
set_function_in_from(List *functions)
{
	return find_call_in_from(functions, &(SetCall){0});
}

/* These functions look at the kind of their argument before they look for a place for a set. */
static void
reject_value(void *arg)
{
	const Misfit *misfit = arg;
	Oid function = ((const SetFunction *) misfit->arg)->function;

	OidFunctionCall1(function, (Datum) misfit->value);
	elog(ERROR, "rdbe could not read the argument of %s", get_func_name(function));
}

static Expr *
element_column(const SetFunctionStep *step, ElementColumn column, Oid type)
{
	return (Expr *) makeVar(INNER_VAR, (AttrNumber) (list_length(step->inputs) + 2 + column), type,
	                        -1, get_typcollation(type), 0);
}

/* Fills in what the call decides, once the inputs are known, and returns the call's columns. */
static List *
take_call(SetFunctionStep *step, const SetCall *call)
{
	ElementSource source = call->known->source;
	Expr *key = element_column(step, ELEMENT_KEY, TEXTOID);
	Expr *value = element_column(
	    step, ELEMENT_VALUE, source == ELEMENTS_OF_ARRAY ? call->expr->funcresulttype : JSONBOID);

	step->spec = (ElementsSpec){source, call->layout, false, reject_value, call->known};
	step->value = linitial(call->expr->args);
	if (call->known->gives_text)
	{
		Const *no_path = makeConst(TEXTARRAYOID, -1, DEFAULT_COLLATION_OID, -1,
		                           PointerGetDatum(construct_empty_array(TEXTOID)), false, false);

		value = (Expr *) makeFuncExpr(F_JSONB_EXTRACT_PATH_TEXT, TEXTOID,
		                              list_make2(value, no_path), DEFAULT_COLLATION_OID,
		                              DEFAULT_COLLATION_OID, COERCE_EXPLICIT_CALL);
	}
	return source == PAIRS_OF_JSON_OBJECT ? list_make2(key, value)
	                                      : list_make1(source == KEYS_OF_JSON_OBJECT ? key : value);
}

static TargetEntry *
entry_with(TargetEntry *entry, Expr *expr)
{
	TargetEntry *copy = flatCopyTargetEntry(entry);

	copy->expr = expr;
	return copy;
}

/* As in stock, the other entries are computed even for a row whose set is empty. */
static bool
restate_project_set(const Plan *plan, SetFunctionStep *step)
{
	SetCall call;
	ListCell *cell;

	if (!find_call_in_target(plan->targetlist, &call))
		return false;
	foreach(cell, plan->targetlist)
		if (lfirst_node(TargetEntry, cell)->expr != &call.expr->xpr)
			step->inputs = lappend(step->inputs, lfirst(cell));

	Expr *result = linitial(take_call(step, &call));
	AttrNumber inputs = 0;

	foreach(cell, plan->targetlist)
	{
		TargetEntry *entry = lfirst(cell);
		Var *input = makeVarFromTargetEntry(OUTER_VAR, entry);
		bool is_set = entry->expr == &call.expr->xpr;

		inputs += !is_set;
		input->varattno = inputs;
		step->targetlist =
		    lappend(step->targetlist, entry_with(entry, is_set ? result : (Expr *) input));
	}
	return true;
}

typedef struct Loop
{
	const NestLoop *join;
	const FunctionScan *scan;
	List *columns; /* the scan's */
} Loop;

/* Replaces the loop's parameters by its outer Vars, and the inner Vars by the call's columns. */
static Node *
restate_in_loop(Node *node, void *context)
{
	const Loop *loop = context;
	const Var *var = node && IsA(node, Var) ? (Var *) node : NULL;
	ListCell *cell;

	if (var && var->varno == INNER_VAR)
		var =
		    (Var *) list_nth_node(TargetEntry, loop->scan->scan.plan.targetlist, var->varattno - 1)
		        ->expr;
	if (var && var->varno != OUTER_VAR)
		return list_nth(loop->columns, var->varattno - 1);
	if (node && IsA(node, Param) && ((Param *) node)->paramkind == PARAM_EXEC)
		foreach(cell, loop->join->nestParams)
			if (lfirst_node(NestLoopParam, cell)->paramno == ((Param *) node)->paramid)
				return (Node *) lfirst_node(NestLoopParam, cell)->paramval;
	return expression_tree_mutator(node, restate_in_loop, context);
}

static bool
has_only_vars(List *targetlist)
{
	ListCell *cell;

	foreach(cell, targetlist)
		if (!IsA(lfirst_node(TargetEntry, cell)->expr, Var))
			return false;
	return true;
}

static bool
restate_loop(const NestLoop *join, SetFunctionStep *step)
{
	const Plan *plan = &join->join.plan, *inner = innerPlan(plan);
	Loop loop = {join, (const FunctionScan *) inner};
	List *matching = list_concat_copy(inner->qual, join->join.joinqual);
	bool is_left = join->join.jointype == JOIN_LEFT;
	SetCall call;
	ListCell *cell;

	if (!IsA(inner, FunctionScan) || inner->initPlan || join->nestParams == NIL ||
	    join->join.inner_unique ||
	    (is_left ? matching != NIL : join->join.jointype != JOIN_INNER) ||
	    !find_call_in_from(loop.scan->functions, &call) || !has_only_vars(inner->targetlist) ||
	    !expressions_are_fusable((Node *) list_make2(inner->targetlist, matching)))
		return false;
	foreach(cell, outerPlan(plan)->targetlist)
		step->inputs = lappend(
		    step->inputs,
		    entry_with(lfirst(cell), (Expr *) makeVarFromTargetEntry(OUTER_VAR, lfirst(cell))));
	loop.columns = lappend(take_call(step, &call), element_column(step, ELEMENT_NUMBER, INT8OID));
	step->spec.keeps_empty = is_left;
	step->value = (Expr *) restate_in_loop((Node *) step->value, &loop);
	step->scan_conditions = (List *) restate_in_loop((Node *) inner->qual, &loop);
	step->conditions =
	    (List *) restate_in_loop((Node *) list_concat_copy(join->join.joinqual, plan->qual), &loop);
	step->targetlist = (List *) restate_in_loop((Node *) plan->targetlist, &loop);
	return true;
}

bool
set_function_step(const Plan *plan, SetFunctionStep *step)
{
	*step = (SetFunctionStep){0};
	if (!expressions_are_fusable((Node *) list_make2(plan->targetlist, plan->qual)))
		return false;
	return IsA(plan, ProjectSet) ? restate_project_set(plan, step)
	                             : restate_loop(castNode(NestLoop, (Plan *) plan), step);
}

SetFunctionStreams
set_function_streams(const SetFunctionStep *step, Stream *child, EngineNode *owner)
{
	Compiler *compiler = node_compiler(owner, resolve_by_attribute, NULL);
	int ninputs = list_length(step->inputs);
	Projected *columns =
	    repalloc(project_target_list(compiler, resolve_by_attribute, NULL, step->inputs),
	             sizeof(Projected) * (ninputs + 1));

	columns[ninputs] = (Projected){compile_detoasted(compiler, step->value), -1};

	Stream *elements =
	    elements_create(selection_create(child, NULL, columns, ninputs + 1, owner->workspace.setup),
	                    step->spec, owner->workspace.setup);

	if (step->scan_conditions == NIL)
		return (SetFunctionStreams){elements, elements};

	Projected *all = palloc(sizeof(Projected) * elements->ncolumns);

	for (int c = 0; c < elements->ncolumns; c++)
		all[c] = (Projected){NULL, c};
	return (SetFunctionStreams){
	    elements, selection_create(elements, compile_conditions(compiler, step->scan_conditions),
	                               all, elements->ncolumns, owner->workspace.setup)};
}

/* Only an inner join has a join filter here, and it has no other filter. */
void
set_function_report(PlanState *loop, SetFunctionStreams streams, const Stream *result)
{
	CompatInstrumentation *scan = innerPlanState(loop)->instrument;
	ElementsReport made = elements_report(streams.elements);
	double removed = (double) selection_report(result).removed_by_condition;

	if (streams.scanned != streams.elements)
		scan->nfiltered1 = (double) selection_report(streams.scanned).removed_by_condition;
	scan->nloops = (double) made.values;
	scan->ntuples = (double) made.elements - scan->nfiltered1;
	if (loop->plan->qual != NIL)
		loop->instrument->nfiltered2 = removed;
	else
		loop->instrument->nfiltered1 = removed;
}
