/*
 * check.c
 *	  What the nodes' checks share.
 */
#include "postgres.h"

#include "catalog/pg_collation.h"
#include "nodes/nodeFuncs.h"
#include "optimizer/optimizer.h"
#include "utils/builtins.h"
#include "utils/lsyscache.h"
#include "utils/regproc.h"

#include "expr/eligibility.h"
#include "nodes/check.h"

typedef struct Search
{
	bool (*passes)(Node *expressions);
	Node *culprit;
} Search;

static bool
narrow(Node *node, Search *search)
{
	if (!node || search->passes(node))
		return false;
	search->culprit = IsA(node, TargetEntry) ? (Node *) ((TargetEntry *) node)->expr : node;
	expression_tree_walker(node, narrow, search);
	return true;
}

Node *
find_culprit(const Work *work, bool (*passes)(Node *expressions))
{
	Search search = {passes};

	narrow((Node *) list_make2(work->output, work->conditions), &search);
	return search.culprit;
}

const char *
describe_expression(Node *node)
{
	switch (nodeTag(node))
	{
		case T_FuncExpr:
			return psprintf("function %s", format_procedure(((FuncExpr *) node)->funcid));
		case T_Aggref:
			return psprintf("aggregate %s", format_procedure(((Aggref *) node)->aggfnoid));
		case T_OpExpr:
		case T_DistinctExpr:
		case T_NullIfExpr:
			return psprintf("operator %s", format_operator(((OpExpr *) node)->opno));
		case T_ScalarArrayOpExpr:
			return psprintf("operator %s under ANY or ALL",
			                format_operator(((ScalarArrayOpExpr *) node)->opno));
		case T_CoerceViaIO:
			return psprintf("the cast from %s to %s",
			                format_type_be(exprType((Node *) ((CoerceViaIO *) node)->arg)),
			                format_type_be(exprType(node)));
		case T_SubPlan:
			return "a subquery";
		case T_CurrentOfExpr:
			return "WHERE CURRENT OF";
		default:
			return psprintf("this expression of type %s", format_type_be(exprType(node)));
	}
}

const char *
under_collation(Oid collation)
{
	return OidIsValid(collation) && collation != DEFAULT_COLLATION_OID
	           ? psprintf(" under collation \"%s\"", get_collation_name(collation))
	           : "";
}

Refusal
check_expressions(const Work *work)
{
	Node *culprit = find_culprit(work, expressions_fit_engines);
	ListCell *cell;

	foreach(cell, culprit ? NIL : work->output)
		if (!has_engine_type(lfirst(cell)))
			culprit = lfirst(cell);
	if (!culprit)
		return NO_REFUSAL;
	if (contain_volatile_functions(culprit))
		return (Refusal){
		    psprintf("%s is volatile", describe_expression(culprit)),
		    "declare the function STABLE or IMMUTABLE if it is, or call it in an outer "
		    "query",
		    culprit};
	return (Refusal){
	    psprintf("the engines cannot hold or evaluate %s", describe_expression(culprit)),
	    "compute it in an outer query", culprit};
}
