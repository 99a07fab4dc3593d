/*
 * or_joins.c
 *	  Turning an inner join on an OR of equalities into a join on one equality.
 *
 * A table whose key differs between the arms is replaced by a UNION ALL of itself, once for each
 * arm, with the arm's number and its key as further columns.  The join is on the key, and on the
 * number too if both tables have one.  A pair of rows may then meet in several arms, and is kept
 * only in the first that is true.
 */
#include "postgres.h"

#include "catalog/pg_operator.h"
#include "nodes/nodeFuncs.h"
#include "parser/parse_coerce.h"
#include "parser/parsetree.h"
#include "utils/typcache.h"

#include "compat.h"
#include "planner/rewrite/rules.h"

#define NAME "join on an OR"
#define MAX_ARMS 4

typedef struct Side
{
	int table;
	List *keys;    /* one for each arm */
	bool varies;   /* they are not all the same */
	List *columns; /* that the query reads, if it varies */
} Side;

typedef struct OrJoin
{
	List *arms;
	List *rests; /* for each arm, its conditions other than the equality */
	Side sides[2];
	List *equalities; /* the different operators that the arms have */
	List *collations; /* likewise */
} OrJoin;

/* Whether a condition is an equality that can hash, between two tables, which are returned. */
static bool
equates_tables(Node *condition, int tables[2])
{
	if (!IsA(condition, OpExpr) || list_length(((OpExpr *) condition)->args) != 2)
		return false;

	const OpExpr *test = (OpExpr *) condition;

	return bms_get_singleton_member(tables_read_by(linitial(test->args)), &tables[0]) &&
	       bms_get_singleton_member(tables_read_by(lsecond(test->args)), &tables[1]) &&
	       tables[0] != tables[1] && op_hashjoinable(test->opno, exprType(linitial(test->args)));
}

/* Adds an arm by its first equality between the join's two tables, if it has one. */
static bool
add_arm(OrJoin *join, Node *arm)
{
	List *conditions = conjuncts_of(arm);
	ListCell *cell;

	foreach(cell, conditions)
	{
		const OpExpr *test = lfirst(cell);
		int tables[2];

		if (!equates_tables(lfirst(cell), tables))
			continue;

		int first = tables[0] == join->sides[0].table ? 0 : 1;
		Oid equality = first == 0 ? test->opno : get_commutator(test->opno);

		if (tables[first] != join->sides[0].table || tables[1 - first] != join->sides[1].table ||
		    !equality)
			continue;
		join->equalities = list_append_unique_oid(join->equalities, equality);
		join->collations = list_append_unique_oid(join->collations, test->inputcollid);
		join->sides[0].keys = lappend(join->sides[0].keys, list_nth(test->args, first));
		join->sides[1].keys = lappend(join->sides[1].keys, list_nth(test->args, 1 - first));
		join->arms = lappend(join->arms, arm);
		join->rests = lappend(join->rests, list_delete_ptr(conditions, lfirst(cell)));
		return true;
	}
	return false;
}

/* Finds two tables that every arm of an OR equates. */
static bool
match_or_join(OrJoin *join, List *arms, const InnerPart *part)
{
	List *candidates = conjuncts_of(linitial(arms));
	ListCell *cell, *arm;

	foreach(cell, candidates)
	{
		int tables[2];

		if (!equates_tables(lfirst(cell), tables) || !bms_is_member(tables[0], part->tables) ||
		    !bms_is_member(tables[1], part->tables))
			continue;
		*join = (OrJoin){.sides = {{tables[0]}, {tables[1]}}};
		foreach(arm, arms)
			if (!add_arm(join, lfirst(arm)))
				break;
		if (list_length(join->arms) == list_length(arms))
			return true;
	}
	return false;
}

