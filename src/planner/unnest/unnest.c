/*
 * unnest.c
 *	  Finding a level's subqueries, and putting joins in their place.
 *
 * A subquery's join must lie above the tables that it refers to and beneath the expression that it
 * stands in.  For WHERE and the select list that is the top of the FROM clause, and for the ON
 * clause of an outer join it is one of the join's sides.
 */
#include "postgres.h"

#include "miscadmin.h"
#include "nodes/nodeFuncs.h"
#include "optimizer/optimizer.h"
#include "parser/parsetree.h"
#include "rewrite/rewriteManip.h"

#include "compat.h"
#include "planner/unnest/unnest.h"

/* Where an expression stands. */
typedef struct Context
{
	Place place;
	FromExpr *preserved; /* in an outer join, whose nullable side is place.from */
} Context;

static Node *replace(Node *node, Context *context);

static const char *
rewrite_name(const SubLink *sublink)
{
	switch (sublink->subLinkType)
	{
		case EXISTS_SUBLINK:
			return "unnest EXISTS";
		case ANY_SUBLINK:
			return "unnest IN or ANY";
		case ALL_SUBLINK:
			return "unnest ALL";
		case EXPR_SUBLINK:
			return "unnest scalar subquery";
		default:
			return "unnest subquery";
	}
}

static void
note_refusal(const Level *level, const SubLink *sublink, const char *refusal)
{
	/* One that reads no table has no use for a join. */
	if (is_correlated(sublink->subselect) && castNode(Query, sublink->subselect)->rtable)
		note_rewrite(level, rewrite_name(sublink), refusal);
}

static Expr *
unnest_sublink(SubLink *sublink, const Context *context)
{
	const Bitmapset *tables = references_of(sublink).local;
	Place place = context->place;

	if (!tables)
		return (Expr *) sublink;
	if (context->preserved && !bms_is_subset(tables, tables_of((Node *) place.from)))
	{
		if (!bms_is_subset(tables, tables_of((Node *) context->preserved)))
			return refuse(place.unnesting, "it refers to both sides of an outer join");
		place.from = context->preserved;
		place.is_conjunct = false;
	}
	switch (sublink->subLinkType)
	{
		case EXISTS_SUBLINK:
			return unnest_exists(&place, sublink);
		case ANY_SUBLINK:
			return unnest_any(&place, sublink);
		case ALL_SUBLINK:
			return unnest_all(&place, sublink);
		case EXPR_SUBLINK:
			return unnest_scalar(&place, sublink);
		default:
			return refuse(place.unnesting, "it builds an array or is compared as a row");
	}
}

/* Replaces the subqueries in a part of an expression, of which that much matters. */
static void *
replace_part(void *part, const Context *context, Use use, bool is_conjunct)
{
	Context inner = *context;

	inner.place.use = use;
	inner.place.is_conjunct = is_conjunct;
	return replace(part, &inner);
}

static Node *
replace_sublink(SubLink *sublink, const Context *context)
{
	Unnesting *unnesting = context->place.unnesting;

	sublink->testexpr = replace_part(sublink->testexpr, context, USE_VALUE, false);

	int revisits = list_length(unnesting->revisit);
	Expr *result = unnest_sublink(sublink, context);

	if (!result)
	{
		unnesting->revisit = list_truncate(unnesting->revisit, revisits);
		note_refusal(unnesting->level, sublink, unnesting->refusal);
		return (Node *) sublink;
	}
	if (result != (Expr *) sublink)
	{
		note_rewrite(unnesting->level, rewrite_name(sublink), NULL);
		unnesting->has_changed = true;
	}
	return (Node *) result;
}

static Node *
replace_in_logic(const BoolExpr *expr, const Context *context)
{
	const Place *place = &context->place;
	List *arguments = NIL;
	ListCell *cell;

	if (expr->boolop == NOT_EXPR)
		return (Node *) negation(
		    replace_part(linitial(expr->args), context, opposite_use(place->use),
		                 place->is_conjunct && IsA(linitial(expr->args), SubLink)));
	foreach(cell, expr->args)
		arguments =
		    lappend(arguments, replace_part(lfirst(cell), context, place->use,
		                                    place->is_conjunct && expr->boolop == AND_EXPR));
	return (Node *) makeBoolExpr(expr->boolop, arguments, expr->location);
}

