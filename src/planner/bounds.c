/*
 * bounds.c
 *	  What a table's CHECK constraints say of the conditions that a scan of it has.
 *
 * If a table has CHECK (at < '2025-02-01'), a row can pass "at > now()" only if
 * '2025-02-01' > now().  That follows from the transitivity of a B-tree operator family.  A NULL
 * passes the constraint, but no comparison.
 */
#include "postgres.h"

#include "access/genam.h"
#include "access/htup_details.h"
#include "access/stratnum.h"
#include "access/table.h"
#include "access/transam.h"
#include "catalog/pg_constraint.h"
#include "catalog/pg_proc.h"
#include "catalog/pg_type.h"
#include "miscadmin.h"
#include "nodes/makefuncs.h"
#include "nodes/nodeFuncs.h"
#include "optimizer/clauses.h"
#include "optimizer/cost.h"
#include "optimizer/optimizer.h"
#include "parser/parsetree.h"
#include "utils/builtins.h"
#include "utils/fmgroids.h"
#include "utils/lsyscache.h"
#include "utils/rel.h"
#include "utils/snapmgr.h"
#include "utils/typcache.h"

#include "planner/bounds.h"

/* "column <strategy> value", or "column <strategy> ANY (value)". */
typedef struct Comparison
{
	AttrNumber column;
	int strategy;
	Expr *value;
	bool is_any;
	Oid family;
	Oid collation;
	Oid column_type; /* both as the operator has them */
	Oid value_type;
	bool is_immutable;
	bool is_trusted; /* of a bound */
} Comparison;

typedef struct Derivation
{
	ScanConditions scan;
	List *bounds;
	bool is_complete;
} Derivation;

/* The column of the table that an expression is, or 0. */
static AttrNumber
column_of(const ScanConditions *scan, const Node *node)
{
	if (IsA(node, RelabelType))
		node = (const Node *) ((const RelabelType *) node)->arg;
	if (IsA(node, Var) && ((const Var *) node)->varno == INDEX_VAR && scan->index_columns)
		node = (Node *) get_tle_by_resno(scan->index_columns, ((const Var *) node)->varattno)->expr;
	return IsA(node, Var) && ((const Var *) node)->varno == scan->varno
	           ? Max(((const Var *) node)->varattno, 0)
	           : 0;
}

/* The two operands of an operator, or of one with ANY or ALL; else NIL. */
static List *
operands_of(const Node *clause)
{
	List *operands = IsA(clause, OpExpr)              ? ((const OpExpr *) clause)->args
	                 : IsA(clause, ScalarArrayOpExpr) ? ((const ScalarArrayOpExpr *) clause)->args
	                                                  : NIL;

	return list_length(operands) == 2 ? operands : NIL;
}

static bool
is_same_for_all_rows(Node *value)
{
	return !contain_var_clause(value) && !contain_subplans(value) &&
	       !contain_volatile_functions(value);
}

static bool
read_comparison(const ScanConditions *scan, const Node *clause, Comparison *found)
{
	const ScalarArrayOpExpr *any = IsA(clause, ScalarArrayOpExpr) ? (const void *) clause : NULL;
	List *operands = operands_of(clause);
	Oid types[2];

	if (!operands || (any && !any->useOr))
		return false;

	Oid opno = any ? any->opno : ((const OpExpr *) clause)->opno;
	int side = any || column_of(scan, linitial(operands)) ? 0 : 1;

	*found = (Comparison){.column = column_of(scan, list_nth(operands, side)),
	                      .value = list_nth(operands, !side),
	                      .is_any = any != NULL,
	                      .collation = exprInputCollation(clause)};
	if (!found->column || opno >= FirstGenbkiObjectId ||
	    !is_same_for_all_rows((Node *) found->value))
		return false;
	op_input_types(opno, &types[0], &types[1]);
	found->column_type = types[side];
	found->value_type = types[!side];
	found->is_immutable = op_volatile(opno) == PROVOLATILE_IMMUTABLE;
	found->family = lookup_type_cache(types[side], TYPECACHE_BTREE_OPFAMILY)->btree_opf;

	int strategy = get_op_opfamily_strategy(opno, found->family);

	found->strategy = side ? BTMaxStrategyNumber + 1 - strategy : strategy;
	return strategy != InvalidStrategy;
}

