/*
 * hooks.c
 *	  The ways in which the provider takes over its tables; annex.method chooses one.
 */
#include "postgres.h"

#include "fmgr.h"
#include "optimizer/pathnode.h"
#include "optimizer/paths.h"
#include "optimizer/planner.h"
#include "parser/parsetree.h"
#include "utils/guc.h"
#include "utils/lsyscache.h"

#include "annex.h"

PG_MODULE_MAGIC;

#if PG_VERSION_NUM >= 190000
#define IS_TARGET(statement, rti) bms_is_member(rti, (statement)->resultRelationRelids)
#define LAST_PARAMETER , ExplainState *explain
#define LAST_ARGUMENT , explain
#else
#define IS_TARGET(statement, rti) list_member_int((statement)->resultRelations, rti)
#define LAST_PARAMETER
#define LAST_ARGUMENT
#endif

typedef enum Method
{
	METHOD_WRAP,    /* puts its node on top of each path */
	METHOD_SORT,    /* the same, with a Sort between them if the query has an order */
	METHOD_REPLACE, /* discards the paths, and reads both heaps itself */
	METHOD_COMPETE, /* adds a path that is a little cheaper than the sequential scan */
	METHOD_SWAP     /* exchanges the Seq Scans of the finished plan */
} Method;

static const struct config_enum_entry method_names[] = {
    {"wrap", METHOD_WRAP},       {"sort", METHOD_SORT}, {"replace", METHOD_REPLACE},
    {"compete", METHOD_COMPETE}, {"swap", METHOD_SWAP}, {NULL}};

static int method = METHOD_WRAP;
static planner_hook_type next_planner;
static set_rel_pathlist_hook_type next_rel_hook;
static create_upper_paths_hook_type next_upper_hook;

PGDLLEXPORT void _PG_init(void);

/* InvalidOid unless the provider owns the table. */
Oid
annex_of(Oid table)
{
	return get_relname_relid(psprintf("%s_annex", get_rel_name(table)), get_rel_namespace(table));
}

static bool
is_owned(RangeTblEntry *rte)
{
	return rte->rtekind == RTE_RELATION && !rte->inh && OidIsValid(annex_of(rte->relid));
}

/* Takes the relation's paths away, and adds one of them for each parameterization in use. */
static List *
take_paths(PlannerInfo *root, RelOptInfo *rel)
{
	List *paths = rel->pathlist;
	Path *unparameterized = NULL;
	ListCell *cell;

	rel->pathlist = rel->partial_pathlist = NIL;
	foreach(cell, paths)
	{
		Path *path = lfirst(cell);

		if (!is_plain_scan(path->pathtype))
			elog(ERROR, "annex: found a path that is no plain scan");
		if (!unparameterized && !path->param_info)
			unparameterized = path;
	}
	if (!unparameterized)
		return paths;
	foreach(cell, rel->ppilist)
	{
		Relids outer = lfirst_node(ParamPathInfo, cell)->ppi_req_outer;
		Path *path = reparameterize_path(root, unparameterized, outer, 1);

		if (!path)
			elog(ERROR, "annex: could not reparameterize a scan path");
		paths = lappend(paths, path);
	}
	return paths;
}

static void
take_over(PlannerInfo *root, RelOptInfo *rel)
{
	bool sorts =
	    method == METHOD_SORT && root->query_pathkeys && bms_equal(rel->relids, root->all_baserels);
	List *paths = take_paths(root, rel);
	ListCell *cell;

	foreach(cell, paths)
	{
		Path *path = lfirst(cell);

		if (sorts)
			path = (Path *) create_sort_path(root, rel, path, root->query_pathkeys, -1);
		add_path(rel, annex_scan_path(path, method == METHOD_REPLACE ? NULL : path));
	}
}

static void
compete(PlannerInfo *root, RelOptInfo *rel)
{
	Path *path = annex_scan_path(create_seqscan_path(root, rel, rel->lateral_relids, 0), NULL);

	path->total_cost *= 0.9;
	add_path(rel, path);
}

