/*
 * exclusion.c
 *	  Skipping the children of a table whose constraints rule out all rows when the plan runs.
 *
 * Stock holds CHECK constraints only against constants.  For parameters and stable functions, our
 * plan gets a Result with a one-time filter (bounds.c) above the scan, be that ours or stock's.  So
 * the executor tests it anew at a rescan, the guard knows what it can raise, and EXPLAIN shows it.
 */
#include "postgres.h"

#include "miscadmin.h"
#include "nodes/makefuncs.h"
#include "optimizer/optimizer.h"
#include "optimizer/restrictinfo.h"
#include "parser/parsetree.h"

#include "nodes/plan_tree.h"
#include "planner/bounds.h"
#include "planner/exclusion.h"
#include "planner/hooks.h"
#include "planner/paths.h"
#include "planner/providers.h"

/* Not 0, so that a plan which is kept has the best scan for the day when it is needed. */
#define SKIPPED_SHARE 0.001

typedef struct KnownChild
{
	Oid table;
	List *bounds;
	const RelOptInfo *rel; /* the last that was priced */
	bool is_skipped;       /* of that */
} KnownChild;

typedef struct Excluding
{
	const PlannedStmt *statement;
	Bitmapset *children; /* their places in the range table */
	int last_node;
} Excluding;

static KnownChild *
known_child(Oid table)
{
	MemoryContext caller = MemoryContextSwitchTo(planning->context);

	if (!planning->children)
	{
		HASHCTL control = {
		    .keysize = sizeof(Oid), .entrysize = sizeof(KnownChild), .hcxt = planning->context};

		planning->children =
		    hash_create("rdbe children", 16, &control, HASH_ELEM | HASH_BLOBS | HASH_CONTEXT);
	}

	KnownChild *known = hash_search(planning->children, &table, HASH_FIND, NULL);

	if (!known)
	{
		List *bounds = table_bounds(table);

		known = hash_search(planning->children, &table, HASH_ENTER, NULL);
		*known = (KnownChild){table, bounds};
	}
	MemoryContextSwitchTo(caller);
	return known;
}

Price
price_with_exclusion(PlannerInfo *root, const RelOptInfo *rel, Price price)
{
	const AppendRelInfo *link = root->append_rel_array ? root->append_rel_array[rel->relid] : NULL;

	if (!link || !OidIsValid(link->parent_reloid) || !rel->baserestrictinfo)
		return price;

	KnownChild *known = known_child(planner_rt_fetch(rel->relid, root)->relid);

	if (known->rel != rel)
	{
		ScanConditions conditions = {extract_actual_clauses(rel->baserestrictinfo, false),
		                             (int) rel->relid};
		Expr *test = make_ands_explicit(precondition_of(conditions, known->bounds).tests);
		const Const *outcome = (Const *) estimate_expression_value(root, (Node *) test);

		known->rel = rel;
		known->is_skipped =
		    IsA(outcome, Const) && (outcome->constisnull || !DatumGetBool(outcome->constvalue));
	}
	if (known->is_skipped)
	{
		price.startup *= SKIPPED_SHARE;
		price.total *= SKIPPED_SHARE;
		price.kept *= SKIPPED_SHARE;
	}
	return price;
}

/* Returns false if the node is no scan of a heap that has its conditions in the plan. */
static bool
read_scan(const Plan *plan, ScanConditions *conditions)
{
	const IndexOnlyScan *covering = IsA(plan, IndexOnlyScan) ? (const void *) plan : NULL;
	List *indexed = covering                    ? covering->indexqual
	                : IsA(plan, IndexScan)      ? ((const IndexScan *) plan)->indexqualorig
	                : IsA(plan, BitmapHeapScan) ? ((const BitmapHeapScan *) plan)->bitmapqualorig
	                                            : NIL;

	if (!covering && !IsA(plan, IndexScan) && !IsA(plan, BitmapHeapScan) && !IsA(plan, SeqScan))
		return false;
	*conditions = (ScanConditions){list_concat_copy(indexed, plan->qual),
	                               (int) ((const Scan *) plan)->scanrelid,
	                               covering ? covering->indextlist : NIL};
	return true;
}

static Precondition
scans_precondition(const PlannedStmt *statement, ScanConditions conditions)
{
	Oid table = rt_fetch(conditions.varno, statement->rtable)->relid;

	return precondition_of(conditions, conditions.clauses ? known_child(table)->bounds : NIL);
}

bool
can_exclude_alike(const PlannedStmt *statement, const Plan *plan)
{
	List *children = plan_children(plan);
	ScanConditions conditions;
	ListCell *cell;

	check_stack_depth();
	if (read_scan(plan, &conditions))
		return scans_precondition(statement, conditions).is_complete;
	foreach(cell, children)
		if (!can_exclude_alike(statement, lfirst(cell)))
			return false;
	return children != NIL;
}

/* The stock node that a marker stands for, beneath any one-time filter; or the node itself. */
static const Plan *
job_of(const Plan *plan)
{
	if (!IsA(plan, CustomScan) || ((const CustomScan *) plan)->methods != &marker_plan_methods)
		return plan;
	plan = linitial(child_list(plan));
	return IsA(plan, Result) && outerPlan(plan) ? outerPlan(plan) : plan;
}

static Plan *
with_exclusions(Excluding *excluding, Plan *plan)
{
	ScanConditions conditions;
	ListCell *cell;

	if (!plan || is_provider_plan(plan))
		return plan;
	check_stack_depth();
	if (read_scan(job_of(plan), &conditions))
	{
		List *tests = bms_is_member(conditions.varno, excluding->children)
		                  ? scans_precondition(excluding->statement, conditions).tests
		                  : NIL;

		if (!tests)
			return plan;
		plan = plan_with_one_time_filter(plan, tests);
		plan->plan_node_id = ++excluding->last_node;
		return plan;
	}
	plan->lefttree = with_exclusions(excluding, plan->lefttree);
	plan->righttree = with_exclusions(excluding, plan->righttree);
	if (IsA(plan, SubqueryScan))
		*plan_only_child(plan) = with_exclusions(excluding, *plan_only_child(plan));
	foreach(cell, child_list(plan))
		lfirst(cell) = with_exclusions(excluding, lfirst(cell));
	return plan;
}

/* Parallel workers tell nodes apart by their numbers. */
static bool
note_number(Plan *plan, void *last)
{
	*(int *) last = Max(*(int *) last, plan->plan_node_id);
	return false;
}

void
add_exclusions(PlannedStmt *statement)
{
	Excluding excluding = {statement};
	ListCell *cell;

	foreach(cell, statement->appendRelations)
		if (OidIsValid(lfirst_node(AppendRelInfo, cell)->parent_reloid))
			excluding.children = bms_add_member(
			    excluding.children, (int) lfirst_node(AppendRelInfo, cell)->child_relid);
	if (!excluding.children)
		return;
	statement_any_node(statement, note_number, &excluding.last_node);
	statement->planTree = with_exclusions(&excluding, statement->planTree);
	foreach(cell, statement->subplans)
		lfirst(cell) = with_exclusions(&excluding, lfirst(cell));
}
