/*
 * group.c
 *	  Joining a subquery that has one row for each key.
 *
 * The level's tables are left-joined to it, which neither drops nor repeats a row.  Subqueries that
 * read the same tables by the same keys are members of one group, and share one such join.  The
 * conditions in which they differ become FILTER clauses of their aggregates.
 */
#include "postgres.h"

#include "nodes/nodeFuncs.h"
#include "parser/parsetree.h"
#include "rewrite/rewriteManip.h"
#include "utils/fmgroids.h"

#include "compat.h"
#include "planner/unnest/unnest.h"

typedef struct SharedGroup
{
	const FromExpr *from;
	const Correlation *first; /* its query becomes the group's */
	int ntables;              /* the length of that query's own range table */
	int index;                /* the subquery's place in the level's range table */
	int join_index;
	List *members;   /* the conditions of each */
	List *filters;   /* for each column after the keys, the conditions of its member */
	bool can_filter; /* all of those columns are aggregates */
} SharedGroup;

static bool
is_same_source(const RangeTblEntry *a, const RangeTblEntry *b)
{
	if (a->rtekind != b->rtekind)
		return false;
	switch (a->rtekind)
	{
		case RTE_RELATION:
			return a->relid == b->relid && a->inh == b->inh && !a->tablesample && !b->tablesample &&
			       !a->securityQuals && !b->securityQuals;
		case RTE_CTE:
			return a->ctelevelsup == b->ctelevelsup && strcmp(a->ctename, b->ctename) == 0;
		case RTE_JOIN:
			return equal(a->joinaliasvars, b->joinaliasvars);
		default:
			return equal(a, b);
	}
}

static bool
has_same_rows(const SharedGroup *group, const Correlation *member)
{
	const Query *a = group->first->query, *b = member->query;
	ListCell *x, *y;

	if (a->cteList || b->cteList || a->hasAggs != b->hasAggs ||
	    group->ntables != list_length(b->rtable) ||
	    !equal(a->jointree->fromlist, b->jointree->fromlist) ||
	    !equal(group->first->gates, member->gates) ||
	    list_length(group->first->keys) != list_length(member->keys))
		return false;
	forboth(x, a->rtable, y, b->rtable)
		if (!is_same_source(lfirst(x), lfirst(y)))
			return false;
	forboth(x, group->first->keys, y, member->keys)
	{
		const Comparison *p = lfirst(x), *q = lfirst(y);

		if (p->equality != q->equality || !equal(p->inner, q->inner) || !equal(p->outer, q->outer))
			return false;
	}
	return true;
}

/* A condition that joins tables, or may become a join, has to stay in WHERE. */
static bool
can_be_filters(List *conditions)
{
	ListCell *cell;

	foreach(cell, conditions)
		if (bms_num_members(references_of(lfirst(cell)).local) > 1 ||
		    checkExprHasSubLink(lfirst(cell)))
			return false;
	return true;
}

static SharedGroup *
find_group(const Place *place, const Correlation *member, List *conditions, bool can_filter)
{
	ListCell *cell;

	foreach(cell, place->unnesting->groups)
	{
		SharedGroup *group = lfirst(cell);
		List *differences = NIL;
		ListCell *other;

		if (group->from != place->from || !has_same_rows(group, member))
			continue;
		foreach(other, group->members)
		{
			differences = list_concat(differences, list_difference(conditions, lfirst(other)));
			differences = list_concat(differences, list_difference(lfirst(other), conditions));
		}
		if (!differences || (can_filter && group->can_filter && can_be_filters(differences)))
			return group;
	}
	return NULL;
}

/* No column refers to the join itself, so its entry lists none. */
static int
add_join_entry(Query *query)
{
	RangeTblEntry *entry = makeNode(RangeTblEntry);

	entry->rtekind = RTE_JOIN;
	entry->jointype = JOIN_LEFT;
	entry->eref = makeAlias("unnamed_join", NIL);
	entry->inFromCl = true;
	query->rtable = lappend(query->rtable, entry);
	return list_length(query->rtable);
}

