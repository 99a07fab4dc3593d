/*
 * calls.c
 *	  Which window functions the engines have.
 */
#include "postgres.h"

#include "catalog/pg_aggregate.h"
#include "catalog/pg_type.h"
#include "nodes/makefuncs.h"
#include "nodes/nodeFuncs.h"
#include "utils/fmgroids.h"
#include "utils/regproc.h"

#include "compat.h"
#include "expr/compile.h"
#include "nodes/aggregate/catalog.h"
#include "nodes/window/calls.h"

static const struct
{
	Oid oid;
	const WindowFunction *function;
} catalog[] = {
    {F_ROW_NUMBER, &row_number_function},
    {F_RANK_, &rank_function},
    {F_DENSE_RANK_, &dense_rank_function},
    {F_PERCENT_RANK_, &percent_rank_function},
    {F_CUME_DIST_, &cume_dist_function},
    {F_NTILE, &ntile_function},
    {F_LAG_ANYELEMENT, &lag_function},
    {F_LAG_ANYELEMENT_INT4, &lag_function},
    {F_LAG_ANYCOMPATIBLE_INT4_ANYCOMPATIBLE, &lag_function},
    {F_LEAD_ANYELEMENT, &lead_function},
    {F_LEAD_ANYELEMENT_INT4, &lead_function},
    {F_LEAD_ANYCOMPATIBLE_INT4_ANYCOMPATIBLE, &lead_function},
    {F_FIRST_VALUE, &first_value_function},
    {F_LAST_VALUE, &last_value_function},
    {F_NTH_VALUE, &nth_value_function},
};

static bool
add_calls(Node *node, List **calls)
{
	if (!node || !IsA(node, WindowFunc))
		return expression_tree_walker(node, add_calls, calls);
	*calls = list_append_unique(*calls, node);
	return false;
}

List *
window_calls(Node *expressions)
{
	List *calls = NIL;

	add_calls(expressions, &calls);
	return calls;
}

const WindowFunction *
window_function(const WindowFunc *call)
{
	for (size_t f = 0; f < lengthof(catalog); f++)
		if (catalog[f].oid == call->winfnoid)
			return catalog[f].function;
	return NULL;
}

Aggref *
window_aggregate(const WindowFunc *call)
{
	Aggref *aggref = makeNode(Aggref);
	ListCell *cell;

	aggref->aggfnoid = call->winfnoid;
	aggref->aggtype = call->wintype;
	aggref->aggcollid = call->wincollid;
	aggref->inputcollid = call->inputcollid;
	aggref->aggfilter = call->aggfilter;
	aggref->aggstar = call->winstar;
	aggref->aggkind = AGGKIND_NORMAL;
	foreach(cell, call->args)
	{
		AttrNumber number = (AttrNumber) (foreach_current_index(cell) + 1);

		aggref->args = lappend(aggref->args, makeTargetEntry(lfirst(cell), number, NULL, false));
		aggref->aggargtypes = lappend_oid(aggref->aggargtypes, exprType(lfirst(cell)));
	}
	return aggref;
}

/* Only an extreme or a total may keep values: states that collect them would outgrow the rows. */
static Expr *
note_growth(void *grows, const AccumulatorRequest *request)
{
	*(bool *) grows |= request->methods->copies_values && !request->methods->ignores_duplicates &&
	                   request->result_type != NUMERICOID;
	return (Expr *) makeNullConst(request->result_type, -1, InvalidOid);
}

static bool
aggregate_fits_frames(const Aggref *aggref)
{
	bool grows = false;

	if (!aggregate_is_supported(aggref))
		return false;
	aggregate_expand(aggref, note_growth, &grows);
	return !grows;
}

static bool
is_positive_constant(const Const *number)
{
	return IsA(number, Const) && !number->constisnull && DatumGetInt32(number->constvalue) > 0;
}

Refusal
check_window_call(const WindowFunc *call)
{
	const WindowFunction *function = window_function(call);
	bool fits = function || (call->winagg && aggregate_fits_frames(window_aggregate(call)));
	ValueType type;
	ListCell *cell;

	foreach(cell, call->args)
		fits &= engine_type(exprType(lfirst(cell)), &type);
	if (!fits)
		return (Refusal){
		    psprintf("the engines do not have %s over a window", format_procedure(call->winfnoid)),
		    "use the functions that doc/windows.md lists"};
	if (compat_has_null_treatment(call))
		return (Refusal){"the engines do not have IGNORE NULLS or RESPECT NULLS", NO_REMEDY};
	if (function && function->takes_number && !is_positive_constant(llast(call->args)))
		return (Refusal){psprintf("the number given to %s is not a positive constant",
		                          format_procedure(call->winfnoid)),
		                 "write it as a literal"};
	return NO_REFUSAL;
}

static Node *
replace_calls(Node *node, void *context)
{
	if (!node || !IsA(node, WindowFunc))
		return expression_tree_mutator(node, replace_calls, context);

	const WindowFunc *call = (WindowFunc *) node;

	return (Node *) makeFuncExpr(call->winfnoid, call->wintype, call->args, call->wincollid,
	                             call->inputcollid, COERCE_EXPLICIT_CALL);
}

Node *
without_windows(Node *expressions)
{
	return replace_calls(expressions, NULL);
}

bool
needs_only_totals(int frame_options, List *calls)
{
	int unbounded = FRAMEOPTION_START_UNBOUNDED_PRECEDING | FRAMEOPTION_END_UNBOUNDED_FOLLOWING;
	ListCell *cell;

	foreach(cell, calls)
		if (!lfirst_node(WindowFunc, cell)->winagg)
			return false;
	return !(frame_options & FRAMEOPTION_EXCLUSION) &&
	       (!(frame_options & FRAMEOPTION_ROWS) || (frame_options & unbounded) == unbounded);
}
