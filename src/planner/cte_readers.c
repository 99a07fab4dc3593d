/*
 * cte_readers.c
 *	  Which WITH queries the engines store and read.
 *
 * Readers share one result, so either all of a query's are ours or none is.  Ours compute the whole
 * result at once, where stock's compute only as much as is read.
 */
#include "postgres.h"

#include "miscadmin.h"

#include "nodes/node.h"
#include "nodes/plan_tree.h"
#include "planner/cte_readers.h"
#include "planner/hazards.h"
#include "planner/hooks.h"
#include "planner/settings.h"

static void
find_readers(Plan **link, Position position, List **readers)
{
	Plan *plan = *link;
	ListCell *cell;

	if (!plan)
		return;
	check_stack_depth();
	if (IsA(plan, CteScan))
	{
		CteReader *reader = palloc(sizeof(CteReader));

		*reader = (CteReader){link, position};
		*readers = lappend(*readers, reader);
	}

	Position outer = position_below(plan, position, false);

	find_readers(&plan->lefttree, outer, readers);
	find_readers(&plan->righttree, position_below(plan, position, true), readers);
	if (IsA(plan, SubqueryScan))
		find_readers(&((SubqueryScan *) plan)->subplan, outer, readers);
	foreach(cell, child_list(plan))
		find_readers((Plan **) &lfirst(cell), outer, readers);
}

/* Would the engines do better with these readers, which are all that the query has? */
static bool
is_worth_storing(const Plan *query, List *readers)
{
	bool is_read_whole = false, meets_engines = is_engine_plan(query);
	ListCell *cell;

	foreach(cell, readers)
	{
		const CteReader *reader = lfirst(cell);
		Work work = work_of_plan(*reader->link, reader->position.statement);

		if (!node_can_do(NODE_CTE_SCAN, &work) || reader->position.is_providers ||
		    (reader->position.may_rescan && !reader->position.feeds_engines && !rdbe_force))
			return false;
		is_read_whole |= !reader->position.may_stop_early;
		meets_engines |= reader->position.feeds_engines;
	}
	return (meets_engines || rdbe_force) &&
	       (is_read_whole || 2 * query->startup_cost >= query->total_cost);
}

static List *
columns_read(List *readers)
{
	Bitmapset *columns = NULL;
	List *numbers = NIL;
	ListCell *cell;

	foreach(cell, readers)
	{
		const Scan *scan = (Scan *) *((CteReader *) lfirst(cell))->link;

		columns = bms_join(columns,
		                   columns_used((Node *) list_make2(scan->plan.targetlist, scan->plan.qual),
		                                (int) scan->scanrelid));
	}
	for (int c = -1; (c = bms_next_member(columns, c)) >= 0;)
		numbers = lappend_int(numbers, c);
	return numbers;
}

static List *
all_readers(PlannedStmt *statement)
{
	List *readers = NIL;
	ListCell *cell;

	if (statement->subplans)
		find_readers(&statement->planTree, position_of_top(statement, planning->is_cursor),
		             &readers);
	foreach(cell, statement->subplans)
		find_readers((Plan **) &lfirst(cell), position_of_subplan(statement, lfirst(cell)),
		             &readers);
	return readers;
}

static int
query_id(const CteReader *reader)
{
	return ((CteScan *) *reader->link)->ctePlanId;
}

bool
may_cut_recursion_short(PlannedStmt *statement)
{
	ListCell *cell;

	foreach(cell, all_readers(statement))
		if (((CteReader *) lfirst(cell))->position.may_stop_early &&
		    IsA(list_nth(statement->subplans, query_id(lfirst(cell)) - 1), RecursiveUnion))
			return true;
	return false;
}

List *
choose_cte_readers(PlannedStmt *statement)
{
	List *readers = all_readers(statement), *chosen = NIL;
	ListCell *subplan, *cell;

	/* After a concurrent update, a reader would have to return one given row. */
	if (statement->rowMarks || planning->is_exact)
		return NIL;
	foreach(subplan, statement->subplans)
	{
		const Plan *query = lfirst(subplan);
		List *own = NIL;

		foreach(cell, readers)
			if (query_id(lfirst(cell)) == foreach_current_index(subplan) + 1)
				own = lappend(own, lfirst(cell));
		if (!own || !bms_is_empty(query->extParam) || IsA(query, RecursiveUnion) ||
		    (tree_hazards(planning->hazards, query) & HAZARDS_IRREVOCABLE) ||
		    !is_worth_storing(query, own))
			continue;

		List *columns = columns_read(own);

		foreach(cell, own)
			((CteReader *) lfirst(cell))->columns = columns;
		chosen = list_concat(chosen, own);
	}
	return chosen;
}