/* Whether a chain of equalities joins the two tables anyway, so that the OR is only a filter. */
static bool
is_joined_anyway(const OrJoin *join, const InnerPart *part)
{
	List *conditions = conditions_at(part->places);
	Bitmapset *reached = bms_make_singleton(join->sides[0].table);
	bool grew;

	do
	{
		ListCell *cell;
		int tables[2];

		grew = false;
		foreach(cell, conditions)
			if (equates_tables(lfirst(cell), tables) &&
			    bms_is_member(tables[0], reached) != bms_is_member(tables[1], reached))
			{
				reached = bms_add_member(bms_add_member(reached, tables[0]), tables[1]);
				grew = true;
			}
	} while (grew);
	return bms_is_member(join->sides[1].table, reached);
}

/* Whether every arm is a built-in equality of integers, which then all become bigints. */
static bool
widen_integer_keys(OrJoin *join)
{
	const TypeCacheEntry *bigint =
	    lookup_type_cache(INT8OID, TYPECACHE_EQ_OPR | TYPECACHE_BTREE_OPFAMILY);
	ListCell *cell;

	foreach(cell, join->equalities)
		if (get_op_opfamily_strategy(lfirst_oid(cell), bigint->btree_opf) != BTEqualStrategyNumber)
			return false;
	for (int s = 0; s < 2; s++)
		foreach(cell, join->sides[s].keys)
		{
			lfirst(cell) =
			    coerce_to_target_type(NULL, lfirst(cell), exprType(lfirst(cell)), INT8OID, -1,
			                          COERCION_IMPLICIT, COERCE_IMPLICIT_CAST, -1);
			if (!lfirst(cell))
				return false;
		}
	join->equalities = list_make1_oid(bigint->eq_opr);
	return true;
}

static const char *
prepare_sides(OrJoin *join, Query *query)
{
	const char *mixed = "its equalities differ in type or collation";
	ListCell *cell;

	if (list_length(join->arms) > MAX_ARMS)
		return "it has more than four arms";
	if (!is_movable((Node *) join->arms))
		return "it has a subquery or reads an outer query";
	if (list_length(join->collations) > 1 ||
	    (list_length(join->equalities) > 1 && !widen_integer_keys(join)))
		return mixed;
	for (int s = 0; s < 2; s++)
	{
		Side *side = &join->sides[s];

		foreach(cell, side->keys)
		{
			if (exprType(lfirst(cell)) != exprType(linitial(side->keys)))
				return mixed;
			side->varies |= !equal(lfirst(cell), linitial(side->keys));
		}
		if (side->varies && !is_ordinary_table(rt_fetch(side->table, query->rtable)))
			return "a side is not a plain table";
		if (side->varies && !list_columns_read(query, side->table, &side->columns))
			return "a whole row, system column or merged column is read";
	}
	return NULL;
}

static Expr *
arm_number(int number)
{
	return (Expr *) makeConst(INT4OID, -1, InvalidOid, sizeof(int32), Int32GetDatum(number), false,
	                          true);
}

static Node *
union_all_of(Node *left, Node *right, List *outputs)
{
	SetOperationStmt *both = makeNode(SetOperationStmt);
	ListCell *cell;

	both->op = SETOP_UNION;
	both->all = true;
	both->larg = left;
	both->rarg = right;
	foreach(cell, outputs)
	{
		const Node *expr = (Node *) lfirst_node(TargetEntry, cell)->expr;

		both->colTypes = lappend_oid(both->colTypes, exprType(expr));
		both->colTypmods = lappend_int(both->colTypmods, exprTypmod(expr));
		both->colCollations = lappend_oid(both->colCollations, exprCollation(expr));
	}
	return (Node *) both;
}