/* Changes only the arguments of the level's aggregates, in place. */
static bool
replace_in_aggregates(Node *node, Context *context)
{
	if (!node || !IsA(node, Aggref))
		return expression_tree_walker(node, replace_in_aggregates, context);

	Aggref *call = (Aggref *) node;

	if (call->agglevelsup == 0)
	{
		call->args = replace_part(call->args, context, USE_VALUE, false);
		call->aggfilter = replace_part(call->aggfilter, context, USE_IF_TRUE, false);
	}
	return false;
}

static Node *
replace(Node *node, Context *context)
{
	check_stack_depth();

	/* An aggregate that is met here belongs to a query further out. */
	if (!node || IsA(node, Aggref))
		return node;
	if (IsA(node, SubLink))
		return replace_sublink((SubLink *) node, context);
	if (IsA(node, BoolExpr))
		return replace_in_logic((BoolExpr *) node, context);
	if (IsA(node, CaseWhen))
	{
		CaseWhen *branch = (CaseWhen *) node;

		branch->expr = replace_part(branch->expr, context, USE_IF_TRUE, false);
		branch->result = replace_part(branch->result, context, USE_VALUE, false);
		return node;
	}

	Context inner = {{context->place.unnesting, context->place.from}, context->preserved};

	return expression_tree_mutator(node, replace, &inner);
}

static void
replace_condition(Node **condition, const Context *context)
{
	if (checkExprHasSubLink(*condition))
		*condition = replace_part(*condition, context, USE_IF_TRUE, true);
}

/* "before" has the tables to the left of the item, and takes any new join. */
static void
replace_lateral(Unnesting *unnesting, const Node *item, FromExpr *before)
{
	if (!IsA(item, RangeTblRef))
		return;

	RangeTblEntry *entry =
	    rt_fetch(((const RangeTblRef *) item)->rtindex, unnesting->level->query->rtable);

	if (entry->rtekind != RTE_SUBQUERY || !entry->lateral || !is_correlated(entry->subquery) ||
	    is_plain_select(entry->subquery))
		return;

	Query *select = entry->security_barrier
	                    ? refuse(unnesting, "it is a security barrier")
	                    : unnest_lateral(&(Place){unnesting, before}, entry->subquery);

	note_rewrite(unnesting->level, "unnest LATERAL", select ? NULL : unnesting->refusal);
	if (select)
	{
		entry->subquery = select;
		unnesting->has_changed = true;
	}
}

static void
refuse_all(const Level *level, Node *expr, const char *refusal)
{
	ListCell *cell;

	foreach(cell, sublinks_outside_aggregates(expr))
		note_refusal(level, lfirst(cell), refusal);
}

/* Puts an inner join's conditions with subqueries into a WHERE clause right above it. */
static Node *
replace_in_inner_join(Unnesting *unnesting, JoinExpr *join)
{
	List *plain = NIL, *others = NIL;
	ListCell *cell;

	foreach(cell, conjuncts_of(join->quals))
		if (checkExprHasSubLink(lfirst(cell)))
			others = lappend(others, lfirst(cell));
		else
			plain = lappend(plain, lfirst(cell));

	FromExpr *from = makeFromExpr(list_make1(join), all_of(others));

	join->quals = all_of(plain);
	replace_condition(&from->quals, &(Context){{unnesting, from}});
	return (Node *) from;
}

static Node *replace_in_tree(Unnesting *unnesting, Node *tree);

static Node *
replace_in_join(Unnesting *unnesting, JoinExpr *join)
{
	join->larg = replace_in_tree(unnesting, join->larg);
	join->rarg = replace_in_tree(unnesting, join->rarg);

	FromExpr *left = makeFromExpr(list_make1(join->larg), NULL);
	FromExpr *right = makeFromExpr(list_make1(join->rarg), NULL);

	replace_lateral(unnesting, join->larg, makeFromExpr(NIL, NULL));
	replace_lateral(unnesting, join->rarg, left);
	if (join->jointype == JOIN_LEFT)
		replace_condition(&join->quals, &(Context){{unnesting, right}, left});
	else if (join->jointype == JOIN_RIGHT)
		replace_condition(&join->quals, &(Context){{unnesting, left}, right});
	else if (join->jointype != JOIN_INNER)
		refuse_all(unnesting->level, join->quals, "it is in the condition of a full join");
	join->larg = linitial(left->fromlist);
	join->rarg = linitial(right->fromlist);
	return join->jointype == JOIN_INNER && checkExprHasSubLink(join->quals)
	           ? replace_in_inner_join(unnesting, join)
	           : (Node *) join;
}

