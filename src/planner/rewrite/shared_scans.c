/*
 * shared_scans.c
 *	  One scan for several subqueries that aggregate the same tables without GROUP BY.
 *
 * A materialized CTE of one row computes the aggregates of them all.  Its WHERE has the conditions
 * that they share and the OR of the rest, and each aggregate has the rest of its own subquery's as
 * a FILTER.  The subqueries then only read that row.
 */
#include "postgres.h"

#include "access/genam.h"
#include "access/table.h"
#include "nodes/nodeFuncs.h"
#include "optimizer/optimizer.h"
#include "parser/parsetree.h"
#include "utils/fmgroids.h"

#include "compat.h"
#include "planner/rewrite/rules.h"

#define NAME "share a scan"

/* A subquery that could share a scan. */
typedef struct Sharer
{
	Query *query;
	List *aggregates;
	List *conditions;
	List *joins; /* the conditions that read several tables */
	const char *refusal;
} Sharer;

static bool
is_plain_aggregation(const Query *query)
{
	return query->hasAggs && !query->groupClause && !query->groupingSets && !query->havingQual &&
	       !query->hasSubLinks && !query->hasWindowFuncs && !query->hasTargetSRFs &&
	       !query->distinctClause && !query->sortClause && !query->limitCount &&
	       !query->limitOffset && !query->cteList && query->rtable;
}

/* Lists the aggregations among a level's own subqueries, without looking inside any. */
static bool
find_aggregations(Node *node, List **found)
{
	Query *subquery = NULL;

	if (!node || IsA(node, Query))
		return false;
	if (IsA(node, RangeTblEntry))
	{
		const RangeTblEntry *entry = (RangeTblEntry *) node;

		if (entry->rtekind == RTE_SUBQUERY && !entry->security_barrier)
			subquery = entry->subquery;
	}
	else if (IsA(node, SubLink))
		subquery = castNode(Query, ((SubLink *) node)->subselect);
	if (subquery && is_plain_aggregation(subquery))
		*found = list_append_unique_ptr(*found, subquery);
	return !IsA(node, RangeTblEntry) && expression_tree_walker(node, find_aggregations, found);
}

/* Whether an expression is a column with which a complete index starts. */
static bool
leads_an_index(const Query *query, Node *expr)
{
	if (IsA(expr, RelabelType))
		expr = (Node *) ((RelabelType *) expr)->arg;
	if (!IsA(expr, Var))
		return false;

	const Var *column = (Var *) expr;
	Relation table = table_open(rt_fetch(column->varno, query->rtable)->relid, AccessShareLock);
	List *indexes = RelationGetIndexList(table);
	bool found = false;
	ListCell *cell;

	foreach(cell, indexes)
	{
		Relation index = index_open(lfirst_oid(cell), AccessShareLock);

		found |= index->rd_index->indisvalid &&
		         index->rd_index->indkey.values[0] == column->varattno &&
		         !RelationGetIndexPredicate(index);
		index_close(index, NoLock);
	}
	table_close(table, NoLock);
	return found;
}

static bool
is_index_lookup(const Query *query, Node *condition)
{
	Oid comparison;
	List *sides;

	if (IsA(condition, OpExpr))
	{
		comparison = ((OpExpr *) condition)->opno;
		sides = ((OpExpr *) condition)->args;
	}
	else if (IsA(condition, ScalarArrayOpExpr))
	{
		comparison = ((ScalarArrayOpExpr *) condition)->opno;
		sides = ((ScalarArrayOpExpr *) condition)->args;
	}
	else
		return false;
	return list_length(sides) == 2 && get_oprrest(comparison) == F_EQSEL &&
	       ((!contain_var_clause(lsecond(sides)) && leads_an_index(query, linitial(sides))) ||
	        (!contain_var_clause(linitial(sides)) && leads_an_index(query, lsecond(sides))));
}

static bool
is_end_of_index(const Query *query, const Aggref *aggregate)
{
	const char *name = get_func_name(aggregate->aggfnoid);

	return (strcmp(name, "min") == 0 || strcmp(name, "max") == 0) && !aggregate->aggfilter &&
	       leads_an_index(query, (Node *) linitial_node(TargetEntry, aggregate->args)->expr);
}

