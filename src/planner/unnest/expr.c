/*
 * expr.c
 *	  Examining and making the expressions that unnesting deals in.
 */
#include "postgres.h"

#include "catalog/pg_aggregate.h"
#include "catalog/pg_opfamily.h"
#include "miscadmin.h"
#include "nodes/makefuncs.h"
#include "nodes/nodeFuncs.h"
#include "optimizer/optimizer.h"
#include "rewrite/rewriteManip.h"
#include "utils/fmgroids.h"
#include "utils/lsyscache.h"

#include "planner/unnest/unnest.h"

typedef struct Search
{
	References found;
	Index depth;
} Search;

static bool
find_references(Node *node, Search *search)
{
	References *found = &search->found;

	if (!node)
		return false;
	if (IsA(node, Var))
	{
		Var *var = (Var *) node;

		if (var->varlevelsup == search->depth)
			found->local = bms_add_member(found->local, var->varno);
		else if (var->varlevelsup == search->depth + 1)
		{
			found->outer = bms_add_member(found->outer, var->varno);
			found->outer_vars = lappend(found->outer_vars, var);
			found->is_deep |= search->depth > 0;
		}
		found->is_further |= var->varlevelsup > search->depth + 1;
		return false;
	}
	if (IsA(node, Aggref))
		found->is_further |= ((Aggref *) node)->agglevelsup > search->depth;
	if (IsA(node, GroupingFunc))
		found->is_further |= ((GroupingFunc *) node)->agglevelsup > search->depth;
	if (IsA(node, RangeTblEntry))
		return range_table_entry_walker((RangeTblEntry *) node, find_references, search, 0);
	if (!IsA(node, Query))
		return expression_tree_walker(node, find_references, search);
	search->depth++;
	query_tree_walker((Query *) node, find_references, search, 0);
	search->depth--;
	return false;
}

References
references_of(const void *node)
{
	Search search = {0};

	query_or_expression_tree_walker((Node *) node, find_references, &search, 0);
	return search.found;
}

bool
is_correlated(const void *node)
{
	return references_of(node).outer_vars != NIL;
}

Bitmapset *
tables_of(const Node *tree)
{
	Bitmapset *tables = NULL;
	ListCell *cell;

	check_stack_depth();
	if (IsA(tree, RangeTblRef))
		return bms_make_singleton(((const RangeTblRef *) tree)->rtindex);
	if (IsA(tree, JoinExpr))
	{
		const JoinExpr *join = (const JoinExpr *) tree;

		return bms_add_member(bms_join(tables_of(join->larg), tables_of(join->rarg)),
		                      join->rtindex);
	}
	foreach(cell, ((const FromExpr *) tree)->fromlist)
		tables = bms_join(tables, tables_of(lfirst(cell)));
	return tables;
}

void *
moved_inward(const void *expr, int levels)
{
	Node *copy = copyObjectImpl(expr);

	IncrementVarSublevelsUp(copy, levels, Max(-levels, 0));
	return copy;
}

/* What all branches of an OR have in common becomes conjuncts of its own. */
List *
conjuncts_of(Node *condition)
{
	return make_ands_implicit(canonicalize_qual((Expr *) condition, false));
}

Node *
conjunction(List *conditions)
{
	return conditions ? (Node *) make_ands_explicit(conditions) : NULL;
}

Expr *
negation(Expr *condition)
{
	return is_notclause(condition) ? get_notclausearg(condition) : make_notclause(condition);
}

Expr *
truth_test(Expr *condition, BoolTestType test)
{
	BooleanTest *result = makeNode(BooleanTest);

	result->arg = condition;
	result->booltesttype = test;
	result->location = -1;
	return (Expr *) result;
}

Expr *
null_test(Expr *value)
{
	NullTest *result = makeNode(NullTest);

	result->arg = value;
	result->nulltesttype = IS_NULL;
	result->location = -1;
	return (Expr *) result;
}

Expr *
value_or(Expr *value, Expr *otherwise)
{
	CoalesceExpr *result = makeNode(CoalesceExpr);

	result->coalescetype = exprType((Node *) value);
	result->coalescecollid = exprCollation((Node *) value);
	result->args = list_make2(value, otherwise);
	result->location = -1;
	return (Expr *) result;
}

Expr *
either(Expr *condition, Expr *value, Expr *otherwise)
{
	CaseExpr *result = makeNode(CaseExpr);
	CaseWhen *branch = makeNode(CaseWhen);

	branch->expr = condition;
	branch->result = value;
	branch->location = result->location = -1;
	result->casetype = exprType((Node *) value);
	result->casecollid = exprCollation((Node *) value);
	result->args = list_make1(branch);
	result->defresult = otherwise;
	return (Expr *) result;
}

Expr *
null_like(const Expr *value)
{
	const Node *node = (const Node *) value;

	return (Expr *) makeNullConst(exprType(node), exprTypmod(node), exprCollation(node));
}

Expr *
bigint_constant(int64 value)
{
	return (Expr *) makeConst(INT8OID, -1, InvalidOid, sizeof(int64), Int64GetDatum(value), false,
	                          FLOAT8PASSBYVAL);
}

Expr *
operator_call(Oid opno, Expr *left, Expr *right, Oid collation)
{
	Expr *call = make_opclause(opno, BOOLOID, false, left, right, InvalidOid, collation);

	set_opfuncid((OpExpr *) call);
	return call;
}

Expr *
compare_bigints(Expr *left, int strategy, Expr *right)
{
	return operator_call(
	    get_opfamily_member(INTEGER_BTREE_FAM_OID, INT8OID, INT8OID, (int16) strategy), left, right,
	    InvalidOid);
}

Expr *
aggregate_call(Oid function, Expr *argument, Oid collation)
{
	Aggref *call = makeNode(Aggref);

	call->aggfnoid = function;
	call->aggtype = get_func_rettype(function);
	call->aggcollid = type_is_collatable(call->aggtype) ? collation : InvalidOid;
	call->inputcollid = collation;
	call->aggstar = !argument;
	call->aggkind = AGGKIND_NORMAL;
	call->aggsplit = AGGSPLIT_SIMPLE;
	call->aggno = call->aggtransno = call->location = -1;
	if (argument)
	{
		call->aggargtypes = list_make1_oid(exprType((Node *) argument));
		call->args = list_make1(makeTargetEntry(copyObject(argument), 1, NULL, false));
	}
	return (Expr *) call;
}

Expr *
count_of(Expr *argument)
{
	return aggregate_call(argument ? F_COUNT_ANY : F_COUNT_, argument,
	                      exprCollation((Node *) argument));
}

List *
outputs_of(const Query *query)
{
	List *outputs = NIL;
	ListCell *cell;

	foreach(cell, query->targetList)
		if (!lfirst_node(TargetEntry, cell)->resjunk)
			outputs = lappend(outputs, lfirst_node(TargetEntry, cell)->expr);
	return outputs;
}

void
set_outputs(Query *query, List *outputs)
{
	ListCell *cell;

	query->targetList = NIL;
	foreach(cell, outputs)
		select_add_column(query, lfirst(cell),
		                  psprintf("value%d", foreach_current_index(cell) + 1));
	query->hasAggs = contain_aggs_of_level((Node *) outputs, 0);
}

RangeTblRef *
add_subquery(Query *query, Query *subquery, const char *alias)
{
	RangeTblRef *reference = makeNode(RangeTblRef);

	query->rtable = lappend(query->rtable, subquery_entry(subquery, alias));
	reference->rtindex = list_length(query->rtable);
	return reference;
}
