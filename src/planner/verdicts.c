/*
 * verdicts.c
 *	  What the planner made of each relation, kept for rdbe.why_not().
 *
 * A plan node does not say which relation it was made for, so we know both by the tables that they
 * read.  A table is known by a hash of its OID and alias, which are the same in all plans of the
 * statement, and a set of tables by the sum of those.
 */
#include "postgres.h"

#include "common/hashfn.h"
#include "parser/parsetree.h"

#include "planner/hooks.h"
#include "planner/paths.h"
#include "planner/verdicts.h"

typedef struct Note
{
	uint64 tables; /* 0 for the whole statement */
	Job job;       /* of the cost; an obstacle is one to all jobs */
	Verdict verdict;
} Note;

static uint64
table_key(const RangeTblEntry *rte)
{
	return hash_bytes_extended((const unsigned char *) rte->eref->aliasname,
	                           (int) strlen(rte->eref->aliasname), rte->relid);
}

/* The key of some relations of a query level, or of all if "relids" is NULL. */
static uint64
tables_key(const PlannerInfo *root, Relids relids)
{
	uint64 key = 0;

	for (int r = 1; r < root->simple_rel_array_size; r++)
	{
		const RelOptInfo *rel = root->simple_rel_array[r];

		if (!rel || rel->rtekind == RTE_RESULT ||
		    (relids ? !bms_is_member(r, relids) : rel->reloptkind != RELOPT_BASEREL))
			continue;
		key += rel->rtekind == RTE_SUBQUERY && rel->subroot ? tables_key(rel->subroot, NULL)
		                                                    : table_key(root->simple_rte_array[r]);
	}
	return key;
}

static void
note(PlannerInfo *root, const RelOptInfo *rel, Job job, Verdict verdict)
{
	MemoryContext caller = MemoryContextSwitchTo(planning->context);
	Note *new = palloc(sizeof(Note));

	*new = (Note){rel ? tables_key(root, rel->relids) : 0, job, verdict};
	*planning->verdicts = lappend(*planning->verdicts, new);
	MemoryContextSwitchTo(caller);
}

void
note_obstacles(PlannerInfo *root, const RelOptInfo *rel)
{
	if (!planning->verdicts)
		return;

	bool is_taken =
	    IS_SIMPLE_REL(rel) &&
	    list_member_oid(planning->providers_tables, planner_rt_fetch(rel->relid, root)->relid);
	Obstacle obstacle = is_taken                                        ? OBSTACLE_PROVIDER
	                    : !level_allows_nodes(root) && IS_JOIN_REL(rel) ? OBSTACLE_ROW_IDENTITY
	                    : !bms_is_empty(rel->lateral_relids)            ? OBSTACLE_LATERAL
	                                                                    : OBSTACLE_NONE;

	if (obstacle)
		note(root, rel, JOB_SCAN, (Verdict){obstacle});
}

void
note_cost(PlannerInfo *root, const RelOptInfo *rel, NodeKind kind, Cost cost)
{
	NodeTag job = node_descriptors[kind]->job;

	if (planning->verdicts)
		note(root, rel,
		     job == T_Sort                                          ? JOB_SORT
		     : job == T_HashJoin                                    ? JOB_JOIN
		     : job == T_Agg || job == T_SetOp || job == T_WindowAgg ? JOB_GROUP
		                                                            : JOB_SCAN,
		     (Verdict){OBSTACLE_NONE, cost});
}

void
note_fetching(void)
{
	if (planning->verdicts && !planning->has_fetching)
		note(NULL, NULL, JOB_SCAN, (Verdict){.fetches = true});
	planning->has_fetching = true;
}

void
note_lost_order(PlannerInfo *root, const RelOptInfo *join)
{
	if (planning->verdicts)
		note(root, join, JOB_GROUP, (Verdict){.loses_order = true});
}

/* The table that a partition, or a branch of a UNION ALL, is a part of. */
static int
whole_table(const PlannedStmt *statement, int relid)
{
	ListCell *cell;

	foreach(cell, statement->appendRelations)
		if (lfirst_node(AppendRelInfo, cell)->child_relid == relid)
			return whole_table(statement, (int) lfirst_node(AppendRelInfo, cell)->parent_relid);
	return relid;
}

Verdict
find_verdict(List *verdicts, const PlannedStmt *statement, Job job, const Bitmapset *scanned)
{
	Verdict found = {OBSTACLE_NONE};
	Bitmapset *tables = NULL;
	uint64 key = 0;
	ListCell *cell;

	for (int r = -1; (r = bms_next_member(scanned, r)) >= 0;)
		tables = bms_add_member(tables, job == JOB_SCAN ? r : whole_table(statement, r));
	for (int r = -1; (r = bms_next_member(tables, r)) >= 0;)
		key += table_key(rt_fetch(r, statement->rtable));
	foreach(cell, verdicts)
	{
		const Note *each = lfirst(cell);

		if (each->tables && each->tables != key)
			continue;
		if (each->verdict.obstacle)
			found.obstacle = each->verdict.obstacle;
		else if (each->verdict.fetches)
			found.fetches = true;
		else if (each->verdict.loses_order)
			found.loses_order = true;
		else if (each->job == job && (!found.cost || each->verdict.cost < found.cost))
			found.cost = each->verdict.cost;
	}
	return found;
}