static const char *
why_not_share(const Sharer *sharer)
{
	bool only_ends = list_length(sharer->query->rtable) == 1;
	ListCell *cell;

	foreach(cell, sharer->aggregates)
	{
		if (!is_order_free(lfirst(cell)))
			return "an aggregate may depend on the order of its input";
		only_ends = only_ends && is_end_of_index(sharer->query, lfirst(cell));
	}
	if (only_ends)
		return "an index has the minimum or maximum";
	foreach(cell, sharer->conditions)
		if (is_index_lookup(sharer->query, lfirst(cell)))
			return "an index finds the rows of a subquery";
	return NULL;
}

/* Describes an uncorrelated aggregation of inner joins of tables, or returns NULL. */
static Sharer *
describe_sharer(Query *query)
{
	InnerPart part = inner_part_of(query);
	List *conditions = conditions_at(part.places);
	List *columns;
	ListCell *cell;

	if (part.side_joins || !is_movable((Node *) query->targetList) ||
	    !is_movable((Node *) conditions))
		return NULL;
	foreach(cell, query->rtable)
		if (lfirst_node(RangeTblEntry, cell)->rtekind != RTE_JOIN &&
		    !(is_ordinary_table(lfirst(cell)) &&
		      bms_is_member(foreach_current_index(cell) + 1, part.tables) &&
		      list_columns_read(query, foreach_current_index(cell) + 1, &columns)))
			return NULL;

	Sharer *sharer = palloc(sizeof(Sharer));

	*sharer = (Sharer){query, pull_var_clause((Node *) query->targetList, PVC_INCLUDE_AGGREGATES),
	                   conditions};
	foreach(cell, conditions)
		if (bms_num_members(tables_read_by(lfirst(cell))) > 1)
			sharer->joins = lappend(sharer->joins, lfirst(cell));
	sharer->refusal = why_not_share(sharer);
	return sharer;
}

static bool
have_same_input(const Sharer *a, const Sharer *b)
{
	ListCell *cell_a, *cell_b;

	if (list_length(a->query->rtable) != list_length(b->query->rtable))
		return false;
	forboth(cell_a, a->query->rtable, cell_b, b->query->rtable)
	{
		const RangeTblEntry *table_a = lfirst(cell_a), *table_b = lfirst(cell_b);

		/* The role picks the user mapping of a foreign partition. */
		if (table_a->relid != table_b->relid || table_a->inh != table_b->inh ||
		    compat_reading_role(a->query, table_a) != compat_reading_role(b->query, table_b))
			return false;
	}
	return !list_difference(a->joins, b->joins) && !list_difference(b->joins, a->joins);
}

/* Gives the shared query a sharer's tables, under the same indexes. */
static void
add_tables(Query *shared, const Query *source)
{
	ListCell *cell;

	foreach(cell, source->rtable)
		if (lfirst_node(RangeTblEntry, cell)->rtekind == RTE_RELATION)
			select_add_table(shared, source, lfirst(cell));
		else
			shared->rtable = lappend(shared->rtable, copyObjectImpl(lfirst(cell)));
}

typedef struct Filtering
{
	Query *shared;
	List *conditions;
} Filtering;

/* Moves the aggregates of a select list into the shared query, and reads its columns instead. */
static Node *
move_aggregates(Node *node, Filtering *filtering)
{
	if (!node || !IsA(node, Aggref))
		return expression_tree_mutator(node, move_aggregates, filtering);

	Aggref *aggregate = copyObject((Aggref *) node);

	aggregate->aggfilter = (Expr *) all_of(list_concat(
	    copyObject(filtering->conditions), conjuncts_of((Node *) aggregate->aggfilter)));
	return (Node *) makeVarFromTargetEntry(
	    1, select_column_once(filtering->shared, (Expr *) aggregate,
	                          psprintf("%s_%d", get_func_name(aggregate->aggfnoid),
	                                   list_length(filtering->shared->targetList) + 1)));
}

static char *
unused_cte_name(const Query *query, int number)
{
	char *name = psprintf("shared_scan_%d", number);
	ListCell *cell;

	foreach(cell, query->cteList)
		if (strcmp(lfirst_node(CommonTableExpr, cell)->ctename, name) == 0)
			return unused_cte_name(query, number + 1);
	return name;
}

