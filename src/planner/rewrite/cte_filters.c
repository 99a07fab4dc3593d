/*
 * cte_filters.c
 *	  Computing only those rows and columns of a materialized CTE that its readers want.
 *
 * The CTE's query is wrapped in one that filters by the OR of the readers' conditions and has NULL
 * for the columns that nobody reads.  PostgreSQL then pushes the filter down and drops the columns
 * as far as it may.  The readers keep their conditions.
 */
#include "postgres.h"

#include "nodes/nodeFuncs.h"
#include "optimizer/optimizer.h"
#include "rewrite/rewriteManip.h"

#include "compat.h"
#include "planner/rewrite/rules.h"

/* What the references to a CTE want of it.  Columns are those of table 1. */
typedef struct Demand
{
	CommonTableExpr *cte;
	List *conditions; /* a list for each reference */
	List *columns;
	bool wants_all_columns;
	bool wants_duplicates;
	int depth;          /* of the search, beneath the CTE's level */
	const Node *tested; /* the query of the EXISTS, IN, ANY or ALL that the search last entered */
} Demand;

static void
add_reference(Demand *demand, Query *query, int table)
{
	InnerPart part = query->commandType == CMD_SELECT ? inner_part_of(query) : (InnerPart){0};
	List *candidates = conditions_at(places_that_filter(&part, table));
	List *conditions = NIL, *columns;
	ListCell *cell;

	foreach(cell, candidates)
		if (can_push_into((Query *) demand->cte->ctequery, lfirst(cell), table))
			conditions = lappend(conditions, over_first_table(lfirst(cell)));
	demand->conditions = lappend(demand->conditions, conditions);
	demand->wants_all_columns |= !list_columns_read(query, table, &columns);
	demand->columns = list_concat_unique(demand->columns, columns);
	demand->wants_duplicates |= demand->tested != (Node *) query || query->hasAggs ||
	                            query->hasWindowFuncs || query->limitCount || query->limitOffset;
}

static bool
find_references(Node *node, Demand *demand)
{
	ListCell *cell;

	if (!node)
		return false;
	if (IsA(node, SubLink))
	{
		SubLink *link = (SubLink *) node;

		find_references(link->testexpr, demand);
		if (link->subLinkType == EXISTS_SUBLINK || link->subLinkType == ANY_SUBLINK ||
		    link->subLinkType == ALL_SUBLINK)
			demand->tested = link->subselect;
		return find_references(link->subselect, demand);
	}
	if (!IsA(node, Query))
		return expression_tree_walker(node, find_references, demand);

	Query *query = (Query *) node;

	demand->depth++;
	foreach(cell, query->rtable)
	{
		const RangeTblEntry *entry = lfirst(cell);

		if (entry->rtekind == RTE_CTE && (int) entry->ctelevelsup == demand->depth &&
		    strcmp(entry->ctename, demand->cte->ctename) == 0)
			add_reference(demand, query, foreach_current_index(cell) + 1);
	}
	query_tree_walker(query, find_references, demand, 0);
	demand->depth--;
	return false;
}

/* Whether a query only picks rows and columns of one table. */
static bool
is_table_scan(const Query *query)
{
	ListCell *cell;

	if (list_length(query->rtable) != 1 || !is_ordinary_table(linitial(query->rtable)) ||
	    query->groupClause || query->groupingSets || query->havingQual || query->distinctClause ||
	    query->sortClause || query->limitCount || query->limitOffset || query->cteList)
		return false;
	foreach(cell, query->targetList)
		if (!IsA(lfirst_node(TargetEntry, cell)->expr, Var))
			return false;
	return true;
}

/* Of each reference's conditions, those that read no other column than this. */
static List *
conditions_on_column(List *alternatives, Var *column)
{
	List *result = NIL;
	ListCell *alternative, *cell;

	foreach(alternative, alternatives)
	{
		List *own = NIL;

		foreach(cell, (List *) lfirst(alternative))
			if (!list_difference(pull_vars_of_level(lfirst(cell), 0), list_make1(column)))
				own = lappend(own, lfirst(cell));
		result = lappend(result, own);
	}
	return result;
}