static Node *
replace_in_tree(Unnesting *unnesting, Node *tree)
{
	check_stack_depth();
	if (IsA(tree, JoinExpr))
		return replace_in_join(unnesting, (JoinExpr *) tree);
	if (!IsA(tree, FromExpr))
		return tree;

	FromExpr *from = (FromExpr *) tree, *before = makeFromExpr(NIL, NULL);
	ListCell *cell;

	/* The tree stays whole meanwhile, since domains look up their tables in it. */
	foreach(cell, from->fromlist)
	{
		lfirst(cell) = replace_in_tree(unnesting, lfirst(cell));
		replace_lateral(unnesting, lfirst(cell), before);
		before->fromlist = lappend(before->fromlist, lfirst(cell));
	}
	from->fromlist = before->fromlist;
	replace_condition(&from->quals, &(Context){{unnesting, from}});
	return tree;
}

static bool
finish(Unnesting *unnesting)
{
	ListCell *cell;

	finish_groups(unnesting);
	foreach(cell, unnesting->revisit)
	{
		Level inner = level_within(unnesting->level, lfirst(cell));

		unnest_subqueries(&inner);
	}
	return unnesting->has_changed;
}

/* Unnests all but the group keys and what is computed from the groups; true if there was any. */
static bool
unnest_before_grouping(const Level *level)
{
	Query *query = level->query;
	Unnesting unnesting = {level};
	Context context = {{&unnesting, query->jointree}};

	replace_in_tree(&unnesting, (Node *) query->jointree);
	if (query->hasSubLinks && is_grouped(query))
		replace_in_aggregates((Node *) list_make2(query->targetList, query->havingQual), &context);
	else if (query->hasSubLinks)
		query->targetList = (List *) replace((Node *) query->targetList, &context);
	return finish(&unnesting);
}

/* For the lower half of a split level, where nothing else repeats a key that has a subquery. */
static bool
unnest_group_keys(const Level *level)
{
	Unnesting unnesting = {level};
	ListCell *cell;

	foreach(cell, level->query->targetList)
	{
		TargetEntry *column = lfirst(cell);

		if (column->ressortgroupref)
			column->expr = (Expr *) replace((Node *) column->expr,
			                                &(Context){{&unnesting, level->query->jointree}});
	}
	return finish(&unnesting);
}

static bool
has_grouping_function(Node *node, void *context)
{
	if (node && IsA(node, Query))
		return query_tree_walker((Query *) node, has_grouping_function, context, 0);
	return node && (IsA(node, GroupingFunc) ||
	                expression_tree_walker(node, has_grouping_function, context));
}

/* Tries the rest on a copy that is split in two, and keeps that if anything came of it. */
static void
unnest_around_grouping(const Level *level)
{
	Query *copy = copyObject(level->query);

	compat_flatten_groups(copy);

	Node *results = (Node *) list_make2(copy->targetList, copy->havingQual);

	if (!sublinks_outside_aggregates(results))
		return;
	if (copy->groupingSets || copy->hasTargetSRFs || has_grouping_function(results, NULL) ||
	    contain_volatile_functions(results))
	{
		refuse_all(level, results,
		           "it is over grouping sets, or beside a set-returning or volatile call");
		return;
	}

	Level above = {copy, level->outer, level->notes};
	Level below = level_within(&above, split_grouping(copy));
	bool has_changed = unnest_group_keys(&below);

	if (unnest_before_grouping(&above) || has_changed)
		*level->query = *copy;
}

void
unnest_subqueries(const Level *level)
{
	check_stack_depth();
	unnest_before_grouping(level);
	if (level->query->hasSubLinks && is_grouped(level->query))
		unnest_around_grouping(level);
}