static CommonTableExpr *
add_shared_cte(Query *query, Query *shared)
{
	CommonTableExpr *cte = makeNode(CommonTableExpr);
	ListCell *cell;

	cte->ctename = unused_cte_name(query, 1);
	cte->ctematerialized = CTEMaterializeAlways;
	cte->ctequery = (Node *) shared;
	cte->location = -1;
	foreach(cell, shared->targetList)
	{
		const TargetEntry *column = lfirst(cell);
		const Node *expr = (Node *) column->expr;

		cte->ctecolnames = lappend(cte->ctecolnames, makeString(column->resname));
		cte->ctecoltypes = lappend_oid(cte->ctecoltypes, exprType(expr));
		cte->ctecoltypmods = lappend_int(cte->ctecoltypmods, exprTypmod(expr));
		cte->ctecolcollations = lappend_oid(cte->ctecolcollations, exprCollation(expr));
	}
	query->cteList = lappend(query->cteList, cte);
	return cte;
}

/* Leaves a subquery its select list, and makes it read a CTE of the level around it. */
static void
read_shared_cte(Query *subquery, CommonTableExpr *cte)
{
	Query *reader = select_create();
	RangeTblEntry *entry = makeNode(RangeTblEntry);

	entry->rtekind = RTE_CTE;
	entry->ctename = cte->ctename;
	entry->ctelevelsup = 1;
	entry->eref = makeAlias(cte->ctename, copyObject(cte->ctecolnames));
	entry->coltypes = list_copy(cte->ctecoltypes);
	entry->coltypmods = list_copy(cte->ctecoltypmods);
	entry->colcollations = list_copy(cte->ctecolcollations);
	entry->inFromCl = true;
	select_from(reader, entry);
	reader->targetList = subquery->targetList;
	*subquery = *reader;
	cte->cterefcount++;
}

static void
merge_sharers(Query *query, List *sharers)
{
	Query *shared = select_create();
	List *rests = NIL;
	ListCell *cell, *rest;

	shared->hasAggs = true;
	add_tables(shared, ((Sharer *) linitial(sharers))->query);
	foreach(cell, sharers)
		rests = lappend(rests, ((Sharer *) lfirst(cell))->conditions);

	List *common = take_common_conditions(rests);

	shared->jointree->quals = all_of(list_concat(common, conjuncts_of(any_of(rests))));
	forboth(cell, sharers, rest, rests)
	{
		Query *subquery = ((Sharer *) lfirst(cell))->query;

		subquery->targetList = (List *) move_aggregates((Node *) subquery->targetList,
		                                                &(Filtering){shared, lfirst(rest)});
	}

	CommonTableExpr *cte = add_shared_cte(query, shared);

	foreach(cell, sharers)
		read_shared_cte(((Sharer *) lfirst(cell))->query, cte);
}

/* Merges those that have the same input as the first, and returns the others. */
static List *
share_with_first(const Level *level, List *candidates)
{
	List *sharers = NIL, *others = NIL;
	const char *refusal = NULL;
	int nalike = 0, ncolumns = 0;
	ListCell *cell;

	foreach(cell, candidates)
	{
		Sharer *sharer = lfirst(cell);

		if (!have_same_input(linitial(candidates), sharer) ||
		    (sharers && ncolumns + list_length(sharer->aggregates) > MaxTupleAttributeNumber))
		{
			others = lappend(others, sharer);
			continue;
		}
		nalike++;
		if (sharer->refusal)
			refusal = sharer->refusal;
		else
		{
			sharers = lappend(sharers, sharer);
			ncolumns += list_length(sharer->aggregates);
		}
	}
	if (refusal && nalike > 1)
		note_rewrite(level, NAME, refusal);
	if (list_length(sharers) > 1)
	{
		merge_sharers(level->query, sharers);
		note_rewrite(level, NAME, NULL);
	}
	return others;
}

void
share_scans(const Level *level)
{
	List *aggregations = NIL, *candidates = NIL;
	ListCell *cell;

	if (level->query->hasSubLinks)
		query_tree_walker(level->query, find_aggregations, &aggregations,
		                  QTW_EXAMINE_RTES_BEFORE | QTW_IGNORE_JOINALIASES);
	else
		find_aggregations((Node *) level->query->rtable, &aggregations);
	if (list_length(aggregations) < 2)
		return;
	foreach(cell, aggregations)
	{
		Sharer *sharer = describe_sharer(lfirst(cell));

		if (sharer)
			candidates = lappend(candidates, sharer);
	}
	while (list_length(candidates) > 1)
		candidates = share_with_first(level, candidates);
}
