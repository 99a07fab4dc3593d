/*
 * support.c
 *	  What a query level allows.
 */
#include "postgres.h"

#include "planner/hooks.h"
#include "planner/support.h"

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