static List *
add_bounds(List *bounds, const Node *check, bool is_trusted)
{
	Comparison bound;
	ListCell *cell;

	check_stack_depth();
	foreach(cell, is_andclause(check) ? ((const BoolExpr *) check)->args : NIL)
		bounds = add_bounds(bounds, lfirst(cell), is_trusted);
	if (!read_comparison(&(ScanConditions){.varno = 1}, check, &bound) || bound.is_any ||
	    !bound.is_immutable || !IsA(bound.value, Const) || ((Const *) bound.value)->constisnull)
		return bounds;
	bound.is_trusted = is_trusted;
	return lappend(bounds, memcpy(palloc(sizeof(bound)), &bound, sizeof(bound)));
}

static List *
read_bounds(Oid table)
{
	Relation catalog = table_open(ConstraintRelationId, AccessShareLock);
	List *bounds = NIL;
	ScanKeyData key;
	HeapTuple tuple;

	ScanKeyInit(&key, Anum_pg_constraint_conrelid, BTEqualStrategyNumber, F_OIDEQ,
	            ObjectIdGetDatum(table));

	SysScanDesc scan =
	    systable_beginscan(catalog, ConstraintRelidTypidNameIndexId, true, NULL, 1, &key);

	while ((tuple = systable_getnext(scan)))
	{
		const FormData_pg_constraint *row = (Form_pg_constraint) GETSTRUCT(tuple);
		bool is_null;
		Datum source =
		    heap_getattr(tuple, Anum_pg_constraint_conbin, RelationGetDescr(catalog), &is_null);

		/* A snapshot that is older than the constraint may see rows that break it. */
		if (row->contype == CONSTRAINT_CHECK && row->convalidated && !is_null)
			bounds = add_bounds(
			    bounds, stringToNode(TextDatumGetCString(source)),
			    constraint_exclusion != CONSTRAINT_EXCLUSION_OFF &&
			        TransactionIdPrecedes(HeapTupleHeaderGetXmin(tuple->t_data), TransactionXmin));
	}
	systable_endscan(scan);
	table_close(catalog, AccessShareLock);
	return bounds;
}

List *
table_bounds(Oid table)
{
	Relation relation = table_open(table, NoLock);
	bool has_checks = relation->rd_rel->relchecks > 0;

	table_close(relation, NoLock);
	return has_checks ? read_bounds(table) : NIL;
}

/*
 * Do both compare the same column in the same order?  A column that is converted by the time zone
 * does not keep its order where the clocks change.
 */
static bool
are_comparable(const Comparison *condition, const Comparison *bound)
{
	return bound->is_trusted && bound->column == condition->column &&
	       bound->family == condition->family && bound->collation == condition->collation &&
	       bound->column_type == condition->column_type &&
	       (condition->is_immutable || condition->column_type == TIMESTAMPTZOID);
}

/* Adds "bound <strategy> value". */
static List *
add_test(List *tests, const Comparison *bound, int strategy, const Comparison *condition)
{
	Oid opno =
	    get_opfamily_member(bound->family, bound->value_type, condition->value_type, strategy);
	List *operands = list_make2(copyObject(bound->value), copyObject(condition->value));

	if (!OidIsValid(opno))
		return tests;
	if (condition->is_any)
	{
		ScalarArrayOpExpr *any = makeNode(ScalarArrayOpExpr);

		any->opno = opno;
		any->opfuncid = get_opcode(opno);
		any->useOr = true;
		any->inputcollid = bound->collation;
		any->args = operands;
		any->location = -1;
		return lappend(tests, any);
	}

	Expr *test = make_opclause(opno, BOOLOID, false, linitial(operands), lsecond(operands),
	                           InvalidOid, bound->collation);

	set_opfuncid((OpExpr *) test);
	return lappend(tests, test);
}