/* Replaces a side's table by the UNION ALL, and returns its columns for the key and the arm. */
static void
repeat_table(Query *query, const Side *side, Oid collation, Expr **key, Expr **arm)
{
	ListCell *place = list_nth_cell(query->rtable, side->table - 1);
	const RangeTblEntry *table = lfirst(place);
	Query *all = select_create();
	List *outputs = NIL;
	ListCell *cell;

	foreach(cell, side->keys)
	{
		Query *branch = select_create();
		Node *value = over_first_table(lfirst(cell));

		select_add_table(branch, query, table);
		select_in_place_of(branch, table, side->columns, side->columns);
		value = applyRelabelType(value, exprType(value), -1, collation, COERCE_IMPLICIT_CAST, -1,
		                         false);
		*key = (Expr *) makeVarFromTargetEntry(side->table,
		                                       select_add_column(branch, (Expr *) value, "key"));
		*arm = (Expr *) makeVarFromTargetEntry(
		    side->table,
		    select_add_column(branch, arm_number(foreach_current_index(cell) + 1), "arm"));
		outputs = branch->targetList;

		RangeTblRef *reference = add_subquery(all, branch, "arm");

		all->setOperations = all->setOperations
		                         ? union_all_of(all->setOperations, (Node *) reference, outputs)
		                         : (Node *) reference;
	}
	foreach(cell, outputs)
		select_add_column(all, (Expr *) makeVarFromTargetEntry(1, lfirst(cell)),
		                  lfirst_node(TargetEntry, cell)->resname);
	lfirst(place) = subquery_entry(all, table->eref->aliasname);
}

/* Given equal keys: that the rest of a pair's arm is true, and no earlier arm is. */
static Node *
is_first_true_arm(const OrJoin *join, Expr *arm)
{
	List *alternatives = NIL, *earlier = NIL;
	ListCell *whole, *rest;

	forboth(whole, join->arms, rest, join->rests)
	{
		Expr *number = arm_number(list_length(alternatives) + 1);

		alternatives =
		    lappend(alternatives, lcons(operator_call(Int4EqualOperator, arm, number, InvalidOid),
		                                list_concat_copy(lfirst(rest), earlier)));
		earlier = lappend(earlier, truth_test(lfirst(whole), IS_NOT_TRUE));
	}
	return any_of(alternatives);
}

/* Replaces the tables, and returns the condition that takes the place of the OR. */
static Node *
join_by_arms(Query *query, const OrJoin *join, Node *original)
{
	Oid collation = linitial_oid(join->collations);
	Expr *keys[2], *arms[2] = {NULL, NULL};

	for (int s = 0; s < 2; s++)
	{
		keys[s] = linitial(join->sides[s].keys);
		if (join->sides[s].varies)
			repeat_table(query, &join->sides[s], collation, &keys[s], &arms[s]);
	}

	List *conditions = list_make1(operator_call(linitial_oid(join->equalities), copyObject(keys[0]),
	                                            copyObject(keys[1]), collation));

	if (arms[0] && arms[1])
		conditions =
		    lappend(conditions, operator_call(Int4EqualOperator, arms[0], arms[1], InvalidOid));

	/* No side varies if the arms have one equality, written either way round. */
	if (!arms[0] && !arms[1])
		return all_of(lappend(conditions, original));
	return all_of(lappend(conditions, is_first_true_arm(join, arms[0] ? arms[0] : arms[1])));
}

static void
split_ors_at(const Level *level, const InnerPart *part, Node **place)
{
	List *conditions = conjuncts_of(*place);
	ListCell *cell;

	foreach(cell, conditions)
	{
		OrJoin join;

		if (!is_orclause(lfirst(cell)) ||
		    !match_or_join(&join, lfirst_node(BoolExpr, cell)->args, part) ||
		    is_joined_anyway(&join, part))
			continue;

		const char *refusal = prepare_sides(&join, level->query);

		note_rewrite(level, NAME, refusal);
		if (refusal)
			continue;
		lfirst(cell) = join_by_arms(level->query, &join, lfirst(cell));
		*place = all_of(conditions);
	}
}

void
split_or_joins(const Level *level)
{
	ListCell *cell;

	if (list_length(level->query->rtable) < 2)
		return;

	InnerPart part = inner_part_of(level->query);

	foreach(cell, part.places)
		split_ors_at(level, &part, lfirst(cell));
}
