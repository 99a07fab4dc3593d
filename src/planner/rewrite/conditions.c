/*
 * conditions.c
 *	  Taking a query's conditions apart, and putting them together.
 */
#include "postgres.h"

#include "miscadmin.h"
#include "nodes/makefuncs.h"
#include "nodes/nodeFuncs.h"
#include "optimizer/optimizer.h"

#include "planner/rewrite/rules.h"

static void
add_to_inner_part(InnerPart *part, Node *item)
{
	check_stack_depth();
	if (IsA(item, RangeTblRef))
		part->tables = bms_add_member(part->tables, ((RangeTblRef *) item)->rtindex);
	else if (IsA(item, FromExpr))
	{
		FromExpr *from = (FromExpr *) item;
		ListCell *cell;

		part->places = lappend(part->places, &from->quals);
		foreach(cell, from->fromlist)
			add_to_inner_part(part, lfirst(cell));
	}
	else
	{
		JoinExpr *join = castNode(JoinExpr, item);

		if (join->jointype == JOIN_INNER)
			part->places = lappend(part->places, &join->quals);
		else
			part->side_joins = lappend(part->side_joins, join);
		if (join->jointype != JOIN_RIGHT && join->jointype != JOIN_FULL)
			add_to_inner_part(part, join->larg);
		if (join->jointype == JOIN_INNER || join->jointype == JOIN_RIGHT)
			add_to_inner_part(part, join->rarg);
	}
}

InnerPart
inner_part_of(Query *query)
{
	InnerPart part = {0};

	add_to_inner_part(&part, (Node *) query->jointree);
	return part;
}

JoinExpr *
join_that_attaches(const InnerPart *part, int table)
{
	ListCell *cell;

	foreach(cell, part->side_joins)
	{
		JoinExpr *join = lfirst(cell);
		const Node *side = join->jointype == JOIN_RIGHT ? join->larg : join->rarg;

		if (join->jointype != JOIN_FULL && IsA(side, RangeTblRef) &&
		    ((const RangeTblRef *) side)->rtindex == table)
			return join;
	}
	return NULL;
}

List *
places_that_filter(const InnerPart *part, int table)
{
	if (bms_is_member(table, part->tables))
		return part->places;

	JoinExpr *join = join_that_attaches(part, table);

	return join ? list_make1(&join->quals) : NIL;
}

List *
conjuncts_of(Node *condition)
{
	return make_ands_implicit(canonicalize_qual((Expr *) condition, false));
}

List *
conditions_at(List *places)
{
	List *conditions = NIL;
	ListCell *cell;

	foreach(cell, places)
		conditions = list_concat(conditions, conjuncts_of(*(Node **) lfirst(cell)));
	return conditions;
}

Node *
all_of(List *conditions)
{
	return conditions ? (Node *) make_ands_explicit(conditions) : NULL;
}

Node *
any_of(List *alternatives)
{
	List *arms = NIL;
	ListCell *cell;

	foreach(cell, alternatives)
	{
		if (!lfirst(cell))
			return NULL;
		arms = list_append_unique(arms, copyObject(all_of(lfirst(cell))));
	}
	return list_length(arms) == 1 ? linitial(arms) : (Node *) make_orclause(arms);
}

List *
take_common_conditions(List *alternatives)
{
	List *common = linitial(alternatives);
	ListCell *cell;

	for_each_from(cell, alternatives, 1)
		common = list_intersection(common, lfirst(cell));
	foreach(cell, alternatives)
		lfirst(cell) = list_difference(lfirst(cell), common);
	return common;
}