/* A table that is being changed keeps its plain scan under the last two methods; see modify.c. */
static void
rel_hook(PlannerInfo *root, RelOptInfo *rel, Index rti, RangeTblEntry *rte)
{
	if (next_rel_hook)
		next_rel_hook(root, rel, rti, rte);
	if (!is_owned(rte) || IS_DUMMY_REL(rel) || method == METHOD_SWAP)
		return;
	if (method != METHOD_COMPETE)
		take_over(root, rel);
	else if (!bms_is_member(rti, root->all_result_relids))
		compete(root, rel);
}

static void
upper_hook(PlannerInfo *root, UpperRelationKind stage, RelOptInfo *input_rel,
           RelOptInfo *output_rel, void *extra)
{
	CmdType command = root->parse->commandType;
	List *tables = NIL;
	ListCell *cell;

	if (next_upper_hook)
		next_upper_hook(root, stage, input_rel, output_rel, extra);
	if (stage != UPPERREL_FINAL || (command != CMD_UPDATE && command != CMD_DELETE))
		return;
	for (int rti = -1; (rti = bms_next_member(root->leaf_result_relids, rti)) >= 0;)
	{
		if (is_owned(planner_rt_fetch(rti, root)))
			tables = lappend_oid(tables, planner_rt_fetch(rti, root)->relid);
	}
	if (tables == NIL)
		return;
	if (root->parse->returningList)
		elog(ERROR, "annex: RETURNING is not supported");
	foreach(cell, output_rel->pathlist)
		lfirst(cell) = annex_modify_path(lfirst(cell), tables);
}

static Plan *swap_scans(Plan *plan, PlannedStmt *statement);

static void
swap_scans_in_list(List *plans, PlannedStmt *statement)
{
	ListCell *cell;

	foreach(cell, plans)
		lfirst(cell) = swap_scans(lfirst(cell), statement);
}

static Plan *
swap_scans(Plan *plan, PlannedStmt *statement)
{
	if (!plan)
		return NULL;
	if (IsA(plan, SeqScan))
	{
		Index rti = ((Scan *) plan)->scanrelid;

		if (is_owned(rt_fetch(rti, statement->rtable)) && !IS_TARGET(statement, rti))
			return annex_scan_instead_of((SeqScan *) plan);
	}
	else if (IsA(plan, Append))
		swap_scans_in_list(((Append *) plan)->appendplans, statement);
	else if (IsA(plan, MergeAppend))
		swap_scans_in_list(((MergeAppend *) plan)->mergeplans, statement);
	else if (IsA(plan, CustomScan))
		swap_scans_in_list(((CustomScan *) plan)->custom_plans, statement);
	else if (IsA(plan, SubqueryScan))
		((SubqueryScan *) plan)->subplan = swap_scans(((SubqueryScan *) plan)->subplan, statement);
	plan->lefttree = swap_scans(plan->lefttree, statement);
	plan->righttree = swap_scans(plan->righttree, statement);
	return plan;
}

static PlannedStmt *
plan_query(Query *parse, const char *text, int options, ParamListInfo parameters LAST_PARAMETER)
{
	PlannedStmt *statement;

	/* These methods leave stock's partial paths in place, and AnnexScan cannot share its work. */
	if (method == METHOD_COMPETE || method == METHOD_SWAP)
		options &= ~CURSOR_OPT_PARALLEL_OK;
	statement = (next_planner ? next_planner : standard_planner)(parse, text, options,
	                                                             parameters LAST_ARGUMENT);
	if (method == METHOD_SWAP)
	{
		statement->planTree = swap_scans(statement->planTree, statement);
		swap_scans_in_list(statement->subplans, statement);
	}
	return statement;
}

void
_PG_init(void)
{
	DefineCustomEnumVariable("annex.method", "How tables are taken over.", NULL, &method,
	                         METHOD_WRAP, method_names, PGC_USERSET, 0, NULL, NULL, NULL);
	next_planner = planner_hook;
	planner_hook = plan_query;
	next_rel_hook = set_rel_pathlist_hook;
	set_rel_pathlist_hook = rel_hook;
	next_upper_hook = create_upper_paths_hook;
	create_upper_paths_hook = upper_hook;
}
