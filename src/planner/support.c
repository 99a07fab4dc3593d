/*
 * support.c
 *	  What the nodes can do exactly as stock does.
 */
#include "postgres.h"

#include "access/htup_details.h"
#include "access/relation.h"
#include "access/sysattr.h"
#include "access/tableam.h"
#include "nodes/nodeFuncs.h"
#include "optimizer/optimizer.h"
#include "utils/rel.h"

#include "nodes/aggregate/catalog.h"
#include "nodes/node.h"
#include "planner/hooks.h"
#include "planner/support.h"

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

bool
level_allows_nodes(PlannerInfo *root)
{
	/*
	 * MERGE, and an update of several tables, have Vars that setrefs.c accepts only in stock
	 * nodes.
	 */
	return !root->row_identity_vars && root->parse->commandType != CMD_MERGE;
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
