/*
 * domain.c
 *	  Correlations other than equalities, after Neumann and Kemper.
 *
 * The domain is the distinct values of the outer columns that a subquery reads.  Joined into the
 * subquery, it stands in for the outer row, and what is left of the correlation is that the outer
 * row equals the domain's.  The domain may have more values than are needed, so we take it from the
 * outer table alone.  "Equals" must here mean "cannot be told apart": NULL finds NULL, and 1.0 does
 * not find 1.00.
 */
#include "postgres.h"

#include "access/transam.h"
#include "catalog/pg_operator.h"
#include "miscadmin.h"
#include "nodes/nodeFuncs.h"
#include "parser/parsetree.h"
#include "utils/builtins.h"
#include "utils/numeric.h"
#include "utils/typcache.h"

#include "compat.h"
#include "planner/unnest/unnest.h"

typedef struct Domain
{
	Query *query;
	int index;     /* in the subquery's range table */
	List *matches; /* conditions that tie it to the outer row */
} Domain;

/* Can an outer join put NULLs in the place of the table's row? */
static bool
is_nullable(const Node *tree, int table)
{
	ListCell *cell;

	check_stack_depth();
	if (IsA(tree, JoinExpr))
	{
		const JoinExpr *join = (const JoinExpr *) tree;

		if (bms_is_member(table, tables_of(join->larg)))
			return join->jointype == JOIN_RIGHT || join->jointype == JOIN_FULL ||
			       is_nullable(join->larg, table);
		return bms_is_member(table, tables_of(join->rarg)) &&
		       (join->jointype == JOIN_LEFT || join->jointype == JOIN_FULL ||
		        is_nullable(join->rarg, table));
	}
	foreach(cell, IsA(tree, FromExpr) ? ((const FromExpr *) tree)->fromlist : NIL)
		if (is_nullable(lfirst(cell), table))
			return true;
	return false;
}

/* Can a join find the pairs of the domain's and the subquery's rows without trying them all? */
static bool
has_join_condition(List *conditions)
{
	Comparison comparison;
	ListCell *cell, *meaning;

	foreach(cell, conditions)
		if (is_comparison(lfirst(cell), &comparison))
			foreach(meaning, compat_interpretations(comparison.test->opno))
				if (compat_strategy((CompatInterpretation *) lfirst(meaning)) <=
				    BTMaxStrategyNumber)
					return true;
	return false;
}

/* Is the FROM clause a summary, which is better computed once even if all pairs are then tried? */
static bool
reads_summary(const Query *subquery)
{
	List *from = subquery->jointree->fromlist;

	if (list_length(from) != 1 || !IsA(linitial(from), RangeTblRef))
		return false;

	const RangeTblEntry *entry =
	    rt_fetch(linitial_node(RangeTblRef, from)->rtindex, subquery->rtable);
	const Query *source = entry->subquery;

	return entry->rtekind == RTE_SUBQUERY && !is_correlated(entry) &&
	       (source->hasAggs || source->groupClause || source->distinctClause ||
	        source->setOperations);
}

/* Any value of a type, or NULL if we know none. */
static Expr *
some_value(Oid type, Oid collation)
{
	int16 length;
	bool by_value;
	Datum value;

	get_typlenbyval(type, &length, &by_value);
	if (type == NUMERICOID)
		value = NumericGetDatum(int64_to_numeric(0));
	else if (type == TEXTOID || type == BPCHAROID || type == BYTEAOID)
		value = CStringGetTextDatum("");
	else if (length > 0 && type < FirstUnpinnedObjectId)
		value = by_value ? (Datum) 0 : PointerGetDatum(palloc0(length));
	else
		return NULL;
	return (Expr *) makeConst(type, -1, collation, length, value, false, by_value);
}

static Expr *
relabeled(const Var *column, Oid type)
{
	Expr *copy = (Expr *) copyObject((Var *) column);

	return column->vartype == type
	           ? copy
	           : (Expr *) makeRelabelType(copy, type, -1, column->varcollid, COERCE_IMPLICIT_CAST);
}

/* The value in its binary form, which tells apart what is merely equal.  NULL is empty. */
static Expr *
binary_form(const Var *column, Oid type)
{
	Oid function;
	bool is_varlena;

	getTypeBinaryOutputInfo(type, &function, &is_varlena);
	return value_or((Expr *) makeFuncExpr(function, BYTEAOID, list_make1(relabeled(column, type)),
	                                      InvalidOid, column->varcollid, COERCE_EXPLICIT_CALL),
	                some_value(BYTEAOID, InvalidOid));
}

static void
add_match(Domain *domain, Oid equality, Expr *inner, Expr *outer)
{
	domain->matches = lappend(domain->matches,
	                          operator_call(equality, inner, outer, exprCollation((Node *) inner)));
}

static Var *
column_like(const Var *model, int table, AttrNumber number, Index levels_up)
{
	return makeVar(table, number, model->vartype, model->vartypmod, model->varcollid, levels_up);
}