static List *
tests_for_comparison(const Comparison *condition, List *bounds)
{
	List *tests = NIL;
	ListCell *cell;

	foreach(cell, bounds)
	{
		const Comparison *bound = lfirst(cell);
		int wanted = condition->strategy, known = bound->strategy;

		if (!are_comparable(condition, bound))
			continue;
		if (wanted >= BTEqualStrategyNumber && known <= BTEqualStrategyNumber)
			tests = add_test(tests, bound,
			                 wanted == BTGreaterStrategyNumber || known == BTLessStrategyNumber
			                     ? BTGreaterStrategyNumber
			                     : BTGreaterEqualStrategyNumber,
			                 condition);
		if (wanted <= BTEqualStrategyNumber && known >= BTEqualStrategyNumber)
			tests = add_test(tests, bound,
			                 wanted == BTLessStrategyNumber || known == BTGreaterStrategyNumber
			                     ? BTLessStrategyNumber
			                     : BTLessEqualStrategyNumber,
			                 condition);
	}
	return tests;
}

/* Is it a bounded column, or an extension's function of one, which that may know how to bound? */
static bool
follows_bounds(const Derivation *derivation, const Node *operand)
{
	const FuncExpr *call = IsA(operand, FuncExpr) ? (const FuncExpr *) operand : NULL;
	ListCell *cell;

	check_stack_depth();
	foreach(cell, call && call->funcid >= FirstGenbkiObjectId ? call->args : NIL)
		if (follows_bounds(derivation, lfirst(cell)))
			return true;
	foreach(cell, derivation->bounds)
		if (((const Comparison *) lfirst(cell))->column == column_of(&derivation->scan, operand))
			return true;
	return false;
}

/* The tests that a clause implies. */
static List *
derive(Derivation *derivation, Node *clause)
{
	List *tests = NIL;
	Comparison condition;
	ListCell *cell;

	check_stack_depth();
	if (is_andclause(clause) || is_orclause(clause))
	{
		foreach(cell, ((BoolExpr *) clause)->args)
		{
			List *part = derive(derivation, lfirst(cell));

			if (is_andclause(clause))
				tests = list_concat(tests, part);
			else if (part)
				tests = lappend(tests, make_ands_explicit(part));
			else
				return NIL;
		}
		return is_andclause(clause) ? tests : list_make1(make_orclause(tests));
	}

	/* As in "$1 IS NULL OR at > $1". */
	if (IsA(clause, NullTest) && IsA(((NullTest *) clause)->arg, Param))
		return list_make1(copyObject(clause));
	if (read_comparison(&derivation->scan, clause, &condition))
		tests = tests_for_comparison(&condition, derivation->bounds);

	List *operands = tests ? NIL : operands_of(clause);

	foreach(cell, operands)
		if (follows_bounds(derivation, lfirst(cell)) &&
		    !contain_var_clause(list_nth(operands, !foreach_current_index(cell))))
			derivation->is_complete = false;
	return tests;
}

static bool
has_parameter(Node *node, void *context)
{
	return node && (IsA(node, Param) || expression_tree_walker(node, has_parameter, context));
}

Precondition
precondition_of(ScanConditions conditions, List *bounds)
{
	Derivation derivation = {conditions, bounds, true};
	List *tests = NIL;
	ListCell *cell;

	foreach(cell, bounds ? conditions.clauses : NIL)
		if (has_parameter(lfirst(cell), NULL) || contain_mutable_functions(lfirst(cell)))
			tests = list_concat_unique(tests, derive(&derivation, lfirst(cell)));
	return (Precondition){tests, derivation.is_complete};
}
