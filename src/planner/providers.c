/*
 * providers.c
 *	  Keeping out of the way of other extensions' custom scans.
 *
 * A table that another provider scans may have rows that are not in its heap, and the provider may
 * rely on the nodes beneath its own.  Stock's plan shows which tables and nodes those are, in
 * whichever order the extensions' hooks have run.
 *
 * TimescaleDB's appends are the exception.  They add no rows: they skip chunks, as our plan can
 * (exclusion.c), or keep them in order, and TimescaleDB has settings to plan without them.
 */
#include "postgres.h"

#include "miscadmin.h"
#include "parser/parsetree.h"
#include "utils/guc.h"

#include "nodes/plan.h"
#include "nodes/plan_tree.h"
#include "planner/exclusion.h"
#include "planner/hooks.h"
#include "planner/paths.h"
#include "planner/providers.h"
#include "planner/settings.h"

#define CHUNKWISE_AGGREGATION "timescaledb.enable_chunkwise_aggregation"
#define CHUNK_APPEND "timescaledb.enable_chunk_append"
#define CONSTRAINT_AWARE_APPEND "timescaledb.enable_constraint_aware_append"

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
is_excluding_append(const char *name)
{
	return (strcmp(name, "ChunkAppend") == 0 || strcmp(name, "ConstraintAwareAppend") == 0) &&
	       GetConfigOption(CHUNK_APPEND, true, false);
}

static bool
is_any_providers(Plan *plan, void *arg)
{
	return is_provider_plan(plan);
}

static bool
must_stay(Plan *plan, void *statement)
{
	return is_provider_plan(plan) &&
	       !(is_excluding_append(((CustomScan *) plan)->methods->CustomName) &&
	         can_exclude_alike(statement, plan));
}

bool
providers_only_append(PlannedStmt *statement)
{
	return statement_any_node(statement, is_any_providers, NULL) &&
	       !statement_any_node(statement, must_stay, statement);
}

bool
providers_agree(const PlannedStmt *ours, const PlannedStmt *stock)
{
	return equal(survey_providers(ours).shapes,
	             planning->replaces_appends ? NIL : survey_providers(stock).shapes);
}

/*
 * TimescaleDB replaces all paths of an aggregate, ours too, by partial aggregates of each chunk.
 * Where its nodes scan a table, those aggregates may be beneath them and must stay.
 */
void
providers_stand_back(void)
{
	if (planning->providers_tables)
		return;
	settings_override(CHUNKWISE_AGGREGATION, "off");
	settings_override(CHUNK_APPEND, "off");
	settings_override(CONSTRAINT_AWARE_APPEND, "off");
}