static SharedGroup *
start_group(const Place *place, const Correlation *first)
{
	Query *level = place->unnesting->level->query, *query = first->query;
	SharedGroup *group = palloc(sizeof(SharedGroup));
	JoinExpr *join = makeNode(JoinExpr);
	RangeTblRef *reference = add_subquery(level, query, "unnested");
	List *tables = place->from->fromlist;
	List *conditions = NIL;
	ListCell *cell;

	query->targetList = NIL;
	foreach(cell, first->keys)
	{
		const Comparison *key = lfirst(cell);
		TargetEntry *column = select_add_column(query, copyObject(key->inner),
		                                        psprintf("key%d", foreach_current_index(cell) + 1));
		Var *inner = makeVarFromTargetEntry(reference->rtindex, column);

		if (query->hasAggs)
			select_group_by(query, column, key->equality);
		conditions = lappend(conditions, comparison_with(key, moved_inward(inner, 1)));
	}
	join->jointype = JOIN_LEFT;
	join->larg = list_length(tables) == 1 ? linitial(tables) : (Node *) makeFromExpr(tables, NULL);
	join->rarg = (Node *) reference;
	join->quals = all_of(moved_inward(list_concat(conditions, first->gates), -1));
	join->rtindex = add_join_entry(level);
	place->from->fromlist = list_make1(join);

	*group = (SharedGroup){place->from,        first,         list_length(query->rtable),
	                       reference->rtindex, join->rtindex, .can_filter = true};
	place->unnesting->groups = lappend(place->unnesting->groups, group);
	return group;
}

static TargetEntry *
find_or_add_column(SharedGroup *group, Expr *expr, List *conditions)
{
	Query *query = group->first->query;
	ListCell *cell;

	foreach(cell, group->filters)
	{
		TargetEntry *column = list_nth(query->targetList, list_length(group->first->keys) +
		                                                      foreach_current_index(cell));

		if (equal(column->expr, expr) && equal(lfirst(cell), conditions))
			return column;
	}
	group->filters = lappend(group->filters, conditions);
	return select_add_column(query, copyObject(expr),
	                         psprintf("value%d", list_length(group->filters)));
}

static bool
is_count(const Expr *expr)
{
	Oid function = IsA(expr, Aggref) ? ((const Aggref *) expr)->aggfnoid : InvalidOid;

	return function == F_COUNT_ || function == F_COUNT_ANY || function == F_REGR_COUNT;
}

List *
join_by_keys(const Place *place, const Correlation *correlation)
{
	Unnesting *unnesting = place->unnesting;
	List *outputs = outputs_of(correlation->query);
	List *conditions = conjuncts_of(correlation->query->jointree->quals);
	List *values = NIL;
	bool can_filter = true;
	ListCell *cell;

	foreach(cell, outputs)
		can_filter &= IsA(lfirst(cell), Aggref);

	SharedGroup *group = find_group(place, correlation, conditions, can_filter);

	if (group)
		group->first->query->hasSubLinks |= correlation->query->hasSubLinks;
	else
		group = start_group(place, correlation);
	group->members = lappend(group->members, conditions);
	group->can_filter &= can_filter;
	if (correlation->is_deep)
		unnesting->revisit = list_append_unique_ptr(unnesting->revisit, group->first->query);

	foreach(cell, outputs)
	{
		Var *value = makeVarFromTargetEntry(group->index,
		                                    find_or_add_column(group, lfirst(cell), conditions));

		compat_mark_nullable(value, group->join_index);
		values =
		    lappend(values, is_count(lfirst(cell)) ? value_or((Expr *) value, bigint_constant(0))
		                                           : (Expr *) value);
	}
	return values;
}

/* WHERE has the conditions of all members, and lets pass only rows that some member wants. */
static void
distribute_conditions(const SharedGroup *group)
{
	Query *query = group->first->query;
	List *rests = list_copy(group->members);
	List *common = take_common_conditions(rests);
	ListCell *cell;

	foreach(cell, group->filters)
	{
		List *filter = copyObject(list_difference(lfirst(cell), common));
		TargetEntry *column = list_nth(query->targetList, list_length(group->first->keys) +
		                                                      foreach_current_index(cell));

		if (filter)
		{
			Aggref *call = castNode(Aggref, column->expr);

			call->aggfilter = (Expr *) make_and_qual(all_of(filter), (Node *) call->aggfilter);
		}
	}
	query->jointree->quals = make_and_qual(all_of(copyObject(common)), any_of(rests));
}

void
finish_groups(Unnesting *unnesting)
{
	ListCell *cell;

	foreach(cell, unnesting->groups)
	{
		const SharedGroup *group = lfirst(cell);
		RangeTblEntry *entry = rt_fetch(group->index, unnesting->level->query->rtable);

		distribute_conditions(group);
		entry->eref = subquery_entry(entry->subquery, entry->eref->aliasname)->eref;
	}
}
