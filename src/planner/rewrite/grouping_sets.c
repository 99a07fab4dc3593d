/*
 * grouping_sets.c
 *	  Grouping once by all the keys, beneath GROUPING SETS, ROLLUP and CUBE.
 *
 * The whole FROM and WHERE move into a subquery that has a plain GROUP BY, which the engines can
 * run.  The sets are then formed from its groups.  The subquery has a key, so it returns nothing
 * for an empty input, and the total row is made above it as before.
 */
#include "postgres.h"

#include "nodes/nodeFuncs.h"
#include "optimizer/optimizer.h"
#include "parser/parsetree.h"
#include "rewrite/rewriteManip.h"

#include "compat.h"
#include "planner/rewrite/rules.h"

#define NAME "group before grouping sets"

typedef struct Lifting
{
	Split split;
	List *keys;   /* the first columns of the lower query */
	int grouping; /* the index of the entry through which keys are read, or 0 */
	const char *refusal;
} Lifting;

static bool
contains_expression(Node *node, Node *part)
{
	return node && (equal(node, part) || expression_tree_walker(node, contains_expression, part));
}

/* An expression as it looks once subqueries have been pulled up; only good for comparing. */
static Node *
pulled_up(Node *node, const Query *query)
{
	const Var *var = node && IsA(node, Var) && !((Var *) node)->varlevelsup ? (Var *) node : NULL;
	const RangeTblEntry *entry =
	    var && var->varattno > 0 ? rt_fetch(var->varno, query->rtable) : NULL;

	if (entry && entry->rtekind == RTE_JOIN)
		return pulled_up(list_nth(entry->joinaliasvars, var->varattno - 1), query);
	if (!entry || entry->rtekind != RTE_SUBQUERY || entry->subquery->setOperations)
		return node && IsA(node, Query) ? node
		                                : expression_tree_mutator(node, pulled_up, (void *) query);

	Node *inner = copyObject(
	    pulled_up((Node *) get_tle_by_resno(entry->subquery->targetList, var->varattno)->expr,
	              entry->subquery));

	/* Keeps the tables of different subqueries apart. */
	OffsetVarNodes(
	    inner, var->varno * (list_length(entry->subquery->rtable) + list_length(query->rtable)), 0);
	return inner;
}

/*
 * Before 18, PostgreSQL finds keys in the select list by comparing expressions after it has
 * simplified them.  Constant and overlapping keys are left alone, to get just what that gives.
 */
static const char *
add_keys(Lifting *lifting, const Query *query)
{
	Query *lower = lifting->split.lower;
	List *forms = NIL;
	ListCell *cell, *other;

	foreach(cell, query->groupClause)
	{
		SortGroupClause *clause = copyObject(lfirst_node(SortGroupClause, cell));
		const TargetEntry *original = get_sortgroupclause_tle(clause, query->targetList);
		Node *key = ungrouped(query, (Node *) original->expr);
		Node *form = pulled_up(key, query);

		if (!clause->hashable || !clause->sortop)
			return "a key cannot be both hashed and sorted";
		if (!contain_var_clause(key) || !is_movable(key) || expression_returns_set(key))
			return "a key is not a plain expression of columns";
		foreach(other, forms)
			if (contains_expression(form, lfirst(other)) ||
			    contains_expression(lfirst(other), form))
				return "one key is part of another";

		TargetEntry *column = select_add_column(lower, (Expr *) copyObject(key),
		                                        original->resname ? original->resname : "key");

		column->ressortgroupref = clause->tleSortGroupRef;
		lower->groupClause = lappend(lower->groupClause, clause);
		lifting->keys = lappend(lifting->keys, key);
		forms = lappend(forms, form);
	}
	return NULL;
}

/* An expression of the select list or of HAVING, over the columns of the lower query. */
static Node *
lift(Node *node, Lifting *lifting)
{
	ListCell *key, *column;

	if (!node)
		return NULL;
	forboth(key, lifting->keys, column, lifting->split.lower->targetList)
		if (equal(node, lfirst(key)))
			return (Node *) makeVarFromTargetEntry(1, lfirst(column));

	if (IsA(node, Aggref) && ((Aggref *) node)->agglevelsup == 0)
	{
		if (is_splittable((Aggref *) node))
			return split_aggregate(&lifting->split, (Aggref *) node);
		lifting->refusal = "an aggregate cannot be split exactly";
		return node;
	}
	if (IsA(node, Query))
	{
		if (contain_vars_of_level(node, 1))
			lifting->refusal = "a subquery reads the groups";
		return node;
	}
	if (IsA(node, Var) && ((Var *) node)->varlevelsup == 0 &&
	    ((Var *) node)->varno != lifting->grouping)
		lifting->refusal = "a column that is no key is read";
	return expression_tree_mutator(node, lift, lifting);
}

static int
find_grouping_entry(const Query *query)
{
	ListCell *cell;

	foreach(cell, query->rtable)
		if (compat_grouping_keys(lfirst(cell)))
			return foreach_current_index(cell) + 1;
	return 0;
}

/*
 * Takes the entry for the keys out of the range table, where an unused one fills its place.  It is
 * to come back as the second entry, after that of the lower query.
 */
static RangeTblEntry *
take_grouping_entry(Query *query, Lifting *lifting)
{
	ListCell *place = list_nth_cell(query->rtable, lifting->grouping - 1);
	RangeTblEntry *entry = lfirst(place);
	RangeTblEntry *unused = makeNode(RangeTblEntry);
	List **keys = compat_grouping_keys(entry);

	unused->rtekind = RTE_RESULT;
	unused->eref = makeAlias("unused", NIL);
	lfirst(place) = unused;

	*keys = (List *) lift((Node *) *keys, lifting);
	ChangeVarNodes((Node *) query->targetList, lifting->grouping, 2, 0);
	ChangeVarNodes(query->havingQual, lifting->grouping, 2, 0);
	return entry;
}

void
group_before_sets(const Level *level)
{
	Query *query = level->query;

	if (!query->groupingSets || !query->groupClause)
		return;

	Lifting lifting = {{select_create(), 1}, .grouping = find_grouping_entry(query)};

	lifting.refusal = add_keys(&lifting, query);

	Node *outputs = lift((Node *) query->targetList, &lifting);
	Node *having = lift(query->havingQual, &lifting);

	if (list_length(lifting.split.lower->targetList) > MaxTupleAttributeNumber)
		lifting.refusal = "too many aggregates";
	note_rewrite(level, NAME, lifting.refusal);
	if (lifting.refusal)
		return;
	query->targetList = (List *) outputs;
	query->havingQual = having;

	RangeTblEntry *grouping = lifting.grouping ? take_grouping_entry(query, &lifting) : NULL;
	Level below = level_within(level, lifting.split.lower);

	move_input_down(query, below.query, "groups");
	if (grouping)
		query->rtable = lappend(query->rtable, grouping);
	group_before_join(&below);
}
