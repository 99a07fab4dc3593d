/*
 * support.c
 *	  What the nodes can do exactly as stock does.
 */
#include "postgres.h"

#include "access/htup_details.h"
#include "access/relation.h"
#include "access/sysattr.h"
#include "access/tableam.h"
#include "catalog/pg_class.h"
#include "nodes/nodeFuncs.h"
#include "optimizer/optimizer.h"
#include "parser/parsetree.h"
#include "utils/rel.h"

#include "executor/aggregate_catalog.h"
#include "executor/node.h"
#include "planner/hooks.h"
#include "planner/support.h"

typedef struct Level
{
	PlannerInfo *root;
	bool allows_reading_ahead;
} Level;

static bool
has_unreadable_column(Node *node, void *context)
{
	if (node && IsA(node, Var))
	{
		AttrNumber number = ((Var *) node)->varattno;

		return number <= 0 && number != SelfItemPointerAttributeNumber &&
		       number != TableOidAttributeNumber;
	}
	return expression_tree_walker(node, has_unreadable_column, context);
}

bool
scan_is_supported(Oid relid, Node *expressions)
{
	Relation relation = relation_open(relid, NoLock);
	bool supported =
	    relation->rd_tableam == GetHeapamTableAmRoutine() && MaxHeapTuplesPerPage <= BATCH_ROWS;

	for (int a = 0; a < RelationGetNumberOfAttributes(relation); a++)
		supported &= TupleDescAttr(RelationGetDescr(relation), a)->attlen != -2;
	relation_close(relation, NoLock);
	return supported && !has_unreadable_column(expressions, NULL) &&
	       expressions_fit_engines(expressions);
}

static bool
has_unsupported_aggregate(Node *node, AggregateCount *count)
{
	if (!node || !IsA(node, Aggref))
		return expression_tree_walker(node, has_unsupported_aggregate, count);

	const Aggref *aggref = (Aggref *) node;

	count->all++;
	count->distinct += aggref->aggdistinct != NIL;
	count->arguments = lappend(list_concat(count->arguments, aggref->args), aggref->aggfilter);
	return !aggregate_is_supported(aggref);
}

bool
aggregates_are_supported(Node *expressions, AggregateCount *count)
{
	*count = (AggregateCount){0};
	return !has_unsupported_aggregate(expressions, count) && expressions_fit_engines(expressions);
}

bool
join_returns_semi_partner(const Join *join)
{
	return (join->jointype == JOIN_SEMI || join->jointype == COMPAT_JOIN_RIGHT_SEMI) &&
	       columns_used((Node *) list_make2(join->plan.targetlist, join->plan.qual),
	                    join->jointype == JOIN_SEMI ? INNER_VAR : OUTER_VAR);
}

static bool level_is_declined(PlannerInfo *root);

bool
level_allows_nodes(PlannerInfo *root)
{
	/*
	 * MERGE, and an update of several tables, have Vars that setrefs.c accepts only in stock
	 * nodes.
	 */
	return !root->row_identity_vars && root->parse->commandType != CMD_MERGE &&
	       !level_is_declined(root);
}

/* Does the query read all of its FROM clause before it returns a row? */
static bool
reads_everything(const Query *query)
{
	return query->hasAggs || query->groupClause || query->groupingSets || query->sortClause ||
	       query->distinctClause || query->hasWindowFuncs;
}

bool
level_may_stop_early(const PlannerInfo *root)
{
	for (; root && !reads_everything(root->parse); root = root->parent_root)
		if (root->tuple_fraction > 0 || root->parse->limitCount ||
		    (!root->parent_root && planning->is_cursor))
			return true;
	return false;
}

static bool
can_be_noticed(PlannerInfo *root, Node *expression)
{
	return formula_cost(root, expression).can_fail || contain_volatile_functions(expression);
}

/* Could producing a row of this part of the join tree raise an error or have a side effect? */
static bool
from_item_can_be_noticed(PlannerInfo *root, Node *item)
{
	List *children = IsA(item, FromExpr) ? ((FromExpr *) item)->fromlist : NIL;
	Node *conditions = IsA(item, FromExpr) ? ((FromExpr *) item)->quals : NULL;
	ListCell *cell;

	if (IsA(item, RangeTblRef))
	{
		const RangeTblEntry *rte = rt_fetch(((RangeTblRef *) item)->rtindex, root->parse->rtable);

		if (rte->rtekind == RTE_SUBQUERY)
			return !rte->subquery || !reads_everything(rte->subquery) || rte->subquery->rowMarks ||
			       contain_volatile_functions((Node *) rte->subquery->targetList);
		return rte->rtekind == RTE_CTE || can_be_noticed(root, (Node *) rte->securityQuals);
	}
	if (IsA(item, JoinExpr))
	{
		children = list_make2(((JoinExpr *) item)->larg, ((JoinExpr *) item)->rarg);
		conditions = ((JoinExpr *) item)->quals;
	}
	foreach(cell, children)
		if (from_item_can_be_noticed(root, lfirst(cell)))
			return true;
	return can_be_noticed(root, conditions);
}

void
note_ordered_paths(PlannerInfo *root, const RelOptInfo *rel)
{
	const Query *query = root->parse;
	ListCell *cell;

	if (root->tuple_fraction <= 0 || !root->query_pathkeys || query->hasAggs || query->groupClause)
		return;
	foreach(cell, rel->pathlist)
	{
		List *pathkeys = ((Path *) lfirst(cell))->pathkeys;

		if (pathkeys && linitial(pathkeys) == linitial(root->query_pathkeys))
		{
			planning->ordered = list_append_unique_ptr(planning->ordered, root);
			return;
		}
	}
}

/* Most queries with an ordered path are too cheap for anyone to ask. */
static bool
level_is_declined(PlannerInfo *root)
{
	if (list_member_ptr(planning->ordered, root))
	{
		MemoryContext caller = MemoryContextSwitchTo(planning->context);

		planning->ordered = list_delete_ptr(planning->ordered, root);
		if (can_be_noticed(root, (Node *) root->processed_tlist) ||
		    from_item_can_be_noticed(root, (Node *) root->parse->jointree))
			planning->declined = lappend(planning->declined, root);
		MemoryContextSwitchTo(caller);
	}
	return list_member_ptr(planning->declined, root);
}

bool
level_allows_reading_ahead(PlannerInfo *root)
{
	ListCell *cell;

	if (level_is_declined(root))
		return false;

	if (!level_may_stop_early(root))
		return true;
	foreach(cell, planning->levels)
		if (((Level *) lfirst(cell))->root == root)
			return ((Level *) lfirst(cell))->allows_reading_ahead;

	MemoryContext caller = MemoryContextSwitchTo(planning->context);
	Level *level = palloc(sizeof(Level));

	*level = (Level){root, !from_item_can_be_noticed(root, (Node *) root->parse->jointree)};
	planning->levels = lappend(planning->levels, level);
	MemoryContextSwitchTo(caller);
	return level->allows_reading_ahead;
}

bool
level_is_volatile(const PlannerInfo *root)
{
	ListCell *cell;

	foreach(cell, root->parse->rtable)
		if (lfirst_node(RangeTblEntry, cell)->tablesample ||
		    lfirst_node(RangeTblEntry, cell)->relkind == RELKIND_FOREIGN_TABLE)
			return true;
	return root->parse->rowMarks || contain_volatile_functions((Node *) root->parse);
}

bool
level_positions_cursor(PlannerInfo *root)
{
	return planning->is_cursor && level_may_stop_early(root) &&
	       bms_membership(root->all_baserels) == BMS_SINGLETON;
}
