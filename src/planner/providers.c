/*
 * providers.c
 *	  Keeping out of the way of other extensions' custom scans.
 *
 * A table that another provider scans may have rows that are not in its heap, and the provider may
 * rely on the nodes beneath its own.  Stock's plan shows which tables and nodes those are, in
 * whichever order the extensions' hooks have run.
 */
#include "postgres.h"

#include "miscadmin.h"
#include "parser/parsetree.h"
#include "utils/guc.h"

#include "nodes/plan.h"
#include "nodes/plan_tree.h"
#include "planner/paths.h"
#include "planner/providers.h"

#define CHUNKWISE_AGGREGATION "timescaledb.enable_chunkwise_aggregation"

typedef struct Survey
{
	const PlannedStmt *statement;
	List *tables;
	List *shapes; /* for each provider's node, a text that describes its subtree */
	bool only_scans;
} Survey;

bool
is_provider_plan(const Plan *plan)
{
	return IsA(plan, CustomScan) && !is_engine_plan(plan) &&
	       ((const CustomScan *) plan)->methods != &marker_plan_methods;
}

/* The entry of the range table that a node scans, or 0. */
static int
scanned_entry(const Plan *plan)
{
	int entry = 0;

	switch (nodeTag(plan))
	{
		case T_CustomScan:
			if (bms_get_singleton_member(((const CustomScan *) plan)->custom_relids, &entry))
				return entry;
			return (int) ((const Scan *) plan)->scanrelid;
		case T_SeqScan:
		case T_SampleScan:
		case T_IndexScan:
		case T_IndexOnlyScan:
		case T_BitmapHeapScan:
		case T_TidScan:
		case T_TidRangeScan:
			return (int) ((const Scan *) plan)->scanrelid;
		default:
			return 0;
	}
}

static Oid
scanned_table(const Survey *survey, const Plan *plan)
{
	int entry = scanned_entry(plan);
	const RangeTblEntry *rte = entry ? rt_fetch(entry, survey->statement->rtable) : NULL;

	return rte && rte->rtekind == RTE_RELATION ? rte->relid : InvalidOid;
}

static void
describe(Survey *survey, const Plan *plan, StringInfo shape)
{
	Oid table = scanned_table(survey, plan);
	ListCell *cell;

	check_stack_depth();
	if (OidIsValid(table))
		survey->tables = lappend_oid(survey->tables, table);
	appendStringInfo(shape, "(%d %u %s", (int) nodeTag(plan), table,
	                 IsA(plan, CustomScan) ? ((const CustomScan *) plan)->methods->CustomName : "");
	foreach(cell, plan_children(plan))
		describe(survey, lfirst(cell), shape);
	appendStringInfoChar(shape, ')');
}

static bool
add_provider(Plan *plan, void *arg)
{
	Survey *survey = arg;

	if (is_provider_plan(plan))
	{
		StringInfo shape = makeStringInfo();

		describe(survey, plan, shape);
		survey->shapes = lappend(survey->shapes, makeString(shape->data));
		survey->only_scans &= OidIsValid(scanned_table(survey, plan));
	}
	return false;
}

static int
compare_shapes(const ListCell *a, const ListCell *b)
{
	return strcmp(strVal(lfirst(a)), strVal(lfirst(b)));
}

static Survey
survey_providers(const PlannedStmt *statement)
{
	Survey survey = {statement, .only_scans = true};

	statement_any_node(statement, add_provider, &survey);
	list_sort(survey.shapes, compare_shapes);
	return survey;
}

bool
find_providers_tables(const PlannedStmt *statement, List **tables)
{
	Survey survey = survey_providers(statement);

	*tables = survey.tables;
	return survey.only_scans;
}

bool
providers_agree(const PlannedStmt *a, const PlannedStmt *b)
{
	return equal(survey_providers(a).shapes, survey_providers(b).shapes);
}

/*
 * TimescaleDB replaces all paths of an aggregate, ours too, by partial aggregates of each chunk.
 * Where its nodes scan a table, those aggregates may be beneath them and must stay.
 */
int
providers_leave_aggregates(List *providers_tables)
{
	if (providers_tables || !GetConfigOption(CHUNKWISE_AGGREGATION, true, false))
		return 0;

	int nesting = NewGUCNestLevel();

	set_config_option(CHUNKWISE_AGGREGATION, "off", PGC_USERSET, PGC_S_SESSION, GUC_ACTION_SAVE,
	                  true, 0, false);
	return nesting;
}