/*
 * Conditions that every wanted row meets.  An OR over several columns sinks only as far as all of
 * them do, so what it implies for each single column is stated too.
 */
static List *
wanted_rows(const Demand *demand)
{
	List *rests = list_copy(demand->conditions);
	List *filter = take_common_conditions(rests);
	Node *any = any_of(rests);
	List *columns = list_union(NIL, pull_vars_of_level(any, 0));
	ListCell *cell;

	foreach(cell, columns)
		filter = list_concat_unique(
		    filter, conjuncts_of(any_of(conditions_on_column(rests, lfirst(cell)))));
	return list_concat_unique(filter, conjuncts_of(any));
}

static bool
can_drop_duplicates(const Demand *demand)
{
	const Query *query = (Query *) demand->cte->ctequery;
	ListCell *cell;

	if (demand->wants_duplicates || demand->wants_all_columns || query->hasAggs ||
	    query->groupClause || query->distinctClause)
		return false;
	foreach(cell, demand->columns)
		if (!equal_means_identical(lfirst(cell)))
			return false;
	return demand->columns != NIL;
}

static void
wrap_cte(const Demand *demand, List *filter, bool distinct)
{
	Query *inner = copyObject((Query *) demand->cte->ctequery);
	Query *wrapper = select_create();
	ListCell *cell;

	IncrementVarSublevelsUp((Node *) inner, 1, 1);
	select_from(wrapper, subquery_entry(inner, demand->cte->ctename));
	wrapper->jointree->quals = all_of(filter);
	foreach(cell, demand->cte->ctecolnames)
	{
		Var *column =
		    makeVarFromTargetEntry(1, list_nth(inner->targetList, foreach_current_index(cell)));
		bool is_read = demand->wants_all_columns || find_column(demand->columns, column->varattno);
		Expr *value =
		    is_read ? (Expr *) column
		            : (Expr *) makeNullConst(column->vartype, column->vartypmod, column->varcollid);
		TargetEntry *output = select_add_column(wrapper, value, strVal(lfirst(cell)));

		if (distinct && is_read)
			group_by_identity(wrapper, output);
	}
	demand->cte->ctequery = (Node *) wrapper;
}

static void
narrow_cte(const Level *level, CommonTableExpr *cte)
{
	const Query *query = (Query *) cte->ctequery;
	Demand demand = {cte, .depth = -1};

	find_references((Node *) level->query, &demand);
	if (list_length(demand.conditions) < 2)
		return;

	List *filter = wanted_rows(&demand);
	bool distinct = can_drop_duplicates(&demand);
	bool inlines = cte->ctematerialized == CTEMaterializeDefault && is_table_scan(query) &&
	               (!query->jointree->quals || filter);
	bool has_unread =
	    !demand.wants_all_columns && list_length(demand.columns) < list_length(cte->ctecolnames);

	if (!filter && pull_vars_of_level((Node *) demand.conditions, 0))
		note_rewrite(level, "filter a CTE", "a reader compares no column with a constant");
	if (!filter && !distinct && !inlines && !has_unread)
		return;
	if (contain_volatile_functions(cte->ctequery))
		note_rewrite(level, "narrow a CTE", "it calls a volatile function");
	else if (inlines)
	{
		cte->ctematerialized = CTEMaterializeNever;
		note_rewrite(level, "inline a CTE", NULL);
	}
	else
	{
		wrap_cte(&demand, filter, distinct);
		if (filter)
			note_rewrite(level, "filter a CTE", NULL);
		if (has_unread)
			note_rewrite(level, "drop columns of a CTE", NULL);
		if (distinct)
			note_rewrite(level, "drop duplicates of a CTE", NULL);
	}
}

void
narrow_ctes(const Level *level)
{
	ListCell *cell;

	foreach(cell, level->query->cteList)
	{
		CommonTableExpr *cte = lfirst(cell);
		const Query *query = castNode(Query, cte->ctequery);

		if (cte->cterefcount > 1 && cte->ctematerialized != CTEMaterializeNever &&
		    !cte->cterecursive && query->commandType == CMD_SELECT && !query->rowMarks)
			narrow_cte(level, cte);
	}
}