/* Adds an outer column to the domain, and returns its number there, or 0 if its type is unfit. */
static AttrNumber
add_column(Domain *domain, const Var *outer, const char *name, bool null_matters)
{
	Oid base = getBaseType(outer->vartype);
	const TypeCacheEntry *type =
	    lookup_type_cache(base, TYPECACHE_EQ_OPR | TYPECACHE_BTREE_OPFAMILY);

	if (!OidIsValid(type->btree_opf) || !OidIsValid(type->eq_opr) ||
	    !op_hashjoinable(type->eq_opr, base))
		return 0;

	Var *source = column_like(outer, 1, outer->varattno, 0);
	TargetEntry *entry = select_add_column(domain->query, (Expr *) source, name);
	const Var *inner = column_like(outer, domain->index, entry->resno, 0);
	Oid input = get_typtype(type->btree_opintype) == TYPTYPE_PSEUDO ? base : type->btree_opintype;
	Expr *left = relabeled(inner, input), *right = relabeled(outer, input);

	select_group_by(domain->query, entry, type->eq_opr);

	/* IS NOT DISTINCT FROM is no key for a join, but these two equalities are. */
	if (null_matters)
	{
		Expr *filler = some_value(input, outer->varcollid);

		if (!filler)
			return 0;
		add_match(domain, type->eq_opr, value_or(left, filler), value_or(right, filler));
		add_match(domain, BooleanEqualOperator, null_test(copyObject(left)),
		          null_test(copyObject(right)));
	}
	else
		add_match(domain, type->eq_opr, left, right);

	if (!equal_means_identical((Node *) source))
	{
		if (base >= FirstUnpinnedObjectId || type_is_array(base) || type->typtype != TYPTYPE_BASE)
			return 0;

		Oid equality = lookup_type_cache(BYTEAOID, TYPECACHE_EQ_OPR)->eq_opr;

		select_group_by(domain->query,
		                select_add_column(domain->query, binary_form(source, base), "form"),
		                equality);
		add_match(domain, equality, binary_form(inner, base), binary_form(outer, base));
	}
	return entry->resno;
}

/* The level's WHERE conditions on that table alone, for a query in which it is the first. */
static Node *
own_conditions(const Query *query, int table)
{
	List *own = NIL;
	ListCell *cell;

	foreach(cell, conjuncts_of(query->jointree->quals))
		if (reads_table_alone(lfirst(cell), table))
			own = lappend(own, over_first_table(lfirst(cell)));
	return all_of(own);
}

static const char *
find_obstacle(const RangeTblEntry *table, const Query *subquery, List *conditions)
{
	if (table->rtekind != RTE_RELATION || table->relkind == RELKIND_FOREIGN_TABLE ||
	    table->tablesample)
		return "it needs a domain from what is not a plain table";
	if (table->securityQuals)
		return "it needs a domain from a table with row security";
	if (is_correlated(subquery->jointree) || is_correlated(subquery->cteList) ||
	    is_correlated(subquery->windowClause))
		return "it is correlated in an outer join, CTE or window frame";
	if (!has_join_condition(conditions) && !reads_summary(subquery))
		return "it has no comparison that a join could use";
	return NULL;
}

bool
join_domain(Unnesting *unnesting, Query *subquery, List **conditions, int table)
{
	const Query *query = unnesting->level->query;
	const RangeTblEntry *entry = rt_fetch(table, query->rtable);
	List *inside = NIL, *outside = NIL;
	ListCell *cell;

	/* Gates, and keys that involve other tables, stay as they are. */
	foreach(cell, *conditions)
		if (is_gate(lfirst(cell)) ||
		    !bms_is_subset(references_of(lfirst(cell)).outer, bms_make_singleton(table)))
			outside = lappend(outside, lfirst(cell));
		else
			inside = lappend(inside, copyObjectImpl(lfirst(cell)));
	unnesting->refusal = find_obstacle(entry, subquery, inside);
	if (unnesting->refusal)
		return false;

	Domain domain = {select_create(), list_length(subquery->rtable) + 1};
	AttrNumber *numbers = palloc0(sizeof(AttrNumber) * (list_length(entry->eref->colnames) + 1));
	List *vars = list_concat(references_of(inside).outer_vars, references_of(subquery).outer_vars);
	bool rejects_nulls = false;

	foreach(cell, vars)
	{
		const Var *var = lfirst(cell);

		if (var->varattno <= 0)
			return refuse(unnesting, "it refers to a whole outer row or a system column");
		if (numbers[var->varattno])
			continue;

		const Var *outer = moved_inward(var, 1 - (int) var->varlevelsup);
		bool is_strict = any_is_strict_in(inside, outer);

		rejects_nulls |= is_strict;
		numbers[var->varattno] = add_column(
		    &domain, outer, strVal(list_nth(entry->eref->colnames, var->varattno - 1)), !is_strict);
		if (!numbers[var->varattno])
			return refuse(unnesting, "an outer column's type cannot be a key");
	}

	select_add_table(domain.query, query, entry);
	if (!is_nullable((Node *) query->jointree, table))
		domain.query->jointree->quals = own_conditions(query, table);
	else if (!rejects_nulls)
		return refuse(unnesting, "it may have rows for an outer join's NULLs");

	foreach(cell, subquery->rtable)
		lfirst_node(RangeTblEntry, cell)->lateral |= is_correlated(lfirst(cell));
	foreach(cell, vars)
	{
		Var *var = lfirst(cell);

		*var = *column_like(var, domain.index, numbers[var->varattno], var->varlevelsup - 1);
	}
	subquery->jointree->fromlist =
	    lcons(add_subquery(subquery, domain.query, "domain"), subquery->jointree->fromlist);
	*conditions = list_concat(list_concat(inside, outside), domain.matches);
	return true;
}
